package freecad_test

import (
	"bytes"
	"cmp"
	"fmt"
	"io/fs"
	"math"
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

// leastMerged returns the percentage of the judged pairs that must merge. A small sample may miss the goal by chance.
func leastMerged(judged int) int {
	if judged < 200 {
		return 60
	}
	return 85
}

// tally counts random pairs of edits by their verdicts.
type tally struct {
	right, conflicts, wrong int
	bothShow                int // of the right ones, those whose volume is not that of either edit alone
	unsound, unsoundMerged  int // FreeCAD can make neither order, so it cannot judge
	mix                     mix
}

func (s *tally) judged() int { return s.right + s.conflicts + s.wrong }

func (s *tally) String() string {
	return fmt.Sprintf("of %d pairs, %d merge rightly (%d%%; in %d both edits show), %d conflict and %d merge wrongly; "+
		"%d more are sound in neither order, of which %d merge\n%v",
		s.judged(), s.right, percent(s.right, s.judged()), s.bothShow, s.conflicts, s.wrong, s.unsound, s.unsoundMerged, s.mix)
}

// judge merges random pairs of edits to a model, and has FreeCAD compare each result
// with making the edits one after the other. It does so from each base that has a tally.
func (b *bench) judge(name, model string, count int, sums map[string]*tally) {
	t := b.t
	t.Helper()
	made := b.randomPairs(name, model, count)
	if made == nil {
		t.Logf("FreeCAD cannot open and recompute %s:\n%s", name, b.log)
		return
	}
	checkGraph(t, b.open("base"), made.Lists)
	if changes := words.Diff(b.open("base"), b.open("resaved")); len(changes) > 0 {
		t.Errorf("%s: opening and saving shows %q", name, texts(changes))
	}
	pairs := slices.DeleteFunc(slices.Clone(made.Pairs[:count]), func(p *randomPair) bool { return p.Error != "" })
	for base, sum := range sums {
		b.judgePairs(name, base, pairs, sum)
	}
	b.cache(made)
}

func (b *bench) judgePairs(model, base string, pairs []*randomPair, sum *tally) {
	t := b.t
	t.Helper()
	var merged []*randomPair
	var names []string
	for _, p := range pairs {
		sum.mix.add(p)
		_ = os.Remove(b.path(p.Name)) // the merge from another base
		switch conflicts := b.merge(base, p.Name+".a", p.Name+".b", p.Name, nil).Conflicts; {
		case len(p.Orders) == 0:
			if sum.unsound++; len(conflicts) == 0 {
				sum.unsoundMerged++
			}
		case len(conflicts) > 0:
			sum.conflicts++
			t.Logf("conflict in %s", b.keep("conflict", model, base, p, fmt.Sprintf("%+v", conflicts[0])))
		default:
			merged, names = append(merged, p), append(names, p.Name)
		}
	}

	outcomes := runEach[outcome](b, "outcomes", names, nil)
	var doubtful []*randomPair
	for i, p := range merged {
		if !p.BothOrders && p.differs(outcomes[i]) != "" {
			doubtful = append(doubtful, p)
		}
	}
	b.makeBothOrders(doubtful)
	for i, p := range merged {
		if diff := p.differs(outcomes[i]); diff != "" {
			sum.wrong++
			t.Errorf("wrong merge in %s", b.keep("wrong", model, base, p, diff))
		} else if sum.right++; p.bothShowIn(outcomes[i]) {
			sum.bothShow++
		}
	}
}

// keep describes a pair that did not merge rightly, and copies its files to a folder below INTERLOCK_KEEP.
func (b *bench) keep(verdict, model, base string, p *randomPair, why string) string {
	t := b.t
	t.Helper()
	text := fmt.Sprintf("%s, pair %s, from %s:\nours:\n\t%s\ntheirs:\n\t%s\n%s", model, p.Name, base,
		strings.Join(p.Edits[0].Lines, "\n\t"), strings.Join(p.Edits[1].Lines, "\n\t"), why)
	if root := os.Getenv("INTERLOCK_KEEP"); root != "" {
		dir := filepath.Join(root, FreeCADRelease(t, b.command), verdict, strings.Join([]string{model, base, p.Name}, "-"))
		Check(t, os.MkdirAll(dir, 0o700))
		Check(t, os.WriteFile(filepath.Join(dir, "edits.txt"), []byte(text+"\n"), 0o600))
		for as, name := range map[string]string{"base": base, "ours": p.Name + ".a", "theirs": p.Name + ".b", "merged": p.Name} {
			copyIfThere(t, b.path(name), filepath.Join(dir, as+".FCStd"))
		}
	}
	return text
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

func pairsPerModel(t *testing.T, otherwise int) int {
	t.Helper()
	return Must(strconv.Atoi(cmp.Or(os.Getenv("INTERLOCK_PAIRS"), strconv.Itoa(otherwise))))(t)
}

// judgeModels judges random pairs of edits to models of internal/samples.
func judgeModels(t *testing.T, count int, models ...string) {
	t.Helper()
	onEachFreeCAD(t, func(t *testing.T, b *bench) {
		sum, asked := &tally{}, 0
		for _, model := range models {
			t.Run(model, func(t *testing.T) {
				b := &bench{t: t, command: b.command, dir: t.TempDir()}
				b.judge(model, model, count, map[string]*tally{"base": sum})
				asked += count
			})
		}
		t.Log(sum)
		if percent(sum.judged(), asked) < 70 {
			t.Errorf("only %d of %d pairs could be judged", sum.judged(), asked)
		}
		if least := leastMerged(sum.judged()); percent(sum.right, sum.judged()) < least {
			t.Errorf("fewer than %d%% of the pairs merge", least)
		}
	})
}

// Most real files hold one body.
func TestRandomEdits(t *testing.T) {
	judgeModels(t, pairsPerModel(t, 4), "mount", "angle", "flange", "tray", "lever")
}

func TestRandomEditsOfOtherFiles(t *testing.T) { judgeModels(t, pairsPerModel(t, 4), "kit", "stock") }

// A step must find its face, edge, circle, constraint and cell after an edit that moved
// or renumbered it. These edits do not meet, so both orders must give one solid.
func TestStepsMeanTheSameInEitherOrder(t *testing.T) {
	t.Parallel()
	const (
		top  = `("Pad", "Plane", (0, 0, 1), (40, 30, 16), 0, 1)`
		side = `("Pad", "Plane", (1, 0, 0), (70, 27.5, 8), 0, 1)`
	)
	first := []string{
		`me.cell("Sheet", "B", 1, "78 mm")`,
		`me.variable("Sheet", 1, "drain", "5 mm", "Pocket001", "Length")`,
		`me.draw("Sketch", ("circle", 60, 46, 2))`,
		`me.erase("Sketch002", "Circle 19 22 3")`,
	}
	second := []string{
		`me.dress("Body", None, "Chamfer", [(` + top + `, ` + side + `)], Size=2)`,
		`me.cell("Sheet", "B", 2, "18 mm")`,
		`me.dimension("Sketch002", ("Radius", ("Circle 36 26 2", 0)), 4)`,
	}
	const want = 78*55*18 - 40*28*8 - math.Pi*(2*2*18+4*4*5) - 2*55
	b := &bench{t: t, command: CurrentFreeCAD(t), dir: t.TempDir()} // older ones lose the sketches' faces
	b.edit("tray", nil)
	p := &randomPair{Edits: [2]randomEdit{{Lines: first}, {Lines: second}}}
	if b.makeBothOrders([]*randomPair{p}); len(p.Orders) != 2 {
		t.Fatalf("%d orders are sound\n%s", len(p.Orders), b.log)
	}
	Equal(t, p.Orders[0].differs(p.Orders[1]), "")
	Equal(t, fmt.Sprintf("%.3f", p.Orders[0].Solids[0].Values[0]), fmt.Sprintf("%.3f", want))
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
	onEachFreeCAD(t, func(t *testing.T, b *bench) {
		// The base is as this release saves the model, or as it was shipped, by an older one.
		b.edit("bracket", nil)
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
				b.judge(filepath.Base(path), model, pairsPerModel(t, 15), sums)

				b.measure(step{Path: model, SaveAs: b.path("upgraded")})
				if _, err := os.Stat(b.path("upgraded")); err == nil {
					if changes := words.Diff(read(t, Must(os.ReadFile(path))(t)), b.open("upgraded")); len(changes) > 0 {
						t.Logf("saving with this release shows %d changes: %.400q", len(changes), texts(changes)[:min(4, len(changes))])
					}
				}
			})
		}
		t.Logf("from the saved base: %v\nfrom the shipped file: %v", sums["base"], sums["shipped"])
	})
}
