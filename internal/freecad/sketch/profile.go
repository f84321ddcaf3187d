package sketch

import (
	"math"
	"slices"
)

// profile returns the curves that make the sketch's shape.
func (s *sketch) profile() (curves []int) {
	for i, c := range s.curves {
		if c.drawn() {
			curves = append(curves, i)
		}
	}
	return curves
}

func (c *curve) operand(part int) operand { return operand{c.kind, part, c.at} }

// ends returns those of a line or an arc.
func (c *curve) ends() []vec {
	if c.kind != line && c.kind != arc {
		return nil
	}
	return []vec{c.operand(start).point(), c.operand(end).point()}
}

// joints numbers the places where some curves end, in order, and returns the number for each end.
func (s *sketch) joints(curves []int) (joints []int) {
	numbers := map[[2]int64]int{}
	for _, i := range curves {
		for _, p := range s.curves[i].ends() {
			if _, seen := numbers[p.cell()]; !seen {
				numbers[p.cell()] = len(numbers)
			}
			joints = append(joints, numbers[p.cell()])
		}
	}
	return joints
}

func (a vec) cell() [2]int64 { return [2]int64{cell(a.x), cell(a.y)} }

// box is an upright rectangle that contains a curve.
type box struct{ low, high vec }

func (a box) overlaps(b box) bool {
	return a.low.x <= b.high.x+contact && b.low.x <= a.high.x+contact && a.low.y <= b.high.y+contact && b.low.y <= a.high.y+contact
}

// box returns one for a line, a circle, an ellipse or a B-spline, or an arc of one.
func (c *curve) box() (box, bool) {
	around := func(r float64) (box, bool) {
		return box{vec{c.at[0] - r, c.at[1] - r}, vec{c.at[0] + r, c.at[1] + r}}, true
	}
	switch {
	case len(c.at) < 3:
	case c.round(), c.kind == "Part::GeomEllipse", c.kind == "Part::GeomArcOfEllipse":
		return around(c.at[2])
	case c.kind == line, c.kind == "Part::GeomBSplineCurve":
		b, _ := around(0)
		for i := 2; i+1 < len(c.at); i += 2 {
			b = box{vec{min(b.low.x, c.at[i]), min(b.low.y, c.at[i+1])}, vec{max(b.high.x, c.at[i]), max(b.high.y, c.at[i+1])}}
		}
		return b, true
	}
	return box{}, false
}

// contact is how near two curves are when they touch, in millimetres.
const contact = 1e-5

// crosses reports whether two lines, circles or arcs touch anywhere but at an end of both.
func (c *curve) crosses(other *curve) bool {
	a, b := c.operand(edge), other.operand(edge)
	// Curves that run together have an end or the middle of one on the other.
	candidates := slices.Concat(c.ends(), other.ends(), []vec{a.middle(), b.middle()}, intersections(a, b))
	return slices.ContainsFunc(candidates, func(p vec) bool {
		// Where two curves join at a tangent, they stay in contact for some way.
		near := func(end vec) bool { return end.minus(p).length() < 1e-2 }
		return a.passes(p) && b.passes(p) && (!slices.ContainsFunc(c.ends(), near) || !slices.ContainsFunc(other.ends(), near))
	})
}

func (o operand) middle() vec {
	switch o.kind {
	case line:
		return o.origin().plus(o.span().times(0.5))
	case arc:
		return o.origin().plus(polar(o.radius(), o.at[3]+o.sweep()/2))
	}
	return o.origin().plus(vec{o.radius(), 0})
}

func (o operand) passes(p vec) bool {
	if !(math.Abs(o.offset(p)) <= contact) {
		return false
	}
	switch o.kind {
	case line:
		return p.minus(o.middle()).length() <= o.span().length()/2+contact
	case arc:
		return math.Abs(o.middle().minus(o.origin()).turnTo(p.minus(o.origin()))) <= o.sweep()/2+contact/o.radius()
	}
	return true
}

// intersections returns where two endless lines or whole circles meet, or else come nearest.
func intersections(a, b operand) []vec {
	if b.kind == line {
		a, b = b, a
	}
	gap := b.origin().minus(a.origin())
	chord := func(foot, along vec, square float64) []vec {
		half := along.times(math.Sqrt(max(0, square)))
		return []vec{foot.plus(half), foot.minus(half)}
	}
	switch {
	case b.kind == line:
		return []vec{a.origin().plus(a.span().times(gap.cross(b.span()) / a.span().cross(b.span())))}
	case a.kind == line:
		along, offset := a.span().unit(), a.offset(b.origin())
		return chord(a.origin().plus(along.times(along.dot(gap))), along, b.radius()*b.radius()-offset*offset)
	}
	toward := gap.unit()
	reach := (gap.dot(gap) + a.radius()*a.radius() - b.radius()*b.radius()) / (2 * gap.length())
	return chord(a.origin().plus(toward.times(reach)), vec{-toward.y, toward.x}, a.radius()*a.radius()-reach*reach)
}
