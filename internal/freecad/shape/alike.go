package shape

import "slices"

// Alike reports whether a name means the corresponding element in two shapes,
// whatever their sizes: each number has the same kind of curve or surface and the
// same parts in both, and no element has stayed in place under another number.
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
	return work.kept()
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
