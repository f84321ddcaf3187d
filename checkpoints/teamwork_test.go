package checkpoints_test

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	. "github.com/interlock-cad/interlock/internal/testkit"
)

// teamwork has each person's edit of the bracket. A face or an edge is named by a
// point that lies on it whoever has edited the file before.
const teamwork = `
import json, os, sys
import FreeCAD as App
os.chdir(os.environ["FOLDER"])
sys.path.insert(0, ".")
from models import *

def first(doc):
    set_mm(doc.Sketch, "width", 80)
    doc.recompute()
    add_fillet(doc.Body, at(doc.Body.Tip.Shape, "Edge", 80, 20, 8), 2)

def second(doc):
    set_mm(doc.Sketch, "depth", 50)
    doc.recompute()
    pocket(doc.Body, draw_rectangle(sketch_at(doc.Body, 40, 20, 8), 40, 20, 14, 10), 3)

def third(doc):
    set_mm(doc.Sketch001, "radius", 5)
    doc.recompute()
    pad(doc.Body, draw_hole(sketch_at(doc.Body, 28, 32, 8), 28, 32, 3), 6)

def first_again(doc):
    doc.Fillet.Radius = 3
    pocket(doc.Body, draw_hole(sketch_at(doc.Body, 55, 8, 8), 55, 8, 2), 4)

def edit(name, *edits, save_as=None):
    """Open a file, make the edits, and print what its bodies come to."""
    doc = App.openDocument(os.path.abspath(name + ".FCStd")) if name else App.newDocument()
    doc.recompute()
    for step in edits:
        step(doc)
        doc.recompute()
    if save_as:
        doc.saveAs(os.path.abspath(save_as + ".FCStd"))
    sizes = [sum("Invalid" in o.State for o in doc.Objects)]
    for solid in doc.Body.Shape.Solids + doc.Body001.Shape.Solids:
        sizes += [solid.Volume, solid.Area, *solid.CenterOfMass]
    print("\nSIZES", json.dumps(sizes), flush=True)
    App.closeDocument(doc.Name)
`

// inFreeCAD runs calls of teamwork's edit in a folder, and returns what each came to: the
// number of invalid objects, and then each solid's volume, area and centre of mass.
func inFreeCAD(t *testing.T, folder *Shell, calls ...string) (sizes [][]float64) {
	t.Helper()
	log := RunFreeCAD(t, CurrentFreeCAD(t), folder.Dir, teamwork+strings.Join(calls, "\n"), "FOLDER="+folder.Dir)
	for _, rest := range strings.Split(log, "\nSIZES ")[1:] {
		sizes = append(sizes, nil)
		Check(t, json.NewDecoder(strings.NewReader(rest)).Decode(&sizes[len(sizes)-1]))
	}
	if len(sizes) != len(calls) {
		t.Fatalf("FreeCAD stopped at %s:\n%s", calls[len(sizes)], log)
	}
	return sizes
}

func TestPeopleAddFeaturesToOneBodyAndChangeOneSketch(t *testing.T) {
	n, first, second := setUp(t)
	folder := NewShell(t)
	want := inFreeCAD(t, folder,
		`edit(None, bracket, save_as="base")`,
		`edit("base", first, save_as="first")`,
		`edit("base", second, save_as="second")`,
		`edit("base", third, save_as="third")`,
		`edit("first", first_again, save_as="first_again")`,
		`edit("base", first, second)`,
		`edit("base", first, second, third)`,
		`edit("base", first, second, third, first_again)`)[5:]
	file := func(name string) string { return folder.Read(name + ".FCStd") }
	n.Admin.Revise(part, file("base"), "released")
	first.Push(part, file("first"), `{"base_hash": %q}`, Hash(file("base"))).Is(200).Has(`{"merged": false}`)

	// Nobody pulls or recomputes between the pushes.
	var measure []string
	for _, p := range []struct {
		by         *User
		name, base string
	}{{second, "second", "base"}, {n.Editor("third"), "third", "base"}, {first, "first_again", "first"}} {
		p.by.Push(part, file(p.name), `{"base_hash": %q}`, Hash(file(p.base))).Is(200).Has(`{"merged": true, "needs_recompute": true}`)
		folder.Write("after_"+p.name+".FCStd", p.by.File(part, ""))
		measure = append(measure, fmt.Sprintf(`edit("after_%s")`, p.name))
	}
	for i, got := range inFreeCAD(t, folder, measure...) {
		Equal(t, want[i][0], 0)
		if diff := cmp.Diff(want[i], got, cmpopts.EquateApprox(1e-6, 1e-5)); diff != "" {
			t.Errorf("%s is not what one edit after the other gives:\n%s", measure[i], diff)
		}
	}
}
