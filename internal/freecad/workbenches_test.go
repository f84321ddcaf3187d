package freecad_test

import (
	"testing"

	. "github.com/interlock-cad/interlock/internal/testkit"
)

// TestPairsInOtherWorkbenches merges edits of things that the kit lacks, which each case first adds to it.
func TestPairsInOtherWorkbenches(t *testing.T) {
	t.Parallel()
	const (
		wall   = `import Arch; Arch.makeWall(length=4000, width=200, height=2500)`
		window = `def window(x, doc=doc):
    import Arch
    w = Arch.makeWindowPreset("Fixed", 800, 1000, 50, 50, 0, 100, 50, 0, 50, App.Placement(Vector(x, 0, 900), App.Rotation(Vector(1, 0, 0), 90)))
    doc.recompute(); w.Hosts = [doc.Wall]
window`
		rounded = roundBlock + "(1)"
		hole    = `s = draw_disc(sketch_at(doc.Body, 3, 3, 8), 45, 20, 2); h = doc.Body.newObject("PartDesign::Hole", "Hole")
h.Profile, h.DepthType, h.ThreadType = s, "ThroughAll", "ISOMetricProfile"; h.ThreadSize = "M6x1.0"`
		larger = `doc.Hole.ThreadSize = "M8x1.25"`
		head   = `doc.Hole.HoleCutType = "ISO 4762"`
	)
	cases := []struct{ name, setUp, a, b, conflict string }{
		{name: "a window each", setUp: wall, a: window + "(-1500)", b: window + "(500)"},
		{name: "a window, and a higher wall", setUp: wall, a: window + "(500)", b: `doc.Wall.Height = 3000`},
		{name: "an edge each", setUp: rounded, a: `doc.Fillet.Edges += [(3, 2, 2)]`, b: `doc.Fillet.Edges += [(7, 1.5, 1.5)]`},
		{name: "an edge, and another's size", setUp: rounded, a: `doc.Fillet.Edges += [(7, 2, 2)]`, b: `doc.Fillet.Edges = [(e, 3 if e == 1 else r, 3 if e == 1 else r) for e, r, _ in doc.Fillet.Edges]`},
		{name: "one edge in two sizes", setUp: rounded, a: `doc.Fillet.Edges += [(7, 2, 2)]`, b: `doc.Fillet.Edges += [(7, 1, 1)]`, conflict: "Fillet.Edges"},
		{name: "a thread and a head", setUp: hole, a: larger, b: head},
		{name: "a thread and a depth", setUp: hole, a: larger, b: `doc.Hole.DepthType, doc.Hole.Depth = "Dimension", 5`},
		{name: "a head, and threads that have no such head", setUp: hole, a: `doc.Hole.ThreadType = "UNC"`, b: head, conflict: "Hole.Diameter"},
	}
	b := &bench{t: t, command: CurrentFreeCAD(t), dir: t.TempDir()}
	b.edit("kit", nil)
	var steps []step
	for _, c := range cases {
		base := b.path(c.name)
		steps = append(steps, step{b.path("base"), c.setUp, base}, step{base, c.a, b.path(c.name + ".a")}, step{base, c.b, b.path(c.name + ".b")})
	}
	b.measure(steps...)

	steps = nil
	wanted := map[string]string{} // by each merged file, the one in which the second edit is made too
	for _, c := range cases {
		for _, sides := range [][2]string{{".a", ".b"}, {".b", ".a"}} {
			out := c.name + sides[0] + sides[1]
			var conflict string
			if result := b.merge(c.name, c.name+sides[0], c.name+sides[1], out, nil); len(result.Conflicts) > 0 {
				conflict = result.Conflicts[0].Name()
			} else {
				steps, wanted[b.path(out)] = append(steps, step{Path: b.path(out)}), b.path(c.name+".a")
			}
			if conflict != c.conflict {
				t.Errorf("%s: the conflict is %q, want %q", out, conflict, c.conflict)
			}
		}
		if c.conflict == "" {
			steps = append(steps, step{Path: b.path(c.name + ".a"), Edit: c.b})
		}
	}
	measured := b.measure(steps...)
	for got, want := range wanted {
		if measured[got] == nil || measured[want] == nil {
			t.Fatalf("%s was not measured:\n%s", got, b.log)
		}
		if diff := measured[got].Outcome.differs(measured[want].Outcome); diff != "" {
			t.Errorf("%s: %s", got, diff)
		}
	}
}
