package sketch

import (
	"cmp"
	"slices"
)

// checkDeletions clashes where a side deleted a curve that the other worked on,
// or where it is not clear which curve the other's work is for.
func (m *merger) checkDeletions() {
	for _, side := range sides {
		constrained := map[*slot]*constraint{}
		for j, c := range m.in[side].constraints {
			if s := m.constraints.at(side, j); m.from[side].reset(j) && (s.settled&itsExistence == 0 || side == m.winner) {
				for _, curve := range m.subjects(s) {
					constrained[curve] = cmp.Or(constrained[curve], c)
				}
			}
		}
		for i, was := range m.in[base].curves {
			s := m.curves.at(base, i)
			if s.settled == everything {
				continue
			}
			now := m.curve(s, side)
			edited := now != nil && (constrained[s] != nil || m.reused(s, side) || m.dragged(s, side) || !now.external && was.form != now.form)
			switch {
			case edited && !s.has(other(side)):
				m.clash(was.title()+" was deleted on one side and "+workOn(constrained[s])+" on the other", func(state int) string {
					if state == side && constrained[s] != nil {
						return now.title() + " with " + constrained[s].phrase()
					}
					return m.curve(s, state).phrase()
				})
			case m.from[other(side)].doubtful[i] && (edited || now == nil || !was.lies(now)) && !m.agree(s):
				m.curveClash(s, "was changed on one side, and it is not clear what became of it on the other")
			default:
				continue
			}
			m.overruled = append(m.overruled, s)
		}
	}
}

func workOn(c *constraint) string {
	if c == nil {
		return "edited"
	}
	return "constrained"
}

// agree reports whether both sides are in the same doubt about a curve, and have the same one for it.
func (m *merger) agree(s *slot) bool {
	a, b := m.curve(s, ours), m.curve(s, theirs)
	return m.from[ours].doubtful[s.in[base]] && m.from[theirs].doubtful[s.in[base]] && (a == b || a != nil && b != nil && a.lies(b))
}

// checkCuts clashes where a side gave a curve another end, by splitting, trimming
// or rounding it, and the other constrained the end or the length that it had.
func (m *merger) checkCuts() {
	for _, side := range sides {
		cut := m.cuts(other(side))
		for j, c := range m.in[side].constraints {
			s := m.constraints.at(side, j)
			if len(cut) == 0 || s.has(base) || s.has(other(side)) || !m.kept(s) {
				continue
			}
			length := c.kind == equal || c.on[1].curve == absent && slices.Contains([]int{distance, distanceX, distanceY}, c.kind)
			for _, t := range c.on {
				if t.curve == absent {
					continue
				}
				i := m.curves.of[side][t.curve]
				shortened := m.in[side].curves[t.curve].kind == line && (cut[target{i, start}] || cut[target{i, end}])
				if curve := m.curves.all[i]; cut[target{i, t.part}] || t.part == edge && length && shortened {
					m.curveClash(curve, "was cut on one side and constrained on the other")
					m.overruled = append(m.overruled, curve)
				}
			}
		}
	}
}

// cuts returns the ends of curves that a side took apart and moved. The curves are numbered by slot.
func (m *merger) cuts(side int) map[target]bool {
	cut := map[target]bool{}
	for i, c := range m.in[base].constraints {
		if m.constraints.at(base, i).has(side) || c.dimension() {
			continue
		}
		for _, t := range c.on {
			if t.curve == absent || t.part != start && t.part != end {
				continue
			}
			s := m.curves.at(base, t.curve)
			was, now := m.curve(s, base), m.curve(s, side)
			if now != nil && !now.external && was.ends() != nil && (s.settled != everything || side == m.winner) &&
				far(now.operand(t.part).point().minus(was.operand(t.part).point()).length()) {
				cut[target{m.curves.of[base][t.curve], t.part}] = true
			}
		}
	}
	return cut
}
