package freecad_test

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/interlock-cad/interlock/internal/freecad/change"
	"github.com/interlock-cad/interlock/internal/freecad/merge"
	"github.com/interlock-cad/interlock/internal/freecad/words"
	. "github.com/interlock-cad/interlock/internal/testkit"
)

const (
	wide        = `set_mm(doc.Sketch, "width", 80)`
	bigHole     = `set_mm(doc.Sketch001, "radius", 6)`
	twoHoles    = `draw_disc(doc.Sketch001, 30, 10, 2)`
	fillet      = `add_fillet(doc.Body, top(doc.Pocket.Shape, "Edge"), 1)`
	pinCap      = `add_fillet(doc.Body001, top(doc.Pad001.Shape, "Edge"), 1)`
	namesItself = `x = doc.addObject("Part::Box", "Box"); x.addProperty("App::PropertyString", "AttachedTo"); x.AttachedTo = "Parent#Box"; x.Width = `
	corner      = `add_fillet(doc.Body, at(doc.Body.Tip.Shape, "Edge", 0, 0, 4), 2)`
	farCorner   = `add_fillet(doc.Body, at(doc.Body.Tip.Shape, "Edge", 60, 40, 4), 3)`
	boss        = `pad(doc.Body, draw_disc(sketch_at(doc.Body, 3, 3, 8), 45, 20, 5), 4)`
	rim         = `add_fillet(doc.Body, at(doc.Body.Tip.Shape, "Edge", 45, 25, 12), 1)`
	recess      = `pocket(doc.Body, draw_disc(sketch_at(doc.Body, 3, 3, 8), 28, 30, 4), 3)`
	lip         = `add_fillet(doc.Body, at(doc.Body.Tip.Shape, "Edge", 28, 34, 8), 1)`
	padTop      = `pad(doc.Body, (doc.Body.Tip, [at(doc.Body.Tip.Shape, "Face", 3, 3, 8)]), 5)`
	noPocket    = `doc.Body.removeObject(doc.Pocket); doc.removeObject("Pocket")`
	byAddress   = `doc.Rod.setExpression("Radius", "Sheet." + doc.Sheet.getCellFromAlias("height"))`
	addRow      = `def add(alias, value, size, doc=doc):
    row = next(i for i in range(1, 9) if not doc.Sheet.getContents(f"A{i}"))
    doc.Sheet.set(f"A{row}", alias); doc.Sheet.set(f"B{row}", f"{value} mm"); doc.Sheet.setAlias(f"B{row}", alias)
    doc.recompute(); doc.Rod.setExpression(size, f"Sheet.B{row}")
add`
	newValue = `def new(cell, alias, size, doc=doc):
    doc.Sheet.set(cell, f"{len(alias)} mm"); doc.Sheet.setAlias(cell, alias); doc.recompute(); doc.Rod.setExpression(size, "Sheet." + alias)
new`
	nameWidth = `def name(name, size, doc=doc):
    doc.Sketch.renameConstraint(9, name); doc.recompute(); doc.Rod.setExpression(size, "Sketch.Constraints." + name)
name`
	cut = `def cut(x, doc=doc):
    solid = (doc.findObjects("Part::Cut") or [doc.Block])[0]
    c = doc.addObject("Part::Cut", "Cut"); c.Base, c.Tool = solid, doc.addObject("Part::Cylinder", "Drill"); c.Tool.Placement.Base.x = x
cut`
	roundBlock = `f = doc.addObject("Part::Fillet", "Fillet"); f.Base = doc.Block; (lambda edge: setattr(f, "Edges", [(edge, 1, 1)]))`
	moved      = `.Placement = App.Placement(Vector(5, 6, 7), App.Rotation(Vector(1, 2, 3), 40))`
)

// A scenario is two edits of the kit. Unless it names a conflict, merging them
// must give what making A and then B does, whichever side each is on.
var scenarios = []struct {
	name, a, b string
	conflict   string // an object that is named, or * for any
	warns      string
	unordered  bool // the features in between depend on whose come first
	byName     bool // it is a conflict unless FreeCAD follows faces and edges, as it does from 1.0 on
}{
	{name: "different objects", a: wide, b: bigHole},
	{name: "different properties", a: `doc.Rod.Radius = 7`, b: `doc.Rod.Height = 3`},
	{name: "the same edit twice", a: wide, b: wide},
	{name: "one side only saved", a: `pass`, b: wide},
	{name: "different cells", a: `doc.Sheet.set("B1", "45 mm")`, b: `doc.Sheet.set("B2", "9 mm")`},
	{name: "a cell that drives a sketch", a: `doc.Sheet.set("B3", "5 mm")`, b: `doc.Pad001.Length = 33; doc.Sheet.set("D9", "note")`},
	{name: "new expressions", a: `doc.Rod.setExpression("Radius", "Sheet.spare * 3")`, b: `doc.Rod.setExpression("Height", "Pad.Length")`},
	{name: "an expression and its input", a: `doc.Rod.setExpression(".Placement.Base.x", "<<Sheet>>.spare")`, b: `doc.Sheet.set("B4", "17 mm")`},
	{name: "an expression removed", a: `doc.Block.setExpression("Length", None); doc.Block.Length = 2`, b: `doc.Sheet.set("B1", "45 mm")`},
	{name: "moved and resized", a: `doc.Rod` + moved, b: `doc.Rod.Radius = 7`},
	{name: "a body moved", a: `doc.Body` + moved, b: wide},
	{name: "added and deleted", a: `doc.addObject("Part::Sphere", "Ball")`, b: `doc.removeObject("Rod")`},
	{name: "both deleted it", a: `doc.removeObject("Rod")`, b: `doc.getObject("Rod") and doc.removeObject("Rod");` + wide},
	{name: "deleted and made again", a: `doc.removeObject("Rod"); doc.addObject("Part::Cone", "Rod")`, b: wide},
	{name: "a feature deleted", a: `doc.Body.removeObject(doc.Pocket); doc.removeObject("Pocket")`, b: wide},
	{name: "two new bodies", a: `add_pin(doc, 200, 5, 7)`, b: `add_pin(doc, 300, 2, 9)`, warns: "ours is now Body003"},
	{
		name: "one name, with references", warns: "ours is now Box001",
		a: `x = doc.addObject("Part::Box", "Box"); x.Width = 3; c = doc.addObject("Part::Cut", "Cut"); c.Base, c.Tool = x, doc.Imported
doc.Rod.setExpression("Radius", "Box.Width + <<Box>>.Width"); doc.Sheet.set("B2", "=Box.Width * 4"); doc.Stock.addObject(c)`,
		b: `x = doc.addObject("Part::Box", "Box"); x.Width = 11; doc.Stock.addObject(x)`,
	},
	{name: "features on different bodies", a: fillet, b: pinCap},
	{name: "each reshapes a body and rounds it", a: twoHoles + "; doc.recompute();" + fillet, b: `doc.Pad001.Length = 9; doc.recompute();` + pinCap},
	{name: "bosses on different bodies", a: twoHoles + `; doc.recompute(); add_boss(doc.Body, 45, 20, 5, 4)`, b: `add_boss(doc.Body001, 100, 20, 1, 4)`},
	{name: "a fillet, and a size above it", a: fillet, b: wide},
	{name: "a fillet, and new edges above it", a: fillet, b: twoHoles},
	{name: "an imported shape", a: `doc.Imported.Shape = Part.makeSphere(3)`, b: wide},
	{name: "an imported shape moved", a: `doc.Imported` + moved, b: wide},
	{name: "an imported shape replaced and moved", a: `doc.Imported.Shape = Part.makeSphere(3)`, b: `doc.Imported` + moved},
	{name: "two imports", a: `Part.show(Part.makeSphere(3))`, b: `Part.show(Part.makeTorus(9, 1))`},
	{name: "an embedded file", a: `embed(doc.Imported, "notes.txt", "second")`, b: `doc.Imported` + moved},
	{
		name: "two embedded files of one name",
		a:    `doc.Rod.addProperty("App::PropertyFileIncluded", "Datasheet"); embed(doc.Rod, "spec.txt", "rod")`,
		b:    `doc.Block.addProperty("App::PropertyFileIncluded", "Datasheet"); embed(doc.Block, "spec.txt", "block")`,
	},
	{name: "one folder", a: `doc.Stock.addObject(doc.Rod)`, b: `doc.Stock.addObject(doc.Imported); doc.Stock.removeObject(doc.Block)`},

	{name: "one sketch", a: wide, b: `set_mm(doc.Sketch, "depth", 50)`},
	{name: "dragged and dimensioned", a: `s = doc.Sketch001; s.solve(); (getattr(s, "moveGeometry", None) or s.movePoint)(0, 3, Vector(20, 25))`, b: bigHole},
	{name: "moved and turned", a: `doc.Rod.Placement.Base.x = 9`, b: `doc.Rod.Placement.Rotation = App.Rotation(Vector(1, 0, 0), 30)`},
	{name: "rows shifted under a cell", a: `doc.Sheet.insertRows("2", 1)`, b: `doc.Sheet.set(doc.Sheet.getCellFromAlias("bore"), "5 mm")`},
	{name: "rows shifted under a reference", a: `doc.Sheet.insertRows("2", 1)`, b: byAddress},
	{name: "a column inserted", a: `doc.Sheet.insertColumns("B", 2)`, b: byAddress},
	{name: "a row inserted, and the last removed", a: `doc.Sheet.removeRows("4", 1); doc.Sheet.insertRows("1", 1)`, b: byAddress},
	{name: "a row each", a: addRow + `("gap", 6, "Radius")`, b: addRow + `("wall", 7, "Height")`},
	{name: "an alias renamed and used", a: `doc.Sheet.setAlias("B4", "gap")`, b: `doc.Rod.setExpression("Radius", "Sheet." + doc.Sheet.getAlias("B4"))`},
	{name: "a label changed and used", a: `doc.Rod.Label = "Axle"`, b: `doc.Pad.setExpression("Length", f"<<{doc.Rod.Label}>>.Height")`},
	{name: "a dimension renamed and used", a: `doc.Sketch.renameConstraint(9, "span")`, b: `doc.Rod.setExpression("Height", "Sketch.Constraints." + doc.Sketch.Constraints[9].Name)`},

	{name: "both append", a: corner, b: boss, unordered: true},
	{name: "both round an edge", a: corner, b: farCorner, unordered: true},
	{name: "both append, and resize one sketch", a: wide + ";doc.recompute();" + corner, b: `set_mm(doc.Sketch, "depth", 50); doc.recompute();` + boss, unordered: true},
	{name: "both round what they add", a: boss + ";" + rim, b: recess + ";" + lip, unordered: true, byName: true},
	{name: "both sketch twice on one face", a: recess + `; pocket(doc.Body, draw_disc(sketch_at(doc.Body, 3, 3, 8), 30, 8, 2), 2)`, b: boss + `; pad(doc.Body, draw_disc(sketch_at(doc.Body, 3, 3, 8), 52, 32, 2), 2)`, unordered: true},
	{name: "one inserts, one rounds", a: `doc.Body.Tip = doc.Pad; doc.recompute(); pad(doc.Body, draw_disc(new_sketch(doc.Body, "Sketch"), 45, 20, 5), 12); doc.Body.Tip = doc.Pocket`, b: corner, unordered: true},
	{name: "one deletes, one rounds", a: noPocket, b: corner, unordered: true},
	{name: "one deletes, one sketches on it", a: noPocket, b: boss, unordered: true},
	{name: "a face padded, and recessed", a: recess, b: padTop, unordered: true},
	{name: "thicker and drilled, and rounded", a: `doc.Pad.Length = 12;` + twoHoles, b: `add_fillet(doc.Body, at(doc.Body.Tip.Shape, "Edge", 60, 20, doc.Pad.Length.Value), 2)`},
	{name: "both cut one solid", a: cut + "(2)", b: cut + "(20)", unordered: true},

	{name: "one edge", a: corner, b: strings.Replace(corner, "), 2)", "), 3)", 1), conflict: "Fillet"},
	{name: "an edge that is drilled away", a: `draw_disc(doc.Sketch001, 0, 0, 5)`, b: corner, conflict: "Fillet"},
	{name: "an edge of a deleted feature", a: noPocket, b: `add_fillet(doc.Body, at(doc.Body.Tip.Shape, "Edge", 15, 24, 8), 1)`, conflict: "Fillet"},
	{name: "a face padded, and its edge rounded", a: `add_fillet(doc.Body, at(doc.Body.Tip.Shape, "Edge", 60, 20, 8), 2)`, b: padTop, conflict: "*"},
	{name: "the tip moved back", a: `doc.Body.Tip = doc.Pad`, b: corner, conflict: "Body"},
	{name: "both round one solid", a: roundBlock + "(1)", b: roundBlock + "(5)", conflict: "Fillet"},
	{name: "a row removed and edited", a: `doc.Sheet.removeRows("4", 1)`, b: `doc.Sheet.set("B4", "2 mm")`, conflict: "Sheet"},
	{name: "a row removed and used", a: `doc.Sheet.removeRows("4", 1)`, b: `doc.Rod.setExpression("Radius", "Sheet.B4")`, conflict: "Rod"},
	{name: "a row removed and its alias used", a: `doc.Sheet.removeRows("4", 1)`, b: `doc.Rod.setExpression("Radius", "Sheet.spare")`, conflict: "Rod"},
	{name: "a row removed and written in", a: `doc.Sheet.removeRows("4", 1)`, b: `doc.Sheet.set("C4", "H7")`, conflict: "Sheet"},
	{name: "cells merged and written in", a: `doc.Sheet.mergeCells("B1:C1")`, b: newValue + `("C1", "gap", "Radius")`, conflict: "Sheet"},
	{name: "one cell under two aliases", a: newValue + `("C2", "gap", "Radius")`, b: newValue + `("C2", "wall", "Height")`, conflict: "Sheet"},
	{name: "one dimension under two names", a: nameWidth + `("span", "Radius")`, b: nameWidth + `("reach", "Height")`, conflict: "Sketch"},
	{name: "one dimension", a: wide, b: `set_mm(doc.Sketch, "width", 50)`, conflict: "Sketch"},
	{name: "one property", a: `doc.Rod.Radius = 7`, b: `doc.Rod.Radius = 8`, conflict: "Rod"},
	{name: "a value and an expression", a: `doc.Rod.Radius = 7`, b: `doc.Rod.setExpression("Radius", "Sheet.spare")`, conflict: "Rod"},
	{name: "one cell", a: `doc.Sheet.set("B1", "45 mm")`, b: `doc.Sheet.set("B1", "46 mm")`, conflict: "Sheet"},
	{name: "one alias", a: `doc.Sheet.set("C1", "1"); doc.Sheet.setAlias("C1", "gap")`, b: `doc.Sheet.set("C2", "2"); doc.Sheet.setAlias("C2", "gap")`, conflict: "Sheet"},
	{name: "two imported shapes", a: `doc.Imported.Shape = Part.makeSphere(3)`, b: `doc.Imported.Shape = Part.makeSphere(4)`, conflict: "Imported"},
	{name: "two datasheets", a: `embed(doc.Imported, "notes.txt", "a")`, b: `embed(doc.Imported, "notes.txt", "b")`, conflict: "Imported"},
	{name: "deleted and edited", a: `doc.removeObject("Rod")`, b: `doc.Rod.Radius = 7`, conflict: "Rod"},
	{name: "replaced and edited", a: `doc.removeObject("Rod"); doc.addObject("Part::Cylinder", "Rod")`, b: `doc.Rod.Radius = 7`, conflict: "Rod"},
	{name: "deleted and used", a: `doc.removeObject("Rod")`, b: `c = doc.addObject("Part::Cut", "Cut"); c.Base, c.Tool = doc.Imported, doc.Rod`, conflict: "Cut"},
	{name: "deleted and read", a: `doc.removeObject("Rod")`, b: `doc.Pad.setExpression("Length", "Rod.Height")`, conflict: "Pad"},
	{name: "a constraint removed and used", a: `doc.Sketch.delConstraint(0)`, b: `doc.Rod.setExpression("Height", "Sketch.Constraints[9]")`, conflict: "Rod"},
	{name: "a cycle", a: `doc.Rod.setExpression("Height", "Pad.Length")`, b: `doc.Pad.setExpression("Length", "Rod.Radius")`, conflict: "Rod"},
	{name: "two folders", a: `doc.Stock.addObject(doc.Rod)`, b: `doc.Spares.addObject(doc.Rod)`, conflict: "Stock"},
	{name: "a name kept as text", a: namesItself + "3", b: namesItself + "4", conflict: "Box"},
}

func TestScenarios(t *testing.T) {
	onEachFreeCAD(t, func(t *testing.T, b *bench) {
		var pairs []pair
		for _, s := range scenarios {
			pairs = append(pairs, pair{Name: s.name, A: s.a, B: s.b})
		}
		if _, pairs = b.edit("kit", pairs); len(pairs) != len(scenarios) {
			t.Fatalf("FreeCAD stopped after %d scenarios:\n%s", len(pairs), b.log)
		}
		namesElements := bytes.Contains(entries(t, Must(os.ReadFile(b.path("base")))(t))["Document.xml"], []byte("StringHasher"))

		var steps []step
		want, unordered := map[string]*measurement{}, map[string]bool{}
		expect := func(name string, m *measurement) {
			steps, want[b.path(name)] = append(steps, step{Path: b.path(name)}), m
		}
		for i, s := range scenarios {
			p, ours, theirs := pairs[i], s.name+".a", s.name+".b"
			Equal(t, p.Error, "")
			result := b.merge("base", ours, theirs, s.name, nil)
			swapped := b.merge("base", theirs, ours, s.name+", swapped", nil)
			if s.conflict == "" {
				if conflicts := len(result.Conflicts) > 0; conflicts != (len(swapped.Conflicts) > 0) || conflicts != (s.byName && !namesElements) {
					t.Errorf("%s: %+v %+v", s.name, result.Conflicts, swapped.Conflicts)
				} else if !conflicts {
					unordered[b.path(s.name)], unordered[b.path(s.name+", swapped")] = s.unordered, s.unordered
					expect(s.name, p.AfterAB)
					expect(s.name+", swapped", p.AfterAB)
				}
				Contains(t, strings.Join(result.Warnings, "\n"), s.warns)
				continue
			}
			named := func(c merge.Conflict) bool {
				return (s.conflict == "*" || strings.HasPrefix(c.Object, s.conflict)) && c.Ours != "" && c.Theirs != ""
			}
			if !slices.ContainsFunc(result.Conflicts, named) || len(swapped.Conflicts) == 0 {
				t.Errorf("%s: got %+v, want a conflict on %s with both values", s.name, result.Conflicts, s.conflict)
			}
			// Each edit is all in conflict, so choosing a side gives that side's part.
			for side, m := range map[merge.Side]*measurement{merge.Ours: p.AfterA, merge.Theirs: p.AfterB} {
				name := s.name + ", " + string(side)
				Equal(t, b.merge("base", ours, theirs, name, always(side)).Conflicts, nil)
				expect(name, m)
			}
		}
		measured := b.measure(steps...)
		for path, m := range want {
			diff := measured[path].differs(m)
			if unordered[path] && measured[path] != nil && m != nil {
				diff = measured[path].Outcome.differs(m.Outcome)
			}
			if diff != "" {
				t.Errorf("%s: %s", filepath.Base(path), diff)
			}
		}
	})
}

// An author whose object was renamed keeps working in their own file, with the
// old name, while the other goes on with theirs. Nobody pulls.
func TestTheNextPushFromAnUnmergedFile(t *testing.T) {
	onEachFreeCAD(t, func(t *testing.T, b *bench) {
		const box = `doc.addObject("Part::Box", "Box").Length = `
		b.edit("kit", []pair{{Name: "1", A: box + "3", B: box + "4;" + wide}})
		b.measure(
			step{b.path("1.a"), `doc.Box.Width = 5;` + box + "6", b.path("2.a")},
			step{b.path("2.a"), `doc.Box001.Height = 7; doc.Rod.setExpression("Radius", "Box.Width")`, b.path("3.a")},
			step{b.path("1.b"), `doc.Box.Width = 8`, b.path("2.b")})

		b.merge("base", "1.a", "1.b", "head", nil)
		b.measure(step{b.path("head"), "", b.path("head")}) // someone recomputes it
		for _, push := range [][2]string{{"1.a", "2.a"}, {"1.b", "2.b"}, {"2.a", "3.a"}} {
			Equal(t, b.merge(push[0], push[1], "head", "head", nil).Conflicts, nil)
		}
		measured := b.measure(step{Path: b.path("head")}, step{b.path("3.a"), box + `4; doc.Box002.Width = 8;` + wide, ""})
		Equal(t, measured[b.path("head")].differs(measured[b.path("3.a")]), "")
	})
}

func TestSettlingOneConflictKeepsTheRest(t *testing.T) {
	onEachFreeCAD(t, func(t *testing.T, b *bench) {
		b.edit("kit", []pair{{Name: "1", A: wide + `; doc.Rod.Radius = 7; doc.Pad.Length = 9`, B: `set_mm(doc.Sketch, "width", 50); doc.Rod.Radius = 8;` + bigHole}})
		choices := map[string]merge.Side{"Sketch.Constraints": merge.Ours}
		choose := func(c merge.Conflict) merge.Side { return choices[c.Name()] }
		Equal(t, b.merge("base", "1.a", "1.b", "out", choose).Conflicts,
			[]merge.Conflict{{Object: "Rod", Property: "Radius", Base: "2 mm", Ours: "7 mm", Theirs: "8 mm", Reason: "both sides changed Radius of Rod"}})

		choices["Rod.Radius"] = merge.Theirs
		Equal(t, b.merge("base", "1.a", "1.b", "out", choose).Warnings,
			[]string{"left out of ours: Rod: Radius 2 mm → 7 mm", "left out of theirs: Sketch: width 60 mm → 50 mm"})
		measured := b.measure(step{Path: b.path("out")}, step{b.path("base"), wide + `; doc.Rod.Radius = 8; doc.Pad.Length = 9;` + bigHole, ""})
		Equal(t, measured[b.path("out")].differs(measured[b.path("base")]), "")
	})
}

func TestTheJudgeCanFail(t *testing.T) {
	onEachFreeCAD(t, func(t *testing.T, b *bench) {
		_, pairs := b.edit("bracket", []pair{{Name: "1", A: wide, B: bigHole}})
		b.merge("base", "1.a", "1.b", "out", nil)
		untouched := altered(t, Must(os.ReadFile(b.path("out")))(t), ` Touched="1"`, "")
		Check(t, os.WriteFile(b.path("out"), untouched, 0o600))
		Contains(t, b.measure(step{Path: b.path("out")})[b.path("out")].differs(pairs[0].AfterAB), "no Body of")
	})
}

func TestEditsLeaveOutWhatFollows(t *testing.T) {
	onEachFreeCAD(t, func(t *testing.T, b *bench) {
		b.edit("kit", []pair{{Name: "1", A: `add_boss(doc.Body, 45, 20, 5, 4); add_fillet(doc.Body, top(doc.Body.Shape, "Edge"), 1)`, B: "pass"}})
		for edit, want := range map[string][]string{
			`doc.Pad.Length = 12`:         {"Pad: Length 8 mm → 12 mm"}, // which lifts the boss's sketch
			twoHoles:                      {"Sketch001: + radius #2 2 mm", "Sketch001: circles 1 → 2"},
			`doc.Sheet.set("B3", "5 mm")`: {"Sheet: bore (B3) 3"},
			`doc.Imported` + moved:        {"Imported: Placement at (0, 0, 0) → at (5, 6, 7) turned 40° about (0.2673, 0.5345, 0.8018)"},
		} {
			b.measure(step{b.path("1.a"), edit, b.path("next")})
			changes := texts(words.Diff(b.open("1.a"), b.open("next")))
			if !slices.EqualFunc(changes, want, strings.HasPrefix) || len(change.EditsBetween(b.open("1.a"), b.open("next"))) != 1 {
				t.Errorf("%s: got %q, want %q", edit, changes, want)
			}
		}
	})
}
