package sketch

import (
	"cmp"
	"math"
	"slices"
	"strings"
)

// combine checks and solves a part that both sides had a hand in.
func (p *placing) combine(part *part) {
	var shared []row
	var only [3][]row
	for _, r := range part.rows {
		switch {
		case !p.holdsIn(theirs, r):
			only[ours] = append(only[ours], r)
		case !p.holdsIn(ours, r):
			only[theirs] = append(only[theirs], r)
		default:
			shared = append(shared, r)
		}
	}
	// Two equal movements may be of one edit that both made, or of two that add up.
	x := p.s.x
	once := gather(x, part.unknowns)
	misfit := p.s.misfit(x, part.rows)
	for _, v := range part.unknowns {
		x[v] = p.coordinates[v].sum
	}
	if !(p.s.misfit(x, part.rows) < misfit-tolerance) {
		scatter(x, part.unknowns, once)
	}

	switch {
	case p.movesBlocked(only):
		p.refuse(part, "one side blocked geometry that the other moved")
	case !p.s.understood(part):
		if !p.plainlySafe(part, only) || p.flips(part) {
			p.refuse(part, "both sides changed geometry whose constraints cannot be checked together")
		}
	default:
		fitted := p.s.misfit(x, part.rows) < tolerance
		solved := p.fit(part)
		switch {
		case p.redundant(part, shared, only):
		case !solved:
			p.refuse(part, "the two sides' dimensions and movements cannot all hold")
		case p.flips(part) || !fitted && !p.reachedFromBoth(part):
			p.refuse(part, "together, the two sides' changes could turn geometry over")
		}
	}
}

func (p *placing) movesBlocked(only [3][]row) bool {
	for _, side := range sides {
		for _, r := range only[side] {
			if p.out.constraints[r.constraint].kind == block && !all(r.reads, func(v int) bool { return !far(p.s.shift(v, p.coordinates[v].at[side], p.s.x[v])) }) {
				return true
			}
		}
	}
	return false
}

// fit solves a part. It leaves alone what was dragged, and if it can, all that both sides have.
func (p *placing) fit(part *part) bool {
	movable := slices.DeleteFunc(slices.Clone(part.unknowns), func(v int) bool {
		return p.coordinates[v].dragged[ours] || p.coordinates[v].dragged[theirs]
	})
	added := slices.DeleteFunc(slices.Clone(movable), func(v int) bool { return p.coordinates[v].has(ours) && p.coordinates[v].has(theirs) })
	from := gather(p.s.x, part.unknowns)
	for _, unknowns := range [][]int{added, movable} {
		if p.s.solve(p.s.x, unknowns, part.rows) {
			return true
		}
		scatter(p.s.x, part.unknowns, from)
	}
	return false
}

// redundant clashes if a constraint that one side added takes a freedom that one of the other's took.
func (p *placing) redundant(part *part, shared []row, only [3][]row) (found bool) {
	if len(only[ours]) == 0 || len(only[theirs]) == 0 {
		return false
	}
	first := cmp.Or(p.winner, ours)
	alone := p.s.basis(p.s.x, part.unknowns, shared)
	together := &basis{p.s, p.s.x, part.unknowns, slices.Clone(alone.vectors), slices.Clone(alone.steps)}
	for _, r := range only[first] {
		together.add(r)
	}
	for _, r := range only[other(first)] {
		if needed, stillNeeded := alone.add(r), together.add(r); needed && !stillNeeded {
			found = true
			p.settle(p.outConstraints[r.constraint], everything&^itsName)
		}
	}
	if found {
		p.clash("both sides constrained the same freedom of "+p.title(part), func(state int) string { return p.summary(part, state) })
	}
	return found
}

// flips reports whether a part lies the other way round from how the sides have it.
func (p *placing) flips(part *part) bool {
	for _, r := range part.rows {
		s := p.outConstraints[r.constraint]
		lean := p.s.residual(r.constraint, p.s.x).lean
		for _, side := range sides {
			if from := p.in[side].system(); !p.s.unsure[r.constraint] && p.holdsIn(side, r) {
				if was := from.residual(s.in[side], from.x).lean; far(was.length()) && !(was.dot(lean) > 0) {
					return true
				}
			}
		}
	}
	for _, v := range part.unknowns {
		i := p.s.owner[v]
		merged := p.s.operand(target{i, edge}, p.s.x)
		if !slices.ContainsFunc(sides[:], func(side int) bool {
			from := p.curve(p.outCurves[i], side)
			return from != nil && merged.resembles(from.operand(edge))
		}) {
			return true
		}
	}
	return false
}

// resembles reports whether o can be had from was without shrinking it to nothing on the way.
func (o operand) resembles(was operand) bool {
	switch o.kind {
	case line:
		return !far(was.span().length()) || o.span().dot(was.span().unit()) > tolerance
	case circle:
		return o.radius() > tolerance
	case arc:
		return o.radius() > tolerance && far(o.sweep()) && math.Abs(o.sweep()-was.sweep()) < math.Pi
	}
	return true
}

// reachedFromBoth reports whether solving from either side's coordinates, as FreeCAD
// would for one edit after the other, puts what is determined where it now is.
func (p *placing) reachedFromBoth(part *part) bool {
	x := p.s.x
	solution, b := gather(x, part.unknowns), p.s.basis(x, part.unknowns, part.rows)
	defer scatter(x, part.unknowns, solution)
	for _, side := range sides {
		for i, v := range part.unknowns {
			if x[v] = solution[i]; p.coordinates[v].has(side) {
				x[v] = p.coordinates[v].at[side]
			}
		}
		if !p.s.solve(x, part.unknowns, part.rows) {
			return false
		}
		for i, v := range part.unknowns {
			if b.determines(i) && math.Abs(p.s.shift(v, solution[i], x[v])) > 1e3*tolerance {
				return false
			}
		}
	}
	return true
}

// plainlySafe reports whether a part can be left to FreeCAD to solve, though its equations are not all known.
func (p *placing) plainlySafe(part *part, only [3][]row) bool {
	var travel [3]float64
	smallest, known := math.Inf(1), true
	for _, v := range part.unknowns {
		for _, side := range sides {
			if p.coordinates[v].dragged[side] && len(only[other(side)]) > 0 {
				return false
			}
			travel[side] = max(travel[side], math.Abs(p.coordinates[v].travel[side]))
		}
		c := p.out.curves[p.s.owner[v]]
		if b, ok := c.box(); ok && !c.construction {
			smallest = min(smallest, b.high.minus(b.low).length())
		}
		known = known && c.known()
	}
	switch {
	case len(only[ours]) > 0 && len(only[theirs]) > 0:
		return false
	case known && p.s.misfit(p.s.x, part.rows) < tolerance:
		return true
	}
	// Otherwise the start must be near a solution: one side's sketch, changed a little by the other.
	const little = 0.25
	return slices.ContainsFunc(sides[:], func(side int) bool { return len(only[side]) == 0 && travel[side] <= little*smallest })
}

func (p *placing) refuse(part *part, reason string) {
	p.clash(reason+", at "+p.title(part), func(state int) string { return p.summary(part, state) })
	p.yieldPart(part)
}

func (p *placing) title(part *part) string { return p.out.curves[p.s.owner[part.unknowns[0]]].title() }

// summary returns what a state has of the first few things in a part that the sides differ in.
func (p *placing) summary(part *part, state int) string {
	const few = 3
	var phrases []string
	add := func(phrase string) {
		if phrase != "" && len(phrases) < few && !slices.Contains(phrases, phrase) {
			phrases = append(phrases, phrase)
		}
	}
	for _, r := range part.rows {
		if s := p.outConstraints[r.constraint]; p.constraint(s, ours).setting() != p.constraint(s, theirs).setting() {
			add(p.constraint(s, state).phrase())
		}
	}
	for _, v := range part.unknowns {
		if c := p.coordinates[v]; c.dragged[ours] || c.dragged[theirs] {
			add(p.curve(p.outCurves[p.s.owner[v]], state).phrase())
		}
	}
	return strings.Join(phrases, "; ")
}
