package freecad_test

import (
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/interlock-cad/interlock/internal/samples"
	. "github.com/interlock-cad/interlock/internal/testkit"
)

// randomEdit is one to three steps of a person's, and what they changed in the base.
type randomEdit struct {
	Lines    []string `json:"lines"`
	Bodies   []string `json:"bodies"`  // whose lists of features changed
	Appends  bool     `json:"appends"` // those lists only grew at the end
	Sketches []string `json:"sketches"`
	Volume   float64  `json:"volume"`
}

// randomPair is two edits of the base, whose files are Name.a and Name.b.
type randomPair struct {
	Name    string        `json:"name"`
	Error   string        `json:"error"`
	Edits   [2]randomEdit `json:"edits"`
	HasBody bool          `json:"has_body"`

	// Orders has the sound outcomes of one edit after the other. Most pairs come to the
	// same either way, so the second order is made only for a merge that is not the first.
	Orders     []*outcome `json:"orders"`
	BothOrders bool       `json:"both_orders"`
}

// differs returns "" if a merge came to one of the orders, and otherwise how it differs from each.
func (p *randomPair) differs(got *outcome) string {
	var diffs []string
	for _, order := range p.Orders {
		diff := got.differs(order)
		if diff == "" {
			return ""
		}
		diffs = append(diffs, diff)
	}
	return strings.Join(slices.Compact(diffs), "\n")
}

func (p *randomPair) bothShowIn(got *outcome) bool {
	var volume float64
	for _, s := range got.Solids {
		volume += s.Values[0]
	}
	return !slices.ContainsFunc(p.Edits[:], func(e randomEdit) bool { return math.Abs(e.Volume-volume) <= 1e-7*volume })
}

// mix counts the kinds of the edits to files with a body.
type mix struct{ pairs, features, appends, sketches, values, oneBody, oneSketch int }

func (m *mix) add(p *randomPair) {
	if !p.HasBody {
		return
	}
	m.pairs++
	for _, e := range p.Edits {
		m.features += one(len(e.Bodies) > 0)
		m.appends += one(len(e.Bodies) > 0 && e.Appends)
		m.sketches += one(len(e.Sketches) > 0)
		m.values += one(len(e.Bodies)+len(e.Sketches) == 0)
	}
	oneBody := overlap(p.Edits[0].Bodies, p.Edits[1].Bodies)
	m.oneBody += one(oneBody)
	m.oneSketch += one(!oneBody && overlap(p.Edits[0].Sketches, p.Edits[1].Sketches))
}

func (m mix) String() string {
	edits := 2 * m.pairs
	return fmt.Sprintf("of %d edits to files with a body, %d%% change its features (%d%% of those only append), %d%% touch a sketch "+
		"and %d%% change values alone; of their pairs, %d%% both change one body's features and %d%% more both edit one sketch",
		edits, percent(m.features, edits), percent(m.appends, m.features), percent(m.sketches, edits),
		percent(m.values, edits), percent(m.oneBody, m.pairs), percent(m.oneSketch, m.pairs))
}

func one(counts bool) int {
	if counts {
		return 1
	}
	return 0
}

func percent(part, whole int) int { return 100 * part / max(whole, 1) }

func overlap(a, b []string) bool {
	return slices.ContainsFunc(a, func(name string) bool { return slices.Contains(b, name) })
}

// runEach has judge.py do a task for each input. Where FreeCAD crashes, the result is nil.
func runEach[Result, Input any](b *bench, task string, inputs []Input, seed any) (results []*Result) {
	b.t.Helper()
	const perRun = 25 // few enough for the time that RunFreeCAD allows
	for len(results) < len(inputs) {
		batch := inputs[len(results):min(len(results)+perRun, len(inputs))]
		done := runJob[*Result](b, map[string]any{task: batch, "seed": seed})
		if len(done) == 0 {
			b.t.Logf("FreeCAD stopped in the %s of %v:\n%s", task, batch[0], b.log)
			done = append(done, nil)
		}
		results = append(results, done...)
	}
	return results
}

// makeBothOrders adds to what is known of each pair's orders.
func (b *bench) makeBothOrders(pairs []*randomPair) {
	b.t.Helper()
	for i, made := range runEach[randomPair](b, "orders", pairs, nil) {
		if pairs[i].BothOrders = true; made != nil {
			pairs[i].Orders = append(pairs[i].Orders, made.Orders...)
		}
	}
}

// madePairs is all that FreeCAD makes of a model before any merge.
type madePairs struct {
	Lists *lists
	Pairs []*randomPair

	cache string // its folder below INTERLOCK_PAIR_CACHE, or ""
}

// files returns the names of the base and of the edits.
func (m *madePairs) files() []string {
	names := []string{"base.FCStd", "resaved.FCStd"}
	for _, p := range m.Pairs {
		names = append(names, p.Name+".a.FCStd", p.Name+".b.FCStd")
	}
	return names
}

// randomPairs puts a base and at least count pairs of edits in the bench's folder, from
// the cache as far as that goes. It returns nil if FreeCAD cannot make the base.
func (b *bench) randomPairs(name, model string, count int) *madePairs {
	b.t.Helper()
	seed := fmt.Sprint(Seed(), " ", name)
	made := b.cached(name, model, seed)
	if made.Lists == nil {
		if made.Lists, _ = b.edit(model, nil); made.Lists == nil {
			return nil
		}
	}
	var names []string
	for i := len(made.Pairs); i < count; i++ {
		names = append(names, strconv.Itoa(i))
	}
	for i, p := range runEach[randomPair](b, "random", names, seed) {
		made.Pairs = append(made.Pairs, cmp.Or(p, &randomPair{Name: names[i], Error: "FreeCAD stopped"}))
	}
	b.cache(made)
	return made
}

// cached returns the pairs that an earlier run made with the same release, seed, model and scripts.
func (b *bench) cached(name, model, seed string) *madePairs {
	t, made := b.t, &madePairs{}
	t.Helper()
	root := os.Getenv("INTERLOCK_PAIR_CACHE")
	if root == "" {
		return made
	}
	inputs, _ := os.ReadFile(model) // a model of internal/samples has no file
	inputs = append(inputs, seed+samples.Models...)
	for _, name := range scripts {
		inputs = append(inputs, script(t, name)...)
	}
	made.cache = filepath.Join(root, FreeCADRelease(t, b.command), fmt.Sprintf("%s-%.6x", name, sha256.Sum256(inputs)))
	if index, err := os.ReadFile(filepath.Join(made.cache, "pairs.json")); err == nil {
		Check(t, json.Unmarshal(index, made))
		for _, file := range made.files() {
			copyIfThere(t, filepath.Join(made.cache, file), filepath.Join(b.dir, file))
		}
	}
	return made
}

// cache stores pairs for later runs. The index goes last, so an interrupted run does no harm.
func (b *bench) cache(made *madePairs) {
	t := b.t
	t.Helper()
	if made.cache == "" {
		return
	}
	Check(t, os.MkdirAll(made.cache, 0o700))
	for _, file := range made.files() {
		copyIfThere(t, filepath.Join(b.dir, file), filepath.Join(made.cache, file))
	}
	replaceFile(t, filepath.Join(made.cache, "pairs.json"), Must(json.Marshal(made))(t))
}

func copyIfThere(t *testing.T, from, to string) {
	t.Helper()
	if content, err := os.ReadFile(from); !errors.Is(err, fs.ErrNotExist) {
		Check(t, err)
		replaceFile(t, to, content)
	}
}

func replaceFile(t *testing.T, path string, content []byte) {
	t.Helper()
	Check(t, os.WriteFile(path+".new", content, 0o600))
	Check(t, os.Rename(path+".new", path))
}
