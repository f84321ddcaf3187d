package shape

import (
	"iter"
	"slices"
)

// likeFreeCAD is the precision with which FreeCAD searches for an element that has lost its name.
var likeFreeCAD = precision{1e-7, 1e-12}

// Find returns the name of the one element of s that FreeCAD's search by geometry
// takes for e, which is of another shape. It is false if there is none, or several.
//
// A straight edge is known by its ends, and a flat face by its outline, whichever
// way they run or face; the holes in a face do not count. Any other edge must also
// have the same parameters. A curved face is never found, since FreeCAD takes no
// cylinder, cone, sphere, torus or sweep even for itself, and fails on some splines.
func (s *Shape) Find(e Element) (name string, ok bool) {
	if e.element == nil || e.degenerate || e.kind == face && !e.Planar() {
		return "", false
	}
	work := budgetFor(s, e.shape)
	found := s.matches(e.element, work)
	if len(found) != 1 || !work.kept() || slices.ContainsFunc(e.outline(), func(part *element) bool { return part.degenerate }) {
		return "", false
	}
	return found[0].name(), true
}

// matches returns the elements of s that have e's geometry and outline: two at most, which is several.
func (s *Shape) matches(e *element, work *budget) (found []*element) {
	for other := range s.candidates(e, work) {
		if !slices.Contains(found, other) && match(e, other, work) {
			if found = append(found, other); len(found) == 2 {
				break
			}
		}
	}
	return found
}

// candidates yields the elements of e's kind that have a vertex where e has its
// first, some more than once. That spares the boxes of all edges and faces.
func (s *Shape) candidates(e *element, work *budget) iter.Seq[*element] {
	parts := e.outline()
	if len(parts) == 0 {
		return s.around(e, work)
	}
	return func(yield func(*element) bool) {
		for part := range s.candidates(parts[0], work) {
			for _, user := range part.users {
				if !work.spend(1) || !yield(user) {
					return
				}
			}
		}
	}
}

// around yields the elements of e's kind whose boxes meet e's.
func (s *Shape) around(e *element, work *budget) iter.Seq[*element] {
	return func(yield func(*element) bool) {
		for i := range s.trees[e.kind]().meeting(e.bounds(), work) {
			if !yield(s.elements[e.kind][i]) {
				return
			}
		}
	}
}

func match(a, b *element, work *budget) bool {
	if a.kind == vertex {
		return a.position().within(likeFreeCAD.length, b.position())
	}
	if a.degenerate || b.degenerate {
		return a.degenerate == b.degenerate && pairOff(a.parts, b.parts, work, match)
	}
	if a.carrier == nil || !b.carrier.is(a.carrier.form) {
		return false
	}
	x, y := a.outline(), b.outline()
	if len(x) != len(y) || !work.spend(1+a.carrier.weight()/64) {
		return false
	}
	if knownByBounds := a.carrier.is(line, plane) && len(x) > 1 || a.carrier.is(plane) && len(x) > 0; !knownByBounds {
		if !near(a.span.from, b.span.from, likeFreeCAD.length) || !near(a.span.to, b.span.to, likeFreeCAD.length) ||
			!likeFreeCAD.identical(a.geometry(), b.geometry()) {
			return false
		}
	}
	return pairOff(x, y, work, match)
}

// pairOff reports whether each of a has a partner of its own in b, and none is left.
// It takes linear time if they are in the same or the opposite order.
func pairOff(a, b []*element, work *budget, partners func(x, y *element, work *budget) bool) bool {
	if len(a) != len(b) {
		return false
	}
	taken, last := make([]bool, len(b)), 0
next:
	for _, x := range a {
		for step := 0; step < len(b) && work.spend(1); step++ {
			offset := (step + 1) / 2 // 0, 1, -1, 2, -2 and so on
			if step%2 == 0 {
				offset = len(b) - offset
			}
			if i := (last + offset) % len(b); !taken[i] && partners(x, b[i], work) {
				taken[i], last = true, i
				continue next
			}
		}
		return false
	}
	return true
}

// outline returns an edge's vertices, or the edges of a face's outer wire, which is
// the one that reaches furthest in the surface's parameters.
func (e *element) outline() []*element {
	if len(e.wires) < 2 {
		return e.parts
	}
	e.outlineOnce.Do(func() {
		reaches := make([]float64, len(e.wires))
		for i, edges := range e.wires {
			box := nowhere
			if e.carrier.is(plane) { // where edges need not have traces
				for _, edge := range edges {
					box = box.union(edge.bounds())
				}
			} else {
				box = e.parameters(edges)
			}
			if len(edges) > 0 {
				reaches[i] = vec(box.Max).minus(box.Min).length()
			}
		}
		e.outer = e.wires[max(0, slices.Index(reaches, slices.Max(reaches)))]
	})
	return e.outer
}
