package merge

import (
	"slices"

	"github.com/interlock-cad/interlock/internal/freecad/change"
	"github.com/interlock-cad/interlock/internal/freecad/document"
	"github.com/interlock-cad/interlock/internal/freecad/shape"
)

// stop is an object's shape as one file stores it.
type stop struct {
	doc    *change.State
	object *document.Object
}

func stopAt(doc *change.State, name string) stop { return stop{doc, doc.ByName[name]} }

func (s stop) shape() *shape.Shape { return s.doc.Shape(s.object) }

// locate returns the number that a pick has in a side's stored shape of a target. If both sides
// changed the shape, no one comparison shows it; but from each, the way leads through the base's.
func (s *survey) locate(p *pick, target string, stored *side) (string, bool) {
	start, end := stop{p.side.doc, p.from}, stopAt(stored.doc, target)
	switch sameTarget := s.holds(p.side, target) && p.from.Name == target; {
	case sameTarget && stored == p.side:
		return p.Element, true
	case sameTarget && p.twin != nil:
		return p.twin.Element, true
	case sameTarget && s.reach[s.ours].shaped[target] == nil && s.reach[s.theirs].shaped[target] == nil && p.side.release == stored.release && !s.stale(p.side, target) && !s.stale(stored, target):
		return p.Element, true
	}
	// Two shapes that have each gained or lost something may be alike by chance.
	if s.reach[s.ours].others[target] == nil || s.reach[s.theirs].others[target] == nil || p.from.Name != target {
		if element, ok := s.step(p, p.Element, start, end); ok {
			return element, true
		}
	} else if e, ok := start.doc.Element(start.object, p.Element); ok && end.shape() != nil {
		if element, ok := end.shape().Find(e); ok {
			return element, true
		}
	}
	// A feature that the base lacks keeps most of the one that it was built on.
	var way []stop
	name := p.from.Name
	for !change.SameObject(s.base.ByName[name], p.side.doc.ByName[name]) {
		place, ok := p.side.doc.Place(name)
		if name = place.Previous; !ok || name == "" {
			return "", false
		}
	}
	way = append(way, stopAt(p.side.doc, name), stopAt(s.base, name))
	if change.SameObject(s.base.ByName[name], stored.doc.ByName[name]) {
		way = append(way, stopAt(stored.doc, name))
	}
	element := p.Element
	for _, next := range append(way, end) {
		if next == start {
			continue
		}
		var ok bool
		if element, ok = s.step(p, element, start, next); !ok {
			return "", false
		}
		start = next
	}
	return element, true
}

// step follows an element from one shape to another. In two states of one object it may have
// another size, as it may have after any edit; in another object it must be the very same.
func (s *survey) step(p *pick, element string, from, to stop) (string, bool) {
	sameObject := change.SameObject(from.object, to.object) && from.object.Name == to.object.Name
	if a, b := change.ShapeEntry(from.object), change.ShapeEntry(to.object); a != nil && document.SameEntry(a, b) {
		return element, true
	}
	e, ok := from.doc.Element(from.object, element)
	if !ok || to.shape() == nil {
		return "", false
	}
	if sameObject && s.alike(from.shape(), to.shape()) {
		return element, true
	}
	if found, ok := to.shape().Find(e); ok {
		there, _ := to.shape().Element(found)
		return found, sameObject || !p.fixed || e.SameCorner(there)
	}
	overlapping := to.shape().Overlapping(e)
	if p.plane && e.Planar() && len(overlapping) > 0 || sameObject && len(overlapping) == 1 {
		return slices.Min(overlapping), true
	}
	if sameObject && len(overlapping) == 0 {
		return s.stepEarlier(p, e, from, to)
	}
	return "", false
}

// stepEarlier follows an element that has moved, in a feature that has also gained or lost others. It goes
// back to the feature before, across to the other state of that, and forward again.
func (s *survey) stepEarlier(p *pick, e shape.Element, from, to stop) (string, bool) {
	place, _ := from.doc.Place(from.object.Name)
	for place.Previous != "" && !change.SameObject(from.doc.ByName[place.Previous], to.doc.ByName[place.Previous]) {
		place, _ = from.doc.Place(place.Previous)
	}
	before, after := stopAt(from.doc, place.Previous), stopAt(to.doc, place.Previous)
	if place.Previous == "" || before.shape() == nil {
		return "", false
	}
	element, ok := before.shape().Find(e)
	if ok {
		element, ok = s.step(p, element, before, after)
	}
	if !ok {
		return "", false
	}
	return s.step(p, element, after, to)
}

func (s *survey) alike(a, b *shape.Shape) bool {
	same, known := s.alikes[[2]*shape.Shape{a, b}]
	if !known {
		same = a != nil && b != nil && shape.Alike(a, b)
		s.alikes[[2]*shape.Shape{a, b}] = same
	}
	return same
}

// anchor moves a pick to another feature of its body, if it cannot stay on its own and the same
// face or edge is there too: a sketch on a face that the other side has drilled, or whose feature
// it has deleted.
func (s *survey) anchor(p *pick) {
	if p.from == nil || p.Path != "" || p.Object != p.from.Name || p.fixed {
		return
	}
	place, isSolid := p.side.doc.Place(p.from.Name)
	if !isSolid || s.current(place.Body) == nil {
		return
	}
	best := hopeless
	for _, way := range s.storages(p.target) {
		if !s.holds(p.side, p.target) {
			break
		}
		out := s.try(p, p.target, way)
		if out.risk <= byGeometry && !out.pinned { // a pin would not outlast a later merge that moves it
			return
		}
		best = min(best, out.risk)
	}
	// Of the features before its user, the last; those after the old target only if that has changed places.
	var candidates []string
	for _, name := range change.Members(s.current(place.Body)) {
		if name == p.object {
			break
		}
		if _, ok := s.merged.Place(name); ok && name != p.target && s.holds(s.host, name) {
			candidates = append(candidates, name)
		}
	}
	const mostCandidates = 8
	slices.Reverse(candidates)
	candidates = candidates[:min(len(candidates), mostCandidates)]
	// A feature that the pick's author knew is the better place for it.
	slices.SortStableFunc(candidates, func(a, b string) int { return rank(s.holds(p.side, b)) - rank(s.holds(p.side, a)) })
	for _, name := range candidates {
		if p.placed && !samePlacement(p.from, s.host.doc.ByName[name]) {
			continue
		}
		for _, way := range s.storages(name) {
			// It stays with what its author picked, unless that needs a pin or is in doubt.
			if out := s.try(p, name, way); out.risk < best && best != byNumber && !out.pinned && (best > byGeometry || s.holds(p.side, name)) {
				p.target, best = name, out.risk
			}
			if best == certain {
				return
			}
		}
	}
}

func rank(b bool) int {
	if b {
		return 1
	}
	return 0
}

// samePlacement is needed of a face's features, since an attachment's origin and axes come from there.
func samePlacement(a, b *document.Object) bool {
	return change.SameValue(a.Prop("Placement"), b.Prop("Placement"))
}
