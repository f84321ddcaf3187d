package freecad_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/interlock-cad/interlock/internal/freecad/document"
	"github.com/interlock-cad/interlock/internal/freecad/merge"
	. "github.com/interlock-cad/interlock/internal/testkit"
)

type solid struct {
	Name   string    `json:"name"`
	Values []float64 `json:"values"` // volume, area, bounding box, and in an outcome the centre of mass
}

// solidsDiffer returns the first difference between two sets of solids, or "".
func solidsDiffer(got, want []solid) string {
	if len(got) != len(want) {
		return fmt.Sprintf("%d solids, want %d", len(got), len(want))
	}
	left := slices.Clone(got)
	for _, w := range want {
		i := slices.IndexFunc(left, func(s solid) bool {
			return s.Name == w.Name && cmp.Equal(s.Values, w.Values, cmpopts.EquateApprox(1e-6, 1e-5))
		})
		if i < 0 {
			return fmt.Sprintf("no %s of %v among %.300s", w.Name, w.Values, fmt.Sprint(left))
		}
		left = slices.Delete(left, i, i+1)
	}
	return ""
}

// outcome is what a document comes to after an ordinary recompute: its bodies and the
// solids of which no other is made, without their names or the features in between.
type outcome struct {
	Solids  []solid  `json:"solids"`
	Invalid []string `json:"invalid"`
}

// differs returns the first way in which an outcome falls short of another, or "".
func (o *outcome) differs(want *outcome) string {
	if o == nil || want == nil {
		return "it could not be measured"
	}
	for _, name := range o.Invalid {
		if !slices.Contains(want.Invalid, name) {
			return name + " is invalid"
		}
	}
	return solidsDiffer(o.Solids, want.Solids)
}

// measurement is what FreeCAD finds in every object of a document after an ordinary recompute.
type measurement struct {
	Solids  []solid
	Facts   []string
	Outcome *outcome
}

// differs returns the first difference between two measurements, or "".
func (m *measurement) differs(want *measurement) string {
	if m == nil || want == nil {
		return "it could not be measured"
	}
	return cmp.Diff(want.Facts, m.Facts) + solidsDiffer(m.Solids, want.Solids)
}

// lists are FreeCAD's own, of what each object links to.
type lists struct{ Uses, Hidden map[string][]string }

// pair is two edits, as Python, and what FreeCAD made of them.
type pair struct {
	Name  string `json:"name"`
	A     string `json:"a"`
	B     string `json:"b"`
	Error string `json:"error,omitempty"`

	AfterA  *measurement `json:"after_a,omitempty"`
	AfterB  *measurement `json:"after_b,omitempty"`
	AfterAB *measurement `json:"after_ab,omitempty"`
	AfterBA *measurement `json:"after_ba,omitempty"`

	Lists *lists `json:"lists,omitempty"` // in a job's first result
}

type step struct {
	Path   string `json:"path"`
	Edit   string `json:"edit"`
	SaveAs string `json:"save_as"`
}

// bench is one release of FreeCAD and a folder to work in.
type bench struct {
	t            *testing.T
	command, dir string
	log          string
}

func onEachFreeCAD(t *testing.T, test func(*testing.T, *bench)) {
	t.Helper()
	t.Parallel()
	for _, command := range FreeCADs(t) {
		t.Run(FreeCADRelease(t, command), func(t *testing.T) { test(t, &bench{t: t, command: command, dir: t.TempDir()}) })
	}
}

// scripts are judge.py and the modules that it imports.
var scripts = []string{"judge.py", "places.py", "random_edits.py", "steps.py"}

func script(t *testing.T, name string) []byte {
	t.Helper()
	return Must(os.ReadFile(filepath.Join("testdata", name)))(t)
}

// runJob has judge.py do a job, and returns the results that came before any crash.
func runJob[Result any](b *bench, job map[string]any) (results []Result) {
	t, scratch := b.t, b.t.TempDir()
	t.Helper()
	job["dir"] = b.dir
	path := filepath.Join(scratch, "job")
	Check(t, os.WriteFile(path, Must(json.Marshal(job))(t), 0o600))
	for _, name := range scripts[1:] {
		Check(t, os.WriteFile(filepath.Join(scratch, name), script(t, name), 0o600))
	}
	b.log = RunFreeCAD(t, b.command, scratch, string(script(t, scripts[0])), "JOB="+path)
	b.log = b.log[max(0, len(b.log)-1500):]
	lines, _ := os.ReadFile(path + ".out")
	for line := range bytes.Lines(lines) {
		var result Result
		Check(t, json.Unmarshal(line, &result))
		results = append(results, result)
	}
	return results
}

// edit saves a model as the base, and makes the given pairs of edits to it.
func (b *bench) edit(model string, pairs []pair) (*lists, []pair) {
	b.t.Helper()
	results := runJob[pair](b, map[string]any{"model": model, "pairs": pairs})
	if len(results) == 0 {
		return nil, nil
	}
	return results[0].Lists, results[1:]
}

// measure takes the steps, and returns the measurement after each, by path.
func (b *bench) measure(steps ...step) map[string]*measurement {
	b.t.Helper()
	measured := map[string]*measurement{}
	for _, p := range runJob[pair](b, map[string]any{"steps": steps}) {
		measured[p.Name] = p.AfterAB
	}
	return measured
}

func (b *bench) path(name string) string { return filepath.Join(b.dir, name+".FCStd") }

func (b *bench) open(name string) *document.Document {
	b.t.Helper()
	return read(b.t, Must(os.ReadFile(b.path(name)))(b.t))
}

// merge merges three files and, if there is no conflict, saves the result as out.
func (b *bench) merge(base, ours, theirs, out string, choose merge.Chooser) *merge.Result {
	b.t.Helper()
	result := Must(merge.Merge(b.open(base), b.open(ours), b.open(theirs), choose))(b.t)
	if len(result.Conflicts) == 0 {
		Check(b.t, os.WriteFile(b.path(out), written(b.t, result), 0o600))
		b.open(out)
	}
	return result
}

func read(t testing.TB, file []byte) *document.Document {
	t.Helper()
	return Must(document.Read(bytes.NewReader(file), int64(len(file))))(t)
}

func written(t testing.TB, r *merge.Result) []byte {
	t.Helper()
	Equal(t, r.Conflicts, nil)
	var file bytes.Buffer
	Check(t, r.Write(&file))
	return file.Bytes()
}

func always(side merge.Side) merge.Chooser { return func(merge.Conflict) merge.Side { return side } }
