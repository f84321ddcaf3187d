package shape

import "slices"

// A form is a kind of curve or surface.
type form int

// Each group has the order of the numbers that stand for it in an entry, from 1.
const (
	line form = iota + 1
	circle
	ellipse
	parabola
	hyperbola
	bezierCurve
	splineCurve
	trimmedCurve
	offsetCurve

	plane
	cylinder
	cone
	sphere
	torus
	extrusion
	revolution
	bezierSurface
	splineSurface
	trimmedSurface
	offsetSurface
)

// A geometry is a curve or a surface. A curve in a surface's parameters has z = 0.
// A trimmed one is read as its base, since edges and faces have bounds of their own.
type geometry struct {
	form    form
	origin  vec
	x, y, z vec        // z is the axis or direction; their length is the scale of the placement
	sizes   [2]float64 // radii; a focal length; a cone's radius and angle; an offset
	base    *geometry
	trimmed bool // a surface had bounds
	spline
}

func (s *scanner) curve(dimensions, depth int) *geometry {
	g := &geometry{form: form(s.small())}
	if depth > maxBases {
		s.fail("a curve has more than %d bases", maxBases)
		return g
	}
	switch g.form {
	case line:
		g.origin, g.z = s.vec(dimensions), s.vec(dimensions)
	case circle, parabola:
		s.frame(g, dimensions, 1)
	case ellipse, hyperbola:
		s.frame(g, dimensions, 2)
	case bezierCurve:
		g.spline = s.bezier(dimensions, 1)
	case splineCurve:
		g.spline = s.bspline(dimensions, 1)
	case trimmedCurve:
		s.skip(2, 8)
		return s.curve(dimensions, depth+1)
	case offsetCurve:
		g.sizes[0], g.z = s.real(), vec{0, 0, 1}
		if dimensions == 3 {
			g.z = s.vec(3)
		}
		g.base = s.curve(dimensions, depth+1)
	default:
		s.fail("a curve has form %d", g.form)
	}
	return g
}

func (s *scanner) surface(depth int) *geometry {
	g := &geometry{form: plane - 1 + form(s.small())}
	if depth > maxBases {
		s.fail("a surface has more than %d bases", maxBases)
		return g
	}
	switch g.form {
	case plane:
		s.frame(g, 3, 0)
	case cylinder, sphere:
		s.frame(g, 3, 1)
	case cone, torus:
		s.frame(g, 3, 2)
	case extrusion:
		g.z, g.base = s.vec(3), s.curve(3, depth+1)
	case revolution:
		g.origin, g.z, g.base = s.vec(3), s.vec(3), s.curve(3, depth+1)
	case bezierSurface:
		g.spline = s.bezier(3, 2)
	case splineSurface:
		g.spline = s.bspline(3, 2)
	case trimmedSurface:
		s.skip(4, 8)
		g = s.surface(depth + 1)
		g.trimmed = true
	case offsetSurface:
		g.z = vec{0, 0, 1} // to carry the scale
		g.sizes[0], g.base = s.real(), s.surface(depth+1)
	default:
		s.fail("a surface has form %d", g.form-plane+1)
	}
	return g
}

func (s *scanner) frame(g *geometry, dimensions, sizes int) {
	g.origin, g.z = s.vec(dimensions), vec{0, 0, 1}
	if dimensions == 3 {
		g.z = s.vec(3)
	}
	g.x, g.y = s.vec(dimensions), s.vec(dimensions)
	for i := range sizes {
		g.sizes[i] = s.real()
	}
}

// placed returns g with a transform applied. Its points keep their parameters.
func (g *geometry) placed(t *transform) *geometry {
	if g == nil || *t == identity {
		return g
	}
	p := *g
	p.x, p.y, p.z = t.direction(g.x), t.direction(g.y), t.direction(g.z)
	p.base, p.poles = g.base.placed(t), slices.Clone(g.poles)
	for i, pole := range p.poles {
		p.poles[i] = t.point(pole)
	}
	switch g.form {
	case offsetCurve, offsetSurface:
		if t.scale() < 0 { // the offset is along a cross product, which a mirror reverses
			p.sizes[0] = -p.sizes[0]
		}
		if g.form == offsetSurface {
			p.z = g.z.times(p.z.length())
		}
	case bezierCurve, splineCurve, bezierSurface, splineSurface, extrusion: // these have no origin
	default:
		p.origin = t.point(g.origin)
	}
	return &p
}

// size returns one of the sizes that is a length, in mm.
func (g *geometry) size(i int) float64 { return g.sizes[i] * g.z.length() }

// local returns the coordinates of a point along g's own axes.
func (g *geometry) local(p vec) vec {
	p = p.minus(g.origin).times(1 / g.z.dot(g.z))
	return vec{p.dot(g.x), p.dot(g.y), p.dot(g.z)}
}

// weight is a measure of the work that g takes to place, bound or compare.
func (g *geometry) weight() int {
	if g == nil {
		return 0
	}
	return len(g.poles) + g.base.weight()
}

func (g *geometry) is(forms ...form) bool { return g != nil && slices.Contains(forms, g.form) }

// ruled reports whether a straight line runs through every point of a surface, so
// that no part of it reaches further in any direction than that part's boundary.
func (g *geometry) ruled() bool { return g.is(plane, cylinder, cone, extrusion) }
