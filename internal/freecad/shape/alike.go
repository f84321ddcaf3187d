package shape

import (
	"math"
	"slices"
)

// Alike reports whether a name means the corresponding element in two shapes,
// whatever their sizes: each number has the same kind of curve or surface and the
// same parts in both, no element has stayed in place under another number, and no two
// faces have traded places.
func Alike(a, b *Shape) bool {
	for _, k := range elementKinds {
		if !slices.EqualFunc(a.elements[k], b.elements[k], sameBuild) {
			return false
		}
	}
	work := budgetFor(a, b)
	for _, k := range elementKinds {
		for i, e := range a.elements[k] {
			if renumbered(e, b.elements[k][i], work) {
				return false
			}
		}
	}
	return !traded(a, b, work) && work.kept()
}

// traded reports whether two faces of one build have both moved, and passed each other. Either
// may then be the other: the copies in a pattern are numbered by where they lie.
func traded(a, b *Shape, work *budget) bool {
	type move struct {
		*element
		from, to vec
	}
	middle := func(e *element) vec {
		box := Element{e}.Box()
		return vec(box.Min).plus(box.Max).times(0.5)
	}
	byShift := map[[3]int64][]move{} // faces that move together do not pass each other
	for i, f := range a.elements[face] {
		if m := (move{f, middle(f), middle(b.elements[face][i])}); !m.from.within(tolerance, m.to) {
			shift := m.to.minus(m.from).times(1e3)
			key := [3]int64{int64(math.Round(shift[0])), int64(math.Round(shift[1])), int64(math.Round(shift[2]))}
			byShift[key] = append(byShift[key], m)
		}
	}
	var seen []move
	for _, together := range byShift {
		if !work.spend(len(together) * len(seen)) {
			return true
		}
		for _, m := range together {
			for _, other := range seen {
				before, after := m.from.minus(other.from), m.to.minus(other.to)
				turned := math.Abs(before.length()-after.length()) < tolerance // with all the rest
				if before.dot(after) < -tolerance && !turned && len(m.parts) == len(other.parts) && m.carrier != nil && other.carrier.is(m.carrier.form) {
					return true
				}
			}
		}
		seen = append(seen, together...)
	}
	return false
}

func sameBuild(a, b *element) bool {
	sameForm := a.carrier == nil && b.carrier == nil || a.carrier != nil && b.carrier.is(a.carrier.form)
	return sameForm && len(a.wires) == len(b.wires) && slices.Equal(indices(a.parts), indices(b.parts))
}

func indices(elements []*element) []int {
	list := make([]int, len(elements))
	for i, e := range elements {
		list[i] = e.index
	}
	slices.Sort(list)
	return list
}

// renumbered reports whether some other element has a better claim to be e than
// its namesake in another shape: it is e unmoved, or it overlaps e while the
// namesake has left e's curve or surface.
func renumbered(e, namesake *element, work *budget) bool {
	if match(e, namesake, work) {
		return false
	}
	if len(namesake.shape.matches(e, work)) > 0 {
		return true
	}
	return e.geometry() != nil && !sameCarrier(e, namesake, work) && len(namesake.shape.overlapping(e, work)) > 0
}
