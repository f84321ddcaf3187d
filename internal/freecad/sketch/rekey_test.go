package sketch_test

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/interlock-cad/interlock/internal/freecad/document"
	"github.com/interlock-cad/interlock/internal/freecad/sketch"
	. "github.com/interlock-cad/interlock/internal/testkit"
)

// pickingScript saves a sketch that picks two edges of Old. New is the same solid, with its edges in another order.
const pickingScript = `
import os
import FreeCAD as App, Part, Sketcher
V = App.Vector
doc = App.newDocument()
box, pin = doc.addObject("Part::Box", "Box"), doc.addObject("Part::Cylinder", "Pin")
box.Length, box.Width, pin.Height, pin.Placement.Base = 30, 20, 15, V(10, 8, 0)
old, new = doc.addObject("Part::Fuse", "Old"), doc.addObject("Part::Fuse", "New")
old.Base, old.Tool, new.Base, new.Tool = box, pin, pin, box
s = doc.addObject("Sketcher::SketchObject", "Sketch")
doc.recompute()
for centre in V(30, 10, 10), V(10, 8, 15):
    a, b = (1 + [e.CenterOfMass.isEqual(centre, 1e-6) for e in o.Shape.Edges].index(True) for o in (old, new))
    s.addExternal("Old", f"Edge{a}")
    print(f"\nPICK Edge{a} Edge{b}")
s.addGeometry(Part.Circle(V(10, 8), V(0, 0, 1), 1))
s.addConstraint(Sketcher.Constraint("Coincident", 0, 3, -4, 3))
s.addGeometry(Part.Circle(V(30, 5), V(0, 0, 1), 1))
s.addConstraint([Sketcher.Constraint("PointOnObject", 1, 3, -3), Sketcher.Constraint("DistanceY", 1, 3, 5)])
if App.Version()[:2] > ["1", "0"]:
    s.toggleConstruction(-4)
doc.recompute()
doc.saveAs(os.path.abspath("base.FCStd"))
`

// followingScript reports each file's sketch after a recompute, and again after it is saved, opened and the solid changed.
const followingScript = `
import glob, os
import FreeCAD as App
def report(doc):
    doc.recompute()
    s = doc.Sketch
    centres = [(round(g.Center.x, 6), round(g.Center.y, 6)) for g in s.Geometry]
    return s.isValid(), centres, s.ConstraintCount, len(getattr(s, "ExternalGeo", [])), len(s.Shape.Edges)
for path in sorted(glob.glob("*.FCStd")):
    doc = App.openDocument(os.path.abspath(path))
    first = report(doc)
    doc.save()
    App.closeDocument(doc.Name)
    doc = App.openDocument(os.path.abspath(path))
    doc.Box.Length, doc.Pin.Placement.Base = 40, App.Vector(12, 9, 0)
    print(f"\nRESULT {path} {first} {report(doc)}", flush=True)
    App.closeDocument(doc.Name)
`

func TestRekeyedCurvesFollowTheirLinks(t *testing.T) {
	for _, command := range FreeCADs(t) {
		dir := t.TempDir()
		picks := lines(RunFreeCAD(t, command, dir, pickingScript), "PICK")
		d := open(t, filepath.Join(dir, "base.FCStd"))
		touch := func(name string) *document.Object {
			o := *d.ByName[name]
			o.Decl = o.Decl.With("Touched", "1")
			return &o
		}
		files := 0
		for _, object := range []string{"Old", "New"} {
			for _, name := range []string{"nameless", "named"} {
				o, solid := touch("Sketch"), touch(object)
				was := o.Prop("ExternalGeometry")
				var made []*document.Element
				links := was.WithElement(was.El.Rewrite(func(el *document.Element) *document.Element {
					if el.Name != "Link" {
						return el
					}
					sub := el.Attr("sub")
					if object == "New" {
						sub = picks[sub]
					}
					el = el.With("obj", object).With("sub", sub).Without("shadow")
					if name == "named" && d.NamesElements() {
						made = append(made, document.NewElement("Element", "key", "pick"+sub, "value", sub))
						el = el.With("shadow", ";pick"+sub+"."+sub)
					}
					return el
				}))
				o.Model = o.Model.With("ExternalGeometry", links).With("ExternalGeo", sketch.Rekey(o.Prop("ExternalGeo"), links, was))
				if made != nil {
					shape := solid.Prop("Shape")
					names := document.NewElement("ElementMap", "count", "2").WithKids(made)
					solid.Model = solid.Model.With("Shape", shape.WithElement(shape.El.WithKids([]*document.Element{shape.Value().Without("HasherIndex"), names})))
				}
				save(t, filepath.Join(dir, object+"-"+name+"-touched.FCStd"), d, o, solid)
				if files++; name == "nameless" {
					save(t, filepath.Join(dir, object+"-"+name+".FCStd"), d, o)
					files++
				}
			}
		}
		results := lines(RunFreeCAD(t, command, dir, followingScript), "RESULT")
		Equal(t, len(results), files+1)
		Contains(t, results["base.FCStd"], "True, [(10.0, 8.0), (30.0, 5.0)]", "True, [(12.0, 9.0), (40.0, 5.0)]")
		for file, result := range results {
			if result != results["base.FCStd"] {
				t.Errorf("%s: %s gives %s, and the original %s", command, file, result, results["base.FCStd"])
			}
		}
	}
}

// lines returns the rest of each line that starts with a marker, by its next word.
func lines(log, marker string) map[string]string {
	found := map[string]string{}
	for line := range strings.Lines(log) {
		if rest, ok := strings.CutPrefix(strings.TrimSpace(line), marker+" "); ok {
			key, value, _ := strings.Cut(rest, " ")
			found[key] = value
		}
	}
	return found
}
