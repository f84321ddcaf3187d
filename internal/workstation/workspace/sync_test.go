package workspace_test

import (
	"fmt"
	"io"
	"maps"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/samples"

	. "github.com/interlock-cad/interlock/internal/testkit"
)

type tree = map[string]string

func sample(name string) string { return string(samples.File("0.20", name)) }

// team is a server, an author who has imported some files into the project P, and
// a colleague who has synced them.
type team struct {
	*Node
	editor            *User
	author, colleague *Shell
}

func newTeam(t *testing.T, files tree) team {
	t.Helper()
	t.Parallel()
	n := Start(t)
	editor := n.Editor("author")
	tm := team{n, editor, editor.Shell(), n.Editor("colleague").Shell()}
	for name, content := range files {
		tm.author.Write(name, content)
	}
	tm.author.Run("import", ".", "--project", "P")
	tm.colleague.Run("subscribe", "project", "P", "--policy", "latest")
	tm.colleague.Run("sync")
	Equal(t, tm.colleague.Tree("."), files)
	return tm
}

func (tm team) publish(name, content string) {
	tm.author.Write(name, content)
	tm.author.Run("commit", name)
}

func TestImportAgainChangesNothing(t *testing.T) {
	tm := newTeam(t, tree{"a/bolt.step": "1", "b/bolt.step": "2", "b/bolt.pdf": "3", "Größe ½.txt": "4", "empty.txt": ""})
	Contains(t, tm.author.Run("item", "list"), "bolt ", "b/bolt ", "b/bolt.step", "Größe ½")
	before := tm.Snapshot()
	Contains(t, tm.author.Run("import", ".", "--project", "P"), "unchanged  a/bolt.step")

	copied := tm.editor.Shell() // the same tree, without the folder's state
	for name, content := range tm.author.Tree(".") {
		copied.Write(name, content)
	}
	copied.Run("import", ".", "--project", "P")
	after := tm.Snapshot()
	for _, table := range []string{"records", "revisions", "items", "blobs"} {
		Equal(t, after[table], before[table])
	}

	different := tm.editor.Shell()
	different.Write("a/bolt.step", "made from who knows what")
	out, _ := different.Exits(1, "import", ".", "--project", "P")
	Contains(t, out, "has another file of this name")
	Equal(t, tm.editor.File("bolt", ""), "1")
}

func TestAnAssemblyBringsItsPartsAndOpens(t *testing.T) {
	files := tree{"cad/assembly.FCStd": sample("assembly"), "cad/bracket.FCStd": sample("bracket"), "cad/other.txt": "unrelated"}
	tm := newTeam(t, files)
	viewer := tm.User("viewer", "viewer").Shell()
	viewer.Run("subscribe", "item", "assembly", "--no-parts")
	viewer.Run("sync")
	Equal(t, viewer.Tree("."), tree{"cad/assembly.FCStd": sample("assembly")})

	viewer.Run("subscribe", "item", "assembly")
	viewer.Run("sync")
	delete(files, "cad/other.txt")
	Equal(t, viewer.Tree("."), files)
	Contains(t, RunFreeCAD(t, FreeCADs(t)[0], t.TempDir(), fmt.Sprintf(`
import FreeCAD as App
print("LINKED %%.3f" %% App.openDocument(%q).Plate.LinkedObject.Shape.Volume)`, viewer.Path("cad/assembly.FCStd"))), "LINKED 18797.876")
}

func TestEachPolicyBringsItsOwnFile(t *testing.T) {
	tm := newTeam(t, tree{"a.txt": "first"})
	released, pinned := tm.Editor("released").Shell(), tm.Editor("pinned").Shell()
	released.Run("subscribe", "item", "a")
	pinned.Run("subscribe", "item", "a", "--revision", "1")
	have := func(want ...string) {
		t.Helper()
		for i, shell := range []*Shell{tm.colleague, released, pinned} {
			shell.Run("sync")
			Equal(t, shell.Read("a.txt"), want[i])
		}
	}
	tm.author.Write("a.txt", "second")
	tm.author.Run("push")
	Contains(t, tm.colleague.Run("status"), "behind  a.txt")
	have("second", "first", "first")
	Contains(t, tm.author.Run("log", "a"), "manual")
	tm.author.Run("commit", "-m", "thicker")
	have("second", "first", "first")
	tm.author.Run("release", "a.txt")
	have("second", "second", "first")
	Contains(t, tm.author.Run("log", "a.txt"), "revision 2", "thicker")
	Equal(t, tm.colleague.Run("sync"), "Up to date.\n")
}

func TestASyncNeverTakesAnAuthorBackwards(t *testing.T) {
	tm := newTeam(t, tree{"a.txt": "released"})
	tm.author.Run("subscribe", "item", "a")
	tm.author.Run("sync")
	tm.author.Write("a.txt", "in progress")
	tm.author.Run("push")
	tm.author.Run("sync")
	Equal(t, tm.author.Tree("."), tree{"a.txt": "in progress"})
}

func TestALocalChangeIsMerged(t *testing.T) {
	tm := newTeam(t, tree{"bracket.FCStd": sample("bracket")})
	tm.colleague.Write("bracket.FCStd", sample("hole"))
	tm.publish("bracket.FCStd", sample("wide"))
	Contains(t, tm.colleague.Run("sync"), "merged     bracket.FCStd")
	Equal(t, Volume(t, []byte(tm.colleague.Read("bracket.FCStd")), "Body"), "24695.221")
	Equal(t, slices.Collect(maps.Values(tm.colleague.Tree(".interlock/replaced"))), []string{sample("hole")})

	tm.colleague.Run("push")
	Equal(t, tm.editor.File("bracket", ""), tm.colleague.Read("bracket.FCStd"))
}

func TestAChangeThatCannotBeMergedIsKeptBeside(t *testing.T) {
	tm := newTeam(t, tree{"bracket.FCStd": sample("bracket"), "a.txt": "first"})
	tm.colleague.Write("bracket.FCStd", sample("narrow"))
	tm.colleague.Write("a.txt", "mine")
	tm.publish("bracket.FCStd", sample("wide"))
	tm.publish("a.txt", "theirs")

	aside := "bracket (mine " + Hash(sample("narrow"))[:8] + ").FCStd"
	Contains(t, tm.colleague.Run("sync"), "conflicts at Sketch", "kept as "+aside)
	Equal(t, tm.colleague.Tree("."), tree{
		"bracket.FCStd": sample("wide"), aside: sample("narrow"), "a.txt": "theirs", "a (mine " + Hash("mine")[:8] + ").txt": "mine",
	})
	Contains(t, tm.colleague.Run("status"), "set aside  "+aside)
	out, _ := tm.colleague.Exits(1, "push", aside)
	Contains(t, out, "refused", "Sketch")
	Equal(t, tm.editor.File("bracket", ""), sample("wide"))
}

func TestEveryPushNamesItsBase(t *testing.T) {
	tm := newTeam(t, tree{"bracket.FCStd": sample("bracket"), "a.txt": "first"})
	tm.publish("bracket.FCStd", sample("wide"))
	tm.publish("a.txt", "theirs")
	tm.colleague.Write("bracket.FCStd", sample("hole"))
	tm.colleague.Write("a.txt", "mine")

	out, said := tm.colleague.Exits(1, "push")
	Contains(t, out, "refused    a.txt", "pushed     bracket.FCStd")
	Contains(t, said, "bracket was merged")
	Equal(t, tm.editor.File("a", ""), "theirs")
	Contains(t, tm.colleague.Run("status"), "kept, behind")
	tm.colleague.Run("sync")
	Equal(t, Volume(t, []byte(tm.colleague.Read("bracket.FCStd")), "Body"), "24695.221")
}

func TestAFileOfANewerReleaseIsKeptAndNotSentAgain(t *testing.T) {
	tm := newTeam(t, tree{"bracket.FCStd": sample("bracket")})
	tm.author.Fails("such as 1.1", "project", "release", "P", "new")
	tm.author.Run("project", "release", "P", "0.20")
	Contains(t, tm.colleague.Run("project", "release", "p"), "0.20")
	Contains(t, tm.colleague.Run("project", "list"), "P ", "0.20")
	Contains(t, tm.colleague.Run("item", "show", "bracket"), "P (FreeCAD 0.20)")

	for i, asking := range [][]string{{"resolve", "bracket"}, {"push"}, {"commit"}} {
		newer := string(samples.File("1.0", []string{"wide", "hole", "pin"}[i]))
		tm.colleague.Write("bracket.FCStd", newer)
		out, _ := tm.colleague.Exits(1, "push")
		Contains(t, out, "refused", "FreeCAD 1.0", "--allow-newer-release")
		tm.colleague.Run("sync")
		tm.colleague.Run("outbox", "flush")
		Contains(t, tm.colleague.Run("status"), "kept")
		Equal(t, tm.Count("checkpoints WHERE refusal = 'newer_release'"), i+1)
		Equal(t, tm.colleague.Read("bracket.FCStd"), newer)

		tm.colleague.Run(append(asking, "--allow-newer-release")...)
		Equal(t, tm.editor.File("bracket", ""), newer)
		tm.editor.Revise("bracket", sample("bracket"), "draft")
		tm.colleague.Run("pull", "bracket.FCStd")
	}

	tm.author.Run("project", "release", "P", "none")
	tm.colleague.Write("bracket.FCStd", string(samples.File("1.0", "narrow")))
	tm.colleague.Run("push")
}

func TestFileTimesDoNotCount(t *testing.T) {
	tm := newTeam(t, tree{"touched.txt": "same", "edited.txt": "1111"})
	then := Must(os.Stat(tm.colleague.Path("edited.txt")))(t).ModTime()
	tm.colleague.Write("edited.txt", "2222")
	Check(t, os.Chtimes(tm.colleague.Path("edited.txt"), then, then))
	Check(t, os.Chtimes(tm.colleague.Path("touched.txt"), then, then.Add(time.Hour)))
	Equal(t, tm.colleague.Run("push"), "pushed     edited.txt\n")
}

func TestUnsubscribingRemovesOnlyWhatTheServerHas(t *testing.T) {
	tm := newTeam(t, tree{"deep/er/clean.txt": "1", "edited.txt": "2"})
	tm.colleague.Write("edited.txt", "mine")
	tm.colleague.Write("untracked.txt", "mine too")
	tm.colleague.Run("unsubscribe", "project", "p")
	Contains(t, tm.colleague.Run("sync"), "removed    deep/er/clean.txt", "left       edited.txt")
	Equal(t, tm.colleague.Tree("."), tree{"edited.txt": "mine", "untracked.txt": "mine too"})
}

func TestAFileThatWasThereFirstIsKept(t *testing.T) {
	tm := newTeam(t, tree{"a.txt": "theirs", "b.txt": "alike"})
	tm.colleague.Dir = t.TempDir()
	tm.colleague.Write("a.txt", "mine")
	tm.colleague.Write("b.txt", "alike")
	Contains(t, tm.colleague.Run("sync"), "it was here before")
	Equal(t, tm.colleague.Tree("."), tree{"a.txt": "theirs", "b.txt": "alike", "a (mine " + Hash("mine")[:8] + ").txt": "mine"})
}

func TestFreeCADsSavingIsNeitherAnEditNorADeletion(t *testing.T) {
	tm := newTeam(t, tree{"bracket.FCStd": sample("bracket")})
	me, temporary := tm.colleague, "bracket.FCStd.0f8fad5b-d9cb-469f-a165-70867728950e"
	me.Write("bracket.20260101-120000.FCBak", "backup")
	me.Write(temporary, sample("hole"))
	Check(t, os.Rename(me.Path("bracket.FCStd"), me.Path("bracket.FCStd1")))
	Contains(t, me.Run("sync"), "left       bracket.FCStd")
	Equal(t, me.Read("bracket.FCStd"), "")

	Check(t, os.Rename(me.Path(temporary), me.Path("bracket.FCStd")))
	HasJSON(t, []byte(me.Run("status", "--json")), `[{"path": "bracket.FCStd", "state": "modified"}]`)

	Check(t, os.Remove(me.Path("bracket.FCStd")))
	Contains(t, me.Run("sync"), "added      bracket.FCStd")
}

func TestNamesThatWouldCollideOrEscape(t *testing.T) {
	tm := newTeam(t, tree{"a.txt": "a"})
	for part, name := range map[string]string{
		"upper": "A.TXT", "composed": "caf\u00e9.txt", "state": ".interlock/workspace.json", "hook": ".GIT/hooks/x", "linked": "out/x.txt",
	} {
		tm.editor.NewItem(part, "P")
		Must(tm.editor.Commit(t.Context(), part, client.Push{Content: strings.NewReader(part), Filename: name}))(t)
	}
	for part, name := range map[string]string{"up": "../up.txt", "z-decomposed": "cafe\u0301.txt"} { // as no sound server would give them
		tm.editor.NewItem(part, "P")
		tm.editor.Revise(part, part, "draft")
		tm.SQL(`UPDATE latest_files SET filename = $2 WHERE hash = $1`, Hash(part), name)
	}
	outside := t.TempDir()
	if !tm.colleague.Symlink(outside, "out") {
		t.Skip("there are no symbolic links here")
	}

	out, _ := tm.colleague.Exits(1, "sync")
	Contains(t, out, `"../up.txt" would leave the folder`, `".GIT/hooks/x" is reserved`, "failed     out/x.txt", "A.TXT, is taken")
	Equal(t, tm.colleague.Tree("."), tree{"a.txt": "a", "A (upper).TXT": "upper", "caf\u00e9.txt": "composed", "cafe\u0301 (z-decomposed).txt": "z-decomposed"})
	Equal(t, len(Must(os.ReadDir(outside))(t)), 0)
}

func TestDownloadsResumeAndAreVerified(t *testing.T) {
	tm := newTeam(t, tree{"a.txt": "first"})
	var ranges []string
	var damage atomic.Bool
	target := Must(url.Parse(tm.URL))(t)
	proxy := httptest.NewServer(&httputil.ReverseProxy{
		Rewrite: func(r *httputil.ProxyRequest) { r.SetURL(target) },
		ModifyResponse: func(r *http.Response) error {
			if strings.HasSuffix(r.Request.URL.Path, "/file") && r.StatusCode != http.StatusNotModified {
				if ranges = append(ranges, r.Request.Header.Get("Range")); damage.Load() {
					r.Body = io.NopCloser(strings.NewReader(strings.Repeat("?", int(r.ContentLength))))
				}
			}
			return nil
		},
	})
	defer proxy.Close()
	me := NewShell(t, "INTERLOCK_URL="+proxy.URL, "INTERLOCK_TOKEN="+tm.Editor("remote").Token)
	me.Run("subscribe", "item", "a", "--policy", "latest")
	me.Run("sync")

	tm.publish("a.txt", "0123456789")
	me.Write(".interlock/partial/"+Hash("0123456789"), "0123")
	me.Run("sync")
	Equal(t, ranges, []string{"bytes=4-"})

	tm.publish("a.txt", "abcdefghij")
	me.Write(".interlock/partial/"+Hash("abcdefghij"), "XXXX")
	me.Run("sync")
	Equal(t, me.Read("a.txt"), "abcdefghij")

	tm.publish("a.txt", "third")
	damage.Store(true)
	me.Exits(1, "sync")
	Equal(t, me.Tree("."), tree{"a.txt": "abcdefghij"})
}

func TestPushesWaitOfflineInOrder(t *testing.T) {
	tm := newTeam(t, tree{"a.txt": "first"})
	tm.Stop()
	for _, content := range []string{"second", "third"} {
		tm.colleague.Write("a.txt", content)
		Contains(t, tm.colleague.Run("commit", "-m", content), "queued     a.txt")
	}
	tm.colleague.Write("a.txt", "not pushed")
	Contains(t, tm.colleague.Run("status"), "modified")
	HasJSON(t, []byte(tm.colleague.Run("outbox", "--json")), `[{"target": "a"}, {"target": "a"}]`)
	tm.colleague.Exits(1, "outbox", "flush")

	tm.Resume()
	tm.colleague.Run("sync")
	Equal(t, []string{tm.editor.File("a", "revision=2"), tm.editor.File("a", "revision=3")}, []string{"second", "third"})
	Equal(t, tm.colleague.Tree("."), tree{"a.txt": "not pushed"})
	Equal(t, tm.colleague.Run("outbox", "--json"), "[]\n")
}

// Whatever two people do, in whatever order, a saved file is only ever replaced by its own author.
func TestNoSaveIsEverLost(t *testing.T) {
	tm := newTeam(t, tree{"a.txt": "first"})
	tm.author.Run("subscribe", "item", "a", "--policy", "latest")
	shells, saved, chance := []*Shell{tm.author, tm.colleague}, map[*Shell]string{}, rand.New(rand.NewPCG(Seed(), 0))
	for i := range 120 {
		me := shells[chance.IntN(2)]
		step := []string{"save", "save", "push", "commit", "sync", "pull a.txt"}[chance.IntN(6)]
		if step == "save" {
			saved[me] = fmt.Sprint("save ", i)
			me.Write("a.txt", saved[me])
			continue
		}
		run := me.Command(strings.Fields(step)...)
		if chance.IntN(4) == 0 {
			Check(t, run.Start())
			time.Sleep(time.Duration(chance.IntN(60)) * time.Millisecond)
			_, _ = run.Process.Kill(), run.Wait()
		} else {
			_ = run.Run() // a refusal is a fair answer
		}
		accepted := tm.Count(`(SELECT hash FROM revisions UNION SELECT hash FROM checkpoints WHERE head_hash IS NOT NULL) f WHERE hash = $1`, Hash(saved[me]))
		if saved[me] != "" && accepted == 0 && !slices.Contains(slices.Collect(maps.Values(me.Tree("."))), saved[me]) {
			t.Fatalf("step %d, %s, lost %q", i, step, saved[me])
		}
	}
	for range 2 {
		for _, me := range shells {
			me.Run("sync")
			_ = me.Command("push").Run()
		}
	}
	tm.author.Run("sync")
	Equal(t, []string{tm.author.Read("a.txt"), tm.colleague.Read("a.txt")}, slices.Repeat([]string{tm.editor.File("a", "")}, 2))
}

func TestOnlyDifferencesTravel(t *testing.T) {
	before, after := Edited(t, "perforated(doc, 0), perforated(doc, 6)", "Pocket")
	tm := newTeam(t, tree{})
	wire := NewMeter(t, tm.URL)
	author, colleague := NewShell(t, "INTERLOCK_URL="+wire.URL, "INTERLOCK_TOKEN="+tm.editor.Token), NewShell(t, "INTERLOCK_URL="+wire.URL, "INTERLOCK_TOKEN="+tm.Admin.Token)
	author.Write("part.FCStd", before)
	author.Run("import", ".")
	colleague.Run("subscribe", "item", "part", "--policy", "latest")
	colleague.Run("sync")
	send := func(content string) float64 {
		author.Write("part.FCStd", content)
		sent := wire.During(func() { author.Run("push"); colleague.Run("sync") })
		Equal(t, Hash(colleague.Read("part.FCStd")), Hash(content))
		return float64(sent) / float64(2*len(content))
	}
	if share := send(after); share > 0.25 {
		t.Errorf("%.0f%% of the file was sent", 100*share)
	}

	for _, shell := range []*Shell{author, colleague} { // a base that the server does not know
		for name := range shell.Tree(".interlock/bases") {
			shell.Write(".interlock/bases/"+name, after+"!")
		}
	}
	if share := send(before); share < 1 {
		t.Errorf("only %.0f%% of the file was sent", 100*share)
	}
}
