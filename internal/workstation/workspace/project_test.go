package workspace_test

import (
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/interlock-cad/interlock/client"

	. "github.com/interlock-cad/interlock/internal/testkit"
)

// newClone is newTeam with a colleague who has cloned the project.
func newClone(t *testing.T, files tree) team {
	t.Helper()
	t.Parallel()
	n := Start(t)
	editor := n.Editor("author")
	tm := team{n, editor, editor.Shell(), n.Editor("colleague").Shell()}
	for name, content := range files {
		tm.author.Write(name, content)
	}
	tm.author.Run("import", ".", "--project", "P")
	tm.colleague.Run("clone", "p", ".")
	Equal(t, tm.colleague.Tree("."), files)
	return tm
}

func (tm team) closeSketch(t *testing.T, part, content string) {
	t.Helper()
	head := Must(tm.editor.Item(t.Context(), part))(t).Head
	Must(tm.editor.Checkpoint(t.Context(), part, client.Push{Content: strings.NewReader(content), Context: "sketch_close", BaseHash: head.Hash}))(t)
}

func TestAWorkstationHasAFolderForEachProject(t *testing.T) {
	t.Parallel()
	n := Start(t)
	author, colleague := n.Editor("author").Shell(), n.Editor("colleague")
	me := colleague.Shell()
	for _, project := range []string{"pump", "fan", "other"} {
		author.Write(project+"/lid.step", project)
		author.Run("import", project, "--project", project)
	}
	me.Run("subscribe", "project", "other")
	me.Run("sync", "subscribed")
	me.Run("clone", "pump")
	me.Run("clone", "fan", "second")
	me.Run("clone", "fan", "third")
	me.Write("second/lid.step", "edited")
	me.Write("second/new.step", "new")
	_, said := me.Exits(0, "sync", "second")
	Contains(t, said, "not shared", "new.step")
	me.Run("push", "second")
	for _, dir := range []string{"pump", "third", "subscribed"} {
		me.Run("sync", dir)
	}
	author.Run("sync", "fan")
	fan := tree{"lid.step": "edited", "new.step": "new"}
	Equal(t, []tree{me.Tree("pump"), me.Tree("third"), author.Tree("fan"), me.Tree("subscribed")}, []tree{{"lid.step": "pump"}, fan, fan, {"lid.step": "other"}})

	stations := Must(colleague.Workstations(t.Context()))(t)
	Equal(t, len(stations), 2) // the test kit's, and the commands'
	Check(t, colleague.DeleteWorkstation(t.Context(), stations[1].ID))
	Equal(t, n.Count("workstations WHERE folder_of = $1", stations[1].ID), 0)
	Equal(t, me.Run("sync", "pump"), "Up to date.\n")

	me.Fails("no project", "clone", "pmup")
	me.Fails("the folder of the project pump", "clone", "fan", "pump")
	me.Fails("inside the synced folder", "clone", "fan", "pump/fan")
	me.Fails("follows this workstation's subscriptions", "clone", "fan", "subscribed")
}

func TestAProjectsFolderFollowsTheHeadUnlessToldOtherwise(t *testing.T) {
	tm := newClone(t, tree{"a.step": "released"})
	workshop, latest := tm.User("workshop", "viewer").Shell(), tm.Editor("latest").Shell()
	workshop.Run("clone", "P", ".", "--releases")
	latest.Run("subscribe", "project", "P", "--policy", "latest")
	latest.Run("sync")
	watch := tm.colleague.Start("sync", "--watch")
	watch.Await("Watching")

	tm.closeSketch(t, "a", "a closed sketch")
	watch.Await("updated    a.step")
	HasJSON(t, []byte(tm.author.Run("status", "--json")), `[{"state": "current", "behind": true, "head_ahead": true}]`)
	for _, shell := range []*Shell{workshop, latest} {
		Equal(t, shell.Run("sync"), "Up to date.\n")
		HasJSON(t, []byte(shell.Run("status", "--json")), `[{"state": "current", "behind": false, "head_ahead": true}]`)
		Contains(t, shell.Run("status"), "the head is ahead")
	}
	workshop.Run("subscribe", "project", "P", "--policy", "head")
	workshop.Run("sync")
	Equal(t, workshop.Tree("."), tree{"a.step": "a closed sketch"})
}

func TestWatchingNoticesFilesHere(t *testing.T) {
	tm := newClone(t, tree{"sub/a.step": "1"})
	watch := tm.colleague.Start("sync", "--watch")
	watch.Await("Watching")
	tm.colleague.Write("sub/new.step", "2")
	watch.Await("sub/new.step")
}

func TestACopiedFolderCanBeginAnotherProject(t *testing.T) {
	tm := newClone(t, tree{"lid.step": "1"})
	subscriber := tm.Editor("subscriber").Shell()
	subscriber.Run("subscribe", "project", "P")
	subscriber.Run("sync")
	for i, me := range []*Shell{tm.author, tm.colleague, subscriber} {
		original, project := me.Dir, fmt.Sprint("Q", i)
		me.Dir = t.TempDir()
		Check(t, os.CopyFS(me.Dir, os.DirFS(original)))
		_, said := me.Exits(0, "import", ".", "--project", project)
		Contains(t, said, "of the project P")
		me.Write("lid.step", project)
		me.Run("push")
		Equal(t, tm.editor.File(project+"/lid", ""), project)
		me.Dir = original
		Equal(t, me.Run("sync"), "Up to date.\n")
	}
	tm.editor.Do("GET /api/items/lid").Has(`{"projects": ["P"], "head": {"file_hash": %q}}`, Hash("1"))
}

func TestManyFilesComeTogetherAndAnIdleSyncListsNone(t *testing.T) {
	files := tree{}
	for i := range 300 {
		files[fmt.Sprintf("d%d/f%d.step", i%7, i)] = fmt.Sprint(i % 200)
	}
	tm := newClone(t, files)
	wire := NewMeter(t, tm.URL)
	me := NewShell(t, "INTERLOCK_URL="+wire.URL, "INTERLOCK_TOKEN="+tm.editor.Token)
	me.Write("d0/f0.step", "in the way")
	Contains(t, me.Run("clone", "P", "."), "set aside  d0/f0.step")
	tm.closeSketch(t, "f1", "changed")
	for _, args := range [][]string{{"status"}, {"sync"}, {"sync"}} {
		if sent := wire.During(func() { me.Run(args...) }); sent > 10_000 {
			t.Errorf("%s moved %d bytes", args[0], sent)
		}
	}
	files["d1/f1.step"], files["d0/f0 (mine "+Hash("in the way")[:8]+").step"] = "changed", "in the way"
	Equal(t, me.Tree("."), files)
}

func TestTwoFoldersOfOneWorkstationsSubscriptionsBothStayCurrent(t *testing.T) {
	tm := newTeam(t, tree{"a.step": "0"})
	tm.colleague.Dir = t.TempDir()
	for i := range 3 {
		tm.publish("a.step", fmt.Sprint(i+1))
		for _, dir := range []string{"one", "two"} {
			tm.colleague.Run("sync", dir)
			Equal(t, tm.colleague.Tree(dir), tree{"a.step": fmt.Sprint(i + 1)})
		}
	}
}

func TestTheIndexMissesNoEdit(t *testing.T) {
	tm := newClone(t, tree{"a.step": "0"})
	me, then := tm.colleague, time.Now().Add(-time.Hour)
	for i := range 4 {
		content := fmt.Sprint(i % 2)
		me.Write("a.step", content)
		Check(t, os.Chtimes(me.Path("a.step"), then, then))
		for range 2 { // the second from the index
			HasJSON(t, []byte(me.Run("status", "--json")), fmt.Sprintf(`[{"state": %q}]`, []string{"current", "modified"}[i%2]))
		}
	}
}

func TestADamagedStateSaysHowToGoOn(t *testing.T) {
	tm := newClone(t, tree{"same.step": "1", "edited.step": "1"})
	me := tm.colleague
	me.Write("edited.step", "mine")
	sound := me.Read(".interlock/state.db")
	for _, damaged := range []string{"", sound[:100], sound[:8192], strings.Repeat("x", len(sound))} {
		me.Write(".interlock/state.db", damaged)
		me.Fails("delete it and sync", "status")
	}
	Check(t, os.Remove(me.Path(".interlock/state.db")))
	me.Run("sync")
	Equal(t, me.Tree("."), tree{"same.step": "1", "edited.step": "1", "edited (mine " + Hash("mine")[:8] + ").step": "mine"})
}

func TestANameMeansTheFoldersOwnFile(t *testing.T) {
	files := tree{"parts/shaft.step": "s", "lid.step": "1", "old/lid.step": "2", "gone.step": "g"}
	tm := newClone(t, files)
	me := tm.Editor("copier").Shell()
	for name, content := range files {
		me.Write(name, content)
	}
	me.Run("import", ".", "--project", "Q", "--status", "draft")
	out, said := me.Exits(0, "release", "shaft")
	Contains(t, out+said, "Released revision 1 of Q/parts/shaft", "In this folder, shaft is parts/shaft.step")
	me.Fails("could be lid.step", "lock", "lid")
	tm.author.Run("lock", "lid") // there it is a part number
	for _, s := range []*Shell{tm.author, me} {
		s.Run("rm", "gone.step")
	}
	Contains(t, me.Run("undelete", "gone"), "Q/gone is back")
}

func TestCloningOverAnOldCopy(t *testing.T) {
	old := tree{"edited.txt": "1", "moved.txt": "2", "deleted.txt": "3", "mine.txt": "4"}
	tm := newClone(t, old)
	tm.publish("edited.txt", "later")
	tm.author.Run("mv", "moved.txt", "there.txt")
	tm.author.Run("rm", "deleted.txt")
	me := tm.Editor("late").Shell()
	for name, content := range old {
		me.Write(name, content)
	}
	me.Write("mine.txt", "my own")
	Contains(t, me.Run("clone", "P", "."), "updated    edited.txt", "set aside  mine.txt")
	Contains(t, me.Run("status"), "copy it over mine.txt")
	Contains(t, me.Run("push"), "has been moved to there.txt", "has been deleted")
	Equal(t, len(tm.names(t)), 3)
	Contains(t, me.Run("push", "moved.txt"), "pushed")
}

func TestASyncThatHasNothingToFollowLeavesNothing(t *testing.T) {
	t.Parallel()
	me := Start(t).Editor("editor").Shell()
	me.Run("sync", "no/such")
	me.Run("sync")
	Equal(t, len(Must(os.ReadDir(me.Dir))(t)), 0)
	me.Run("sync", ".")
	me.Run("status")
}

func TestWhatIsNotSharedAsItStandsIsNamed(t *testing.T) {
	tm := newClone(t, tree{"a.txt": "a"})
	tm.author.Write(".gitignore", "")
	tm.author.Write(".interlockignore", "*.stl")
	tm.author.Write(" pushed.txt", "1")
	out, said := tm.author.Exits(0, "push")
	Contains(t, out+said, "Left out: .gitignore", `others get it as "pushed.txt"`)
	tm.author.Write(" imported.txt", "2")
	Contains(t, tm.author.Run("import", "."), `others get it as "imported.txt"`)
	tm.colleague.Run("sync")
	Equal(t, tm.colleague.Read(".interlockignore"), "*.stl")
}
