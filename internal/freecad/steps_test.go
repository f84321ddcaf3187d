package freecad_test

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/interlock-cad/interlock/internal/freecad/merge"
	. "github.com/interlock-cad/interlock/internal/testkit"
)

// updates counts updates by their verdicts.
type updates map[string]int

func (sum updates) total() int { return sum[inPlace] + sum[refused] + sum[rejected] + sum[wrong] }

func (sum updates) String() string {
	return fmt.Sprintf("of %d updates, %d are made in place, %d are reloaded by the plan and %d by the check, and %d are wrong",
		sum.total(), sum[inPlace], sum[refused], sum[rejected], sum[wrong])
}

func (sum updates) add(s *session, name string, u update) {
	s.t.Helper()
	if sum[u.verdict]++; u.verdict == wrong {
		s.t.Errorf("%s is wrong: %s", name, u.why)
	} else if u.verdict != inPlace {
		s.t.Logf("%s is %s: %s", name, u.verdict, u.why)
	}
}

func (sum updates) require(t *testing.T, least int) {
	t.Helper()
	if t.Log(sum); percent(sum[inPlace], sum.total()) < least {
		t.Errorf("fewer than %d%% of the updates are made in place", least)
	}
}

// merged returns the path of a merge, or "" if there are conflicts.
func (s *session) merged(base, ours, theirs string) string {
	s.t.Helper()
	result := Must(merge.Merge(s.open(base), s.open(ours), s.open(theirs), nil))(s.t)
	if len(result.Conflicts) > 0 {
		return ""
	}
	path := s.newPath()
	Check(s.t, os.WriteFile(path, written(s.t, result), 0o600))
	return path
}

// bringPair takes one open document from a base to an edit of it, on to the merge with another
// edit, and back to the base. Another goes from the other edit to that merge, as the head's author does.
func (s *session) bringPair(sum updates, name, base, a, b string) {
	s.t.Helper()
	window := s.edited(base)
	next := func(leg, target string) {
		u := s.bring(window, target)
		if sum.add(s, name+", "+leg, u); u.verdict == inPlace {
			window = u.snapshot
		} else {
			window = s.edited(target)
		}
	}
	next("to an edit", a)
	both := s.merged(base, window, b)
	if both != "" {
		next("to the merge", both)
	}
	if next("back", base); both != "" {
		window = s.edited(b)
		next("from the other side to the merge", both)
	}
}

// TestRandomEditsInPlace makes one pair for each of two models, or INTERLOCK_PAIRS for each of all.
func TestRandomEditsInPlace(t *testing.T) {
	onEachFreeCAD(t, func(t *testing.T, b *bench) {
		models, count := []string{"mount", "angle", "flange", "tray", "lever", "kit", "stock"}, pairsPerModel(t, 0)
		if count == 0 {
			models, count = drawn(models, 2, "in place"), 1
		}
		s, sum := newSession(t, b.command), updates{}
		for _, model := range models {
			b := &bench{t: t, command: b.command, dir: t.TempDir()}
			for _, p := range b.randomPairs(model, model, count).Pairs[:count] {
				if p.Error == "" {
					s.bringPair(sum, fmt.Sprintf("%s %s %q %q", model, p.Name, p.Edits[0].Lines, p.Edits[1].Lines), b.path("base"), b.path(p.Name+".a"), b.path(p.Name+".b"))
				}
			}
		}
		sum.require(t, 50)
	})
}

// TestSpecimensInPlace adds an object of each type to an open document, and edits it. It takes
// three specimens by the seed, or those that match INTERLOCK_SWEEP, and two edits of each.
func TestSpecimensInPlace(t *testing.T) {
	t.Parallel()
	command, pattern := FreeCADs(t)[0], os.Getenv("INTERLOCK_SWEEP")
	maker, wanted := newSweeper(t, command), Must(regexp.Compile(pattern))(t)
	names := slices.DeleteFunc(slices.Clone(maker.Names), func(name string) bool { return strings.HasSuffix(name, "/bare") || !wanted.MatchString(name) })
	if pattern == "" {
		names = drawn(names, 3, "in place")
	}
	maker.t = t
	making := &sweep{t: t, editor: maker, author: maker, counts: map[string]int{}, seen: map[string]bool{}}
	s, sum := newSession(t, command), updates{}
	for _, sp := range making.prepare(cmp.Or(os.Getenv("INTERLOCK_SWEEP_DIR"), t.TempDir()), names, 2) {
		path := func(name string) string { return filepath.Join(sp.folder, name+".FCStd") }
		sum.add(s, sp.name+", added", s.bring(s.edited(""), path("resaved")))
		for _, e := range sp.Edits {
			if e.Error == "" {
				sum.add(s, sp.name+", "+e.Code, s.bring(s.edited(path("resaved")), path(e.file()+"+upstream")))
			}
		}
	}
	sum.require(t, 30)
}

// TestFoldersInPlace takes the folders that match INTERLOCK_TRIPLES, each with base.FCStd, a.FCStd and b.FCStd.
// With INTERLOCK_WINDOW set, FreeCAD has a window.
func TestFoldersInPlace(t *testing.T) {
	folders, _ := filepath.Glob(os.Getenv("INTERLOCK_TRIPLES"))
	if len(folders) == 0 {
		t.Skip("set INTERLOCK_TRIPLES to a pattern for folders with a base and two edits")
	}
	onEachFreeCAD(t, func(t *testing.T, b *bench) {
		s, sum := newSession(t, b.command), updates{}
		if os.Getenv("INTERLOCK_WINDOW") != "" {
			s.inWindow()
		}
		for _, folder := range folders {
			if files, _ := filepath.Glob(filepath.Join(folder, "[ab].FCStd")); len(files) == 2 {
				s.dir = t.TempDir()
				Check(t, os.CopyFS(s.dir, os.DirFS(folder))) // with the files that they link
				path := func(name string) string { return filepath.Join(s.dir, name+".FCStd") }
				s.bringPair(sum, filepath.Base(folder), path("base"), path("a"), path("b"))
			}
		}
		sum.require(t, 70)
	})
}
