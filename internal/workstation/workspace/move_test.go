package workspace_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/interlock-cad/interlock/client"
	. "github.com/interlock-cad/interlock/internal/testkit"
)

// drag moves a file or a directory as a file manager would.
func drag(t *testing.T, s *Shell, from, to string) {
	t.Helper()
	Check(t, os.MkdirAll(filepath.Dir(s.Path(to)), 0o777))
	Check(t, os.Rename(s.Path(from), s.Path(to)))
}

// names returns each live item's file name on the server.
func (tm team) names(t *testing.T) tree {
	t.Helper()
	names := tree{}
	for _, item := range Must(tm.editor.Items(t.Context(), client.ItemFilter{}))(t) {
		names[item.PartNumber] = item.Head.Filename
	}
	return names
}

func TestMovingFilesAndDirectories(t *testing.T) {
	tm := newTeam(t, tree{"a.txt": "a", "b.txt": "b", "parts/c.txt": "c", "parts/deep/d.txt": "d"})
	tm.author.Write("a.txt", "my edit")
	tm.author.Write("parts/new.txt", "not an item")
	tm.colleague.Write("parts/c.txt", "their edit")
	otherCase := "letter case"
	if tm.author.Read("B.TXT") != "" { // the file system makes no difference
		otherCase = "b.txt is taken"
	}
	for cause, args := range map[string][2]string{
		"is taken": {"a.txt", "b.txt"}, otherCase: {"a.txt", "B.TXT"}, "into itself": {"parts", "parts/deep"}, "not an item": {"parts/new.txt", "x"},
		"outside": {"a.txt", "../a.txt"}, "reserved": {"a.txt", ".interlock/a"}, "not a directory": {"a.txt", "b.txt/a"},
	} {
		tm.author.Fails(cause, "mv", args[0], args[1])
	}
	tm.author.Run("mv", "a.txt", "A.txt")
	tm.author.Run("mv", "parts", "all/components")
	drag(t, tm.author, "b.txt", "all/b.txt")
	tm.author.Write("all/b.txt", "past recognition")
	tm.author.Run("mv", "b.txt", "all")
	Equal(t, tm.names(t), tree{"a": "A.txt", "b": "all/b.txt", "c": "all/components/c.txt", "d": "all/components/deep/d.txt"})

	tm.colleague.Run("push", "parts/c.txt")
	tm.author.Run("push")
	for _, s := range []*Shell{tm.author, tm.colleague} {
		s.Run("sync")
		Equal(t, s.Tree("."), tree{
			"A.txt": "my edit", "all/b.txt": "past recognition", "all/components/c.txt": "their edit",
			"all/components/deep/d.txt": "d", "all/components/new.txt": "not an item",
		})
	}
}

func TestFollowersOfReleasesGetANewNameWithItsRelease(t *testing.T) {
	tm := newTeam(t, tree{"a.txt": "a"})
	mover, follower := tm.Editor("mover").Shell(), tm.Editor("follower").Shell()
	for _, s := range []*Shell{mover, follower} {
		s.Run("subscribe", "project", "P")
		s.Run("sync")
	}
	syncs := func(s *Shell, name string) {
		t.Helper()
		for range 2 {
			s.Run("sync")
			Equal(t, s.Tree("."), tree{name: "a"})
		}
	}
	mover.Run("mv", "a.txt", "b.txt")
	syncs(mover, "b.txt")
	syncs(follower, "a.txt")
	mover.Run("commit", "b.txt", "--status", "released")
	syncs(follower, "b.txt")
	mover.Run("mv", "b.txt", "c.txt")
	follower.Run("pull", "b.txt")
	syncs(follower, "c.txt")
}

func TestMovesByHandAreRecognised(t *testing.T) {
	tm := newTeam(t, tree{
		"draft.FCStd": sample("bracket"), "pin.FCStd": sample("pin"), "Lid.txt": "lid", "left.txt": "l", "right.txt": "r",
		"old/one.txt": "same", "old/two.txt": "same", "old/notes.txt": "notes", "gone.txt": "gone",
	})
	me := tm.author
	drag(t, me, "draft.FCStd", "done/final.FCStd")
	me.Write("done/final.FCStd", sample("wide"))
	drag(t, me, "Lid.txt", "between") // Wine does not rename a file by case alone
	drag(t, me, "between", "lid.txt")
	me.Write("lid.txt", "edited")
	drag(t, me, "old", "new")
	me.Write("new/notes.txt", "edited")
	me.Write("left.txt", "r")
	me.Write("right.txt", "l")
	Check(t, os.Remove(me.Path("gone.txt")))
	status := me.Run("status")
	Equal(t, strings.Count(status, "moved  "), 7)
	Contains(t, status, "from draft.FCStd")

	me.Run("sync")
	want := tree{
		"draft": "done/final.FCStd", "pin": "pin.FCStd", "Lid": "lid.txt", "left": "right.txt", "right": "left.txt",
		"one": "new/one.txt", "two": "new/two.txt", "notes": "new/notes.txt", "gone": "gone.txt",
	}
	Equal(t, tm.names(t), want)
	for _, command := range [][]string{{"push"}, {"commit", "commit.txt"}, {"import", "."}} {
		drag(t, me, want["gone"], command[0]+".txt")
		me.Run(command...)
		want["gone"] = command[0] + ".txt"
		Equal(t, tm.names(t), want)
	}
	tm.colleague.Run("sync")
	Equal(t, tm.colleague.Tree("."), me.Tree("."))
	Equal(t, me.Read("done/final.FCStd"), sample("wide"))
}

func TestWhatIsAmbiguousIsNoMove(t *testing.T) {
	tm := newTeam(t, tree{"a.txt": "a", "b.txt": "b", "c.txt": "c", "empty": "", "plate.FCStd": sample("bracket"), "wide.FCStd": sample("wide")})
	before := tm.names(t)
	drag(t, tm.author, "a.txt", "first.txt")
	tm.author.Write("second.txt", "a")
	drag(t, tm.author, "b.txt", "c.txt")
	drag(t, tm.author, "empty", "any")
	Check(t, os.Remove(tm.author.Path("plate.FCStd")))
	tm.author.Write("copy of wide.FCStd", sample("wide_hole"))
	tm.author.Run("sync")
	Equal(t, tm.names(t), before)
	Equal(t, tm.author.Read("a.txt")+tm.author.Read("b.txt")+tm.author.Read("c.txt"), "abb")
}

func TestAMoveThatTheServerRefusesFailsAlone(t *testing.T) {
	tm := newTeam(t, tree{"a.txt": "a", "b.txt": "b", "c.txt": "c"})
	if tm.author.Read("A.TXT") != "" {
		t.Skip("this file system cannot have two names that differ only in case")
	}
	tm.author.Write("taken.txt", "new")
	tm.author.Run("push")
	tm.author.Run("mv", "c.txt", "theirs.txt")
	for from, to := range (tree{"a.txt": "Taken.txt", "b.txt": "free.txt", "c.txt": "mine.txt"}) {
		drag(t, tm.colleague, from, to)
	}
	out, _ := tm.colleague.Exits(1, "sync")
	Contains(t, out, "is taken")
	tm.colleague.Exits(1, "push", "Taken.txt")
	Equal(t, tm.names(t), tree{"a": "a.txt", "b": "free.txt", "c": "theirs.txt", "taken": "taken.txt"})
	Equal(t, tm.colleague.Tree("."), tree{"Taken.txt": "a", "free.txt": "b", "theirs.txt": "c", "taken.txt": "new"})
	tm.colleague.Write("d.txt", "d")
	out, _ = tm.colleague.Exits(1, "import", ".")
	Contains(t, out, "is taken", "added      d.txt")
	Equal(t, len(tm.names(t)), 5)
}

func TestDeletingUndeletingAndPurging(t *testing.T) {
	top := Assembly(t, "parts/lid.FCStd")
	tm := newTeam(t, tree{"top.FCStd": top, "parts/lid.FCStd": Assembly(t), "a.txt": "a", "b.txt": "b"})
	me := tm.author
	me.Fails("used by top.FCStd", "rm", "parts")
	me.Write("a.txt", "edited")
	me.Fails("not shared", "rm", "b.txt", "a.txt")
	me.Run("commit", "a.txt")
	tm.colleague.Run("sync")
	tm.colleague.Write("b.txt", "their edit")
	me.Run("rm", "parts", "top.FCStd", "a.txt", "b.txt")
	Equal(t, me.Tree("."), tree{})
	Contains(t, tm.colleague.Run("sync"), "deleted for the team")
	Equal(t, tm.colleague.Tree("."), tree{"b.txt": "their edit"})
	out, _ := tm.colleague.Exits(1, "push")
	Contains(t, out, "undelete", "kept")
	Contains(t, me.Run("undelete"), "parts/lid.FCStd")

	me.Write("a.txt", "another file")
	me.Run("push")
	me.Fails("is taken", "undelete", "a.txt")
	me.Run("mv", "a.txt", "other.txt")
	for _, name := range []string{"a.txt", "parts", "b"} {
		me.Run("undelete", name)
	}
	me.Run("revert", "a.txt", "--revision", "1")
	tm.colleague.Run("push")
	admin := tm.Admin.Shell()
	admin.Fails("not deleted", "purge", "a")
	me.Fails("admin", "purge", "top.FCStd")
	admin.Run("purge", "top")
	me.Fails("no deleted file", "undelete", "top.FCStd")
	for _, s := range []*Shell{me, tm.colleague} {
		s.Run("sync")
		Equal(t, s.Tree("."), tree{"a.txt": "a", "b.txt": "their edit", "other.txt": "another file", "parts/lid.FCStd": Assembly(t)})
	}
}

func TestAMoveIsCommittedAndReleased(t *testing.T) {
	tm := newClone(t, tree{"top.FCStd": Assembly(t, "lid.FCStd", "pin.FCStd"), "lid.FCStd": Assembly(t), "pin.FCStd": sample("pin"), "a.txt": "a"})
	me, follower := tm.author, tm.Editor("follower").Shell()
	warnings := func(args ...string) string {
		_, stderr := me.Exits(0, args...)
		return stderr
	}
	me.Run("mv", "lid.FCStd", "parts/")
	Contains(t, me.Run("release", "parts/lid.FCStd"), "Nothing has changed", "The head is ahead")
	Equal(t, strings.Count(me.Run("commit"), "pushed"), 2)
	Equal(t, me.Run("commit"), "Nothing has changed.\n")
	Contains(t, warnings("release", "top"), "top.FCStd uses parts/lid.FCStd, which is released as lid.FCStd")
	Equal(t, warnings("release", "parts"), "")

	me.Run("mv", "pin.FCStd", "parts/")
	Contains(t, warnings("commit", "parts", "--status", "released"), "the release of top.FCStd looks for parts/pin.FCStd at pin.FCStd")
	me.Run("commit", ".")
	Equal(t, warnings("release", "."), "")
	follower.Run("clone", "P", ".", "--releases")
	Equal(t, follower.Tree("."), me.Tree("."))

	me.Run("revert", "top.FCStd", "--revision", "1")
	me.Write("a new assembly.FCStd", Assembly(t, "new part.FCStd", "absent.FCStd"))
	me.Write("new part.FCStd", sample("bracket"))
	said := warnings("push")
	Contains(t, said, "links to absent.FCStd")
	Equal(t, strings.Count(said, "links to"), 1)
}

func TestAMoveInDoubtMakesNoSecondItem(t *testing.T) {
	tm := newClone(t, tree{"a.txt": "a", "b.txt": "b", "plate.FCStd": sample("bracket")})
	me := tm.author
	for from, to := range (tree{"a.txt": "old/a.txt", "b.txt": "first.txt", "plate.FCStd": "wide.FCStd"}) {
		drag(t, me, from, to)
	}
	for name, content := range (tree{"copy.txt": "a", "second.txt": "b", "wide.FCStd": sample("wide"), "narrow.FCStd": sample("narrow")}) {
		me.Write(name, content)
	}
	Contains(t, me.Run("status"), `mv "b.txt" "first.txt"`, `mv "plate.FCStd" "wide.FCStd"`, "from a.txt")
	for _, command := range [][]string{{"push"}, {"import", "."}} {
		Equal(t, strings.Count(me.Run(command...), "it may be the missing"), 4)
		Equal(t, tm.names(t), tree{"a": "old/a.txt", "copy": "copy.txt", "b": "b.txt", "plate": "plate.FCStd"})
	}
	me.Run("mv", "b.txt", "first.txt")
	Contains(t, me.Run("push"), "pushed     second.txt")
}

func TestAMoveOntoMyNewFileSetsThatAside(t *testing.T) {
	tm := newClone(t, tree{"a.txt": "a"})
	tm.colleague.Write("b.txt", "mine")
	tm.author.Run("mv", "a.txt", "b.txt")
	Contains(t, tm.colleague.Run("sync"), "set aside  b.txt")
	Equal(t, tm.colleague.Tree("."), tree{"b.txt": "a", "b (mine " + Hash("mine")[:8] + ").txt": "mine"})
}

func TestAPushThatWasKeptGoesOnceItsItemIsBack(t *testing.T) {
	tm := newClone(t, tree{"a.txt": "a"})
	tm.author.Run("rm", "a.txt")
	tm.colleague.Write("a.txt", "edited")
	tm.colleague.Exits(1, "push")
	tm.author.Run("undelete", "a.txt")
	Contains(t, tm.colleague.Run("status"), "undeleted since your push")
	tm.colleague.Run("push")
}
