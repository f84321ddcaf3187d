package sketch

import (
	"math"
	"slices"
)

// coordinate is one of the merged sketch's, through the three states.
type coordinate struct {
	at      [3]float64 // NaN where a state does not have it
	travel  [3]float64 // on each side
	dragged [3]bool
	sum     float64 // with both movements, even if they are the same
}

func (c coordinate) has(state int) bool { return !math.IsNaN(c.at[state]) }

// placing is the work of giving the merged sketch its coordinates.
type placing struct {
	*merger
	s           *system
	coordinates []coordinate
}

// place starts each coordinate from the sides' movements, and then checks and solves each part.
func (m *merger) place() {
	p := placing{merger: m}
	forgone := m.forgone()
	for i, c := range m.out.curves {
		c.at = slices.Clone(c.at)
		for nth := range c.at {
			c.at[nth] = p.begin(m.outCurves[i], c, nth, forgone)
		}
	}
	if len(m.clashes) > 0 {
		return
	}
	p.s = newSystem(m.out)
	m.out.equations = p.s
	for i, s := range m.outConstraints {
		for _, side := range sides {
			p.s.unsure[i] = p.s.unsure[i] || s.has(side) && m.in[side].system().unsure[s.in[side]]
		}
	}
	for _, part := range p.s.parts {
		if !p.takenFrom(ours, part) && !p.takenFrom(theirs, part) {
			p.combine(part)
		}
	}
	for i, c := range m.out.curves {
		copy(c.at, p.s.x[p.s.first[i]:])
	}
}

// forgone returns the parts of the loser's sketch that moved for a constraint that the winner decides.
func (m *merger) forgone() map[*part]bool {
	parts := map[*part]bool{}
	if m.winner != ours && m.winner != theirs {
		return parts
	}
	loser := other(m.winner)
	for _, p := range m.in[loser].system().parts {
		parts[p] = slices.ContainsFunc(p.rows, func(r row) bool {
			s := m.constraints.at(loser, r.constraint)
			return s.settled&itsSetting != 0 && m.from[loser].reset(r.constraint) && (!s.has(m.winner) || m.settingsDiffer(s))
		})
	}
	return parts
}

// begin returns where the nth coordinate of a curve starts from.
func (p *placing) begin(s *slot, merged *curve, nth int, forgone map[*part]bool) float64 {
	c := coordinate{at: [3]float64{math.NaN(), math.NaN(), math.NaN()}}
	for state, in := range p.in {
		curve := p.curve(s, state)
		if curve == nil || curve.kind != merged.kind || len(curve.at) != len(merged.at) {
			continue
		}
		v := in.system().first[s.in[state]] + nth
		if c.at[state] = in.system().x[v]; state == base {
			continue
		}
		pinned := curve.external && (curve.link == absent || curve.flags&frozen != 0)
		c.travel[state] = p.from[state].travel(v)
		c.dragged[state] = p.motion[state][v] == dragged || pinned && c.travel[state] != 0
		if state == other(p.winner) && (s.settled&itsPlace != 0 || forgone[in.system().partOf[v]] && !c.dragged[state]) {
			c.travel[state], c.dragged[state] = 0, false
		}
	}
	var start float64
	switch {
	case !c.has(theirs):
		start = c.at[ours]
	case !c.has(ours) || c.travel[ours] == 0 && (c.travel[theirs] != 0 || p.winner == theirs):
		start = c.at[theirs]
	default:
		start = c.at[ours]
	}
	if c.sum = start; c.travel[ours] != 0 && c.travel[theirs] != 0 {
		same, byHand := !far(merged.shift(nth, c.at[ours], c.at[theirs])), c.dragged[ours] || c.dragged[theirs]
		if !byHand {
			c.sum += merged.shift(nth, c.at[base], c.at[theirs])
		}
		if !same && byHand {
			p.curveClash(s, "was moved on both sides")
			p.settle(s, itsPlace)
		} else if !same {
			start = c.sum
		}
	}
	p.coordinates = append(p.coordinates, c)
	return start
}

func (p *placing) holdsIn(side int, r row) bool {
	return p.constraint(p.outConstraints[r.constraint], side).holds()
}

// takenFrom reports whether a part is as one side has it, but for constraints that the other deleted.
func (p *placing) takenFrom(side int, part *part) bool {
	same := func(v int) bool {
		c := p.coordinates[v]
		return (c.has(side) || math.IsNaN(p.s.x[v])) && !far(p.s.shift(v, c.at[side], p.s.x[v]))
	}
	for _, r := range part.rows {
		merged, from := p.out.constraints[r.constraint], p.constraint(p.outConstraints[r.constraint], side)
		if !from.holds() || merged.dimension() && math.Abs(merged.value-from.value) > tolerance/100 || !all(r.reads, same) {
			return false
		}
	}
	return all(part.unknowns, same)
}

func all[T any](list []T, test func(T) bool) bool {
	return !slices.ContainsFunc(list, func(x T) bool { return !test(x) })
}
