package sketch

import (
	"math"
	"slices"
)

// system is a sketch's constraints as equations in its coordinates.
type system struct {
	*sketch
	x      []float64 // every coordinate
	first  []int     // for each curve, where its coordinates start in x
	owner  []int     // for each coordinate, its curve
	rows   []row
	parts  []*part
	partOf []*part // for each coordinate; nil for external geometry
	unsure []bool  // for each constraint: its equations are not known, or the coordinates do not satisfy them
}

// row is one equation. A constraint whose equations are not known has one, which reads all its curves.
type row struct {
	constraint, nth int
	reads           []int
	zero            float64 // what it comes to when it is satisfied
}

// part is a set of coordinates that constraints tie together. Horizontal and
// vertical ones are apart unless something slopes or curves.
type part struct {
	unknowns []int
	rows     []row
}

// system returns the equations of a sketch that was read from a file.
func (s *sketch) system() *system {
	if s.equations == nil {
		s.equations = newSystem(s)
		for _, r := range s.equations.rows {
			if !s.equations.unsure[r.constraint] && !(math.Abs(s.equations.error(r, s.equations.x)) <= tolerance) {
				s.equations.unsure[r.constraint] = true
			}
		}
	}
	return s.equations
}

func newSystem(sk *sketch) *system {
	s := &system{sketch: sk, unsure: make([]bool, len(sk.constraints))}
	for i, c := range sk.curves {
		s.first, s.x = append(s.first, len(s.x)), append(s.x, c.at...)
		for range c.at {
			s.owner = append(s.owner, i)
		}
	}
	// Any coordinates will do to find what an equation reads, so long as no two are the same.
	probe := make([]float64, len(s.x))
	for v := range probe {
		probe[v] = 2 + math.Sin(float64(v*v))
	}
	for i, c := range sk.constraints {
		if c.holds() {
			s.addRows(i, probe)
		}
	}
	s.inferUnsaved()
	for _, r := range s.rows {
		if slices.ContainsFunc(r.reads, func(v int) bool { return math.IsNaN(s.x[v]) }) {
			s.unsure[r.constraint] = true
		}
	}
	s.divide()
	return s
}

func (s *system) operand(t target, x []float64) operand {
	if t.curve == absent {
		return operand{}
	}
	c := s.curves[t.curve]
	if c.kind == "" {
		return operand{kind: "unknown"}
	}
	return operand{c.kind, t.part, x[s.first[t.curve]:][:len(c.at)]}
}

func (s *system) residual(constraint int, x []float64) residual {
	s.meter.Step(150)
	c := s.constraints[constraint]
	return evaluate(c.kind, c.value, s.operand(c.on[0], x), s.operand(c.on[1], x), s.operand(c.on[2], x))
}

func (s *system) error(r row, x []float64) float64 {
	return s.residual(r.constraint, x).of[r.nth] - r.zero
}

func (s *system) addRows(constraint int, probe []float64) {
	c, count := s.constraints[constraint], s.residual(constraint, probe).count
	var candidates []int
	for _, t := range c.on {
		if t.curve == absent {
			continue
		}
		n := len(s.curves[t.curve].at)
		if !s.curves[t.curve].known() && s.curves[t.curve].kind != unsaved {
			n = min(n, 1) // one stands for all, since they are in one part
		}
		for i := range n {
			candidates = append(candidates, s.first[t.curve]+i)
		}
	}
	slices.Sort(candidates)
	if candidates = slices.Compact(candidates); count == 0 {
		s.rows, s.unsure[constraint] = append(s.rows, row{constraint: constraint, reads: candidates}), true
		return
	}
	rows := make([]row, count)
	for _, v := range candidates {
		saved := probe[v]
		probe[v] = math.NaN()
		spoilt := s.residual(constraint, probe)
		probe[v] = saved
		for nth := range rows {
			if math.IsNaN(spoilt.of[nth]) {
				rows[nth].reads = append(rows[nth].reads, v)
			}
		}
	}
	for nth := range rows {
		if rows[nth].constraint, rows[nth].nth = constraint, nth; c.kind == block {
			rows[nth].zero = s.residual(constraint, s.x).of[nth]
		}
	}
	s.rows = append(s.rows, rows...)
}

// inferUnsaved works out where the points of unsaved geometry are, from what is level with them or set off from them.
func (s *system) inferUnsaved() {
	for _, r := range s.rows {
		if !slices.Contains([]int{coincident, horizontal, vertical, distanceX, distanceY}, s.constraints[r.constraint].kind) || s.unsure[r.constraint] {
			continue
		}
		lacking := func(v int) bool { return math.IsNaN(s.x[v]) }
		if i := slices.IndexFunc(r.reads, lacking); i >= 0 && !slices.ContainsFunc(r.reads[i+1:], lacking) {
			v := r.reads[i]
			s.x[v] = 0
			atZero := s.error(r, s.x)
			s.x[v] = 1
			s.x[v] = atZero / (atZero - s.error(r, s.x))
		}
	}
}

func (s *system) fixed(v int) bool { return s.curves[s.owner[v]].external }

// divide finds the parts.
func (s *system) divide() {
	leader := make([]int, len(s.x))
	for v := range leader {
		// FreeCAD's solver may move all of an arc or a conic to move any of it.
		if c := s.curves[s.owner[v]]; c.kind == arc || !c.known() {
			leader[v] = s.first[s.owner[v]]
		} else {
			leader[v] = v
		}
	}
	find := func(v int) int {
		for leader[v] != v {
			leader[v], v = leader[leader[v]], leader[v]
		}
		return v
	}
	unknown := func(r row) int { return slices.IndexFunc(r.reads, func(v int) bool { return !s.fixed(v) }) }
	for _, r := range s.rows {
		first := unknown(r)
		for _, v := range r.reads {
			if !s.fixed(v) {
				leader[find(v)] = find(r.reads[first])
			}
		}
	}
	s.partOf = make([]*part, len(s.x))
	for v := range s.x {
		if s.fixed(v) {
			continue
		}
		if s.partOf[find(v)] == nil {
			s.partOf[find(v)] = &part{}
			s.parts = append(s.parts, s.partOf[find(v)])
		}
		p := s.partOf[find(v)]
		s.partOf[v], p.unknowns = p, append(p.unknowns, v)
	}
	for _, r := range s.rows {
		if i := unknown(r); i >= 0 {
			p := s.partOf[r.reads[i]]
			p.rows = append(p.rows, r)
		}
	}
}

// understood reports whether all of a part's equations are known, and few enough to analyse.
func (s *system) understood(p *part) bool {
	return p.small() && !slices.ContainsFunc(p.rows, func(r row) bool { return s.unsure[r.constraint] })
}

func (p *part) small() bool { return len(p.unknowns) <= maxUnknowns && len(p.rows) <= 2*maxUnknowns }

// shift returns how far the coordinate v has moved between two values.
func (s *system) shift(v int, from, to float64) float64 {
	return s.curves[s.owner[v]].shift(v-s.first[s.owner[v]], from, to)
}

// reach returns how many millimetres a unit of the coordinate v comes to.
func (s *system) reach(v int) float64 {
	if c := s.curves[s.owner[v]]; c.kind == arc && v-s.first[s.owner[v]] >= 3 {
		return max(c.at[2], 1e-3)
	}
	return 1
}
