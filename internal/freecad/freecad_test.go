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

// measurement is what FreeCAD finds in a document after an ordinary recompute.
type measurement struct {
	Solids []struct {
		Name   string
		Values []float64 // volume, area, bounding box
	}
	Facts []string
}

// differs returns the first difference between two measurements, or "".
func (m *measurement) differs(want *measurement) string {
	if m == nil || want == nil {
		return "it could not be measured"
	}
	if diff := cmp.Diff(want.Facts, m.Facts); diff != "" || len(m.Solids) != len(want.Solids) {
		return fmt.Sprintf("%d solids, want %d\n%s", len(m.Solids), len(want.Solids), diff)
	}
	left := slices.Clone(m.Solids)
next:
	for _, w := range want.Solids {
		for i, got := range left {
			if got.Name == w.Name && cmp.Equal(got.Values, w.Values, cmpopts.EquateApprox(1e-6, 1e-5)) {
				left = slices.Delete(left, i, i+1)
				continue next
			}
		}
		return fmt.Sprintf("no %s of %v among %.300s", w.Name, w.Values, fmt.Sprint(left))
	}
	return ""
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

func (b *bench) run(job map[string]any) (results []pair) {
	t, scratch := b.t, b.t.TempDir()
	t.Helper()
	job["dir"] = b.dir
	path := filepath.Join(scratch, "job")
	Check(t, os.WriteFile(path, Must(json.Marshal(job))(t), 0o600))
	Check(t, os.WriteFile(filepath.Join(scratch, "random_edits.py"), Must(os.ReadFile("testdata/random_edits.py"))(t), 0o600))
	b.log = RunFreeCAD(t, b.command, scratch, string(Must(os.ReadFile("testdata/judge.py"))(t)), "JOB="+path)
	b.log = b.log[max(0, len(b.log)-1500):]
	lines, _ := os.ReadFile(path + ".out")
	for line := range bytes.Lines(lines) {
		var p pair
		Check(t, json.Unmarshal(line, &p))
		results = append(results, p)
	}
	return results
}

// edit makes the given pairs of edits to a model, and so many random ones.
func (b *bench) edit(model string, pairs []pair, random int) (*lists, []pair) {
	b.t.Helper()
	results := b.run(map[string]any{"model": model, "pairs": pairs, "random": random, "seed": fmt.Sprint(Seed(), filepath.Base(model))})
	if len(results) == 0 {
		return nil, nil
	}
	return results[0].Lists, results[1:]
}

// measure takes the steps, and returns the measurement after each, by path.
func (b *bench) measure(steps ...step) map[string]*measurement {
	b.t.Helper()
	measured := map[string]*measurement{}
	for _, p := range b.run(map[string]any{"steps": steps}) {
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
