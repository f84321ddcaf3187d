package checkpoints_test

import (
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/server/config"
	. "github.com/interlock-cad/interlock/internal/testkit"
)

func offer(u *User, file, base string) Reply {
	return u.Push(part, file, `{"recomputed": true, "base_hash": %q}`, base)
}

// resaved returns the same design in other bytes, by giving its archive a comment.
func resaved(file string, n int) string {
	end := strings.LastIndex(file, "PK\x05\x06") + 20
	return file[:end] + "\x01\x00" + strconv.Itoa(n)
}

func TestARecomputedFileIsNobodysEdit(t *testing.T) {
	n, first, second := bracket(t, Module(func(m *config.Subscriptions) { m.CheckpointMaxPerItem = 1 }))
	n.Admin.At("pc").Follow("item", part, "latest")
	push(first, "wide", "bracket").Is(200)
	merged := push(second, "hole", "bracket").Text("head_hash")
	before := Must(first.Checkpoints(t.Context(), part))(t)
	second.Hold(part, "partdesign", "")
	events := second.ListenTo(client.Listen{AllItems: true, History: true})

	recomputed := sample("wide_hole")
	offer(first, recomputed, merged).Is(200).
		Has(`{"head_hash": %q, "merged": false, "needs_recompute": false, "subscribers_notified": 1}`, Hash(recomputed))
	events.Heard("dag.updated", "item.recomputed")
	Equal(t, Must(first.Checkpoints(t.Context(), part))(t), before)
	Equal(t, n.Count(`latest_files WHERE hash = $1 AND checkpoint_user = 'second'`, Hash(recomputed)), 1)

	// Going back to their own file undoes the colleague's edit, and no edit of whoever recomputed.
	reply := second.Push(part, sample("wide"), `{"base_hash": %q, "refuse_old_copy": true}`, Hash(recomputed)).Is(200)
	Contains(t, reply.Text("warnings.0"), "undoes the push by second")
}

func TestARecomputedFileGoesOnlyWhereTheMergeWent(t *testing.T) {
	n, first, second := bracket(t)
	push(first, "wide", "bracket").Is(200)
	merged := second.Push(part, sample("hole"), `{"context": "sketch_close", "base_hash": %q}`, Hash(sample("bracket"))).Text("head_hash")
	offer(first, sample("wide_hole"), merged).Is(200)
	Equal(t, n.Count(`latest_files WHERE hash = $1`, Hash(sample("wide"))), 1)
}

func TestWhatIsNotTheRecomputedHeadIsTurnedAway(t *testing.T) {
	n, first, second := bracket(t)
	offer(first, sample("resaved"), Hash(sample("bracket"))).Fails(409, "not_recomputed", "does not come from a merge")
	push(first, "wide", "bracket").Is(200)
	merged := push(second, "hole", "bracket").Text("head_hash")

	offer(first, sample("wide_hole"), Hash(sample("wide"))).Fails(409, "head_moved")
	offer(first, sample("wide"), merged).Fails(409, "not_recomputed", "Sketch001: radius")
	offer(first, first.File(part, ""), merged).Fails(409, "not_recomputed", "has not saved it")
	offer(first, "text", merged).Fails(409, "not_recomputed", "cannot be read")
	first.Push(part, sample("wide_hole"), `{"recomputed": true}`).Fails(422, "invalid_value", "base_hash")
	first.Push(part, sample("wide_hole"), `{"recomputed": true, "context": "autosave", "base_hash": %q}`, merged).Fails(422, "invalid_value", "no edit")
	Equal(t, n.Count("checkpoints"), 2)
	first.Do("GET "+path).Has(`{"head": {"file_hash": %q}}`, merged)
}

func TestOfManyWindowsOneRecomputes(t *testing.T) {
	n, first, second := bracket(t)
	push(first, "wide", "bracket").Is(200)
	merged := push(second, "hole", "bracket").Text("head_hash")
	replies := make([]Reply, 4)
	var wg sync.WaitGroup
	for i := range replies {
		file := resaved(sample("wide_hole"), i)
		wg.Go(func() { replies[i] = offer(first, file, merged) })
	}
	wg.Wait()
	var heads []string
	for _, r := range replies {
		if r.Status == 200 {
			heads = append(heads, r.Text("head_hash"))
		} else {
			r.Fails(409, "head_moved")
		}
	}
	Equal(t, len(heads), 1)
	offer(second, sample("wide_hole"), heads[0]).Fails(409, "not_recomputed")
	Equal(t, n.Count("checkpoints"), 2)
}
