package shape

import "math"

// A vec is a point or a direction.
type vec [3]float64

func (a vec) plus(b vec) vec      { return vec{a[0] + b[0], a[1] + b[1], a[2] + b[2]} }
func (a vec) minus(b vec) vec     { return vec{a[0] - b[0], a[1] - b[1], a[2] - b[2]} }
func (a vec) times(k float64) vec { return vec{a[0] * k, a[1] * k, a[2] * k} }
func (a vec) dot(b vec) float64   { return a[0]*b[0] + a[1]*b[1] + a[2]*b[2] }
func (a vec) length() float64     { return math.Sqrt(a.dot(a)) }
func (a vec) unit() vec           { return a.times(1 / a.length()) }

func (a vec) cross(b vec) vec {
	return vec{a[1]*b[2] - a[2]*b[1], a[2]*b[0] - a[0]*b[2], a[0]*b[1] - a[1]*b[0]}
}

func (a vec) within(distance float64, b vec) bool { return a.minus(b).length() <= distance }

// A sense says whether two things that coincide run, or face, the same way.
type sense int

const (
	opposed sense = -1
	apart   sense = 0 // they do not coincide
	agreed  sense = 1
)

func agreedIf(same bool) sense {
	if same {
		return agreed
	}
	return opposed
}

func (s sense) provided(condition bool) sense {
	if condition {
		return s
	}
	return apart
}

func parallel(a, b vec) sense {
	return agreedIf(a.dot(b) > 0).provided(a.unit().cross(b.unit()).length() <= angular)
}

// A transform turns, scales or mirrors, and then shifts.
type transform struct {
	rows  [3]vec
	shift vec
}

var identity = transform{rows: [3]vec{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}}

func (t *transform) direction(v vec) vec {
	return vec{t.rows[0].dot(v), t.rows[1].dot(v), t.rows[2].dot(v)}
}

func (t *transform) point(p vec) vec { return t.direction(p).plus(t.shift) }

// scale is negative for a mirror image.
func (t *transform) scale() float64 { return math.Cbrt(t.rows[0].cross(t.rows[1]).dot(t.rows[2])) }

// times returns the transform that applies u and then t.
func (t *transform) times(u *transform) transform {
	product := transform{shift: t.point(u.shift)}
	for i, row := range t.rows {
		product.rows[i] = u.rows[0].times(row[0]).plus(u.rows[1].times(row[1])).plus(u.rows[2].times(row[2]))
	}
	return product
}

func (t *transform) inverse() (inverse transform) {
	square := t.rows[0].dot(t.rows[0])
	for i := range 3 {
		inverse.rows[i] = vec{t.rows[0][i], t.rows[1][i], t.rows[2][i]}.times(1 / square)
	}
	inverse.shift = inverse.direction(t.shift).times(-1)
	return inverse
}

func (t *transform) power(n int) transform {
	result, factor := identity, *t
	if n < 0 {
		n, factor = -n, t.inverse()
	}
	for ; n > 0; n /= 2 {
		if n%2 == 1 {
			result = result.times(&factor)
		}
		factor = factor.times(&factor)
	}
	return result
}

// A span is a range of a parameter or a coordinate.
type span struct{ from, to float64 }

func between(a, b float64) span { return span{min(a, b), max(a, b)} }

func (s span) length() float64 { return s.to - s.from }

func (s span) at(fraction float64) float64 { return s.from + fraction*s.length() }

// within returns the part of s in t. Its length is negative if there is none.
func (s span) within(t span) span { return span{max(s.from, t.from), min(s.to, t.to)} }

func (s span) with(x float64) span { return span{min(s.from, x), max(s.to, x)} }

// wave returns the range of a cos t + b sin t.
func wave(a, b float64, t span) span {
	value := func(t float64) float64 { return a*math.Cos(t) + b*math.Sin(t) }
	reaches := func(angle float64) bool { return modulo(angle-t.from, 2*math.Pi) <= t.length() }
	values := between(value(t.from), value(t.to))
	peak, height := math.Atan2(b, a), math.Hypot(a, b)
	if reaches(peak) {
		values.to = height
	}
	if reaches(peak + math.Pi) {
		values.from = -height
	}
	return values
}

func modulo(x, period float64) float64 { return x - period*math.Floor(x/period) }
