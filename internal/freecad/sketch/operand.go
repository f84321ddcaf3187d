package sketch

import "math"

type vec struct{ x, y float64 }

func (a vec) plus(b vec) vec       { return vec{a.x + b.x, a.y + b.y} }
func (a vec) minus(b vec) vec      { return vec{a.x - b.x, a.y - b.y} }
func (a vec) times(k float64) vec  { return vec{a.x * k, a.y * k} }
func (a vec) dot(b vec) float64    { return a.x*b.x + a.y*b.y }
func (a vec) cross(b vec) float64  { return a.x*b.y - a.y*b.x }
func (a vec) length() float64      { return math.Sqrt(a.dot(a)) }
func (a vec) unit() vec            { return a.times(1 / a.length()) }
func (a vec) turnTo(b vec) float64 { return math.Atan2(a.cross(b), a.dot(b)) }

func polar(r, angle float64) vec {
	sin, cos := math.Sincos(angle)
	return vec{r * cos, r * sin}
}

// operand is a target of a constraint, at some coordinates.
type operand struct {
	kind string // "" if absent
	part int
	at   []float64
}

func (o operand) isLine() bool  { return o.kind == line && o.part == edge }
func (o operand) isRound() bool { return (o.kind == circle || o.kind == arc) && o.part == edge }
func (o operand) isPoint() bool {
	switch o.kind {
	case point, arc, unsaved:
		return o.part >= start && o.part <= centre
	case line:
		return o.part == start || o.part == end
	}
	return o.kind == circle && o.part == centre
}

// origin is a line's start or a circle's centre.
func (o operand) origin() vec     { return vec{o.at[0], o.at[1]} }
func (o operand) span() vec       { return vec{o.at[2] - o.at[0], o.at[3] - o.at[1]} }
func (o operand) radius() float64 { return o.at[2] }
func (o operand) sweep() float64  { return math.Pi + math.Remainder(o.at[4]-o.at[3]-math.Pi, 2*math.Pi) }
func (o operand) whole() operand  { return operand{o.kind, edge, o.at} }

func (o operand) point() vec {
	switch {
	case o.kind == line || o.kind == unsaved:
		return vec{o.at[2*(o.part-start)], o.at[2*(o.part-start)+1]}
	case o.kind == arc && o.part != centre:
		return o.origin().plus(polar(o.radius(), o.at[3+o.part-start]))
	}
	return o.origin()
}

// offset returns how far p is to the left of a line, or outside a circle.
func (o operand) offset(p vec) float64 {
	if o.kind == line {
		return o.span().unit().cross(p.minus(o.origin()))
	}
	return p.minus(o.origin()).length() - o.radius()
}

// heading returns the direction of a line or a circle where it passes p.
func (o operand) heading(p vec) vec {
	if o.kind == line {
		return o.span().unit()
	}
	out := p.minus(o.origin()).unit()
	return vec{-out.y, out.x}
}
