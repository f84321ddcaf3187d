package shape

import "math"

// at returns a point of a curve.
func (g *geometry) at(t float64) vec {
	inPlane := func(x, y float64) vec { return g.origin.plus(g.x.times(x)).plus(g.y.times(y)) }
	a, b := g.sizes[0], g.sizes[1]
	switch g.form {
	case line:
		return g.origin.plus(g.z.times(t))
	case circle:
		return inPlane(a*math.Cos(t), a*math.Sin(t))
	case ellipse:
		return inPlane(a*math.Cos(t), b*math.Sin(t))
	case parabola:
		return inPlane(t*t/(4*a), t)
	case hyperbola:
		return inPlane(a*math.Cosh(t), b*math.Sinh(t))
	case offsetCurve:
		base, offset := g.base, g.size(0)
		for ; base.form == offsetCurve; base = base.base { // parallel curves have parallel tangents
			offset += base.size(0) * float64(parallel(g.z, base.z))
		}
		const step = 1e-6
		tangent := base.at(t + step).minus(base.at(t - step))
		return base.at(t).plus(tangent.cross(g.z).unit().times(offset))
	}
	return g.spline.at(t)
}

// curveBox returns a box that holds a part of a curve.
func (g *geometry) curveBox(t span) Box {
	a, b := g.sizes[0], g.sizes[1]
	switch g.form {
	case line:
		return boxOf(g.at(t.from), g.at(t.to))
	case circle:
		return arcBox(g.origin, g.x.times(a), g.y.times(a), t)
	case ellipse:
		return arcBox(g.origin, g.x.times(a), g.y.times(b), t)
	case parabola, hyperbola:
		box := boxOf(g.at(t.from), g.at(t.to))
		for i := range 3 {
			turn := -2 * a * g.y[i] / g.x[i]
			if g.form == hyperbola {
				turn = math.Atanh(-b * g.y[i] / (a * g.x[i]))
			}
			if t.from < turn && turn < t.to {
				box = box.union(boxOf(g.at(turn)))
			}
		}
		return box
	case offsetCurve:
		return g.base.curveBox(t).grown(math.Abs(g.size(0)))
	}
	return g.box(t, t)
}

func arcBox(centre, x, y vec, t span) Box {
	return boxBy(func(i int) span {
		w := wave(x[i], y[i], t)
		return span{centre[i] + w.from, centre[i] + w.to}
	})
}

// surfaceBox returns a box that holds a part of a surface.
func (g *geometry) surfaceBox(u, v span) Box {
	a, b := g.sizes[0], g.sizes[1]
	switch g.form {
	case plane:
		return boxOf(g.origin).swept(g.x, u).swept(g.y, v)
	case cylinder, cone: // a cylinder's angle is 0
		rim := func(v float64) Box {
			radius := a + v*math.Sin(b)
			return arcBox(g.origin.plus(g.z.times(v*math.Cos(b))), g.x.times(radius), g.y.times(radius), u)
		}
		return rim(v.from).union(rim(v.to))
	case sphere:
		return g.torusBox(0, a, u, v)
	case torus:
		return g.torusBox(a, b, u, v)
	case extrusion:
		return g.base.curveBox(u).swept(g.z, v)
	case revolution:
		return g.revolved(g.base.curveBox(v), u)
	case offsetSurface:
		return g.base.surfaceBox(u, v).grown(math.Abs(g.size(0)))
	}
	return g.box(u, v)
}

// torusBox is exact: each coordinate is linear in that of the direction away from
// the axis, so it is extreme where that one is.
func (g *geometry) torusBox(major, minor float64, u, v span) Box {
	return boxBy(func(i int) span {
		extent, outward := nowhere.extent(i), wave(g.x[i], g.y[i], u)
		for _, k := range [2]float64{outward.from, outward.to} {
			centre, w := g.origin[i]+major*k, wave(minor*k, minor*g.z[i], v)
			extent = extent.with(centre + w.from).with(centre + w.to)
		}
		return extent
	})
}

// revolved returns what a box covers as it turns about g's axis.
func (g *geometry) revolved(box Box, angles span) Box {
	all, axis := nowhere, g.z.unit()
	for _, corner := range box.corners() {
		centre := g.origin.plus(axis.times(corner.minus(g.origin).dot(axis)))
		arm := corner.minus(centre)
		all = all.union(arcBox(centre, arm, axis.cross(arm), angles))
	}
	return all
}

// Box returns a box that holds the element. It is tight, but for the element's own
// tolerance, unless splines or offsets define the element, or it is an irregular part of a sphere or torus.
func (e Element) Box() Box {
	if e.element == nil {
		return everywhere
	}
	return e.bounds()
}

func (e *element) bounds() Box {
	e.boxOnce.Do(func() { e.box = e.measure().orEverywhere() })
	return e.box
}

func (e *element) measure() Box {
	if e.kind == vertex {
		return boxOf(e.position())
	}
	box := nowhere
	for _, part := range e.parts {
		box = box.union(part.bounds())
	}
	switch g := e.geometry(); {
	case e.degenerate || g.ruled() && len(e.parts) > 0:
		return box
	case g == nil:
		return box.union(e.boxOnSurface())
	case e.kind == edge:
		return box.union(g.curveBox(e.span).grown(e.tolerance))
	default:
		uv := e.parameters(e.parts)
		if g.is(revolution) && e.at.transform().scale()*e.carrierAt.transform().scale() < 0 {
			uv.Min[0], uv.Max[0] = -uv.Max[0], -uv.Min[0] // a mirror image turns the other way
		}
		return box.union(g.surfaceBox(uv.extent(0), uv.extent(1)))
	}
}

// boxOnSurface bounds an edge that has no curve in space, such as a new helix.
func (e *element) boxOnSurface() Box {
	if len(e.traces) == 0 {
		return everywhere
	}
	t := e.traces[0]
	uv := e.shape.traceBox(t)
	local := t.surface.surfaceBox(uv.extent(0), uv.extent(1))
	box, at := nowhere, e.at.transform().times(t.at.transform())
	for _, corner := range local.corners() {
		box = box.union(boxOf(at.point(corner)))
	}
	return box
}

// parameters returns a box that holds some edges of a face in its surface's
// parameters. If the surface is used in several places it holds the edges in each.
func (e *element) parameters(edges []*element) Box {
	all := nowhere
	for _, edge := range edges {
		box := nowhere
		for _, t := range edge.traces {
			if t.surface == e.carrier {
				box = box.union(e.shape.traceBox(t))
			}
		}
		all = all.union(box.orEverywhere())
	}
	return all.orEverywhere()
}

func (f *file) traceBox(t trace) Box {
	curve := f.flatCurve(t.curve)
	if curve == nil {
		return everywhere
	}
	return curve.curveBox(t.span)
}
