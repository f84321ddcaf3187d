package merge

import (
	"slices"
	"strings"

	"github.com/interlock-cad/interlock/internal/freecad/change"
	"github.com/interlock-cad/interlock/internal/freecad/shape"
)

// risk is how much of a pick's fate is left to the recompute.
type risk int

const (
	certain    risk = 0
	byGeometry risk = 1   // FreeCAD may have to search for it, and is known to find it
	byNumber   risk = 3   // it moves, and the other side's shapes show that it keeps its number
	likely     risk = 10  // it should keep its number, but no shape shows it: that is worth a look
	hopeless   risk = 1e6 // it may be lost, or be taken for another
)

// storage says which side's shape of an object the merged file has, and whether with its lasting names.
//
// Names are less use than they seem. FreeCAD 1.1 renames some edges whenever it recomputes
// a file that it has just opened, and then finds them only if they have not moved. So a pick
// that the other side's edits move goes by its number, on a shape without names.
type storage struct {
	side  *side
	named bool
}

// outcome is what becomes of a pick.
type outcome struct {
	element   string // its number in the stored shape
	risk      risk
	named     bool  // the shape has lasting names
	pinned    bool  // it needs a made-up one
	disturber *side // whose edits the stored shape lacks
}

// tryAll places the picks on one target in a stored shape of it, or returns one that is lost.
func (s *survey) tryAll(picks []*pick, in storage) (outcomes []outcome, total risk, lost *pick) {
	for _, p := range picks {
		out := s.try(p, p.target, in)
		if out.risk >= hopeless {
			return nil, hopeless, p
		}
		if outcomes = append(outcomes, out); !p.old {
			total += out.risk
		}
	}
	return outcomes, total, nil
}

// try finds a pick in a stored shape of a target, and works out whether it outlasts the recompute.
func (s *survey) try(p *pick, target string, in storage) outcome {
	stored := in.side
	out := outcome{element: p.Element, named: in.named, disturber: stored.other}
	switch {
	case p.from == nil: // it is in another file
		return out
	case !s.holds(stored, target):
		return outcome{risk: hopeless}
	case !isTopological(p.Element) || change.ShapeEntry(p.from) == nil || change.ShapeEntry(p.from).UncompressedSize64 == 0:
		out.disturber, out.risk, out.named = p.side.other, s.unseen(p, target), p.side == s.host
		return out
	}
	var found bool
	if out.element, found = s.locate(p, target, stored); !found {
		return outcome{risk: hopeless}
	}
	f := fate{survey: s, pick: p, target: target, stored: stored, element: out.element}
	out.risk, out.pinned = f.judge(in.named)
	if p.fixed && p.from.Name != target && strings.HasPrefix(out.element, "Face") && !f.sameEdges() {
		out.risk += likely // it would round the rim of the other side's hole too
	}
	return out
}

// judge returns the risk to an element, and whether it needs a pin.
func (f fate) judge(named bool) (_ risk, pinned bool) {
	own, other := f.reach[f.stored], f.reach[f.stored.other]
	asPicked := f.pick.side == f.stored && f.pick.from.Name == f.target
	wasPinned := asPicked && isPinned(f.pick.Pick)
	converted := f.stored.release != f.host.release // releases may number one shape differently
	stale := own.stale[f.target]
	canPin := !named && f.host.doc.NamesElements() && (!stale || wasPinned)
	switch {
	case other.any[f.target] == nil && (!stale || wasPinned || asPicked && f.stored == f.host && named == hasNames(f.pick.from)):
		return certain, canPin && (wasPinned || converted)
	case f.pick.placed && !f.placementStays():
		return hopeless, false
	case named && f.pick.from.IsSketch() && other.structural[f.target] == nil && !stale: // its names are its curves' ids, which last
		return certain, false
	case named && (!stale || asPicked) && f.stays():
		return byGeometry, false
	case named:
		return hopeless, false
	}
	if !wasPinned && !converted && !own.staleOthers[f.target] {
		if risk := f.numbersStay(); risk < hopeless {
			return risk, false
		}
	}
	if canPin && f.stays() {
		return byGeometry, true
	}
	return hopeless, false
}

func isTopological(element string) bool {
	return slices.Contains([]string{"Face", "Edge", "Vertex"}, strings.TrimRight(element, "0123456789"))
}

// unseen is for a pick with no stored shape to look at: an edge of a drawing's view, or a sketch's axis or region.
func (s *survey) unseen(p *pick, target string) risk {
	switch reach := s.reach[p.side.other]; {
	case p.from.Name != target:
		return hopeless
	case reach.any[target] == nil:
		return certain
	case reach.others[target] == nil:
		return likely
	case p.from.IsSketch():
		if p.side == s.host && p.Name != "" || p.side.other.edits()[target] == nil {
			return likely
		}
	case s.host.doc.NamesElements() && (strings.HasPrefix(p.from.Kind, "TechDraw::") || p.side == s.host && p.Name != ""):
		return likely // a dimension keeps its edge's geometry, and looks for it
	}
	return hopeless
}

// fate asks what the other side's edits do to an element of a side's stored shape.
type fate struct {
	*survey
	pick    *pick
	target  string
	stored  *side
	element string
}

// evidence returns what shows those edits: the nearest shape at or above the target that the
// other side has, and the one that the base has in its place.
func (f fate) evidence() (before, after stop, ok bool) {
	other, name := f.stored.other, f.target
	for !f.holds(other, name) {
		place, isSolid := f.merged.Place(name)
		if name = place.Previous; !isSolid || name == "" {
			return before, after, false
		}
	}
	after, name = stopAt(other.doc, name), f.target
	for !change.SameObject(f.base.ByName[name], f.stored.doc.ByName[name]) {
		place, isSolid := f.stored.doc.Place(name)
		if name = place.Previous; !isSolid || name == "" {
			return before, after, false
		}
	}
	before = stopAt(f.base, name)
	return before, after, before.shape() != nil && after.shape() != nil
}

// numbersStay says how sure it is that the shape's faces and edges keep their numbers.
func (f fate) numbersStay() risk {
	reach := f.reach[f.stored.other]
	if reach.any[f.target] == nil { // only edits of sizes that an earlier merge carried are to come
		return byNumber
	}
	before, after, ok := f.evidence()
	switch {
	case !ok || f.stale(f.stored.other, after.object.Name):
		if reach.others[f.target] == nil && (f.stored.other.doc.Merged() || !f.holds(f.stored.other, f.target)) {
			return likely
		}
	case after.object.Name != f.target && (reach.structural[f.target] != nil || reach.others[f.target] != nil && f.drifting(f.stored)[f.target]):
	case f.alike(before.shape(), after.shape()):
		return byNumber
	}
	return hopeless
}

// stays reports whether the element itself remains exactly as it is, so that FreeCAD can find it by its geometry.
func (f fate) stays() bool {
	other := f.stored.other
	e, has := f.stored.doc.Element(f.stored.doc.ByName[f.target], f.element)
	before, after, ok := f.evidence()
	if !has || !ok {
		return false
	}
	afters := []stop{after}
	if f.stale(other, after.object.Name) {
		// An earlier merge left each of its new features with its author's shape, and edits of older ones with none.
		afters = nil
		for name := after.object.Name; name != before.object.Name; {
			place, isSolid := other.doc.Place(name)
			if !isSolid || other.byKey[change.Key{Object: name}] == nil || stopAt(other.doc, name).shape() == nil {
				return false
			}
			afters, name = append(afters, stopAt(other.doc, name)), place.Previous
		}
		if len(other.dropped) > 0 || f.stale(other, before.object.Name) {
			return false
		}
	}
	return !slices.ContainsFunc(afters, func(after stop) bool {
		if _, found := after.shape().Find(e); found {
			return false
		}
		return f.drifting(f.stored)[f.target] || slices.ContainsFunc(f.between(before.shape(), after.shape()), e.Box().Meets)
	})
}

func (s *survey) between(before, after *shape.Shape) []shape.Box {
	boxes, known := s.differences[[2]*shape.Shape{before, after}]
	if !known {
		boxes = shape.Differences(before, after)
		s.differences[[2]*shape.Shape{before, after}] = boxes
	}
	return boxes
}

// sameEdges reports whether nothing has changed on a face, between the shape that it was picked in and the stored one.
func (f fate) sameEdges() bool {
	picked, now := f.pick.side.doc.Shape(f.pick.from), stopAt(f.stored.doc, f.target).shape()
	e, ok := f.stored.doc.Element(f.stored.doc.ByName[f.target], f.element)
	return ok && picked != nil && !slices.ContainsFunc(f.between(picked, now), e.Box().Meets)
}

// placementStays reports whether the target keeps its placement, which it takes from the feature before it.
func (f fate) placementStays() bool {
	before, after, ok := f.evidence()
	return !ok || f.reach[f.stored.other].structural[f.target] == nil || samePlacement(before.object, after.object)
}
