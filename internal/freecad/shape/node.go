package shape

import (
	"slices"
	"strings"
)

// A kind is a kind of sub-shape, by its number in the binary format.
type kind int

const (
	compound kind = iota
	compoundSolid
	solid
	shell
	face
	wire
	edge
	vertex
)

var kindsInText = []string{"Co", "CS", "So", "Sh", "Fa", "Wi", "Ed", "Ve"}

// An orientation is forward, reversed, internal or external.
type orientation int

const reversed orientation = 1

// A node is a sub-shape as it is stored, once for all the places in which it is used.
type node struct {
	kind     kind
	row      int
	children []use

	point      vec       // of a vertex
	carrier    *geometry // an edge's curve or a face's surface, if it has one
	carrierAt  *location
	span       span // of the curve
	tolerance  float64
	degenerate bool // an edge that is a point, such as the tip of a cone
	traces     []trace
}

type use struct {
	node        *node
	at          *location
	orientation orientation
}

// A trace is an edge in the parameters of a surface. A seam has two.
type trace struct {
	curve   int
	span    span
	surface *geometry
	at      *location
}

func (r *reader) node() *node {
	n := &node{row: len(r.nodes)}
	if r.binary {
		n.kind = kind(r.small())
	} else {
		n.kind = kind(slices.Index(kindsInText, r.word()))
	}
	switch n.kind {
	case vertex:
		r.vertex(n)
	case edge:
		r.edge(n)
	case face:
		r.face(n)
	case compound, compoundSolid, solid, shell, wire:
	default:
		r.fail("a sub-shape is of an unknown kind")
	}
	if r.poles += n.carrier.weight(); r.poles > maxPoles {
		r.fail("its splines have more than %d poles", maxPoles)
	}
	r.skip(1, 7) // flags that follow from the geometry, or from what was last done with it
	for child := r.use(); child.node != nil; child = r.use() {
		if n.kind != compound && child.node.kind <= n.kind {
			r.fail("a sub-shape holds one that it cannot")
		}
		r.meter.Keep(useCost)
		n.children = append(n.children, child)
	}
	return n
}

// use reads a reference to an earlier node. One without a node ends a list.
func (r *reader) use() use {
	marks := "\x00\x01\x02\x03"
	if !r.binary {
		marks = "+-ie"
		r.skipSpace()
	}
	mark := r.take(1)[0]
	if mark == '*' {
		return use{}
	}
	o, row := strings.IndexByte(marks, mark), r.declared-r.integer() // rows count from the end
	if r.err != nil || o < 0 || row < 0 || row >= len(r.nodes) {
		r.fail("a sub-shape is missing")
		return use{}
	}
	return use{r.nodes[row], pick(&r.scanner, r.locations), orientation(o)}
}

func (r *reader) vertex(n *node) {
	n.tolerance, n.point = r.real(), r.vec(3)
	for r.err == nil { // its parameters on curves and surfaces
		switch form := r.vertexForm(); form {
		case 0:
			return
		case 1:
			r.skip(2, 4)
		case 2:
			r.skip(3, 4)
		case 3:
			r.skip(1, 8)
			r.skip(2, 4)
		default:
			r.fail("a vertex has form %d", form)
		}
	}
}

// vertexForm reads a form and a parameter. Binary versions other than 3 have them
// in either order, and OpenCASCADE too tells which by looking ahead.
func (r *reader) vertexForm() int {
	rest := r.data[r.at:]
	if !r.binary || r.version != 3 && len(rest) > 8 && 1 <= rest[8] && rest[8] <= 3 {
		r.skip(1, 8)
		return r.small()
	}
	form := r.small()
	if form != 0 {
		r.skip(1, 8)
	}
	return form
}

func (r *reader) edge(n *node) {
	n.tolerance = r.real()
	r.skip(2, 1)
	n.degenerate = r.flag()
	for r.err == nil {
		switch form := r.small(); form {
		case 0:
			return
		case 1:
			n.carrier, n.carrierAt, n.span = pick(&r.scanner, r.curves), pick(&r.scanner, r.locations), r.span()
		case 2, 3:
			r.traces(n, form == 3)
		case 4: // how smoothly two surfaces meet
			r.skip(1, 1)
			r.skip(4, 4)
		case 5, 6, 7: // a polygon, one on a triangulation, and two on a triangulation
			r.skip(form-3, 4)
		default:
			r.fail("an edge has form %d", form)
		}
	}
}

func (r *reader) traces(n *node, seam bool) {
	t, second := trace{curve: r.integer()}, 0
	if seam {
		second = r.integer()
		r.skip(1, 1)
	}
	t.surface, t.at, t.span = pick(&r.scanner, r.surfaces), pick(&r.scanner, r.locations), r.span()
	if r.version == 2 || r.binary && r.version == 3 {
		r.skip(4, 8) // its ends
	}
	if t.surface == nil {
		return
	}
	r.meter.Keep(2 * useCost)
	n.traces = append(n.traces, t)
	if seam {
		t.curve = second
		n.traces = append(n.traces, t)
	}
}

func (r *reader) face(n *node) {
	r.skip(1, 1)
	n.tolerance, n.carrier, n.carrierAt = r.real(), pick(&r.scanner, r.surfaces), pick(&r.scanner, r.locations)
	switch at := r.at; {
	case r.binary && r.small() == 2, !r.binary && r.word() == "2":
		r.skip(1, 4) // a triangulation
	case !r.binary:
		r.at = at
	}
}
