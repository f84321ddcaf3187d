package steps

import (
	"github.com/interlock-cad/interlock/internal/freecad/change"
	"github.com/interlock-cad/interlock/internal/freecad/document"
	"github.com/interlock-cad/interlock/internal/freecad/release"
)

// goal is a target in the form of the window's release, with what is known of its shapes.
type goal struct {
	*change.State
	file *document.Document
	flow document.Flow

	stale    map[string]bool // a recompute may change their shapes, and how those are numbered
	external map[string]bool // their shapes follow from other files, which each workstation has in its own state
}

func newGoal(target, window *document.Document) *goal {
	g := &goal{State: change.NewState(release.Convert(target, window)), file: target, flow: document.Flow{}}
	g.external = reach(g.flow, g.flow.Add(g.Document))
	var pending []string
	for _, o := range g.Objects {
		if o.Pending() || target.Version() != window.Version() {
			pending = append(pending, o.Name)
		}
	}
	g.stale = reach(g.flow, pending)
	for _, o := range g.Objects {
		if g.stale[o.Name] && o.Kind == "Assembly::AssemblyObject" { // solving it moves its parts
			pending = append(pending, change.Members(o)...)
		}
	}
	g.stale = reach(g.flow, pending)
	return g
}

// needsOpening reports whether only FreeCAD can tell what the target comes to, since this release has never had
// its values together. Opening it may change some, as a hole's head follows its thread.
func (g *goal) needsOpening(window *document.Document) bool {
	return len(g.stale) > 0 && (g.file.Merged() || g.file.Version() != window.Version())
}

func (g *goal) digest() string {
	digest, err := g.file.Archive.Digest()
	if err != nil {
		return ""
	}
	return digest
}

// inOrder returns the objects, each after all that it is made from, and after those on which it picks.
func (g *goal) inOrder() (ordered []*document.Object) {
	seen := map[*document.Object]bool{nil: true}
	var visit func(*document.Object)
	visit = func(o *document.Object) {
		if seen[o] {
			return
		}
		seen[o] = true
		for _, ref := range g.Refs.All(o) {
			if !ref.Hidden() || ref.Element != "" {
				visit(g.ByName[ref.Object])
			}
		}
		ordered = append(ordered, o)
	}
	for _, o := range g.Objects {
		visit(o)
	}
	return ordered
}

// shapeOf returns the object of the document in whose shape a pick is numbered, or nil if there is none.
func shapeOf(s *change.State, pick document.Pick) *document.Object {
	if o := s.Refs.Target(pick); pick.Numbered() && o.Prop("Shape") != nil {
		return o
	}
	return nil
}

// numberIn returns the number that a pick's element has in another state of its object, or "" if it is not there unchanged.
func numberIn(other, own *change.State, pick document.Pick) string {
	from := shapeOf(own, pick)
	to := other.ByName[from.Name]
	if a, b := change.ShapeEntry(from), change.ShapeEntry(to); a == nil || b == nil {
		return ""
	} else if document.SameEntry(a, b) {
		return pick.Element
	}
	e, ok := own.Element(from, pick.Element)
	if !ok || other.Shape(to) == nil {
		return ""
	}
	if number, found := other.Shape(to).Find(e); found {
		return number
	}
	if change.SameValue(from.Prop("Shape"), to.Prop("Shape")) { // a curved face is never found
		return pick.Element
	}
	return ""
}
