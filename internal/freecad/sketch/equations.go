package sketch

import "math"

// maxEquations is the most that one constraint has: a block on an arc.
const maxEquations = 5

// residual is how far a constraint is from being satisfied, in each of its equations.
type residual struct {
	count int // 0 if its equations are not known
	of    [maxEquations]float64
	// lean tells its solutions apart: it points the other way in a mirrored one.
	lean vec
}

func miss(of ...float64) (e residual) {
	e.count = copy(e.of[:], of)
	return e
}

func (e residual) leaning(x, y float64) residual {
	e.lean = vec{x, y}
	return e
}

// evaluate returns the errors of a constraint on a, b and c.
func evaluate(kind int, value float64, a, b, c operand) residual {
	switch kind {
	case coincident:
		if a.isPoint() && b.isPoint() {
			gap := b.point().minus(a.point())
			return miss(gap.x, gap.y)
		}
	case horizontal, distanceY:
		if gap, ok := extent(a, b); ok {
			return miss(gap.y - lengthOf(kind, value))
		}
	case vertical, distanceX:
		if gap, ok := extent(a, b); ok {
			return miss(gap.x - lengthOf(kind, value))
		}
	case parallel:
		if a.isLine() && b.isLine() {
			return meeting(tangent, a.span().unit(), b.span().unit())
		}
	case tangent, perpendicular:
		return touching(kind, a, b, c)
	case distance:
		return apart(value, a, b)
	case angle:
		if turn, ok := turning(a, b, c); ok {
			return miss(math.Remainder(turn-value, 2*math.Pi))
		}
	case radius, diameter:
		if a.isRound() && kind == radius {
			return miss(a.radius() - value)
		} else if a.isRound() {
			return miss(2*a.radius() - value)
		}
	case equal:
		if a.isLine() && b.isLine() {
			return miss(a.span().length() - b.span().length())
		} else if a.isRound() && b.isRound() {
			return miss(a.radius() - b.radius())
		}
	case pointOnObject:
		if a.isPoint() && (b.isLine() || b.isRound()) {
			return miss(b.offset(a.point()))
		}
	case symmetric:
		return mirrored(a, b, c)
	case block:
		if coordinates[a.kind] != nil {
			return miss(a.at...) // less where the curve stands, which the system takes off
		}
	}
	return residual{}
}

func lengthOf(kind int, value float64) float64 {
	if kind == horizontal || kind == vertical {
		return 0
	}
	return value
}

// extent returns what a horizontal or vertical constraint measures: a line, two points, or a point from the origin.
func extent(a, b operand) (vec, bool) {
	switch {
	case a.isLine() && b.kind == "":
		return a.span(), true
	case a.isPoint() && b.kind == "":
		return a.point(), true
	case a.isPoint() && b.isPoint():
		return b.point().minus(a.point()), true
	}
	return vec{}, false
}

// meeting returns the error of two directions that are to be tangent or perpendicular.
func meeting(kind int, u, v vec) residual {
	if kind == tangent {
		return miss(u.cross(v)).leaning(u.dot(v), 0)
	}
	return miss(u.dot(v)).leaning(u.cross(v), 0)
}

func touching(kind int, a, b, c operand) residual {
	if !a.whole().isLine() && !a.whole().isRound() || !b.whole().isLine() && !b.whole().isRound() {
		return residual{}
	}
	at := func(p vec, more ...float64) residual {
		e := meeting(kind, a.heading(p), b.heading(p))
		e.count += copy(e.of[1:], more)
		return e
	}
	if a.isRound() && b.isLine() {
		a, b = b, a
	}
	switch {
	case c.isPoint():
		return at(c.point())
	case c.kind != "":
	case a.isPoint() && b.isPoint():
		gap := b.point().minus(a.point())
		e := meeting(kind, a.heading(a.point()), b.heading(b.point()))
		return miss(e.of[0], gap.x, gap.y).leaning(e.lean.x, 0)
	case a.isPoint() && b.part == edge:
		return at(a.point(), b.offset(a.point()))
	case a.isLine() && b.isLine() && kind == tangent:
		return at(a.origin(), a.offset(b.origin()))
	case a.isLine() && b.isLine():
		return at(a.origin())
	case a.isLine() && b.isRound() && kind == tangent:
		return apart(0, b, a)
	case a.isLine() && b.isRound():
		return miss(a.offset(b.origin()))
	case a.isRound() && b.isRound() && kind == tangent:
		return apart(0, a, b)
	case a.isRound() && b.isRound():
		return miss(a.origin().minus(b.origin()).length() - math.Hypot(a.radius(), b.radius()))
	}
	return residual{}
}

func apart(value float64, a, b operand) residual {
	switch {
	case a.kind == arc && a.isRound() && b.kind == "":
		return miss(a.radius()*a.sweep() - value)
	case a.isLine() && b.kind == "", a.isPoint() && b.isPoint():
		gap, _ := extent(a, b)
		return miss(gap.length()-value).leaning(gap.x, gap.y)
	case a.isPoint() && (b.isLine() || b.isRound()):
		offset := b.offset(a.point())
		return miss(math.Abs(offset)-math.Abs(value)).leaning(offset, 0)
	case a.isRound() && b.isLine():
		offset := b.offset(a.origin())
		return miss(math.Abs(offset)-a.radius()-value).leaning(offset, 0)
	case a.isRound() && b.isRound():
		gap, large, small := a.origin().minus(b.origin()).length(), max(a.radius(), b.radius()), min(a.radius(), b.radius())
		if gap < large {
			return miss(large-small-gap-value).leaning(0, a.radius()-b.radius())
		}
		return miss(gap-large-small-value).leaning(1, 0)
	}
	return residual{}
}

func turning(a, b, c operand) (float64, bool) {
	away := func(o operand) vec { // from the end that the constraint names
		if o.part == end {
			return o.span().times(-1)
		}
		return o.span()
	}
	switch {
	case c.isPoint() && (a.whole().isLine() || a.whole().isRound()) && (b.whole().isLine() || b.whole().isRound()):
		return a.heading(c.point()).turnTo(b.heading(c.point())), true
	case c.kind != "":
	case a.kind == line && b.kind == line:
		return away(a).turnTo(away(b)), true
	case a.kind == line && b.kind == "":
		return vec{1, 0}.turnTo(a.span()), true
	case a.kind == arc && b.kind == "":
		return a.sweep(), true
	}
	return 0, false
}

func mirrored(a, b, c operand) residual {
	if !a.isPoint() || !b.isPoint() {
		return residual{}
	}
	middle := a.point().plus(b.point()).times(0.5)
	switch {
	case c.isPoint():
		gap := c.point().minus(middle)
		return miss(gap.x, gap.y)
	case c.isLine():
		return miss(c.offset(middle), c.span().unit().dot(b.point().minus(a.point())))
	}
	return residual{}
}
