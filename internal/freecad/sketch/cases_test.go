package sketch_test

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/interlock-cad/interlock/internal/freecad/document"
	"github.com/interlock-cad/interlock/internal/freecad/sketch"
	. "github.com/interlock-cad/interlock/internal/testkit"
)

// plateScript draws a fixed plate (curves 0 to 3), three free holes (4 to 6), and an ellipse and
// a B-spline for construction (7, 8). It saves one file for each of the edits that follow it.
const plateScript = `
import os
import FreeCAD as App, Part, Sketcher
V, C = App.Vector, Sketcher.Constraint
def circle(x, y, r): return s.addGeometry(Part.Circle(V(x, y), V(0, 0, 1), r))
def drag(i, x, y): s.solve(); (getattr(s, "moveGeometry", None) or s.movePoint)(i, 3, V(x, y))
def datum(name, value): s.setDatum([c.Name for c in s.Constraints].index(name), value)
def named(c, name): s.renameConstraint(s.addConstraint(c), name)
doc = App.newDocument()
doc.addObject("Part::Box", "Box")
s = doc.addObject("Sketcher::SketchObject", "Sketch")
doc.recompute()
p = [V(0, 0), V(60, 0), V(60, 40), V(0, 40)]
s.addGeometry([Part.LineSegment(p[i], p[(i + 1) % 4]) for i in range(4)])
s.addConstraint([C("Coincident", i, 2, (i + 1) % 4, 1) for i in range(4)])
s.addConstraint([C("Vertical" if i % 2 else "Horizontal", i) for i in range(4)] + [C("Coincident", 0, 1, -1, 1)])
for x in 10, 20, 30:
    circle(x, 10, 3)
s.addConstraint(C("Radius", 4, 3))
named(C("DistanceX", 0, 1, 0, 2, 60), "width")
named(C("Distance", 1, 40), "depth")
s.addConstraint(C("Radius", 6, 3))
s.setExpression("Constraints[12]", "Box.Height * 0.3")
s.addGeometry(Part.Ellipse(V(100, 0), 8, 4), True)
spline = Part.BSplineCurve()
spline.interpolate([V(100, 20), V(105, 30), V(120, 25)])
s.addGeometry(spline, True)
s.addExternal("Box", "Edge12")
doc.recompute()
doc.saveAs(os.path.abspath("base.FCStd"))
def edit(name, code):
    global doc, s
    App.closeDocument(doc.Name)
    doc = App.openDocument(os.path.abspath("base.FCStd"))
    s = doc.Sketch
    exec(code, globals())
    doc.recompute()
    doc.saveAs(os.path.abspath(name + ".FCStd"))
`

// plateEdits are each an edit in Python, and what Compare says of it.
var plateEdits = map[string][2]string{
	"resaved":    {`s.touch()`, ""},
	"followed":   {`doc.Box.Height = 12`, ""},
	"upstream":   {`doc.Box.Width = 15`, ""},
	"wide":       {`datum("width", 80)`, "{width 60 mm 80 mm}"},
	"narrow":     {`datum("width", 50)`, "{width 60 mm 50 mm}"},
	"deep":       {`datum("depth", 50)`, "{depth 40 mm 50 mm}"},
	"narrowDeep": {`datum("width", 50); datum("depth", 50)`, "{width 60 mm 50 mm} {depth 40 mm 50 mm}"},
	"renamed":    {`s.renameConstraint(10, "breadth")`, "{name of width width breadth}"},
	"nameTaken":  {`s.renameConstraint(9, "breadth")`, "{name of radius #10  breadth}"},
	"measured":   {`s.setDriving(10, False)`, "{width 60 mm (measured)}"},
	"inactive":   {`s.setActive(10, False)`, "{width 60 mm 60 mm (inactive)}"},
	"halved":     {`s.setExpression("Constraints.depth", "Constraints.width / 2")`, "{depth 40 mm =.Constraints.width / 2}"},
	"doubled":    {`s.setExpression("Constraints.width", "Constraints.depth * 2")`, "{width 60 mm =.Constraints.depth * 2}"},
	"hole":       {`s.addConstraint(C("Radius", circle(50, 30, 2), 2))`, "{radius #14  2 mm} {circles 3 4}"},
	"largerHole": {`s.addConstraint(C("Radius", circle(50, 30, 4), 4))`, "{radius #14  4 mm} {circles 3 4}"},
	"otherHole":  {`s.addConstraint(C("Radius", circle(10, 20, 1), 1))`, "{radius #14  1 mm} {circles 3 4}"},
	"farHole":    {`circle(10, 30, 2)`, "{circles 3 4}"},
	"nearHole":   {`circle(52, 30, 2)`, "{circles 3 4}"},
	"dragged":    {`drag(5, 20, 20)`, "{position of Circle 6  }"},
	"draggedFar": {`drag(5, 22, 25)`, "{position of Circle 6  }"},
	"dragAndBox": {`drag(6, 40, 20); doc.Box.Height = 12`, "{position of Circle 7  }"},
	"firstGone":  {`s.delGeometry(4)`, "{radius #10 3 mm } {circles 3 2}"},
	"secondGone": {`s.delGeometry(5)`, "{circles 3 2}"},
	"exchanged": {
		`s.delGeometry(5); circle(40, 30, 2)`,
		"{Circle 6 at (20, 10), radius 3 mm } {Circle 9  at (40, 30), radius 2 mm}",
	},
	"sized":    {`s.addConstraint(C("Radius", 5, 3))`, "{radius #14  3 mm}"},
	"equal":    {`s.addConstraint(C("Equal", 4, 5))`, "{equality constraints 0 1}"},
	"onCorner": {`s.addConstraint(C("DistanceX", 5, 3, 2, 2, -20))`, "{horizontal distance #14  -20 mm}"},
	"blocked":  {`s.addConstraint(C("Block", 5))`, "{block constraints 0 1}"},
	"aid":      {`s.toggleConstruction(5)`, "{circles 3 2} {construction circles 0 1}"},
	"picked":   {`s.addExternal("Box", "Vertex5")`, "{external geometry Box.Edge12 Box.Edge12, Box.Vertex5}"},
	"unpicked": {`s.delExternal(0)`, "{external geometry Box.Edge12 }"},
	"onEdge":   {`s.addConstraint(C("PointOnObject", 5, 3, -3))`, "{point on object constraints 0 1}"},
	"weighted": {`g = s.Geometry; g[8].setWeight(2, 3); s.Geometry = g`, "{definition of B-spline 9  }"},
	"ellipse":  {`drag(7, 110, -10)`, "{position of Ellipse 8  }"},
	"rounded":  {`s.fillet(2, 2, 4)`, "{arcs 0 1}"},
}

func TestPlate(t *testing.T) {
	for _, command := range FreeCADs(t) {
		dir, script := t.TempDir(), plateScript
		for name, edit := range plateEdits {
			script += fmt.Sprintf("edit(%q, %q)\n", name, edit[0])
		}
		Contains(t, RunFreeCAD(t, command, dir, script+`print("\nFINISHED", flush=True)`), "\nFINISHED")
		states := map[string]sketch.State{}
		for _, name := range append(slices.Collect(maps.Keys(plateEdits)), "base") {
			states[name] = stateOf(open(t, filepath.Join(dir, name+".FCStd")).ByName["Sketch"])
		}
		for name, test := range map[string]func(*testing.T, map[string]sketch.State){
			"compare": testCompare, "merge": testMerge, "winners": testWinners, "follow": testFollow, "damage": testDamage,
		} {
			t.Run(name, func(t *testing.T) { test(t, states) })
		}
	}
}

func words(edits []sketch.Edit) string { return strings.Trim(fmt.Sprint(edits), "[]") }

func testCompare(t *testing.T, states map[string]sketch.State) {
	for name, edit := range plateEdits {
		edits, differs := sketch.Compare(states["base"], states[name])
		if got := words(edits); got != edit[1] && (name != "rounded" || !strings.Contains(got, edit[1])) {
			t.Errorf("%s: got %s, want %s", name, got, edit[1])
		}
		if name != "upstream" { // which shows only where external geometry is saved
			Equal(t, differs, name != "resaved")
		}
		redrawn := strings.Contains(edit[1], "circles") || name == "exchanged" || name == "rounded"
		if sketch.SameTopology(states["base"], states[name]) == redrawn {
			t.Errorf("%s: SameTopology is %v", name, redrawn)
		}
	}
	Contains(t, words(sketch.Describe(states["base"])), "{width  60 mm}", "{radius #13  =Box.Height * 0.3}", "{circles  3}", "{external geometry  Box.Edge12}")
}

func merge(states map[string]sketch.State, ours, theirs string, winner sketch.Winner) (sketch.State, []sketch.Edit, []sketch.Clash) {
	merged, clashes := sketch.Merge(states["base"], states[ours], states[theirs], winner)
	return stateOf(spliced(states[ours].Object, merged)), merged.Lost, clashes
}

func testMerge(t *testing.T, states map[string]sketch.State) {
	for _, c := range []struct{ a, b, want string }{
		{"wide", "deep", "{width 60 mm 80 mm} {depth 40 mm 50 mm}"},
		{"wide", "renamed", "{name of width width breadth} {breadth 60 mm 80 mm}"},
		{"halved", "renamed", "{name of width width breadth} {depth 40 mm =.Constraints.breadth / 2}"},
		{"narrow", "narrowDeep", "{width 60 mm 50 mm} {depth 40 mm 50 mm}"},
		{"hole", "farHole", "{radius #14  2 mm} {circles 3 5}"},
		{"firstGone", "dragged", "{radius #10 3 mm } {circles 3 2} {position of Circle 5  }"},
		{"firstGone", "secondGone", "{radius #10 3 mm } {circles 3 1}"},
		{"firstGone", "followed", "{radius #10 3 mm } {circles 3 2}"},
		{"aid", "dragged", "{circles 3 2} {construction circles 0 1} {position of Circle 6  }"},
		{"picked", "unpicked", "{external geometry Box.Edge12 Box.Vertex5}"},
		{"weighted", "ellipse", "{definition of B-spline 9  } {position of Ellipse 8  }"},
		{"rounded", "wide", "{width 60 mm 80 mm}"},
		{"wide", "narrow", "width was given two values"},
		{"wide", "measured", "width was given two values"},
		{"renamed", "nameTaken", "two constraints were named breadth"},
		{"halved", "doubled", "would be set from itself"},
		{"halved", "measured", "depth is set from width"},
		{"hole", "nearHole", "outlines cross or touch"},
		{"hole", "narrow", "outlines cross or touch"},
		{"dragged", "draggedFar", "Circle 6 was moved on both sides"},
		{"dragged", "secondGone", "Circle 6 was deleted on one side and edited on the other"},
		{"sized", "exchanged", "Circle 6 was deleted on one side and constrained on the other"},
		{"onEdge", "unpicked", "External edge 1 was deleted on one side and constrained on the other"},
		{"rounded", "onCorner", "Line 3 was cut on one side and constrained on the other"},
		{"sized", "equal", "both sides constrained the same freedom"},
		{"blocked", "dragged", "one side blocked geometry that the other moved"},
		{"onEdge", "dragged", ", at Circle 6"},
	} {
		for _, sides := range [][2]string{{c.a, c.b}, {c.b, c.a}} {
			merged, _, clashes := merge(states, sides[0], sides[1], sketch.Nobody)
			got := fmt.Sprint(clashes)
			if len(clashes) == 0 {
				edits, _ := sketch.Compare(states["base"], merged)
				got = words(edits)
			}
			if !strings.Contains(got, c.want) || len(clashes) == 0 && got != c.want && c.a != "rounded" {
				t.Errorf("%v: got %s, want %s", sides, got, c.want)
			}
		}
	}
	_, _, clashes := merge(states, "wide", "narrow", sketch.Nobody)
	Equal(t, clashes, []sketch.Clash{{"width was given two values", "width 60 mm", "width 80 mm", "width 50 mm"}})

	// One who goes on from their own file has the hole under the id that the other's has in the head.
	head, _, _ := merge(states, "otherHole", "hole", sketch.Nobody)
	again, clashes := sketch.Merge(states["hole"], head, states["largerHole"], sketch.Nobody)
	edits, _ := sketch.Compare(head, stateOf(spliced(head.Object, again)))
	Equal(t, len(clashes), 0)
	Equal(t, words(edits), "{radius #15 2 mm 4 mm}")
}

func testWinners(t *testing.T, states map[string]sketch.State) {
	merged, lost, _ := merge(states, "wide", "narrowDeep", sketch.Ours)
	edits, _ := sketch.Compare(states["base"], merged)
	Equal(t, words(edits), "{width 60 mm 80 mm} {depth 40 mm 50 mm}")
	Equal(t, words(lost), "{width 60 mm 50 mm}")

	// Each of these is one edit. So where two clash, the winner's sketch is all that is left.
	single := slices.DeleteFunc(slices.Sorted(maps.Keys(plateEdits)), func(name string) bool {
		return slices.Contains([]string{"narrowDeep", "exchanged", "dragAndBox", "largerHole"}, name)
	})
	for _, ours := range single {
		for _, theirs := range single {
			if _, _, clashes := merge(states, ours, theirs, sketch.Nobody); len(clashes) == 0 {
				continue
			}
			for winner, name := range map[sketch.Winner]string{sketch.Ours: ours, sketch.Theirs: theirs} {
				merged, lost, clashes := merge(states, ours, theirs, winner)
				if edits, _ := sketch.Compare(states[name], merged); len(edits) > 0 || len(lost) == 0 || len(clashes) > 0 {
					t.Errorf("%s and %s, for %s: edits %v, lost %v, clashes %v", ours, theirs, name, edits, lost, clashes)
				}
			}
		}
	}
}

func testFollow(t *testing.T, states map[string]sketch.State) {
	follow := func(was, now sketch.State, index int) string { return fmt.Sprint(sketch.Follow(was, now, index)) }
	Equal(t, follow(states["base"], states["firstGone"], 12), "11 true")
	Equal(t, follow(states["base"], states["firstGone"], 9), "0 false")
	Equal(t, follow(states["base"], states["renamed"], 10), "10 true")
	merged, _, _ := merge(states, "farHole", "hole", sketch.Nobody)
	Equal(t, follow(states["hole"], merged, 13), "13 true")
	Equal(t, sketch.Renamed(states["base"], states["renamed"]), map[string]string{"width": "breadth"})
}

// testDamage spoils the files at random. With a winner, a merge must still succeed.
func testDamage(t *testing.T, states map[string]sketch.State) {
	r, names := rand.New(rand.NewPCG(1, 2)), slices.Sorted(maps.Keys(states))
	values := []string{"", "0", "1", "2", "3", "5", "17", "-1", "-3", "-4", "-2000", "99", "NaN", "1e308", "-9223372036854775808", "Part::GeomArcOfCircle", "Part::GeomPoint", "unsaved"}
	spoil := func(name string) sketch.State {
		o, odds := *states[name].Object, 5<<r.IntN(7)
		o.Model = o.Model.Mapped(func(p *document.Property) *document.Property {
			return p.WithElement(p.El.Rewrite(func(el *document.Element) *document.Element {
				if el != p.El && r.IntN(4*odds) == 0 {
					return nil
				}
				for name := range el.Attrs() {
					if r.IntN(4*odds) == 0 {
						el = el.With(name, values[r.IntN(len(values))])
					}
				}
				return el
			}))
		})
		return stateOf(&o)
	}
	for range 600 {
		base, ours, theirs := spoil("base"), spoil(names[r.IntN(len(names))]), spoil(names[r.IntN(len(names))])
		sketch.Compare(base, ours)
		sketch.Describe(ours)
		sketch.SameTopology(base, ours)
		sketch.Follow(base, ours, r.IntN(15))
		sketch.Rekey(ours.Object.Prop("ExternalGeo"), theirs.Object.Prop("ExternalGeometry"), ours.Object.Prop("ExternalGeometry"))
		winner := sketch.Winner(r.IntN(3))
		if _, clashes := sketch.Merge(base, ours, theirs, winner); winner != sketch.Nobody {
			Equal(t, len(clashes), 0)
		}
	}
}
