package shape

import (
	"fmt"
	"strconv"
	"strings"
	"sync"

	"github.com/interlock-cad/interlock/internal/freecad/meter"
)

// Shape is a shape whose faces, edges and vertices have FreeCAD's numbers.
type Shape struct {
	*file
	elements [vertex + 1][]*element
	trees    [vertex + 1]func() *tree // of the elements' boxes
}

// Element is a face, an edge or a vertex of a shape. The zero Element matches nothing.
type Element struct{ *element }

type element struct {
	*node
	shape    *Shape
	index    int
	at       *location
	reversed bool
	parts    []*element   // an edge's vertices or a face's edges, once for each use
	wires    [][]*element // a face's edges again, by wire
	users    []*element   // those that have it as a part, once for each use

	placeOnce, boxOnce, outlineOnce sync.Once
	placed                          *geometry
	box                             Box
	outer                           []*element
}

var (
	elementKinds = [...]kind{vertex, edge, face}
	kindNames    = [...]string{face: "Face", edge: "Edge", vertex: "Vertex"}
)

// Parse reads an entry in either format. An empty entry is an empty shape.
func Parse(m *meter.Meter, data string) (*Shape, error) {
	r, err := read(m, data)
	if err != nil {
		return nil, err
	}
	s := &Shape{file: r.file}
	if s.root.node != nil {
		n := numbering{Shape: s, seen: make(map[instance]*element, len(s.nodes))}
		if _, err := n.visit(s.root, nil, false, 0); err != nil {
			return nil, err
		}
	}
	for _, k := range elementKinds {
		s.trees[k] = sync.OnceValue(func() *tree {
			boxes := make([]Box, len(s.elements[k]))
			for i, e := range s.elements[k] {
				boxes[i] = e.bounds()
			}
			return newTree(boxes)
		})
	}
	return s, nil
}

// Empty reports whether the shape has no elements.
func (s *Shape) Empty() bool { return s.size() == 0 }

func (s *Shape) size() int {
	return len(s.elements[face]) + len(s.elements[edge]) + len(s.elements[vertex])
}

// Element returns the element with a name such as Face2, Edge4 or Vertex1.
func (s *Shape) Element(name string) (Element, bool) {
	for _, k := range elementKinds {
		if digits, ok := strings.CutPrefix(name, kindNames[k]); ok {
			if n, err := strconv.ParseUint(digits, 10, 31); err == nil && 1 <= n && int(n) <= len(s.elements[k]) {
				return Element{s.elements[k][n-1]}, true
			}
		}
	}
	return Element{}, false
}

// Planar reports whether the element is a face whose surface is a plane.
func (e Element) Planar() bool { return e.element != nil && e.carrier.is(plane) }

func (e *element) name() string { return kindNames[e.kind] + strconv.Itoa(e.index+1) }

func (e *element) position() vec { return e.at.transform().point(e.point) }

// geometry returns the element's curve or surface in its place, or nil.
func (e *element) geometry() *geometry {
	e.placeOnce.Do(func() {
		if !e.degenerate {
			e.placed = e.carrier.placed(new(e.at.transform().times(e.carrierAt.transform())))
		}
	})
	return e.placed
}

// A numbering gives elements their numbers in the order in which a walk from the
// root first meets them, as TopExp::MapShapes does.
type numbering struct {
	*Shape
	seen        map[instance]*element
	uses, poles int
}

type instance struct {
	node *node
	at   *location
}

// visit returns the element that u stands for, or the elements directly in it if it is a wire.
func (n *numbering) visit(u use, at *location, flipped bool, depth int) ([]*element, error) {
	at, flipped = n.products.times(at, u.at), flipped != (u.orientation == reversed)
	if n.uses += 1 + len(u.node.traces)/8; n.uses > maxUses || len(n.seen) > maxElements || depth > maxNesting || n.poles > maxPoles {
		return nil, fmt.Errorf("a shape has more than %d sub-shapes, %d elements, %d levels or %d poles",
			maxUses, maxElements, maxNesting, maxPoles)
	}
	n.meter.Keep(useCost)
	n.meter.Step(150)
	if n.products.err != nil {
		return nil, n.products.err
	}
	k, e := u.node.kind, (*element)(nil)
	if kindNames[k] != "" {
		if e = n.seen[instance{u.node, at}]; e != nil {
			return []*element{e}, nil
		}
		n.meter.Keep(elementCost + poleCost*u.node.carrier.weight())
		e = &element{node: u.node, shape: n.Shape, index: len(n.elements[k]), at: at, reversed: flipped}
		n.seen[instance{u.node, at}], n.elements[k] = e, append(n.elements[k], e)
		n.poles += e.carrier.weight()
	}
	var inWire []*element
	for _, child := range u.node.children {
		parts, err := n.visit(child, at, flipped, depth+1)
		switch c := child.node.kind; {
		case err != nil:
			return nil, err
		case k == wire && c == edge:
			inWire = append(inWire, parts...)
		case k == edge, k == face && c != vertex:
			e.add(parts)
		}
	}
	if e == nil {
		return inWire, nil
	}
	return []*element{e}, nil
}

func (e *element) add(parts []*element) {
	e.parts = append(e.parts, parts...)
	if e.kind == face {
		e.wires = append(e.wires, parts)
	}
	for _, part := range parts {
		part.users = append(part.users, e)
	}
}
