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
	byGeometry risk = 1   // FreeCAD must search for it, and is known to find it
	likely     risk = 10  // it is where it would be had one person made both edits, which is worth a look
	hopeless   risk = 1e6 // it may be lost, or be taken for another
)

// outcome is what becomes of a pick.
type outcome struct {
	element   string // its number in the stored shape
	risk      risk
	named     bool  // the shape has lasting names
	pinned    bool  // it needs a made-up one
	disturber *side // whose edits the stored shape lacks
}

// tryAll places the picks on one target in a side's shape of it, or returns one that is lost.
func (s *survey) tryAll(picks []*pick, stored *side) (outcomes []outcome, total risk, lost *pick) {
	for _, p := range picks {
		out := s.try(p, p.target, stored)
		if out.risk >= hopeless {
			return nil, 0, p
		}
		outcomes, total = append(outcomes, out), total+out.risk
	}
	return outcomes, total, nil
}

// try finds a pick in a side's stored shape of a target, and works out whether it outlasts the recompute.
func (s *survey) try(p *pick, target string, stored *side) outcome {
	out := outcome{element: p.Element, disturber: stored.other}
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
	asPicked := p.side == stored && p.from.Name == target
	out.named = stored == s.host && hasNames(stored.doc.ByName[target])
	disturbed, stale := s.reach[stored.other].any[target] != nil, s.stale(stored, target)
	wasPinned, converted := asPicked && isPinned(p.Pick), stored.release != s.host.release
	f := fate{survey: s, pick: p, target: target, stored: stored, element: out.element}
	switch canPin := s.host.doc.NamesElements() && (!stale || wasPinned); {
	case !disturbed && (!stale || asPicked && (stored == s.host || wasPinned) || out.named && !s.reach[stored].staleOthers[target]):
		out.pinned = !out.named && canPin && (wasPinned || converted) // releases may number one shape differently
	case p.placed && !f.placementStays():
		out.risk = hopeless
	case out.named && (asPicked || !s.reach[stored].staleOthers[target]):
		out.risk = f.byName()
	case out.named:
		out.risk = hopeless
	case !wasPinned && !converted && !s.reach[stored].staleOthers[target] && f.numbersStay():
		out.risk = likely
	case canPin && f.stays():
		out.risk, out.pinned = byGeometry, true
	default:
		out.risk = hopeless
	}
	if p.fixed && p.from.Name != target && strings.HasPrefix(out.element, "Face") && !f.sameEdges() {
		out.risk += likely // it would round the rim of the other side's hole too
	}
	return out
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

// numbersStay reports whether the shape's faces and edges should keep their numbers.
func (f fate) numbersStay() bool {
	reach := f.reach[f.stored.other]
	if reach.any[f.target] == nil {
		return true
	}
	before, after, ok := f.evidence()
	if !ok || f.stale(f.stored.other, after.object.Name) {
		return reach.others[f.target] == nil && (f.stored.other.doc.Merged() || !f.holds(f.stored.other, f.target))
	}
	if after.object.Name != f.target && (reach.structural[f.target] != nil || reach.others[f.target] != nil && f.drifting(f.stored)[f.target]) {
		return false
	}
	return f.alike(before.shape(), after.shape())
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

// byName is for an element that has a lasting name. That outlasts edits of the features above it,
// but not a change of which features those are; FreeCAD then looks for its geometry.
func (f fate) byName() risk {
	reach := f.reach[f.stored.other]
	switch others := reach.others[f.target] != nil; {
	case !others && f.numbersStay():
		return certain
	case f.stays():
		return byGeometry
	case reach.structural[f.target] != nil, others && f.pick.side != f.stored: // its author may have picked it because the name was lost
		return hopeless
	}
	e, has := f.stored.doc.Element(f.stored.doc.ByName[f.target], f.element)
	if _, after, ok := f.evidence(); has && ok && after.object.Name == f.target && !f.stale(f.stored.other, f.target) {
		if after.shape().Consumed(e) || len(after.shape().Overlapping(e)) > 1 {
			return hopeless
		}
	}
	return likely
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
