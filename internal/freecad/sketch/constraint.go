package sketch

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/interlock-cad/interlock/internal/freecad/document"
)

// The kinds of constraint, by their number in the file.
const (
	coincident = iota + 1
	horizontal
	vertical
	parallel
	tangent
	distance
	distanceX
	distanceY
	angle
	perpendicular
	radius
	equal
	pointOnObject
	symmetric
	internalAlignment
	refraction
	block
	diameter
	weight
)

// The parts of a curve that a constraint can be on.
const (
	edge = iota
	start
	end
	centre
)

// target is one of the things that a constraint is on.
type target struct{ curve, part int }

type constraint struct {
	el      *document.Element
	number  int // as the sketcher shows it
	kind    int
	on      []target // at least three, of which the last may be absent
	name    string
	value   float64
	binding *document.Element

	measured, off, hidden bool

	role string // which part of a conic or B-spline it aligns
	side string // which of its solutions FreeCAD has fixed it to, if any
	form string // the attributes that are not known here
}

var (
	targetAttrs = []string{"First", "Second", "Third"}
	// viewAttrs change how a constraint is shown, and nothing else.
	viewAttrs = []string{"LabelDistance", "LabelPosition", "IsInVirtualSpace", "IsVisible"}
)

func (s *sketch) readConstraint(el *document.Element, number int) *constraint {
	c := &constraint{el: el, number: number}
	numbers, parts := []int{noGeometry, noGeometry, noGeometry}, []int{edge, edge, edge}
	var listedNumbers, listedParts, form []string
	for name, value := range el.Attrs() {
		switch name {
		case "Name":
			c.name = document.Unescape(value)
		case "Type":
			c.kind = integer(value)
		case "Value":
			c.value = finite(value)
		case "First", "Second", "Third":
			numbers[slices.Index(targetAttrs, name)] = integer(value)
		case "FirstPos", "SecondPos", "ThirdPos":
			parts[slices.Index(targetAttrs, strings.TrimSuffix(name, "Pos"))] = integer(value)
		case "ElementIds":
			listedNumbers = strings.Fields(value)
		case "ElementPositions":
			listedParts = strings.Fields(value)
		case "IsDriving":
			c.measured = value == "0"
		case "IsActive":
			c.off = value == "0"
		case "IsInVirtualSpace":
			c.hidden = c.hidden || value == "1"
		case "IsVisible":
			c.hidden = c.hidden || value == "0"
		case "InternalAlignmentType", "InternalAlignmentIndex":
			c.role += " " + strings.TrimPrefix(value, "-1")
		case "Orientation":
			c.side = plain(value)
		case "LabelDistance", "LabelPosition":
		default:
			if value = plain(value); value != "" {
				form = append(form, name+"="+value)
			}
		}
	}
	for _, kid := range el.Kids {
		kid.Walk(func(el *document.Element) { form = append(form, el.Name+el.Tag+el.Text()) })
	}
	c.form, c.role = strings.Join(form, " "), strings.TrimSpace(c.role)
	// FreeCAD reads the first three from their own attributes, and the rest from the lists.
	for i := len(numbers); i < min(len(listedNumbers), len(listedParts)); i++ {
		numbers, parts = append(numbers, integer(listedNumbers[i])), append(parts, integer(listedParts[i]))
	}
	c.on = make([]target, len(numbers))
	for i, number := range numbers {
		c.on[i] = target{s.curveOf(number), parts[i]}
	}
	return c
}

func (c *constraint) dimension() bool { return c.words().unit != "" }

// holds reports whether the solver has to satisfy c.
func (c *constraint) holds() bool { return c != nil && !c.measured && !c.off }

// typed reports whether c has a value that a person entered.
func (c *constraint) typed() bool { return c.dimension() && !c.measured && c.binding == nil }

// signature says which constraint c is, whatever its name and value.
// Its curves are given the numbers in renumbered, or their own if that is nil.
func (c *constraint) signature(renumbered []int) string {
	on := slices.Clone(c.on)
	for i, t := range on {
		if t.curve != absent && renumbered != nil {
			if on[i].curve = renumbered[t.curve]; on[i].curve == absent {
				return ""
			}
		}
	}
	switch c.kind {
	case coincident, horizontal, vertical, parallel, equal:
		slices.SortFunc(on, func(a, b target) int { return cmp.Or(a.curve-b.curve, a.part-b.part) })
	}
	key := strconv.AppendInt(make([]byte, 0, 32), int64(c.kind), 10)
	for _, t := range on {
		key = strconv.AppendInt(append(key, ' '), int64(t.curve), 10)
		key = strconv.AppendInt(append(key, '.'), int64(t.part), 10)
	}
	return string(append(append(key, ' '), c.role...))
}

// reformed reports whether c differs from was in a way that has no words. A
// side that was not fixed is fixed by FreeCAD itself, on loading or solving.
func (c *constraint) reformed(was *constraint) bool {
	turned := !c.dimension() && c.value != 0 && was.value != 0 && far(c.value-was.value)
	return c.form != was.form || turned || c.side != was.side && c.side != "" && was.side != ""
}
