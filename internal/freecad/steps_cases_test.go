package freecad_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/interlock-cad/interlock/internal/freecad/merge"
	"github.com/interlock-cad/interlock/internal/freecad/steps"
	"github.com/interlock-cad/interlock/internal/freecad/words"
	. "github.com/interlock-cad/interlock/internal/testkit"
)

const then = "\ndoc.recompute()\n"

// kitEdits are made by a colleague, one after the other.
var kitEdits = []struct{ name, edit string }{
	{"a dimension and a value", wide + "; doc.Rod.Radius = 7"},
	{"expressions", `doc.Rod.setExpression("Height", "<<Sheet>>.spare * 9"); doc.Block.setExpression("Length", None); doc.Block.Length = 2`},
	{"labels that trade places", `doc.Sheet.Label = "Sizes"; doc.Rod.Label = "x"; doc.Block.Label = "Rod"; doc.Rod.Label = "Block"`},
	{"rows and aliases", `doc.Sheet.insertRows("2", 1); doc.Sheet.set("B2", "=length / 2"); doc.Sheet.setAlias("B2", "half"); doc.Sheet.mergeCells("D1:E2"); doc.Sheet.setColumnWidth("A", 170)`},
	{"a sketch that an expression drives", `doc.Sketch002.addGeometry(Part.LineSegment(Vector(), Vector(5, 5)), True); constrain(doc.Sketch002, "Distance", 1, 9, name="guide")`},
	{"new features", boss + then + rim},
	{"new edges above a fillet", twoHoles},
	{"external geometry", `s = sketch_at(doc.Body, 3, 3, 8); s.addExternal(doc.Body.Tip.Name, at(doc.Body.Tip.Shape, "Edge", 15, 24, 8)); draw_disc(s, 15, 20, 6); pad(doc.Body, s, 2)`},
	{"a size above it", `set_mm(doc.Sketch001, "radius", 5)`},
	{"added properties", `doc.Rod.addProperty("App::PropertyLength", "Gap", "Fit"); doc.Rod.Gap = 3; doc.Imported.removeProperty("Datasheet"); doc.Rod.addProperty("App::PropertyFileIncluded", "Datasheet"); embed(doc.Rod, "notes.txt", "one")`},
	{"an included file", `embed(doc.Rod, "notes.txt", "two")`},
	{"an imported shape", `doc.Imported.Shape = Part.makeSphere(3); doc.Imported` + moved + `; doc.addObject("Part::Feature", "Other").Shape = Part.makeTorus(5, 1)`},
	{"a part with a new body", `p = doc.addObject("App::Part", "Part"); p.addObject(add_pin(doc, 200, 5, 7) and doc.findObjects("PartDesign::Body")[-1])`},
	{"from one group to another", `doc.Stock.removeObject(doc.Block); doc.Spares.addObject(doc.Block); doc.Part.addObject(doc.Imported)`},
	{"a boolean with a fillet", `c = doc.addObject("Part::Cut", "Cut"); c.Base, c.Tool = doc.Other, doc.Rod` + then + roundBlock + `(1)`},
	{"a sketch that stands free", `s = doc.addObject("Sketcher::SketchObject", "Free"); draw_disc(s, 1, 2, 3); s` + moved},
	{"links", `l = doc.addObject("App::Link", "Row"); l.LinkedObject = doc.Body001; l.ElementCount = 2`},
	{"a longer array", `doc.Row.ElementCount = 3; doc.Row.ElementList[2]` + moved},
	{"a script's object", `import Draft; Draft.make_polygon(5, 10)`},
	{"its value", `doc.Polygon.FacesNumber = 7`},
	{"made again", `doc.removeObject("Cut"); doc.removeObject("Rod"); doc.Spares.addObject(doc.addObject("Part::Cone", "Rod"))`},
	{"a body deleted", `b = doc.Part.Group[0]; b.removeObjectsFromDocument(); doc.removeObject(b.Name)`},
	{"the document's own", `doc.Comment = "checked"`},
	{"its notes", `doc.Meta = {**doc.Meta, "Supplier": "none"}`},
}

func TestEachKindOfEditInPlace(t *testing.T) {
	onEachFreeCAD(t, func(t *testing.T, b *bench) {
		s := newSession(t, b.command)
		heads := []string{s.edited("", "kit(doc)")}
		for _, e := range kitEdits {
			s.do("edit", e.edit)
			heads = append(heads, s.snapshot())
		}
		window := s.edited(heads[0], `doc.Meta = {"Interlock.origin": "mine"}`)
		for i, e := range kitEdits {
			u := s.bring(window, heads[i+1])
			if window = u.snapshot; u.verdict != inPlace {
				t.Fatalf("%s is %s: %s\n%s", e.name, u.verdict, u.why, s.log())
			}
			Equal(t, texts(words.Diff(s.open(heads[i+1]), s.open(window))), nil)
			Equal(t, steps.Between(s.open(window), s.open(heads[i+1])).Steps, nil)
		}
		Equal(t, s.ask(`doc.Meta["Interlock.origin"], doc.Meta["Supplier"]`), "('mine', 'none')")
	})
}

func TestOnlyWhatChangedIsSet(t *testing.T) {
	t.Parallel()
	s := newSession(t, CurrentFreeCAD(t))
	base := s.edited("", "kit(doc)", fillet)
	plan := steps.Between(s.open(s.edited(base)), s.open(s.edited(base, wide)))
	var set []string
	for _, step := range plan.Steps {
		for _, v := range step.Values {
			if step.Op != steps.Keep && !v.Spare {
				set = append(set, v.Object+"."+v.Properties[0].Name)
			}
		}
	}
	Equal(t, set, []string{"Sketch.Geometry"})
	Equal(t, plan.Stale, nil)
}

func TestTheCheckFindsWrongResults(t *testing.T) {
	t.Parallel()
	s := newSession(t, CurrentFreeCAD(t))
	base := s.edited("", "kit(doc)")
	ours, theirs := s.edited(base, corner), s.edited(base, wide+";"+twoHoles)
	stale := s.merged(base, ours, theirs)
	recomputed := s.edited(stale)
	const otherEdge = `doc.Fillet.Base = (doc.Pocket, [at(doc.Pocket.Shape, "Edge", 0, 40, 4)])`
	for _, c := range []struct{ target, edit, want string }{
		{recomputed, otherEdge, "Fillet: Base leads to"},
		{stale, otherEdge, "Fillet: Base leads to"},
		{stale, `doc.Fillet.BaseFeature = doc.Pad`, "Fillet: BaseFeature leads to"},
		{stale, `doc.Rod.Radius = 1`, "Rod: Radius"},
		{recomputed, `doc.Rod.Shape = Part.makeBox(1, 2, 3); doc.Rod.purgeTouched()`, "Rod has another shape"},
		{recomputed, `doc.Pocket.Shape = Part.makeBox(1, 1, 1); doc.Pocket.purgeTouched(); doc.Fillet.touch()`, "Fillet fails"},
		{recomputed, `doc.Meta = {"Interlock.applied": "unfinished"}`, "not all taken"},
	} {
		found := steps.Check(s.open(s.edited(recomputed, c.edit)), s.open(c.target))
		if !slices.ContainsFunc(found, func(text string) bool { return strings.Contains(text, c.want) }) {
			t.Errorf("after %s, the check finds %q, and not %q", c.edit, found, c.want)
		}
	}
}

// undo takes back the last edit, and puts back what that has taken of a colleague's changes, as the agent does.
func (s *session) undo(before, window string) {
	s.t.Helper()
	s.ask("doc.undo()")
	undone, path := s.snapshot(), s.newPath()
	base, ours := steps.Undone(s.open(before), s.open(undone), s.open(window))
	replaceFile(s.t, path, written(s.t, Must(merge.Merge(base, ours, s.open(window), always(merge.Theirs)))(s.t)))
	s.mustBring(undone, path)
}

func (s *session) mustBring(window, target string) string {
	s.t.Helper()
	u := s.bring(window, target)
	if u.verdict != inPlace {
		s.t.Fatalf("the update is %s: %s\n%s", u.verdict, u.why, s.log())
	}
	return u.snapshot
}

const volume = `"%.3f" % doc.Body.Shape.Volume`

func checkUndoAfterRenaming(t *testing.T, s *session, base string) {
	t.Helper()
	theirs := s.edited(base, `pad(doc.Body, draw_disc(new_sketch(doc.Body, "Sketch"), 30, 10, 2), 11)`)
	want := s.ask(volume)
	before := s.edited(base, `pad(doc.Body, draw_disc(new_sketch(doc.Body, "Sketch"), 45, 30, 5), 14); mine = doc.Body.Tip`)
	window := s.mustBring(before, s.merged(base, before, theirs))
	if s.ask(`tuple(map(int, App.Version()[:2])) < (1, 1)`) == "True" { // it cannot rename
		Equal(t, s.ask("doc.Pad003.Length.Value, doc.Pad002.Length.Value, doc.UndoCount"), "(14.0, 11.0, 0)")
		return
	}
	Equal(t, s.ask("mine.Name, mine.Length.Value, doc.Pad002.Length.Value, doc.UndoCount"), "('Pad003', 14.0, 11.0, 1)")
	s.undo(before, window)
	Equal(t, s.ask(volume), want)
	Equal(t, s.ask("[o.Name for o in doc.Body.Group[4:]]"), "['Sketch003', 'Pad002']")
}

func TestUndoAfterAnUpdate(t *testing.T) {
	onEachFreeCAD(t, func(t *testing.T, b *bench) {
		s := newSession(t, b.command)
		base := s.edited("", "kit(doc)")
		checkUndoAfterRenaming(t, s, base)

		// A removal leaves the list, unless an entry refers to what has gone, if only in an old value of a link.
		for _, c := range []struct{ own, removal, undos string }{
			{wide, `doc.removeObject("Rod")`, "1"},
			{wide, noPocket, "0"},
			{`doc.Stock.Group = [doc.Imported]`, `doc.removeObject("Block")`, "0"},
		} {
			head := s.edited(base, c.own, c.removal)
			before := s.edited(base, c.own)
			window := s.mustBring(before, head)
			if Equal(t, s.ask("doc.UndoCount"), c.undos); c.undos != "0" {
				s.undo(before, window)
				Equal(t, s.ask(`doc.getObject("Rod"), `+volume), "(None, '18797.876')")
			}
		}
	})
}

func TestInPlaceInAWindow(t *testing.T) {
	t.Parallel()
	s := newSession(t, CurrentFreeCAD(t)).inWindow()
	base := s.edited("", "kit(doc)", `import FreeCADGui as Gui; doc.Pad.Visibility, doc.Pocket.Visibility = False, True`)
	head := s.edited(base, boss, `doc.Pocket.Visibility, doc.Body.Tip.Visibility, doc.Block.Visibility = False, True, False`,
		`v = doc.Rod.ViewObject; v.ShapeColor, v.Transparency, v.LineWidth = (1.0, 0.0, 0.0), 40, 5`,
		`doc.Imported.ViewObject.DiffuseColor = [(0.0, 1.0, 0.0), (0.0, 0.0, 1.0), (1.0, 1.0, 0.0)]`,
		`import Draft; Draft.make_polygon(5, 10).ViewObject.LineColor = (0.0, 0.0, 1.0)`)
	const looks = `[(o.Name, [getattr(o.ViewObject, p, 0) for p in ("DiffuseColor", "LineColor", "LineWidth", "Transparency")], type(getattr(o.ViewObject, "Proxy", 0))) for o in doc.Objects]`
	want := s.ask(looks)

	window := s.edited(base, `doc.Rod.Visibility = False; Gui.Selection.addSelection(doc.Rod); view = Gui.ActiveDocument.ActiveView; camera = view.getCameraOrientation()`)
	s.mustBring(window, head)
	Equal(t, s.ask(looks), want)
	Equal(t, s.ask(`[o.Visibility for o in (doc.Rod, doc.Block, doc.Pocket, doc.Body.Tip)]`), "[False, True, False, True]")
	Equal(t, s.ask(`selected == [doc.Rod], Gui.ActiveDocument.ActiveView.getCameraOrientation() == camera, doc.UndoCount`), "(True, True, 1)")
	checkUndoAfterRenaming(t, s, base)
}

func TestATargetFromAnotherRelease(t *testing.T) {
	t.Parallel()
	old, current := newSession(t, OlderFreeCAD(t)), newSession(t, CurrentFreeCAD(t))
	if old.command == current.command {
		t.Skip("there is only one FreeCAD")
	}
	base := old.edited("", "kit(doc)", corner)
	head := old.edited(base, wide, boss, `doc.Rod.Radius = 7`)
	newer := current.mustBring(current.edited(base), head)
	Equal(t, steps.Between(old.open(base), old.open(newer)).Reload, "a newer release of FreeCAD has saved it")
}

// A fillet of the Part workbench has each edge's number twice, and a merge must change both.
func TestAPartFilletKeepsItsEdgeInPlace(t *testing.T) {
	t.Parallel()
	s := newSession(t, CurrentFreeCAD(t))
	base := s.edited("", `c = doc.addObject("Part::Cut", "Cut"); c.Base, c.Tool = doc.addObject("Part::Box", "Box"), doc.addObject("Part::Cylinder", "Cylinder"); c.Tool.Placement.Base = (5, 5, 0)`)
	theirs := s.edited(base, `doc.Cylinder.Placement.Base = (0, 5, 0)`)
	ours := s.edited(base, `f = doc.addObject("Part::Fillet", "Fillet"); f.Base = doc.Cut; f.Edges = [(int(at(doc.Cut.Shape, "Edge", 10, 10, 5)[4:]), 1, 1)]`)
	s.mustBring(ours, s.merged(base, ours, theirs))
	Equal(t, s.ask(`doc.Cut.Shape.Edges[doc.Fillet.Edges[0][0] - 1].CenterOfMass`), "Vector (10.0, 10.0, 5.0)")
}
