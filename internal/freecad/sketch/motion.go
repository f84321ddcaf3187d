package sketch

import (
	"math"
	"slices"
)

// motion is why a coordinate is not where it was.
type motion uint8

const (
	still   motion = iota
	driven         // the constraints determine it
	pushed         // it is free, and moved no more than a changed constraint may have made the solver move it
	dragged        // by a person
)

// before returns what the coordinate v of now was, or NaN if it is new.
func (c *comparison) before(v int) float64 {
	was, now := c.was.system(), c.now.system()
	j := now.owner[v]
	i := c.curves.back[j]
	if i == absent || was.curves[i].kind != now.curves[j].kind || len(was.curves[i].at) != len(now.curves[j].at) {
		return math.NaN()
	}
	return was.x[was.first[i]+v-now.first[j]]
}

// travel returns how far the coordinate v of now has moved, in millimetres, or 0 if that is not known.
func (c *comparison) travel(v int) float64 {
	s := c.now.system()
	if shift := s.shift(v, c.before(v), s.x[v]); far(shift) {
		return shift * s.reach(v)
	}
	return 0
}

// movedByHand returns the curves of now that moved where they were free to,
// leaving out those that an edit of a constraint already accounts for.
func (c *comparison) movedByHand() (curves []int) {
	moved := false
	for j := axes; j < axes+c.now.own && !moved; j++ {
		moved = c.curves.back[j] != absent && !c.was.curves[c.curves.back[j]].lies(c.now.curves[j])
	}
	if !moved || c.onlyRedimensioned() {
		return nil
	}
	s := c.now.system()
	for _, p := range s.parts {
		if slices.ContainsFunc(p.rows, func(r row) bool { return c.reset(r.constraint) }) {
			continue
		}
		for i, m := range c.motions(p) {
			if m >= pushed {
				curves = append(curves, s.owner[p.unknowns[i]])
			}
		}
	}
	slices.Sort(curves)
	return slices.Compact(curves)
}

// onlyRedimensioned is the quick answer for the commonest edit: a dimension of a sketch in which nothing is free.
func (c *comparison) onlyRedimensioned() bool {
	edited := false
	for j, k := range c.now.constraints {
		if k.kind == block {
			return false
		}
		edited = edited || k.holds() && c.reset(j)
	}
	return edited && c.now.fullyConstrained()
}

// motions returns that of each unknown in a part of now.
func (c *comparison) motions(p *part) []motion {
	s := c.now.system()
	motions, travel := make([]motion, len(p.unknowns)), make([]float64, len(p.unknowns))
	for i, v := range p.unknowns {
		if travel[i] = c.travel(v); travel[i] != 0 {
			motions[i] = dragged
		}
	}
	if !slices.Contains(motions, dragged) {
		return motions
	}
	// With nothing to move it, even a determined part was moved by hand: to another of its solutions.
	forced, disturbed := c.disturbance(p)
	if !disturbed {
		return motions
	}
	determined := func(int) bool { return c.now.fullyConstrained() }
	if !c.now.fullyConstrained() && p.small() {
		b := s.basis(s.x, p.unknowns, p.rows)
		if determined = b.determines; s.understood(p) {
			forced = largest(b.project(travel))
		}
	}
	// A solver may put all of a change on one side of a dimension, where the least movement shares it out.
	const slack = 2.5
	modest := largest(travel) <= slack*forced
	blocked := map[int]bool{}
	for _, r := range p.rows {
		if k := s.constraints[r.constraint]; k.kind == block && c.constraints.back[r.constraint] != absent {
			blocked[k.on[0].curve] = true
		}
	}
	for i, v := range p.unknowns {
		switch {
		case motions[i] == still || blocked[s.owner[v]]:
		case determined(i):
			motions[i] = driven
		case modest:
			motions[i] = pushed
		}
	}
	return motions
}

// disturbance reports whether anything but a person's hand can have moved a part
// of now, and by how much the lengths and the external geometry that hold it changed.
func (c *comparison) disturbance(p *part) (amount float64, disturbed bool) {
	s := c.now.system()
	for _, r := range p.rows {
		i := c.constraints.back[r.constraint]
		was, now := item(c.was.constraints, i), s.constraints[r.constraint]
		if !was.holds() {
			disturbed = true
			continue
		}
		amount += math.Abs(now.value - was.value)
		if c.was.system().unsure[i] && (c.was.Object.Pending() || !s.unsure[r.constraint]) {
			disturbed = true // it had not been solved
		}
		for _, v := range r.reads {
			if s.fixed(v) {
				amount += math.Abs(c.travel(v))
				external := s.curves[s.owner[v]]
				disturbed = disturbed || math.IsNaN(c.before(v)+s.x[v]) || !external.known() && !external.lies(c.was.curves[c.curves.back[s.owner[v]]])
			}
		}
	}
	return amount, disturbed || amount > tolerance/100
}

func largest(values []float64) (size float64) {
	for _, x := range values {
		size = max(size, math.Abs(x))
	}
	return size
}
