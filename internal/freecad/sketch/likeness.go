package sketch

import (
	"math"
	"slices"
)

// What speaks for two curves' being the same one.
const (
	forPlace    = 3    // times the share of their coordinates that are the same
	forExact    = 1    // all of them are
	forRoles    = 2    // times the share of their constraints that are alike
	forName     = 4    // a dimension of theirs has the same name or expression
	forID       = 0.75 // little, since the id of a deleted curve is given out again
	forOtherID  = -1.5 // a merge gives theirs' new curves other ids
	forNothing  = -0.5
	forInserted = -0.25 // FreeCAD adds at the end, but a merge puts ours' new curves before theirs'
	clearLead   = 1.5   // by which a pairing must beat the next best
)

// alignOwn pairs the sketch's own curves, which FreeCAD keeps in order.
func (c *comparison) alignOwn() {
	was, now := c.was.curves[:axes+c.was.own], c.now.curves[:axes+c.now.own]
	same, renumbered := 0, c.renumbered()
	for ; same < min(len(was), len(now)) && (renumbered || mayBe(was[same], now[same]) && was[same].lies(now[same])); same++ {
		c.curves.pair(same, same)
	}
	n, m := len(was)-same, len(now)-same
	switch {
	case n == 0 || m == 0:
	case n*m > maxCells || c.onlyResized(same):
		for i := same; i < same+min(n, m) && mayBe(was[i], now[i]); i++ {
			c.curves.pair(i, i)
		}
		for i := same; i < len(was) && n*m > maxCells; i++ {
			c.doubtful[i] = c.curves.forth[i] == absent || was[i].id == 0 && !was[i].lies(now[i])
		}
	default:
		wasRoles, nowRoles := c.was.roles(), c.now.roles()
		c.alignByScore(same, n, m, func(i, j int) float64 { return score(was[i], now[j], wasRoles[i], nowRoles[j]) })
		for i := same; i < len(was); i++ {
			j := c.curves.forth[i]
			if j == absent || was[i].id == 0 || was[i].lies(now[j]) {
				continue
			}
			// After a merge, the curve with its id may be another side's, and one that seems new be this one.
			paired := score(was[i], now[j], wasRoles[i], nowRoles[j])
			for k := j + 1; k < len(now) && !c.doubtful[i]; k++ {
				c.doubtful[i] = c.curves.back[k] == absent && now[k].kind == was[i].kind && paired-likeness(was[i], now[k], wasRoles[i], nowRoles[k]) < clearLead
			}
		}
	}
}

func mayBe(was, now *curve) bool {
	return was.kind == now.kind && (was.id == now.id || was.id == 0 || now.id == 0)
}

// renumbered reports whether both states have the same curves under the same constraints, but
// each with another id, as when two people have converted one old file.
func (c *comparison) renumbered() bool {
	was, now := c.was.curves[axes:axes+c.was.own], c.now.curves[axes:axes+c.now.own]
	return c.sameConstraints() && slices.EqualFunc(was, now, func(a, b *curve) bool { return a.kind == b.kind && !mayBe(a, b) })
}

func (c *comparison) sameConstraints() bool {
	return slices.EqualFunc(c.was.constraints, c.now.constraints, func(a, b *constraint) bool {
		return a.kind == b.kind && a.name == b.name && slices.Equal(a.on, b.on)
	})
}

// onlyResized reports whether both states have the same curves under the same
// constraints, and none of those from first on has taken another's place.
func (c *comparison) onlyResized(first int) bool {
	was, now := c.was.curves[:axes+c.was.own], c.now.curves[:axes+c.now.own]
	if !slices.EqualFunc(was, now, mayBe) || !c.sameConstraints() {
		return false
	}
	last := len(was) - 1
	if was[last].alike(now[last]) == 0 && !c.now.fullyConstrained() {
		return false // it may have been deleted, and another drawn
	}
	places := map[string]bool{}
	for _, curve := range was[first:] {
		places[curve.place()] = true
	}
	for i := first; i < len(now); i++ {
		if !was[i].lies(now[i]) && places[now[i].place()] {
			return false
		}
	}
	return true
}

// roles are what the constraints say of a curve, apart from its number.
type roles struct {
	kinds []int
	names []string
}

// maxRoles bounds the work of scoring a pair of curves.
const maxRoles = 16

func (s *sketch) roles() []roles {
	all := make([]roles, len(s.curves))
	for _, c := range s.constraints {
		for _, t := range c.on {
			if t.curve == absent || len(all[t.curve].kinds) == maxRoles {
				continue
			}
			r := &all[t.curve]
			if r.kinds = append(r.kinds, 4*c.kind+t.part); c.name != "" {
				r.names = append(r.names, c.name)
			} else if c.binding != nil {
				r.names = append(r.names, c.binding.Attr("expression"))
			}
		}
	}
	for _, r := range all {
		slices.Sort(r.kinds)
	}
	return all
}

func (a roles) shareName(b roles) bool {
	return slices.ContainsFunc(a.names, func(name string) bool { return slices.Contains(b.names, name) })
}

// score returns how much speaks for two curves' being the same one.
func score(was, now *curve, a, b roles) float64 {
	switch {
	case was.kind != now.kind:
	case was.id == 0 || now.id == 0:
		return likeness(was, now, a, b)
	case was.id == now.id:
		return likeness(was, now, a, b) + forID
	case was.lies(now) || a.shareName(b):
		return likeness(was, now, a, b) + forOtherID
	}
	return math.Inf(-1)
}

func likeness(was, now *curve, a, b roles) float64 {
	alike := was.alike(now)
	total := forNothing + forPlace*alike + forExact*math.Floor(alike)
	if a.shareName(b) {
		total += forName
	}
	if len(a.kinds)+len(b.kinds) == 0 {
		return total + forRoles/2
	}
	shared := 0
	for i, j := 0, 0; i < len(a.kinds) && j < len(b.kinds); {
		switch {
		case a.kinds[i] < b.kinds[j]:
			i++
		case a.kinds[i] > b.kinds[j]:
			j++
		default:
			i, j, shared = i+1, j+1, shared+1
		}
	}
	return total + forRoles*2*float64(shared)/float64(len(a.kinds)+len(b.kinds))
}

// alignByScore finds the best pairing, in order, of n curves with m, from first on.
func (c *comparison) alignByScore(first, n, m int, score func(was, now int) float64) {
	c.was.meter.Scratch(3 * 8 * (n + 1) * (m + 1))
	at := func(i, j int) int { return i*(m+1) + j }
	// before is the best score of the curves up to a cell, and after that of the rest.
	scores, before, after := make([]float64, at(n+1, 0)), make([]float64, at(n+1, 0)), make([]float64, at(n+1, 0))
	for i := n - 1; i >= 0; i-- {
		for j := m - 1; j >= 0; j-- {
			c.was.meter.Step(50 + len(c.was.curves[first+i].at))
			scores[at(i, j)] = score(first+i, first+j)
			after[at(i, j)] = max(scores[at(i, j)]+after[at(i+1, j+1)], after[at(i+1, j)], forInserted+after[at(i, j+1)])
		}
	}
	for j := range m + 1 {
		before[j] = forInserted * float64(j)
	}
	for i := 1; i <= n; i++ {
		for j := 1; j <= m; j++ {
			before[at(i, j)] = max(scores[at(i-1, j-1)]+before[at(i-1, j-1)], before[at(i-1, j)], forInserted+before[at(i, j-1)])
		}
	}
	for i, j := 0, 0; i < n && j < m; {
		switch after[at(i, j)] {
		case scores[at(i, j)] + after[at(i+1, j+1)]:
			c.curves.pair(first+i, first+j)
			i, j = i+1, j+1
		case after[at(i+1, j)]:
			i++
		default:
			j++
		}
	}
	for i := range n {
		partner, next := c.curves.forth[first+i], math.Inf(-1)
		for j := range m + 1 {
			if partner != absent {
				next = max(next, before[at(i, j)]+after[at(i+1, j)])
			}
			if j < m && first+j != partner {
				next = max(next, before[at(i, j)]+scores[at(i, j)]+after[at(i+1, j+1)])
			}
		}
		c.doubtful[first+i] = after[0]-next < clearLead
	}
}
