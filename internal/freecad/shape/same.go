package shape

import (
	"slices"

	"github.com/interlock-cad/interlock/internal/freecad/meter"
)

// asSaved allows for the last digits that saving and loading change.
var asSaved = precision{1e-9, 1e-11}

// Same reports whether two entries hold the same shape, wherever its root is placed
// and whatever their formats. An entry that cannot be read, or that has elements
// that are only a mesh, is the same only as an exact copy.
func Same(m *meter.Meter, a, b string) bool {
	defer m.Forget(m.Kept())
	if a == b {
		return true
	}
	x, err := read(m, a)
	if err != nil {
		return false
	}
	y, err := read(m, b)
	if err != nil || len(x.nodes) != len(y.nodes) {
		return false
	}
	if x.root.node == nil || y.root.node == nil {
		return x.root.node == y.root.node
	}
	c := comparison{a: x.file, b: y.file, facesA: x.firstFaces(), facesB: y.firstFaces(), work: budget{maxPoles, m}}
	return x.root.node.row == y.root.node.row && x.root.orientation == y.root.orientation &&
		near(x.root.at.transform().scale(), y.root.at.transform().scale(), asSaved.length) && // a placement does not scale
		slices.EqualFunc(x.nodes, y.nodes, c.sameNode)
}

// A comparison goes through two files row by row. The order of their nodes follows
// from the shape, while that of their other tables depends on its history too.
type comparison struct {
	a, b           *file
	facesA, facesB map[*geometry]int
	work           budget
}

// firstFaces returns the row of the first face on each surface.
func (f *file) firstFaces() map[*geometry]int {
	rows := map[*geometry]int{}
	for _, n := range slices.Backward(f.nodes) {
		if n.kind == face {
			rows[n.carrier] = n.row
		}
	}
	return rows
}

func (c *comparison) sameNode(a, b *node) bool {
	return a.kind == b.kind && a.understood() && b.understood() && a.degenerate == b.degenerate &&
		a.point.within(asSaved.length, b.point) && sameSpan(a.span, b.span) &&
		asSaved.identical(a.carrier, b.carrier) && samePlace(a.carrierAt, b.carrierAt) &&
		slices.EqualFunc(a.children, b.children, sameUse) &&
		slices.EqualFunc(neededTraces(a, c.facesA), neededTraces(b, c.facesB), c.sameTrace)
}

// understood reports whether what is read of a node defines it. That is not so for
// a mesh, or for a face without edges that may end where its surface is trimmed.
func (n *node) understood() bool {
	switch n.kind {
	case edge:
		return n.carrier != nil || n.degenerate || len(n.traces) > 0
	case face:
		return n.carrier != nil && (len(n.children) > 0 || n.carrier.base == nil && !n.carrier.trimmed)
	}
	return true
}

// neededTraces leaves out the traces that other features leave on an edge, and
// those on planes, which OpenCASCADE works out when they are missing.
func neededTraces(n *node, faces map[*geometry]int) []trace {
	needed := slices.DeleteFunc(slices.Clone(n.traces), func(t trace) bool {
		_, hasFace := faces[t.surface]
		return (n.carrier != nil || n.degenerate) && (!hasFace || t.surface.is(plane))
	})
	slices.SortStableFunc(needed, func(a, b trace) int { return faces[a.surface] - faces[b.surface] })
	return needed
}

func (c *comparison) sameTrace(a, b trace) bool {
	x, y := c.a.flatCurve(a.curve), c.b.flatCurve(b.curve)
	if x == nil || !c.work.spend(x.weight()) || !asSaved.identical(x, y) || !sameSpan(a.span, b.span) || !samePlace(a.at, b.at) {
		return false
	}
	if row := c.facesA[a.surface]; row != 0 && row == c.facesB[b.surface] {
		return true // the surfaces are compared with that face
	}
	return c.work.spend(a.surface.weight()) && asSaved.identical(a.surface, b.surface)
}

func sameUse(a, b use) bool {
	return a.node.row == b.node.row && a.orientation == b.orientation && samePlace(a.at, b.at)
}

func sameSpan(a, b span) bool {
	return near(a.from, b.from, asSaved.length) && near(a.to, b.to, asSaved.length)
}

func samePlace(a, b *location) bool { return a.transform().equals(b.transform()) }

func (t *transform) equals(u *transform) bool {
	return t.shift.within(asSaved.length, u.shift) &&
		slices.EqualFunc(t.rows[:], u.rows[:], func(x, y vec) bool { return x.within(asSaved.ratio, y) })
}
