package checkpoints_test

import (
	"fmt"
	"sync"
	"testing"

	"github.com/interlock-cad/interlock/internal/samples"
	"github.com/interlock-cad/interlock/internal/server"
	"github.com/interlock-cad/interlock/internal/server/config"
	. "github.com/interlock-cad/interlock/internal/testkit"
)

func sample(name string) string { return string(samples.File("0.20", name)) }

// bracket starts a server whose item is the FreeCAD bracket.
func bracket(t *testing.T, options ...Option) (n *Node, first, second *User) {
	t.Helper()
	n, first, second = setUp(t, options...)
	n.Admin.Revise(part, sample("bracket"), "released")
	return n, first, second
}

// push sends the sample name as an edit of the sample base.
func push(u *User, name, base string) Reply {
	return u.Push(part, sample(name), `{"base_hash": %q}`, Hash(sample(base)))
}

// edits returns how the head differs from the bracket.
func edits(t *testing.T, u *User) (texts []string) {
	t.Helper()
	for _, c := range Must(u.Diff(t.Context(), part, "2", ""))(t) {
		texts = append(texts, c.Text)
	}
	return texts
}

const (
	widened  = "Sketch: width 60 mm → 80 mm"
	narrowed = "Sketch: width 60 mm → 50 mm"
	drilled  = "Sketch001: radius 4 mm → 6 mm"
	pinned   = "Sketch002: radius 3 mm → 4 mm"
)

func TestTheGraphComesFromTheFile(t *testing.T) {
	n, first, second := bracket(t)
	first.Hold(part, "sketch", "Sketch")
	second.Acquire(part, "sketch", "Sketch001").Has(`{"interference": "soft", "conflicts": [{"shared_nodes": ["Pocket"]}]}`)
	second.Acquire(part, "sketch", "Sketch002").Has(`{"interference": "none"}`)
	n.Editor("third").Acquire(part, "partdesign", "Body001").Has(`{"conflicts": [{"object_id": "Sketch002"}]}`)

	events := first.Listen()
	push(first, "wide", "bracket").Has(`{"dag_synced": true, "merged": false, "warnings": []}`)
	events.Expect("dag.updated", `{"dirty_nodes": ["Pad", "Pocket", "Sketch"]}`)
}

func TestConcurrentEditsMerge(t *testing.T) {
	_, s3 := S3(t)
	n, first, second := bracket(t, func(o *server.Options) { o.S3 = s3 })
	n.Admin.At("pc").Follow("item", part, "latest")
	push(first, "wide", "bracket").Is(200)
	head := push(second, "hole", "bracket").Is(200).Has(`{"merged": true, "needs_recompute": true, "file_hash": %q}`, Hash(sample("hole"))).Text("head_hash")
	first.Do("GET "+path).Has(`{"head": {"file_hash": %q, "needs_recompute": true}}`, head)
	Equal(t, edits(t, first), []string{widened, drilled})
	Equal(t, n.Count(`latest_files WHERE hash = $1`, head), 1)

	merged := first.File(part, "")
	first.Form("POST "+path+"/revisions", "meta", `{"status": "released"}`, "file", merged).Fails(409, "needs_recompute", "kept")
	first.Revise(part, merged, "draft")
	first.Do("PATCH "+path+"/revisions/3", `{"status": "released"}`).Fails(409, "needs_recompute")

	first.Push(part, sample("wide_hole"), `{"base_hash": %q}`, head).Has(`{"merged": false, "needs_recompute": false}`)
	first.Revise(part, sample("wide_hole"), "released")
	Equal(t, Volume(t, []byte(merged), "Body"), "24695.221")
}

func TestRacingPushesAreAllMerged(t *testing.T) {
	n, first, _ := bracket(t)
	nodes, names := []*Node{n, n.Sibling()}, []string{"wide", "hole", "pin", "resaved"}
	replies := make([]Reply, len(names))
	var wg sync.WaitGroup
	for i, name := range names {
		wg.Go(func() { replies[i] = push(first.On(nodes[i%2]), name, "bracket") })
	}
	wg.Wait()
	for _, r := range replies {
		r.Is(200)
	}
	Equal(t, edits(t, first), []string{widened, drilled, pinned})
}

func TestTheNextPushFromAnUnmergedFileUndoesNothing(t *testing.T) {
	n, first, second := bracket(t)
	push(first, "pin", "bracket").Is(200)
	push(second, "wide", "bracket").Has(`{"merged": true}`)

	// Their own file is still a base after its checkpoint has expired.
	n.SQL(`UPDATE item_files SET keep_until = now() - interval '1 day'`)
	n.Sibling(Module(func(m *config.Subscriptions) { m.CheckpointTTL = 0.00002 })).Admin.Revise(part, first.File(part, ""), "draft")
	Eventually(t, "the checkpoints expire", func() bool { return n.Count("checkpoints") == 0 })
	push(second, "wide_hole", "wide").Has(`{"merged": true}`)
	Equal(t, edits(t, first), []string{widened, drilled, pinned})

	push(second, "narrow", "resaved").Fails(409, "stale_base", "does not have that file")
}

func TestAFileThatNeverReachedTheHeadStandsForItsOwnBase(t *testing.T) {
	_, first, second := bracket(t)
	second.Push(part, sample("wide"), `{"context": "autosave", "base_hash": %q}`, Hash(sample("bracket"))).Is(200)
	push(first, "pin", "bracket").Is(200)
	push(first, "wide_hole", "wide").Fails(409, "stale_base") // someone else's autosave is no base
	push(second, "wide_hole", "wide").Has(`{"merged": true}`)
	Equal(t, edits(t, first), []string{widened, drilled, pinned})
}

func TestAConflictIsKeptAndSettled(t *testing.T) {
	_, first, second := bracket(t)
	push(first, "narrow", "bracket").Is(200)
	const conflicts = `"conflicts": [{"object": "Sketch", "property": "Constraints", "base": "width 60 mm", "ours": "width 80 mm", "theirs": "width 50 mm"}]`
	id := push(second, "wide_hole", "bracket").Fails(409, "merge_conflict", "Sketch").
		Has(`{"head_hash": %q, `+conflicts+`}`, Hash(sample("narrow"))).Text("checkpoint_id")
	Equal(t, second.File(part, "checkpoint="+id), sample("wide_hole"))

	resolve := func(head, rest string) Reply {
		return second.Do("POST "+path+"/checkpoints/"+id+"/resolve", `{"head_hash": %q%s}`, head, rest)
	}
	const theirs = `, "choices": [{"object": "Sketch", "property": "Constraints", "side": "theirs"}]`
	resolve(Hash(sample("narrow")), "").Fails(409, "merge_conflict").Has(`{` + conflicts + `}`)
	push(first, "pin", "bracket").Is(200)
	resolve(Hash(sample("narrow")), theirs).Fails(409, "head_moved")

	head := second.Do("GET " + path + "/checkpoints/" + id + "/conflicts").Has(`{` + conflicts + `}`).Text("head_hash")
	head = resolve(head, theirs).Is(200).Has(`{"merged": true, "warnings": [%q]}`, "left out of ours: "+widened).Text("head_hash")
	Equal(t, edits(t, first), []string{narrowed, drilled, pinned})
	resolve(head, `, "otherwise": "ours"`).Fails(409, "already_done")

	// Saving the same file again does not bring the lost side back.
	push(second, "wide_hole", "wide_hole").Is(200)
	Equal(t, edits(t, first), []string{narrowed, drilled, pinned})
}

func TestLocksAreEnforced(t *testing.T) {
	n, _, _ := bracket(t)
	for i, c := range []struct {
		theirs, mine [2]string // level and object
		file         string
		refused      bool
	}{
		{theirs: [2]string{"sketch", "Sketch"}, file: "wide", refused: true},
		{theirs: [2]string{"sketch", "Sketch"}, file: "hole"},
		{theirs: [2]string{"sketch", ""}, file: "hole", refused: true},
		{theirs: [2]string{"assembly", ""}, file: "hole"},
		{theirs: [2]string{"partdesign", "Pocket"}, file: "wide"}, // its shape merely follows
		{theirs: [2]string{"partdesign", "Body"}, file: "wide", refused: true},
		{theirs: [2]string{"partdesign", "Body"}, file: "fillet", refused: true},
		{theirs: [2]string{"partdesign", "Body"}, file: "pin"},
		{theirs: [2]string{"partdesign", "Body"}, file: "resaved"},
		{theirs: [2]string{"partdesign", "Body"}, mine: [2]string{"sketch", "Sketch"}, file: "wide"},
		{theirs: [2]string{"sketch", "Sketch"}, mine: [2]string{"partdesign", "Body"}, file: "wide", refused: true},
	} {
		holder, pusher := n.Editor(fmt.Sprint("holder", i)), n.Editor(fmt.Sprint("pusher", i))
		// With no base, with the head as base, and by way of a merge.
		for way, meta := range []string{`{}`, `{"base_hash": "` + Hash(sample("bracket")) + `"}`, `{"base_hash": "` + Hash(sample("bracket")) + `"}`} {
			item := fmt.Sprint(i, "-", way)
			holder.NewItem(item)
			if holder.Revise(item, sample("bracket"), "draft"); way == 2 {
				holder.Revise(item, sample("red"), "draft")
			}
			id := holder.Hold(item, c.theirs[0], c.theirs[1])
			if c.mine[0] != "" {
				pusher.Hold(item, c.mine[0], c.mine[1])
			}
			head, r := holder.File(item, ""), pusher.Push(item, sample(c.file), "%s", meta)
			if !c.refused {
				r.Is(200)
				continue
			}
			kept := r.Fails(409, "locked_by_other", holder.Name).Has(`{"holder": {"session_id": %q}}`, id).Text("checkpoint_id")
			Equal(t, []string{holder.File(item, ""), pusher.File(item, "checkpoint="+kept)}, []string{head, sample(c.file)})
		}
	}
}

func TestAnUnreadableFileIsStoredWithAWarning(t *testing.T) {
	_, first, second := bracket(t)
	for content, cause := range map[string]string{sample("wide")[:9000]: "cut short", "plain text": "not a zip"} {
		warning := first.Push(part, content, `{"filename": "part.fcstd"}`).Is(200).Has(`{"dag_synced": false}`).Text("warnings.0")
		Contains(t, warning, "part.fcstd", cause)
		Equal(t, first.File(part, ""), content)
		push(second, "hole", "bracket").Fails(409, "stale_base", "head cannot be merged", cause)
		first.Do("GET "+path+"/diff?from=2").Fails(422, "invalid_value", "to", cause)
	}
	first.Push(part, "plain text", `{"filename": "notes.txt"}`).Has(`{"warnings": []}`)
	first.Push(part, sample("wide"), `{"filename": "by content.bin"}`).Has(`{"dag_synced": true}`)
}
