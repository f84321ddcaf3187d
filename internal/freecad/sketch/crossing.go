package sketch

import "slices"

// checkProfile clashes where the two sides' outlines, each sound, run into each other.
func (m *merger) checkProfile() {
	profile := m.out.profile()
	if len(profile) > maxProfile {
		return
	}
	meeting := map[[2]int64]int{}
	for _, i := range profile {
		for _, p := range m.out.curves[i].ends() {
			meeting[p.cell()]++
		}
	}
	var closed []outline
	for _, i := range profile {
		c, s := m.out.curves[i], m.outCurves[i]
		o := outline{curve: c, slot: s}
		for _, side := range sides {
			from := m.curve(s, side)
			o.drawn[side] = from != nil && from.drawn()
			o.unmoved[side] = o.drawn[side] && from.lies(c)
		}
		var boxed bool
		if o.box, boxed = c.box(); boxed && !slices.ContainsFunc(c.ends(), func(p vec) bool { return meeting[p.cell()] < 2 }) {
			closed = append(closed, o)
		}
	}
	for i, a := range closed {
		for _, b := range closed[:i] {
			if a.box.overlaps(b.box) && m.collide(a, b, meeting) {
				m.clash("the two sides' outlines cross or touch", func(state int) string {
					return both(m.curve(b.slot, state).phrase(), m.curve(a.slot, state).phrase())
				})
				m.separate(a, b)
			}
		}
	}
}

// separate takes back what the loser drew of two curves that collide, or else what moved them.
func (m *merger) separate(a, b outline) {
	for _, o := range []outline{a, b} {
		if !o.drawn[m.winner] {
			m.overruled = append(m.overruled, o.slot)
		} else if a.drawn[m.winner] && b.drawn[m.winner] && !o.unmoved[m.winner] {
			m.yield(o.slot)
		}
	}
}

// outline is a merged curve that is part of a closed outline.
type outline struct {
	curve          *curve
	slot           *slot
	box            box
	drawn, unmoved [3]bool // on each side
}

func (m *merger) collide(a, b outline, meeting map[[2]int64]int) bool {
	known, together := a.curve.known() && b.curve.known(), false
	for _, side := range sides {
		if !a.drawn[side] || !b.drawn[side] {
			continue
		}
		p, q := m.curve(a.slot, side), m.curve(b.slot, side)
		if together = true; !known || a.unmoved[side] && b.unmoved[side] || p.known() && q.known() && p.crosses(q) {
			return false
		}
	}
	branches := !together && slices.ContainsFunc(a.curve.ends(), func(p vec) bool {
		return meeting[p.cell()] > 2 && slices.ContainsFunc(b.curve.ends(), func(q vec) bool { return p.cell() == q.cell() })
	})
	return !known || branches || a.curve.crosses(b.curve)
}

func both(a, b string) string {
	if a == "" || b == "" {
		return a + b
	}
	return a + "; " + b
}
