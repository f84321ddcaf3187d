package steps

import (
	"slices"

	"github.com/interlock-cad/interlock/internal/freecad/change"
	"github.com/interlock-cad/interlock/internal/freecad/document"
	"github.com/interlock-cad/interlock/internal/freecad/rules"
)

// Undone returns the base and one side of the merge that puts back what an undo has taken of colleagues' changes.
// The other side is window, the document before the undo. Before is the state that the undone edit left, and
// undone the document after the undo.
//
// The base has the names that its objects have been given since. The side lacks the objects that
// colleagues have added since, which the merge would otherwise take for added by both.
func Undone(before, undone, window *document.Document) (base, side *document.Document) {
	base = document.Renaming{Names: renames(before, window)}.Apply(before)
	isAdded := func(name string) bool {
		o := undone.ByName[name]
		return change.SameObject(o, window.ByName[name]) && !change.SameObject(o, base.ByName[name])
	}
	refs := document.Resolver{Doc: undone}
	var objects []*document.Object
	for _, o := range undone.Objects {
		was := base.ByName[o.Name]
		if isAdded(o.Name) {
			if was != nil { // it has replaced that one
				objects = append(objects, was)
			}
			continue
		}
		for _, ref := range refs.All(o) { // what uses them is a colleague's too, since an undo restores older values
			if isAdded(ref.Object) && was != nil {
				o = withUnitOf(o, was, rules.UnitOf(o, ref.Via))
			}
		}
		objects = append(objects, o)
	}
	if slices.Equal(objects, undone.Objects) {
		return base, undone
	}
	side = undone.WithObjects(undone.Self, objects)
	side.Renamed = true // so that no merge takes its file for it
	return base, side
}

func withUnitOf(o, other *document.Object, unit string) *document.Object {
	for _, p := range other.Model.Props {
		if rules.UnitOf(other, p) == unit {
			o = o.With(p.Name, p)
		}
	}
	return o
}
