package freecad_test

import (
	"bytes"
	"cmp"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/interlock-cad/interlock/dag"
	"github.com/interlock-cad/interlock/internal/freecad/document"
	"github.com/interlock-cad/interlock/internal/freecad/graph"
	"github.com/interlock-cad/interlock/internal/freecad/words"
	. "github.com/interlock-cad/interlock/internal/testkit"
)

// tally counts the verdicts on random pairs of edits.
type tally struct {
	Models, Pairs           int
	Right, Conflicts, Wrong int
	OrderMatters            int // A then B is not B then A, so FreeCAD cannot judge
	OrderMattersUnmatched   int // of those, merges that match neither order
	Unstable                int // the merge differs, but so does A then B when FreeCAD makes it again
	BothShow                int // of the right ones, those that differ from each edit alone
}

// judge merges random pairs of edits to a model, and has FreeCAD compare each
// result with making the edits one after the other. It does so from each base that
// has a tally.
func (b *bench) judge(model string, count int, sums map[string]*tally) {
	t := b.t
	t.Helper()
	known, pairs := b.edit(model, nil, count)
	if known == nil {
		t.Logf("FreeCAD cannot open and recompute %s", model)
		return
	}
	checkGraph(t, b.open("base"), known)
	if changes := words.Diff(b.open("base"), b.open("resaved")); len(changes) > 0 {
		t.Errorf("%s: opening and saving shows %q", model, texts(changes))
	}

	for base, sum := range sums {
		b.judgePairs(model, base, pairs, sum)
	}
}

func (b *bench) judgePairs(model, base string, pairs []pair, sum *tally) {
	t := b.t
	t.Helper()
	sum.Models++
	var steps []step
	var merged []pair
	for _, p := range pairs {
		sum.Pairs++
		if conflicts := b.merge(base, p.Name+".a", p.Name+".b", p.Name, nil).Conflicts; len(conflicts) > 0 {
			sum.Conflicts++
			t.Logf("conflict in %s, from %s:\n%s\n%s\n%+v", filepath.Base(model), base, p.A, p.B, conflicts[0])
			continue
		}
		steps, merged = append(steps, step{Path: b.path(p.Name)}), append(merged, p)
	}
	measured := b.measure(steps...)
	for _, p := range merged {
		got := measured[b.path(p.Name)]
		switch diff := got.differs(p.AfterAB); {
		case p.AfterAB.differs(p.AfterBA) != "":
			if sum.OrderMatters++; diff != "" && got.differs(p.AfterBA) != "" {
				sum.OrderMattersUnmatched++
				t.Logf("neither order in %s:\n%s\n%s\n%s", filepath.Base(model), p.A, p.B, diff)
			}
		case diff != "" && !b.repeats(p):
			sum.Unstable++
			t.Logf("FreeCAD does not repeat itself in %s:\n%s\n%s", filepath.Base(model), p.A, p.B)
		case diff != "":
			sum.Wrong++
			t.Errorf("wrong merge of %s, from %s:\n%s\n%s\n%s", model, base, p.A, p.B, diff)
		default:
			if sum.Right++; got.differs(p.AfterA) != "" && got.differs(p.AfterB) != "" {
				sum.BothShow++
			}
		}
	}
}

// repeats reports whether FreeCAD gets its own result again when the file is saved
// and opened between the two edits, with no merge involved.
func (b *bench) repeats(p pair) bool {
	for range 5 {
		for _, again := range b.measure(step{Path: b.path(p.Name + ".a"), Edit: p.B}, step{Path: b.path(p.Name + ".b"), Edit: p.A}) {
			if again.differs(p.AfterAB) != "" {
				return false
			}
		}
	}
	return true
}

// checkGraph holds a derived graph to FreeCAD's own lists of what each object uses.
func checkGraph(t *testing.T, doc *document.Document, known *lists) {
	t.Helper()
	uses, derived, edges := known.Uses, graph.Of(doc), map[[2]string]string{}
	wire := dag.FromDocument(doc)
	Check(t, wire.Check(""))
	Equal(t, len(derived.Nodes), len(uses))
	for _, e := range derived.Edges {
		edges[[2]string{e.From, e.To}] = e.Kind
		user, used := e.To, e.From
		if e.Kind == graph.Contains {
			user, used = used, user
		}
		reached := []string{user}
		for i := 0; i < len(reached) && !slices.Contains(reached, used); i++ {
			reached = append(reached, slices.DeleteFunc(slices.Clone(uses[reached[i]]), func(n string) bool { return slices.Contains(reached, n) })...)
		}
		if !slices.Contains(reached, used) && !slices.Contains(known.Hidden[user], used) && !slices.Contains(known.Hidden[used], user) {
			t.Errorf("FreeCAD knows no edge like %+v", e)
		}
	}
	for user, all := range uses {
		for _, used := range all {
			// FreeCAD has a container use its members; and a link back upstream would be a cycle.
			if user != used && edges[[2]string{used, user}] == "" && !wire.Cone(user)[used] {
				t.Errorf("the graph lacks FreeCAD's %s → %s", used, user)
			}
		}
	}
}

func TestRandomEdits(t *testing.T) {
	onEachFreeCAD(t, func(t *testing.T, b *bench) {
		var sum tally
		b.judge("kit", 40, map[string]*tally{"base": &sum})
		if t.Logf("%+v", sum); sum.Pairs != 40 || sum.BothShow < 20 {
			t.Errorf("too few pairs were judged\n%s", b.log)
		}
	})
}

// corpus returns the readable documents under the folders in INTERLOCK_CORPUS, each content once.
func corpus(t testing.TB) (paths []string) {
	t.Helper()
	seen := map[string]bool{}
	for _, root := range filepath.SplitList(os.Getenv("INTERLOCK_CORPUS")) {
		Check(t, filepath.WalkDir(root, func(path string, _ fs.DirEntry, err error) error {
			if strings.EqualFold(filepath.Ext(path), ".FCStd") {
				if file := Must(os.ReadFile(path))(t); bytes.HasPrefix(file, []byte("PK")) && !seen[Hash(file)] {
					paths, seen[Hash(file)] = append(paths, path), true
				}
			}
			return err
		}))
	}
	if len(paths) == 0 {
		t.Skip("set INTERLOCK_CORPUS to folders of FreeCAD files")
	}
	return paths
}

func releaseOf(t *testing.T, path string) string {
	t.Helper()
	return string(regexp.MustCompile(`ProgramVersion="([\d.]+)`).FindSubmatch(entries(t, Must(os.ReadFile(path))(t))["Document.xml"])[1])
}

func TestCorpus(t *testing.T) {
	paths := corpus(t)
	count, _ := strconv.Atoi(cmp.Or(os.Getenv("INTERLOCK_PAIRS"), "15"))
	onEachFreeCAD(t, func(t *testing.T, b *bench) {
		// The base is as this release saves the model, or as it was shipped, by an older one.
		b.edit("bracket", nil, 0)
		own := releaseOf(t, b.path("base"))
		sums := map[string]*tally{"base": {}, "shipped": {}}
		for _, path := range paths {
			t.Run(filepath.Base(path), func(t *testing.T) {
				if release := releaseOf(t, path); release > own {
					t.Skipf("it was saved by FreeCAD %s", release)
				}
				b := &bench{t: t, command: b.command, dir: t.TempDir()}
				Check(t, os.CopyFS(b.dir, os.DirFS(filepath.Dir(path)))) // with the files that it links
				model := b.path("model")
				Check(t, os.Rename(filepath.Join(b.dir, filepath.Base(path)), model))
				Check(t, os.Link(model, b.path("shipped")))
				b.judge(model, count, sums)

				b.measure(step{Path: model, SaveAs: b.path("upgraded")})
				if _, err := os.Stat(b.path("upgraded")); err == nil {
					if changes := words.Diff(read(t, Must(os.ReadFile(path))(t)), b.open("upgraded")); len(changes) > 0 {
						t.Logf("saving with this release shows %d changes: %.400q", len(changes), texts(changes)[:min(4, len(changes))])
					}
				}
			})
		}
		t.Logf("from the saved base: %+v\nfrom the shipped file: %+v", *sums["base"], *sums["shipped"])
	})
}
