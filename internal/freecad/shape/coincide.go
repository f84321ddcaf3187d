package shape

import (
	"math"
	"slices"
)

// A precision says how far lengths, and numbers without a unit, may differ.
type precision struct{ length, ratio float64 }

var loosely = precision{tolerance, angular}

func near(a, b, by float64) bool { return math.Abs(a-b) <= max(by, 1e-13*math.Abs(a)) }

// identical reports whether two curves or surfaces have the same definition, and
// so the same points at the same parameters.
func (p precision) identical(a, b *geometry) bool {
	if a == nil || b == nil || a == b {
		return a == b
	}
	second := p.length
	if a.form == cone {
		second = p.ratio
	}
	return a.form == b.form && a.origin.within(p.length, b.origin) &&
		a.x.within(p.ratio, b.x) && a.y.within(p.ratio, b.y) && a.z.within(p.ratio, b.z) &&
		near(a.sizes[0], b.sizes[0], p.length) && near(a.sizes[1], b.sizes[1], second) &&
		p.sameSpline(&a.spline, &b.spline) && p.identical(a.base, b.base)
}

func (p precision) sameSpline(a, b *spline) bool {
	sameRatio := func(x, y float64) bool { return near(x, y, p.ratio) }
	return slices.EqualFunc(a.poles, b.poles, func(x, y vec) bool { return x.within(p.length, y) }) &&
		slices.EqualFunc(a.weights, b.weights, sameRatio) &&
		slices.EqualFunc(a.knots, b.knots, func(x, y knots) bool {
			return x.degree == y.degree && x.poles == y.poles && x.periodic == y.periodic &&
				sameRatio(x.period, y.period) && slices.EqualFunc(x.values, y.values, sameRatio)
		})
}

// coincide tells whether two curves or surfaces have the same points, and if so
// whether they run or face the same way.
func coincide(a, b *geometry) sense {
	if a == nil || b == nil || a.form != b.form {
		return apart
	}
	axes := parallel(a.z, b.z)
	turn := parallel(a.x.cross(a.y), b.x.cross(b.y))
	facing := turn * axes // a surface about an axis faces outwards if its frame is right-handed
	shift := b.origin.minus(a.origin)
	concentric := shift.length() <= tolerance
	coaxial := shift.cross(a.z.unit()).length() <= tolerance
	sameSizes := near(a.size(0), b.size(0), tolerance) && near(a.size(1), b.size(1), tolerance)
	switch a.form {
	case line:
		return axes.provided(coaxial)
	case circle:
		return turn.provided(concentric && sameSizes)
	case ellipse:
		return turn.provided(concentric && sameSizes && parallel(a.x, b.x) != apart)
	case parabola, hyperbola:
		return turn.provided(concentric && sameSizes && parallel(a.x, b.x) == agreed)
	case bezierCurve, splineCurve:
		return splinesCoincide(&a.spline, &b.spline)
	case plane:
		return turn.provided(math.Abs(shift.dot(a.z.unit())) <= tolerance)
	case cylinder:
		return facing.provided(coaxial && sameSizes)
	case cone:
		return facing.provided(a.apex().within(tolerance, b.apex()) && near(math.Abs(a.sizes[1]), math.Abs(b.sizes[1]), angular))
	case sphere:
		return agreedIf(a.rightHanded() == b.rightHanded()).provided(concentric && sameSizes)
	case torus:
		return facing.provided(concentric && sameSizes)
	case extrusion:
		return axes * coincide(a.base, b.base)
	case revolution:
		return (axes * coincide(a.base, b.base)).provided(coaxial)
	}
	return agreed.provided(loosely.identical(a, b))
}

func (g *geometry) rightHanded() bool { return g.x.cross(g.y).dot(g.z) > 0 }

func (g *geometry) apex() vec { return g.origin.minus(g.z.times(g.sizes[0] / math.Tan(g.sizes[1]))) }

// splinesCoincide allows for a curve that was reversed, or whose knots were scaled.
func splinesCoincide(a, b *spline) sense {
	if len(a.poles) != len(b.poles) {
		return apart
	}
	switch first := a.normalised(false); {
	case loosely.sameSpline(first, b.normalised(false)):
		return agreed
	case !b.knots[0].periodic && loosely.sameSpline(first, b.normalised(true)):
		return opposed
	}
	return apart
}

// normalised returns a curve with the same points whose parameter runs from 0 to 1.
func (b *spline) normalised(reverse bool) *spline {
	n, k := *b, b.knots[0]
	domain := k.domain()
	k.values, k.period = slices.Clone(k.values), k.period/domain.length()
	for i, value := range k.values {
		k.values[i] = (value - domain.from) / domain.length()
		if reverse {
			k.values[i] = 1 - k.values[i]
		}
	}
	if reverse {
		n.poles, n.weights = slices.Clone(b.poles), slices.Clone(b.weights)
		slices.Reverse(n.poles)
		slices.Reverse(n.weights)
		slices.Reverse(k.values)
	}
	n.knots = []knots{k}
	return &n
}

// sameCarrier reports whether two edges are on one curve, or two faces are on one
// surface and face the same way.
func sameCarrier(a, b *element, work *budget) bool {
	if !work.spend(1 + min(a.carrier.weight(), b.carrier.weight())/64) {
		return false
	}
	s := coincide(a.geometry(), b.geometry())
	return s == agreedIf(a.reversed == b.reversed) || a.kind == edge && s != apart
}
