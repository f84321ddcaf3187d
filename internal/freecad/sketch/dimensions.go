package sketch

import (
	"slices"

	"github.com/interlock-cad/interlock/internal/freecad/document"
)

// settingsDiffer reports whether the sides ask different things of a constraint that both have.
func (m *merger) settingsDiffer(s *slot) bool {
	a, b := m.constraint(s, ours), m.constraint(s, theirs)
	return a.measured != b.measured || a.off != b.off ||
		m.in[ours].formula(a, m.constraints.of[ours]) != m.in[theirs].formula(b, m.constraints.of[theirs]) ||
		a.typed() && !document.Near(a.value, b.value, document.Tolerance)
}

// setter returns the side whose setting a constraint has.
func (m *merger) setter(s *slot) (side int, ok bool) {
	return m.choose(s, itsSetting, func(side int) bool { return m.from[side].reset(s.in[side]) }, func() bool { return m.settingsDiffer(s) })
}

func (m *merger) mergeConstraints() {
	for _, s := range m.constraints.all {
		if s.out = absent; m.kept(s) {
			m.mergeConstraint(s)
			continue
		}
		for _, side := range sides {
			was, now := m.constraint(s, base), m.constraint(s, side)
			if s.settled&itsExistence == 0 && now != nil && (m.from[side].reset(s.in[side]) || now.name != was.name || now.reformed(was)) {
				m.constraintClash(s, "was deleted on one side and changed on the other")
				m.settle(s, everything)
			}
		}
	}
}

func (m *merger) mergeConstraint(s *slot) {
	was, a, b := m.constraint(s, base), m.constraint(s, ours), m.constraint(s, theirs)
	former, ok := m.choose(s, itsForm, func(side int) bool { return m.constraint(s, side).reformed(was) }, func() bool { return a.reformed(b) })
	if !ok {
		m.constraintClash(s, "was redefined on both sides")
		m.settle(s, itsForm)
	}
	c := *m.constraint(s, former)
	c.number, c.on = len(m.out.constraints)+1, slices.Clone(c.on)
	for i, t := range c.on {
		if t.curve == absent {
			continue
		}
		curve := m.curves.at(former, t.curve)
		if c.on[i].curve = curve.out; curve.out == absent {
			m.constraintClash(s, "is on geometry that the other side deleted")
			m.settle(s, everything)
			m.overruled = append(m.overruled, curve)
		}
	}

	setter, ok := m.setter(s)
	if !ok {
		m.constraintClash(s, "was given two values")
		m.settle(s, itsSetting)
	}
	set := m.constraint(s, setter)
	c.measured, c.off, c.binding = set.measured, set.off, set.binding
	if c.dimension() {
		c.value = set.value
	}
	if was != nil && a != nil && b != nil && a.el.Tag != b.el.Tag {
		// FreeCAD works such a value out again. Until then, it should suit the coordinates.
		followed := c.dimension() && !c.typed() && !m.from[ours].reset(s.in[ours]) && !m.from[theirs].reset(s.in[theirs])
		if followed && far(a.value-b.value) {
			c.value = a.value + b.value - was.value
		}
		for _, attr := range viewAttrs {
			shown := a
			if plain(a.el.Attr(attr)) == plain(was.el.Attr(attr)) {
				shown = b
			}
			if value, has := shown.el.Lookup(attr); has {
				c.el = c.el.With(attr, value)
			}
		}
	}
	c.name = m.mergeName(s)
	s.out, m.outConstraints, m.out.constraints = len(m.out.constraints), append(m.outConstraints, s), append(m.out.constraints, &c)
}

func (m *merger) mergeName(s *slot) string {
	name := func(state int) string {
		if !s.has(state) {
			return ""
		}
		return m.constraint(s, state).name
	}
	merged := name(ours)
	switch {
	case s.settled&itsName != 0:
		merged = name(m.winner)
	case !s.has(ours) || s.has(theirs) && name(ours) == name(base):
		merged = name(theirs)
	case s.has(theirs) && name(theirs) != name(base) && name(theirs) != name(ours):
		m.constraintClash(s, "was given two names")
		m.settle(s, itsName)
	}
	if i, taken := m.out.named[merged]; taken {
		first := m.outConstraints[i]
		// Old files have names twice over.
		if !slices.ContainsFunc(sides[:], func(side int) bool {
			return first.has(side) && name(side) == merged && m.constraint(first, side).name == merged
		}) {
			m.clash("two constraints were named "+merged, func(state int) string {
				return both(m.constraint(first, state).phrase(), m.constraint(s, state).phrase())
			})
			m.settle(first, itsName)
			m.settle(s, itsName)
		}
	} else if merged != "" {
		m.out.named[merged] = len(m.out.constraints)
	}
	return merged
}

// mergeBindings makes each expression name the constraints that it did on its own side.
func (m *merger) mergeBindings() {
	uses := make([][]int, len(m.out.constraints))
	for i, c := range m.out.constraints {
		if c.binding == nil {
			continue
		}
		s := m.outConstraints[i]
		side, _ := m.setter(s)
		if rest := m.constraint(s, other(side)); rest != nil && s.has(base) && !m.settingsDiffer(s) && sameElement(c.binding, m.constraint(s, base).binding) {
			side, c.binding = other(side), rest.binding // it may have been written anew
		}
		in := m.in[side]
		expression := in.rewrite(c.binding.Attr("expression"), func(j int, step string) string {
			used := m.constraints.at(side, j)
			k := used.out
			if again, ok := m.out.named[in.constraints[j].name]; ok && k == absent {
				k = again
			}
			// FreeCAD drops an expression that sets a dimension from a measured one of the same sketch.
			if k == absent || m.out.constraints[k].measured && !in.constraints[j].measured {
				m.clash(c.title()+" is set from "+in.constraints[j].title()+", which the other side deleted or made a measurement", func(state int) string {
					return both(m.constraint(s, state).phrase(), m.constraint(used, state).phrase())
				})
				if side == m.winner {
					m.settle(used, everything)
				} else {
					m.settle(s, itsSetting|itsExistence)
				}
				return step
			}
			uses[i] = append(uses[i], k)
			return stepTo(m.out.constraints[k], step)
		})
		path := in.rewrite(c.binding.Attr("path"), func(_ int, step string) string { return stepTo(c, step) })
		c.binding = c.binding.With("path", path).With("expression", expression)
	}
	for _, i := range circular(uses) {
		m.constraintClash(m.outConstraints[i], "would be set from itself")
		m.settle(m.outConstraints[i], everything)
	}
}

// circular returns the nodes of a graph from which a cycle can be reached.
func circular(uses [][]int) (nodes []int) {
	users, waiting := make([][]int, len(uses)), make([]int, len(uses))
	var ready []int
	for i, used := range uses {
		if waiting[i] = len(used); len(used) == 0 {
			ready = append(ready, i)
		}
		for _, k := range used {
			users[k] = append(users[k], i)
		}
	}
	for next := 0; next < len(ready); next++ {
		for _, i := range users[ready[next]] {
			if waiting[i]--; waiting[i] == 0 {
				ready = append(ready, i)
			}
		}
	}
	for i, n := range waiting {
		if n > 0 {
			nodes = append(nodes, i)
		}
	}
	return nodes
}
