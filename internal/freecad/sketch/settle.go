package sketch

import (
	"cmp"
	"slices"
)

// overrule gives the winner the say in some curves, and in all that the loser
// drew or deleted together with them, so that no outline is left half changed.
func (m *merger) overrule(curves []*slot) {
	if m.winner != ours && m.winner != theirs || len(curves) == 0 {
		return
	}
	loser := other(m.winner)
	neighbours, constraints := map[*slot][]*slot{}, map[*slot][]*slot{}
	for _, s := range m.constraints.all {
		if s.has(base) == s.has(loser) {
			continue
		}
		on := m.subjects(s)
		for _, curve := range on {
			constraints[curve] = append(constraints[curve], s)
			neighbours[curve], neighbours[on[0]] = append(neighbours[curve], on[0]), append(neighbours[on[0]], curve)
		}
	}
	for seen := map[*slot]bool{}; len(curves) > 0; {
		s := curves[len(curves)-1]
		if curves = curves[:len(curves)-1]; seen[s] {
			continue
		}
		seen[s] = true
		m.settle(s, everything)
		for _, c := range constraints[s] {
			m.settle(c, everything)
		}
		for _, next := range neighbours[s] {
			// An external edge or a curve that the loser left alone ties nothing together.
			if next.has(base) != next.has(loser) || next.has(loser) && !m.curve(next, loser).external && !m.curve(next, loser).lies(m.curve(next, base)) {
				curves = append(curves, next)
			}
		}
		for state, in := range m.in {
			if c := m.curve(s, state); c != nil && c.link != absent && m.links.at(state, c.link).settled != everything {
				m.settle(m.links.at(state, c.link), everything)
				for _, sibling := range in.links[c.link].curves {
					curves = append(curves, m.curves.at(state, sibling))
				}
			}
		}
	}
}

// subjects returns the curves that a constraint is on, other than the axes.
func (m *merger) subjects(s *slot) (curves []*slot) {
	state := slices.IndexFunc(s.in[:], func(i int) bool { return i != absent })
	for _, t := range m.constraint(s, state).on {
		if t.curve >= axes {
			curves = append(curves, m.curves.at(state, t.curve))
		}
	}
	return curves
}

// lost returns the loser's edits in the aspects that the winner decided.
func (m *merger) lost() (lost []Edit) {
	if m.winner != ours && m.winner != theirs {
		return nil
	}
	loser := other(m.winner)
	for _, s := range m.constraints.all {
		was, now, won := m.constraint(s, base), m.constraint(s, loser), m.constraint(s, m.winner)
		switch {
		case s.settled == 0 || now == nil && (was == nil || won == nil):
		case now == nil:
			lost = append(lost, Edit{What: was.title(), From: was.setting()})
		case won == nil && s.settled&itsExistence != 0 && was == nil:
			lost = append(lost, Edit{What: now.title(), To: now.setting()})
		default:
			was, won = cmp.Or(was, &constraint{kind: now.kind, number: now.number}), cmp.Or(won, &constraint{})
			if s.settled&itsName != 0 && now.name != was.name && now.name != won.name {
				lost = append(lost, Edit{"name of " + was.title(), was.name, now.name})
			}
			if s.settled&itsSetting != 0 && m.from[loser].reset(s.in[loser]) && (won.el == nil || m.settingsDiffer(s)) {
				lost = append(lost, change(now.title(), m.constraint(s, base).setting(), now.setting()))
			}
			if s.settled&itsForm != 0 && s.has(base) && now.reformed(was) {
				lost = append(lost, Edit{What: "definition of " + now.title()})
			}
		}
	}
	for _, s := range m.curves.all {
		was, now, won := m.curve(s, base), m.curve(s, loser), m.curve(s, m.winner)
		switch {
		case s.settled == 0 || now == nil && (was == nil || won == nil):
		case now == nil:
			lost = append(lost, Edit{What: was.title(), From: was.position()})
		case was == nil && !m.kept(s):
			lost = append(lost, Edit{What: now.title(), To: now.position()})
		case was == nil:
			if won != nil && won.use() != now.use() {
				lost = append(lost, Edit{What: now.title(), To: now.use()})
			}
		default:
			if s.settled&itsSetting != 0 && m.reused(s, loser) && (won == nil || won.use() != now.use()) {
				lost = append(lost, Edit{now.title(), was.use(), now.use()})
			}
			if s.settled&itsForm != 0 && !now.external && was.form != now.form {
				lost = append(lost, Edit{What: "definition of " + now.title()})
			}
			if s.settled&itsPlace != 0 && m.dragged(s, loser) && (won == nil || !won.lies(now)) {
				lost = append(lost, Edit{What: "position of " + now.title()})
			}
		}
	}
	for _, s := range m.links.all {
		if s.settled != 0 && s.has(loser) && m.rekinded(s, loser) && (!s.has(m.winner) || m.link(s, loser).kind != m.link(s, m.winner).kind) {
			lost = append(lost, Edit{What: m.link(s, loser).title(), To: m.link(s, loser).setting()})
		}
	}
	return lost
}

// yield gives the winner the say in every constraint that has a part in placing a curve.
func (m *merger) yield(curve *slot) {
	s := m.out.equations
	for v := range len(m.out.curves[curve.out].at) {
		if p := s.partOf[s.first[curve.out]+v]; p != nil {
			m.yieldPart(p)
		}
	}
}

// yieldPart gives the winner the say in a part of the merged sketch: first in
// where its curves are, and if that is settled already, in its constraints.
func (m *merger) yieldPart(p *part) {
	if m.yielded[p] || m.winner != ours && m.winner != theirs {
		return
	}
	m.yielded[p] = true
	loser, placed := other(m.winner), true
	var added []*slot
	for _, v := range p.unknowns {
		s := m.outCurves[m.out.equations.owner[v]]
		if !s.has(m.winner) {
			added = append(added, s)
		} else if s.has(loser) && s.settled&itsPlace == 0 && m.dragged(s, loser) {
			m.settle(s, itsPlace)
			placed = false
		}
	}
	if placed {
		for _, r := range p.rows {
			m.settle(m.outConstraints[r.constraint], everything&^itsName)
		}
		m.overruled = append(m.overruled, added...)
	}
}
