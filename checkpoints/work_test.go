package checkpoints_test

import (
	"fmt"
	"strings"
	"sync"
	"testing"

	"github.com/interlock-cad/interlock/internal/server"
	. "github.com/interlock-cad/interlock/internal/testkit"
)

// smallBudget leaves 24 MiB for one request.
func smallBudget(o *server.Options) { o.Limits.Memory = 32 << 20 }

// padded returns a sample with so many MiB more of XML.
func padded(t *testing.T, name string, mebibytes int) string {
	t.Helper()
	return Rezip(t, sample(name), func(entries []ZipEntry) { entries[0].Content += strings.Repeat(" ", mebibytes<<20) })
}

func TestAFilePastTheBudgetIsStored(t *testing.T) {
	_, first, second := bracket(t, smallBudget)
	base := Hash(sample("bracket"))

	// Each of these can be read, but not both at once.
	wide, hole := padded(t, "wide", 13), padded(t, "hole", 13)
	first.Push(part, wide, `{"base_hash": %q}`, base).Is(200).Has(`{"dag_synced": true}`)
	id := second.Push(part, hole, `{"base_hash": %q}`, base).Fails(409, "stale_base", "limits.memory", "kept").Text("checkpoint_id")
	Equal(t, Hash(second.File(part, "checkpoint="+id)), Hash(hole))
	second.Do("GET "+path+"/diff?from="+id).Fails(422, "limit_reached", "24 MiB", "limits.memory")

	// A colleague's lock holds against a file whose edits cannot be worked out.
	huge := padded(t, "pin", 30)
	session := second.Hold(part, "sketch", "Sketch")
	first.Push(part, huge, `{"base_hash": %q}`, Hash(wide)).Fails(409, "locked_by_other")
	pushed := second.Push(part, huge, `{"base_hash": %q, "session_id": %q}`, Hash(wide), session).Is(200).Has(`{"dag_synced": false}`)
	Contains(t, pushed.Text("warnings.0"), "stored as it is", "limits.memory")
	Equal(t, Hash(first.File(part, "")), Hash(huge))
}

// Only one of them fits at a time, and each finds that out halfway.
func TestRequestsThatNeedMostOfTheBudgetAllSucceed(t *testing.T) {
	n, first, _ := bracket(t, smallBudget)
	wide := padded(t, "wide", 9)
	first.Push(part, wide, `{}`).Is(200)
	first.Push(part, padded(t, "hole", 9), `{}`).Is(200)
	var all sync.WaitGroup
	for i := range 4 {
		viewer := n.User(fmt.Sprint("viewer", i), "viewer")
		all.Go(func() {
			if _, err := viewer.Diff(t.Context(), part, Hash(wide), "head"); err != nil {
				t.Error(err)
			}
		})
	}
	all.Wait()
}
