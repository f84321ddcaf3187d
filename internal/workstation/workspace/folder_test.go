package workspace_test

import (
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"strings"
	"testing"

	. "github.com/interlock-cad/interlock/internal/testkit"
)

func TestAnImportNamesWhatItSkips(t *testing.T) {
	t.Parallel()
	n := Start(t)
	me := n.Editor("author").Shell()
	shared := []string{".250 plate.step", "~5mm spacer.step", "out/keep.stl", "wanted.bak", "sub/notes.txt", ".5 bar/x.step"}
	skipped := map[string]string{
		"~$shaft.SLDPRT": "~$*", "Plan.DWL": "*.dwl", "a.FCStd1": "*.fcstd[0-9]*", "#auto_saved_files#": "default", ".hidden": ".*",
		"out/mesh.STL": "*.stl in .gitignore", "notes.txt": "/notes.txt in .interlockignore", "sub/local.step": "sub/.interlockignore",
		".5 bar/Thumbs.db": "thumbs.db", ".gitignore": ".*",
	}
	for _, name := range shared {
		me.Write(name, name)
	}
	for name := range skipped {
		me.Write(name, name)
	}
	me.Write(".gitignore", "# meshes\n*.stl\n")
	me.Write(".interlockignore", "\ufeff!keep.stl\r\n!wanted.bak\r\n/notes.txt\r\n")
	me.Write("sub/.interlockignore", "local.*")
	if me.Symlink("sub", "link") {
		skipped["link"] = "symbolic link"
	}
	me.Write("inner/own.step", "own")
	me.Run("import", "inner")
	skipped["inner"] = "of its own"

	for _, args := range [][]string{{"--dry-run"}, {}} {
		_, err := os.Stat(me.Path(".interlock"))
		Equal(t, os.IsNotExist(err), true)
		out := me.Run(append([]string{"import", "."}, args...)...)
		for name, reason := range skipped {
			_, after, _ := strings.Cut(out, "skipped    "+name+"\n")
			line, _, _ := strings.Cut(after, "\n")
			Contains(t, line, reason)
		}
		Equal(t, strings.Count(out, "skipped  "), len(skipped))
	}
	Equal(t, n.Count("heads"), len(shared)+3) // with the inner folder's file, and the two .interlockignore
	out, _ := me.Exits(1, "push", "wanted.bak", "inner/own.step")
	Contains(t, out, "belongs to the synced folder")
}

func TestACopyOfAProjectIsAnotherProject(t *testing.T) {
	files := tree{"assembly.FCStd": Assembly(t, "lid.FCStd"), "lid.FCStd": sample("bracket")}
	tm := newTeam(t, files)
	copier := tm.Editor("copier").Shell()
	for name, content := range files {
		copier.Write(name, content)
	}
	copier.Run("import", ".", "--project", "Q")
	tm.editor.Do("GET " + ItemPath("Q/assembly") + "/uses").Has(`{"items": [{"part_number": "Q/lid"}]}`)
	copier.Write("lid.FCStd", sample("wide"))
	copier.Run("push")
	tm.colleague.Run("sync")
	Equal(t, tm.colleague.Tree("."), files)
}

func TestANewFileJoinsTheFoldersProject(t *testing.T) {
	tm := newTeam(t, tree{"a/first.step": "1"})
	tm.author.Write("second.step", "2")
	Contains(t, tm.author.Run("push", "second.step"), "project P")
	tm.colleague.Write("a/third.step", "3")
	tm.colleague.Run("push", "a/third.step")
	tm.colleague.Run("sync")
	Equal(t, tm.colleague.Tree("."), tree{"a/first.step": "1", "second.step": "2", "a/third.step": "3"})
	Equal(t, tm.Count(`item_topics WHERE topic = 'project:p'`), 3)
}

func TestPausingRemovesNothing(t *testing.T) {
	tm := newTeam(t, tree{"part.step": "1"})
	tm.SQL(`UPDATE subscriptions SET paused = true`)
	tm.publish("part.step", "2")
	tm.colleague.Run("sync")
	Equal(t, tm.colleague.Tree("."), tree{"part.step": "1"})
	tm.SQL(`UPDATE subscriptions SET paused = false`)
	tm.colleague.Run("sync")
	Equal(t, tm.colleague.Tree("."), tree{"part.step": "2"})
}

func TestAnUpdateKeepsTheModeOfAFileWithTheLongestName(t *testing.T) {
	name := strings.Repeat("é", 125) + ".step"
	tm := newTeam(t, tree{name: "1"})
	Check(t, os.Chmod(tm.colleague.Path(name), 0o550)) // which on Windows is read-only
	mode := Must(os.Stat(tm.colleague.Path(name)))(t).Mode()
	tm.publish(name, "2")
	tm.colleague.Run("sync")
	Equal(t, tm.colleague.Tree("."), tree{name: "2"})
	Equal(t, Must(os.Stat(tm.colleague.Path(name)))(t).Mode(), mode)
}

func TestAnItemThatTheServerLostIsNamedAndSentAgain(t *testing.T) {
	tm := newTeam(t, tree{"old.step": "1"})
	restore := tm.Backup()
	tm.author.Write("new.step", "2")
	tm.author.Run("commit", "new.step")
	restore()
	Contains(t, tm.author.Run("status"), "lost")
	Contains(t, tm.author.Run("sync"), "lost       new.step")
	tm.author.Run("push")
	Equal(t, tm.editor.File("new", ""), "2")
	tm.editor.Do("GET /api/items/new").Has(`{"projects": ["P"]}`)
	Equal(t, strings.Contains(tm.author.Run("status"), "lost"), false)
}

func TestAFilesChangesAreShownLockedAndTakenBack(t *testing.T) {
	const file = "parts/bracket.FCStd"
	tm := newTeam(t, tree{file: sample("bracket")})
	tm.author.Run("lock", file, "Sketch")
	tm.author.Write(file, sample("wide"))
	Contains(t, tm.author.Run("diff", file), "width 60 mm → 80 mm")
	tm.author.Fails("not shared", "revert", file, "--revision", "1")
	Contains(t, tm.author.Run("commit"), "still hold the lock on Sketch")
	Contains(t, tm.colleague.Run("lock", file, "Pad001"), "your copy is behind")
	tm.colleague.Fails("have not seen", "revert", file, "--revision", "1")
	tm.colleague.Run("sync")
	tm.colleague.Fails("holds the lock", "revert", file, "--revision", "1")
	tm.author.Run("revert", file, "--revision", "1")
	tm.colleague.Run("sync")
	for _, shell := range []*Shell{tm.author, tm.colleague} {
		Equal(t, shell.Tree("."), tree{file: sample("bracket")})
	}
}

func TestADamagedFileReplacesNothing(t *testing.T) {
	files := tree{"empty.FCStd": sample("bracket"), "cut.FCStd": sample("bracket"), "zeroed.FCStd": sample("bracket")}
	tm := newTeam(t, files)
	for name, content := range (tree{"empty.FCStd": "", "cut.FCStd": sample("wide")[:4000], "zeroed.FCStd": strings.Repeat("\x00", 9000)}) {
		tm.author.Write(name, content)
		out, _ := tm.author.Exits(1, "commit", name)
		Contains(t, out, "would replace a sound file", "kept")
	}
	tm.colleague.Run("sync")
	Equal(t, tm.colleague.Tree("."), files)
}

func TestAConflictInAnotherFormatIsSettledForEitherSide(t *testing.T) {
	tm := newTeam(t, tree{"ours.step": "base", "theirs.step": "base"})
	for _, side := range []string{"ours", "theirs"} {
		file := side + ".step"
		tm.publish(file, "the author's")
		tm.colleague.Write(file, "the colleague's")
		tm.colleague.Exits(1, "push", file)
		out, _ := tm.colleague.Exits(1, "resolve", file)
		Contains(t, out, "cannot be merged")
		tm.colleague.Run("resolve", file, "--all", side)
	}
	for _, shell := range []*Shell{tm.author, tm.colleague} {
		shell.Run("sync")
		Equal(t, shell.Tree("."), tree{"ours.step": "the colleague's", "theirs.step": "the author's"})
	}
	Equal(t, tm.Count("checkpoints WHERE pinned"), 0)
}

func TestAFileThatAProxyRefusesFailsAlone(t *testing.T) {
	tm := newTeam(t, tree{"big.step": "1", "small.step": "1"})
	server := httputil.NewSingleHostReverseProxy(Must(url.Parse(tm.URL))(t))
	proxy := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.ContentLength > 10_000 {
			http.Error(w, "<h1>Too large</h1>", http.StatusRequestEntityTooLarge)
			return
		}
		server.ServeHTTP(w, r)
	}))
	defer proxy.Close()
	me := NewShell(t, "INTERLOCK_URL="+proxy.URL, "INTERLOCK_TOKEN="+tm.editor.Token)
	me.Run("subscribe", "project", "P")
	me.Run("sync")
	me.Write("big.step", strings.Repeat("x", 20_000))
	me.Write("small.step", "2")
	out, _ := me.Exits(1, "push")
	Contains(t, out, "big.step", "a proxy", "pushed     small.step")
	me.Run("sync")
}
