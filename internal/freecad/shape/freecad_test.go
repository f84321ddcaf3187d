package shape_test

import (
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/interlock-cad/interlock/internal/freecad/shape"
	. "github.com/interlock-cad/interlock/internal/testkit"
)

// facts is what testdata/shapes.py has FreeCAD say about the shapes that it saved.
type facts struct {
	command, dir string

	Shapes map[string]map[string]struct {
		Points [][3]float64
		Box    *shape.Box // if FreeCAD knows it exactly
		Planar bool
	}
	Itself map[string]map[string][]string // what a search finds in a copy
	Pairs  []struct {
		Before, After      string
		Found, Overlapping map[string][]string
		Material           []shape.Box
	}
}

// formats are the ways in which each shape was written.
var formats = []string{"brp", "bin", "again", "exported"}

func TestAgainstFreeCAD(t *testing.T) {
	for _, command := range FreeCADs(t) {
		f := &facts{command: command, dir: t.TempDir()}
		log := RunFreeCAD(t, command, f.dir, string(Must(os.ReadFile("testdata/shapes.py"))(t)))
		data, err := os.ReadFile(filepath.Join(f.dir, "facts.json"))
		if err != nil {
			t.Fatalf("%s did not finish:\n%s", command, log)
		}
		Check(t, json.Unmarshal(data, f))
		t.Run("Elements", f.testElements)
		t.Run("Find", f.testFind)
		t.Run("Overlapping", f.testOverlapping)
		t.Run("SameCorner", f.testSameCorner)
		t.Run("Alike", f.testAlike)
		t.Run("Differences", f.testDifferences)
		t.Run("Same", f.testSame)
		t.Run("Relocate", f.testRelocate)
		t.Run("Damage", f.testDamage)
	}
}

func (f *facts) entry(t *testing.T, name, format string) string {
	return string(Must(os.ReadFile(filepath.Join(f.dir, name+"."+format)))(t))
}

func (f *facts) parse(t *testing.T, name, format string) *shape.Shape {
	return Must(shape.Parse(nil, f.entry(t, name, format)))(t)
}

// elements returns all elements of a shape by their names.
func elements(s *shape.Shape) map[string]shape.Element {
	all := map[string]shape.Element{}
	for _, kind := range []string{"Face", "Edge", "Vertex"} {
		for i := 1; ; i++ {
			e, ok := s.Element(kind + strconv.Itoa(i))
			if !ok {
				break
			}
			all[kind+strconv.Itoa(i)] = e
		}
	}
	return all
}

func holds(outer, inner shape.Box, slack float64) bool {
	for i := range 3 {
		if inner.Min[i] < outer.Min[i]-slack || inner.Max[i] > outer.Max[i]+slack {
			return false
		}
	}
	return true
}

func (f *facts) testElements(t *testing.T) {
	for name, want := range f.Shapes {
		for _, format := range formats {
			got := elements(f.parse(t, name, format))
			Equal(t, slices.Sorted(maps.Keys(got)), slices.Sorted(maps.Keys(want)))
			for sub, e := range got {
				box, w := e.Box(), want[sub]
				outside := slices.ContainsFunc(w.Points, func(p [3]float64) bool { return !holds(box, shape.Box{Min: p, Max: p}, 1e-6) })
				loose := w.Box != nil && !holds(*w.Box, box, 1e-3) || math.Abs(box.Max[0]-box.Min[0]) > 200
				if outside || loose || e.Planar() != w.Planar {
					t.Errorf("%s.%s %s: box %v, planar %v; FreeCAD has %v, %v", name, format, sub, box, e.Planar(), w.Box, w.Planar)
				}
			}
		}
	}
	Equal(t, f.parse(t, "nothing", "brp").Empty() && f.parse(t, "nothing", "bin").Empty(), true)
}

func (f *facts) testFind(t *testing.T) {
	check := func(before, after string, found map[string][]string) {
		if found == nil {
			t.Skip("this FreeCAD has no search by geometry")
		}
		s := f.parse(t, after, "bin")
		for sub, e := range elements(f.parse(t, before, "brp")) {
			got, ok := s.Find(e)
			point := holds(shape.Box{Min: e.Box().Min, Max: e.Box().Min}, e.Box(), 0)
			exempt := sub[0] == 'F' && !e.Planar() || sub[0] == 'E' && point
			if ok && !slices.Equal(found[sub], []string{got}) || !ok && !exempt && len(found[sub]) == 1 {
				t.Errorf("%s of %s is %q in %s; FreeCAD finds %v", sub, before, got, after, found[sub])
			}
		}
	}
	for _, p := range f.Pairs {
		check(p.Before, p.After, p.Found)
	}
	for name, found := range f.Itself {
		check(name, name, found)
	}
}

func (f *facts) testOverlapping(t *testing.T) {
	for _, p := range f.Pairs {
		before, after := elements(f.parse(t, p.Before, "brp")), f.parse(t, p.After, "brp")
		for sub, want := range p.Overlapping {
			if got := after.Overlapping(before[sub]); !slices.Equal(got, want) {
				t.Errorf("%s of %s overlaps %v in %s; FreeCAD has %v", sub, p.Before, got, p.After, want)
			}
		}
	}
	for name := range f.Itself {
		s := f.parse(t, name, "bin")
		for sub, e := range elements(f.parse(t, name, "brp")) {
			if got := s.Overlapping(e); !slices.Contains(got, sub) {
				t.Errorf("%s of %s overlaps only %v", sub, name, got)
			}
		}
	}
}

func (f *facts) testSameCorner(t *testing.T) {
	plate, boss := f.parse(t, "plate", "brp"), f.parse(t, "boss", "bin")
	for i := 1; i <= 4; i++ {
		e, _ := plate.Element(fmt.Sprint("Edge", i))
		next, _ := plate.Element(fmt.Sprint("Edge", i+1))
		name, _ := boss.Find(e)
		same, _ := boss.Element(name)
		Equal(t, []bool{e.SameCorner(same), e.SameCorner(next)}, []bool{true, false})
	}
}

func (f *facts) testAlike(t *testing.T) {
	check := func(a, b string, want bool) {
		x, y := f.parse(t, a, "brp"), f.parse(t, b, "bin")
		if shape.Alike(x, y) != want || shape.Alike(y, x) != want {
			t.Errorf("Alike(%s, %s) is not %v", a, b, want)
		}
	}
	for _, name := range []string{"wider", "thicker", "bored", "moved"} {
		check("plate", name, true)
	}
	for _, name := range []string{"pocket", "fillet", "boss", "redrawn", "box", "nothing"} {
		check("plate", name, false)
	}
	for name := range f.Shapes {
		check(name, name, true)
	}
	check("rounded", "roundedPlaced", true)
	check("swapped", "unswapped", false)
	check("unswapped", "swappedAndMoved", false)
}

func (f *facts) testDifferences(t *testing.T) {
	for _, p := range f.Pairs {
		before, after := f.parse(t, p.Before, "brp"), f.parse(t, p.After, "bin")
		boxes := shape.Differences(before, after)
		for _, material := range p.Material {
			if !slices.ContainsFunc(boxes, func(b shape.Box) bool { return holds(b, material, 1e-3) }) {
				t.Errorf("%s to %s: %v is outside %v", p.Before, p.After, material, boxes)
			}
		}
		for _, b := range boxes {
			tight := slices.ContainsFunc(p.Material, func(material shape.Box) bool { return holds(material, b, 1e-3) })
			// In three only edges differ, and a moved hole gives two solids that touch.
			if !tight && !slices.Contains([]string{"turned", "redrawn", "refined", "moved"}, p.After) {
				t.Errorf("%s to %s: %v is larger than %v", p.Before, p.After, b, p.Material)
			}
		}
		for sub, e := range elements(before) {
			_, ok := after.Find(e)
			if sub[0] == 'F' && !e.Planar() {
				ok = len(p.Overlapping[sub]) == 1
			}
			if !ok && !slices.ContainsFunc(boxes, e.Box().Meets) {
				t.Errorf("%s to %s: %s is lost outside %v", p.Before, p.After, sub, boxes)
			}
		}
	}
	for name := range f.Shapes {
		if boxes := shape.Differences(f.parse(t, name, "brp"), f.parse(t, name, "bin")); len(boxes) > 0 {
			t.Errorf("%s differs from itself in %v", name, boxes)
		}
	}
}

func (f *facts) testSame(t *testing.T) {
	text, binary := map[string]string{}, map[string]string{}
	for name := range f.Shapes {
		text[name], binary[name] = f.entry(t, name, "brp"), f.entry(t, name, "bin")
		for _, format := range formats {
			if !shape.Same(nil, text[name], f.entry(t, name, format)) {
				t.Errorf("%s.brp is not the same as %s.%s", name, name, format)
			}
		}
	}
	for a := range text {
		for b := range binary {
			want := strings.TrimSuffix(a, "Placed") == strings.TrimSuffix(b, "Placed")
			if shape.Same(nil, text[a], binary[b]) != want {
				t.Errorf("Same(nil, %s, %s) is not %v", a, b, want)
			}
		}
	}
	Equal(t, shape.Same(nil, f.entry(t, "nothing", "brp"), f.entry(t, "nothing", "bin")), true)
	Equal(t, shape.Same(nil, f.entry(t, "nothing", "brp"), text["box"]), false)

	// No number that defines a point, curve or surface can change unnoticed.
	for _, name := range []string{"sketch", "cone", "torus", "offset", "revolved", "extruded"} {
		head, rest, _ := strings.Cut(text[name], "\nCurves ")
		tables, tail, _ := strings.Cut(rest, "\nTriangulations ")
		for line := range strings.Lines(tables) {
			trimmed := strings.HasPrefix(line, "8 ") || strings.HasPrefix(line, "10 ") // its bounds are the edge's or face's too
			for at := range len(line) {
				if line[at] != '.' || trimmed {
					continue
				}
				changed := []byte(line)
				changed[at+6] ^= 1
				other := head + "\nCurves " + strings.Replace(tables, line, string(changed), 1) + "\nTriangulations " + tail
				if shape.Same(nil, text[name], other) {
					t.Errorf("%s is the same with the line %s", name, changed)
				}
			}
		}
	}
}

func (f *facts) testRelocate(t *testing.T) {
	// The placement that shapes.py calls ASKEW.
	sin, cos := math.Sincos(20 * math.Pi / 180)
	k := sin / math.Sqrt(14)
	position, quaternion := [3]float64{5, -7, 11}, [4]float64{k, 2 * k, 3 * k, cos}
	for _, name := range []string{"rounded", "shared", "sharedPlaced"} {
		for _, format := range []string{"brp", "bin"} {
			moved, ok := shape.Relocate(nil, f.entry(t, name, format), position, quaternion)
			want := strings.TrimSuffix(name, "Placed") + "Placed"
			Equal(t, ok && shape.Same(nil, moved, f.entry(t, name, format)), true)
			Equal(t, shape.Differences(Must(shape.Parse(nil, moved))(t), f.parse(t, want, format)), nil)
			Check(t, os.WriteFile(filepath.Join(f.dir, want+".moved."+format), []byte(moved), 0o600))
		}
	}
	log := RunFreeCAD(t, f.command, f.dir, `
import Part
for name in ["roundedPlaced", "sharedPlaced"]:
    want, text, binary = Part.Shape(), Part.Shape(), Part.Shape()
    want.importBrep(name + ".brp")
    text.importBrep(name + ".moved.brp")
    binary.importBinary(name + ".moved.bin")
    for got in [text, binary]:
        assert got.isValid() and len(got.Vertexes) == len(want.Vertexes)
        assert all(abs(a - b) < 1e-9 for a, b in zip(got.Placement.Matrix.A, want.Placement.Matrix.A))
        assert all((a.Point - b.Point).Length < 1e-9 for a, b in zip(got.Vertexes, want.Vertexes))
print("\nALL" + " MOVED", flush=True)`)
	if !strings.Contains(log, "ALL MOVED") {
		t.Fatalf("FreeCAD does not load the shapes in their new places:\n%s", log)
	}
}
