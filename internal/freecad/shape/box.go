package shape

import (
	"cmp"
	"iter"
	"slices"
)

// Box is a box along the axes, in mm.
type Box struct{ Min, Max [3]float64 }

var (
	everywhere = Box{vec{-unbounded, -unbounded, -unbounded}, vec{unbounded, unbounded, unbounded}}
	nowhere    = Box{everywhere.Max, everywhere.Min}
)

// Meets reports whether two boxes overlap or touch.
func (b Box) Meets(other Box) bool {
	for i := range 3 {
		if b.Min[i] > other.Max[i]+tolerance || other.Min[i] > b.Max[i]+tolerance {
			return false
		}
	}
	return true
}

// overlaps reports whether two boxes do more than touch along each axis on which neither is flat.
func (b Box) overlaps(other Box) bool {
	for i := range 3 {
		x, y := b.extent(i), other.extent(i)
		if x.within(y).length() <= tolerance && min(x.length(), y.length()) > tolerance {
			return false
		}
	}
	return b.Meets(other)
}

func boxOf(points ...vec) Box {
	b := nowhere
	for _, p := range points {
		b = b.union(Box{p, p})
	}
	return b
}

// boxBy returns the box that has the given extent along each axis.
func boxBy(extent func(axis int) span) (b Box) {
	for i := range 3 {
		s := extent(i)
		b.Min[i], b.Max[i] = s.from, s.to
	}
	return b
}

func (b Box) extent(axis int) span { return span{b.Min[axis], b.Max[axis]} }

func (b Box) union(other Box) Box {
	for i := range 3 {
		b.Min[i], b.Max[i] = min(b.Min[i], other.Min[i]), max(b.Max[i], other.Max[i])
	}
	return b
}

func (b Box) grown(by float64) Box {
	return Box{vec(b.Min).minus(vec{by, by, by}), vec(b.Max).plus(vec{by, by, by})}
}

// swept returns what b covers as it is shifted by each multiple of direction in t.
func (b Box) swept(direction vec, t span) Box {
	shifts := boxOf(direction.times(t.from), direction.times(t.to))
	return Box{vec(b.Min).plus(shifts.Min), vec(b.Max).plus(shifts.Max)}
}

func (b Box) corners() (corners [8]vec) {
	for i := range corners {
		for axis := range 3 {
			corners[i][axis] = [2]float64{b.Min[axis], b.Max[axis]}[i>>axis&1]
		}
	}
	return corners
}

// orEverywhere replaces a box that is empty or not a number, as malformed geometry gives.
func (b Box) orEverywhere() Box {
	if b.Min[0] <= b.Max[0] && b.Min[1] <= b.Max[1] && b.Min[2] <= b.Max[2] {
		return b
	}
	return everywhere
}

// A tree finds the boxes in a list that meet a given one.
type tree struct {
	box       Box
	low, high *tree
	leaves    []leaf
}

type leaf struct {
	box   Box
	index int
}

func newTree(boxes []Box) *tree {
	leaves := make([]leaf, len(boxes))
	for i, box := range boxes {
		leaves[i] = leaf{box, i}
	}
	return branch(leaves)
}

func branch(leaves []leaf) *tree {
	t, centres := &tree{box: nowhere}, nowhere
	for _, l := range leaves {
		centre := vec(l.box.Min).plus(l.box.Max)
		t.box, centres = t.box.union(l.box), centres.union(Box{centre, centre})
	}
	if len(leaves) <= 8 {
		t.leaves = leaves
		return t
	}
	axis := 0
	for i := range 3 {
		if centres.extent(i).length() > centres.extent(axis).length() {
			axis = i
		}
	}
	slices.SortFunc(leaves, func(a, b leaf) int {
		return cmp.Compare(a.box.Min[axis]+a.box.Max[axis], b.box.Min[axis]+b.box.Max[axis])
	})
	t.low, t.high = branch(leaves[:len(leaves)/2]), branch(leaves[len(leaves)/2:])
	return t
}

// meeting yields the indices of the boxes that meet box, while work lasts.
func (t *tree) meeting(box Box, work *budget) iter.Seq[int] {
	return func(yield func(int) bool) { t.search(box, work, yield) }
}

func (t *tree) search(box Box, work *budget, yield func(int) bool) bool {
	if !t.box.Meets(box) {
		return true
	}
	if !work.spend(1 + len(t.leaves)/2) {
		return false
	}
	for _, l := range t.leaves {
		if l.box.Meets(box) && !yield(l.index) {
			return false
		}
	}
	return t.low == nil || t.low.search(box, work, yield) && t.high.search(box, work, yield)
}
