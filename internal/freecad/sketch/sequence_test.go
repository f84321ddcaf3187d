package sketch_test

import (
	"fmt"
	"path/filepath"
	"testing"

	"github.com/interlock-cad/interlock/internal/freecad/sketch"
	. "github.com/interlock-cad/interlock/internal/testkit"
)

// reportScript prints what each merged or sequential file's sketch is after a recompute, in an order of its own.
const reportScript = `
import glob, os
import FreeCAD as App
def place(g):
    box = g.toShape().BoundBox
    return [g.TypeId] + [round(x, 4) + 0 for x in (box.XMin, box.YMin, box.XMax, box.YMax)]
for path in glob.glob("*-merged*.FCStd") + glob.glob("*-both.FCStd"):
    doc = App.openDocument(os.path.abspath(path))
    s = doc.Sketch
    doc.Box.Width = 12
    doc.recompute()
    curves = sorted(place(g) for g in s.Geometry + list(getattr(s, "ExternalGeo", [])))
    links = sorted(sub for _, subs in s.ExternalGeometry for sub in subs)
    print("\nRESULT", path, s.isValid(), s.solve(), len(s.Shape.Edges), sorted(c.Type for c in s.Constraints), links, curves, flush=True)
    App.closeDocument(doc.Name)
`

// TestUncommonGeometry merges edits of what the random test does not draw, and compares each with one after the other.
func TestUncommonGeometry(t *testing.T) {
	const (
		onCorner = `s.addExternal("Box", "Vertex7"); s.addConstraint(C("Coincident", circle(10, 10, 1), 3, -len(s.ExternalGeo), 1))`
		onFace   = `s.addExternal("Box", "Face6"); s.addConstraint(C("Coincident", circle(0, 10, 1), 3, 3 - len(s.ExternalGeo), 2))`
	)
	pairs := []struct {
		a, b   string
		recent bool // it needs 1.1
	}{
		{a: `datum("width", 80)`, b: `s.fillet(2, 1, 4)`},
		{a: `s.exposeInternalGeometry(8)`, b: `s.delGeometry(5)`},
		{a: `s.exposeInternalGeometry(7)`, b: `s.exposeInternalGeometry(8)`},
		{a: `s.addConstraint([C("PointOnObject", 5, 3, -3), C("DistanceX", 5, 3, 20)])`, b: `s.addExternal("Box", "Vertex5")`},
		{onFace, onCorner, true},
		{onFace, `s.delExternal(0)`, true},
		{`s.toggleConstruction(-3)`, onCorner, true},
		{`s.addExternal("Box", "Edge5", False, True)`, `s.delExternal(0)`, true},
		{`s.addExternal("Box", "Face6")`, `"Face6" in str(s.ExternalGeometry) or s.addExternal("Box", "Face6"); circle(50, 30, 1)`, true},
	}
	for _, command := range FreeCADs(t) {
		dir, script := t.TempDir(), plateScript
		for i, pair := range pairs {
			for name, code := range map[string]string{"a": pair.a, "b": pair.b, "both": pair.a + "; doc.recompute(); " + pair.b} {
				script += fmt.Sprintf("if %t or hasattr(s, 'ExternalTypes'): edit('%d-%s', %q)\n", !pair.recent, i, name, code)
			}
		}
		Contains(t, RunFreeCAD(t, command, dir, "true, false = True, False\n"+script+`print("\nFINISHED", flush=True)`), "\nFINISHED")
		path := func(i int, name string) string { return filepath.Join(dir, fmt.Sprintf("%d-%s.FCStd", i, name)) }
		base := stateOf(open(t, filepath.Join(dir, "base.FCStd")).ByName["Sketch"])
		want := map[string]string{}
		for i, pair := range pairs {
			if pair.recent && base.Object.Prop("ExternalTypes") == nil {
				continue
			}
			for ours, theirs := range map[string]string{"a": "b", "b": "a"} {
				host := open(t, path(i, ours))
				mine := stateOf(host.ByName["Sketch"])
				if edits, _ := sketch.Compare(base, mine); len(edits) == 0 {
					t.Errorf("%s: %s of %v is hidden", command, ours, pair)
				}
				merged, clashes := sketch.Merge(base, mine, stateOf(open(t, path(i, theirs)).ByName["Sketch"]), sketch.Nobody)
				if len(clashes) > 0 {
					t.Errorf("%s: %v: %v", command, pair, clashes)
					continue
				}
				save(t, path(i, "merged-"+ours), host, spliced(mine.Object, merged))
				want[filepath.Base(path(i, "merged-"+ours))] = filepath.Base(path(i, "both"))
			}
		}
		results := lines(RunFreeCAD(t, command, dir, reportScript), "RESULT")
		for merged, both := range want {
			if Contains(t, results[both], "True 0 "); results[merged] != results[both] {
				t.Errorf("%s: %s is\n%s\nand one edit after the other gives\n%s", command, merged, results[merged], results[both])
			}
		}
	}
}
