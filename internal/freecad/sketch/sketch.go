package sketch

import (
	"slices"
	"strconv"

	"github.com/interlock-cad/interlock/internal/freecad/document"
	"github.com/interlock-cad/interlock/internal/freecad/meter"
)

// Properties make up the drawing, and change as one.
var Properties = []string{"Constraints", "ExternalGeo", "ExternalGeometry", "ExternalTypes", "FullyConstrained", "Geometry"}

// State is a sketch as one file has it.
type State struct {
	Object *document.Object
	// Bindings are its Expression elements whose path is in Constraints.
	Bindings []*document.Element
	// External has a key for each link of ExternalGeometry, in order. The same
	// key in two states means the same picked edge.
	External []string
}

func (s State) list(property string) []*document.Element {
	return s.Object.Prop(property).Value().Children()
}

func (s State) fullyConstrained() bool { return s.Object.Prop("FullyConstrained").Text() == "true" }

// sameText reports whether two states are written alike.
func sameText(a, b State) bool {
	for _, name := range Properties {
		if !sameElement(a.Object.Prop(name).Value(), b.Object.Prop(name).Value()) {
			return false
		}
	}
	return slices.Equal(a.External, b.External) && slices.EqualFunc(a.Bindings, b.Bindings, sameElement)
}

func sameElement(a, b *document.Element) bool {
	if a == nil || b == nil || a == b {
		return a == b
	}
	return a.Raw != "" && a.Raw == b.Raw ||
		a.Name == b.Name && a.Tag == b.Tag && a.Text() == b.Text() && slices.EqualFunc(a.Kids, b.Kids, sameElement)
}

// absent stands for an index where there is nothing.
const absent = -1

// axes is how many curves every sketch starts with: its horizontal and vertical axes.
const axes = 2

// sketch is a State, read.
type sketch struct {
	State
	curves      []*curve // the axes, its own geometry, then external geometry
	own         int      // how many are its own
	links       []link
	constraints []*constraint
	named       map[string]int
	strays      []*document.Element // bindings of constraints that it does not have
	damaged     bool                // it has strays, or a constraint on geometry that it does not have

	equations *system // made on first use
	meter     *meter.Meter
}

// itemCost is what a curve or a constraint takes in memory, with its equations, in bytes.
const itemCost = 1000

func read(state State) *sketch {
	// Three states are read at a time, and a fourth is made of them.
	size := itemCost*(len(state.list("Geometry"))+len(state.list("ExternalGeo"))+len(state.list("Constraints"))+len(state.External)) +
		2*len(state.Object.Prop("Geometry").Value().Source())
	state.Object.Meter().Scratch(4 * size)
	state.Object.Meter().Step(size)
	s := &sketch{State: state, meter: state.Object.Meter(), named: map[string]int{}, curves: []*curve{
		{kind: line, external: true, link: absent, at: []float64{0, 0, 1, 0}},
		{kind: line, external: true, link: absent, at: []float64{0, 0, 0, 1}},
	}}
	for i, el := range state.list("Geometry") {
		s.curves = append(s.curves, readCurve(el, i+1))
	}
	s.own = len(s.curves) - axes
	s.readExternal()
	for i, el := range state.list("Constraints") {
		c := s.readConstraint(el, i+1)
		if s.constraints = append(s.constraints, c); c.name != "" {
			s.named[c.name] = i
		}
	}
	for _, binding := range state.Bindings {
		if path := document.BoundPath(binding); len(path) == 2 && s.find(path[1]) != absent {
			s.constraints[s.find(path[1])].binding = binding
		} else {
			s.strays, s.damaged = append(s.strays, binding), true
		}
	}
	return s
}

// find returns the constraint that a step of a path names: "width" or "[3]".
func (s *sketch) find(step string) int {
	if i, ok := s.named[step]; ok {
		return i
	}
	if len(step) > 2 && step[0] == '[' {
		if i, err := strconv.Atoi(step[1 : len(step)-1]); err == nil && i >= 0 && i < len(s.constraints) {
			return i
		}
	}
	return absent
}

// noGeometry is the file's number for a part of a constraint that is not used.
const noGeometry = -2000

// curveOf returns the curve that the file's number for a piece of geometry means.
// Its own count up from 0; the axes and external geometry count down from -1.
func (s *sketch) curveOf(number int) int {
	switch {
	case number == noGeometry:
		return absent
	case number >= 0 && number < s.own:
		return axes + number
	case number < 0 && number >= -axes:
		return -number - 1
	case number < 0 && number >= s.own-len(s.curves):
		return s.own - number - 1
	}
	s.damaged = true
	return absent
}

// numberOf is the inverse of curveOf.
func (s *sketch) numberOf(curve int) int {
	switch {
	case curve == absent:
		return noGeometry
	case curve < axes:
		return -curve - 1
	case curve < axes+s.own:
		return curve - axes
	}
	return s.own - curve - 1
}

func integer(text string) int {
	i, _ := strconv.Atoi(text)
	return i
}

// item returns list[i], or nil if i is absent.
func item[T any](list []*T, i int) *T {
	if i == absent {
		return nil
	}
	return list[i]
}
