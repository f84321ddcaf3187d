package sketch

import (
	"cmp"
	"slices"
)

func (m *merger) link(s *slot, state int) link { return m.in[state].links[s.in[state]] }

// rekinded reports whether a side chose how a link is projected.
func (m *merger) rekinded(s *slot, side int) bool {
	return !s.has(base) || m.link(s, base).kind != m.link(s, side).kind
}

// reused reports whether a side changed what a curve of the base is for.
func (m *merger) reused(s *slot, side int) bool {
	was, now := m.curve(s, base), m.curve(s, side)
	return now.toggled(was) || now.external && was.use() != now.use()
}

// dragged reports whether a person on a side moved a curve.
func (m *merger) dragged(s *slot, side int) bool {
	first := m.in[side].system().first[s.in[side]]
	return slices.Contains(m.motion[side][first:first+len(m.curve(s, side).at)], dragged)
}

// mergeGeometry lists the merged links and curves. The curves are placed later.
func (m *merger) mergeGeometry() {
	for _, s := range m.links.all {
		m.mergeLink(s)
	}
	ids := m.newIDs()
	for _, s := range m.curves.all {
		s.out = absent
	}
	// The axes, the sketch's own curves and external geometry stand in that order.
	for group := range 3 {
		for i, s := range m.curves.all {
			c := cmp.Or(m.curve(s, ours), m.curve(s, theirs))
			if c != nil && m.kept(s) && [...]bool{i < axes, !c.external, c.external && i >= axes}[group] {
				m.mergeCurve(s, ids)
			}
		}
		if group == 1 {
			m.out.own = len(m.out.curves) - axes
		}
	}
	external := m.out.curves[axes+m.out.own:]
	if slices.ContainsFunc(external, func(c *curve) bool { return c.el == nil }) &&
		(len(external) != len(m.out.links) || slices.ContainsFunc(external, func(c *curve) bool { return c.flags != 0 || c.link == absent })) {
		m.clash("one side's external geometry was saved by a release that cannot hold the other's", func(state int) string { return m.in[state].linkNames() })
	}
}

func (m *merger) mergeLink(s *slot) {
	phrase := func(state int) string {
		if !s.has(state) {
			return ""
		}
		return m.link(s, state).title() + " as " + m.link(s, state).setting()
	}
	if s.out = absent; !m.kept(s) {
		for _, side := range sides {
			if s.settled == 0 && s.has(side) && m.rekinded(s, side) {
				m.clash(m.link(s, side).title()+" was deleted on one side and edited on the other", phrase)
				m.overruleLink(s)
			}
		}
		return
	}
	side, ok := m.choose(s, itsSetting, func(side int) bool { return m.rekinded(s, side) }, func() bool { return m.link(s, ours).kind != m.link(s, theirs).kind })
	if !ok {
		m.clash(m.link(s, side).title()+" is projected in two ways", phrase)
		m.overruleLink(s)
	}
	from := ours
	if !s.has(ours) {
		from = theirs
	}
	s.out, m.origins = len(m.out.links), append(m.origins, Origin{from == theirs, s.in[from]})
	m.out.links = append(m.out.links, link{el: m.link(s, from).el, kind: m.link(s, side).kind})
}

func (m *merger) overruleLink(s *slot) {
	for state := range m.in {
		if s.has(state) {
			for _, i := range m.link(s, state).curves {
				m.overruled = append(m.overruled, m.curves.at(state, i))
			}
		}
	}
	m.settle(s, everything)
}

// newIDs returns a function that gives a curve of theirs an id that ours does not use.
func (m *merger) newIDs() func(id int) int {
	taken, last := map[int]bool{}, 0
	for state, s := range m.in {
		for _, c := range s.curves {
			taken[c.id], last = taken[c.id] || state == ours, max(last, c.id)
		}
	}
	return func(id int) int {
		if id != 0 && taken[id] {
			last++
			return last
		}
		return id
	}
}

func (m *merger) mergeCurve(s *slot, newID func(int) int) {
	differ := func(a, b *curve) bool { return a.kind != b.kind || a.form != b.form || len(a.at) != len(b.at) }
	was := m.curve(s, base)
	shaper, ok := m.choose(s, itsForm,
		func(side int) bool { return differ(was, m.curve(s, side)) },
		func() bool { return differ(m.curve(s, ours), m.curve(s, theirs)) })
	c := *m.curve(s, shaper)
	// A movement cannot be carried over to other poles.
	if rest := m.curve(s, other(shaper)); rest != nil && was != nil && s.settled&itsForm == 0 && len(rest.at) != len(c.at) && !was.lies(rest) {
		ok = false
	}
	if !ok && !c.external {
		m.curveClash(s, "was reshaped on both sides")
		m.overruled = append(m.overruled, s)
	}
	user, ok := m.choose(s, itsSetting,
		func(side int) bool { return m.reused(s, side) },
		func() bool { return m.curve(s, ours).use() != m.curve(s, theirs).use() })
	if !ok {
		m.clash(c.title()+" was given two uses", func(state int) string {
			if !s.has(state) {
				return ""
			}
			return m.curve(s, state).title() + " " + m.curve(s, state).use()
		})
		m.overruled = append(m.overruled, s)
	}
	c.construction, c.flags, c.link = m.curve(s, user).construction, m.curve(s, user).flags, m.curve(s, user).link
	if c.link != absent {
		if c.link = m.links.at(user, c.link).out; c.link == absent {
			return // it came with a link that the other side deleted
		}
		m.out.links[c.link].curves = append(m.out.links[c.link].curves, len(m.out.curves))
	}
	blocker, _ := m.choose(s, itsPlace, func(side int) bool { return m.curve(s, side).blocked != was.blocked }, func() bool { return false })
	c.blocked = m.curve(s, blocker).blocked

	if s.has(ours) {
		c.id = m.curve(s, ours).id
	} else {
		c.id = newID(c.id)
	}
	s.out, m.outCurves, m.out.curves = len(m.out.curves), append(m.outCurves, s), append(m.out.curves, &c)
}
