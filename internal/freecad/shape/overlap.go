package shape

import (
	"math"
	"slices"
)

// Overlapping returns the names of the elements of s that share some length with the
// edge e, some area with the face e while facing the same way, or the place of the
// vertex e. Faces that are not on planes or cylinders are judged by their boxes.
func (s *Shape) Overlapping(e Element) (names []string) {
	if e.element == nil {
		return nil
	}
	work := budgetFor(s, e.shape)
	found := s.overlapping(e.element, work)
	if !work.kept() {
		return nil
	}
	for _, other := range found {
		names = append(names, other.name())
	}
	return names
}

func (s *Shape) overlapping(e *element, work *budget) (found []*element) {
	for other := range s.around(e, work) {
		if overlap(e, other, work) {
			found = append(found, other)
		}
	}
	slices.SortFunc(found, func(a, b *element) int { return a.index - b.index })
	return found
}

func overlap(a, b *element, work *budget) bool {
	switch {
	case a.kind == vertex || a.degenerate && b.degenerate:
		return a.bounds().Meets(b.bounds())
	case !sameCarrier(a, b, work):
		return false
	case a.kind == edge:
		return len(shared(a, b)) > 0
	}
	return shareArea(a, b, work)
}

// SameCorner reports whether two edges lie between the same surfaces. One that stays in place
// may no longer be a corner, as when the face beside it is padded. It is true of other elements.
func (e Element) SameCorner(other Element) bool {
	if e.element == nil || other.element == nil {
		return false
	}
	work := budgetFor(e.shape, other.shape)
	return e.kind != edge || pairOff(e.users, other.users, work, sameCarrier) && work.kept()
}

// shared returns the ranges of a's parameter that b covers. They are on one curve.
func shared(a, b *element) (spans []span) {
	g, h := a.geometry(), b.geometry()
	other, period := b.span, 0.0
	switch g.form {
	case line:
		other = between(g.local(h.at(b.span.from))[2], g.local(h.at(b.span.to))[2])
	case circle, ellipse:
		start := b.span.from
		if coincide(g, h) == opposed {
			start = b.span.to
		}
		p := g.local(h.at(start))
		if g.form == ellipse {
			p[1] *= g.sizes[0] / g.sizes[1]
		}
		angle := math.Atan2(p[1], p[0])
		other, period = span{angle, angle + b.span.length()}, 2*math.Pi
	case parabola, hyperbola:
		direction := float64(coincide(g, h))
		other = between(direction*b.span.from, direction*b.span.to)
	case bezierCurve, splineCurve:
		from, to := h.knots[0].domain(), g.knots[0].domain()
		if coincide(g, h) == opposed {
			to = span{to.to, to.from}
		}
		carry := func(t float64) float64 { return to.at((t - from.from) / from.length()) }
		other, period = between(carry(b.span.from), carry(b.span.to)), g.knots[0].period
	}
	shifts := []float64{0}
	if period > 0 {
		first := period * math.Floor((a.span.from-other.from)/period)
		shifts = []float64{first, first + period}
	}
	for _, shift := range shifts {
		if common := a.span.within(span{other.from + shift, other.to + shift}); g.hasLength(common) {
			spans = append(spans, common)
		}
	}
	return spans
}

// hasLength reports whether a part of a curve is more than a point.
func (g *geometry) hasLength(t span) bool {
	if t.length() <= 0 {
		return false
	}
	start := g.at(t.from)
	return !start.within(tolerance, g.at(t.to)) || !start.within(tolerance, g.at(t.at(0.4)))
}
