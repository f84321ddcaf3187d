package shape

import (
	"math"
	"slices"
)

const (
	chordsPerCurve = 128 // stand for a curved edge
	maxStrips      = 256 // in which the area that two faces share is measured
)

// A chord stands for a piece of a face's boundary, on the surface unrolled.
type chord struct {
	from, to vec     // from is on the left; z is 0
	slack    float64 // at least the area between it and the piece
}

// shareArea reports whether two faces on one surface overlap, and do not just touch.
func shareArea(a, b *element, work *budget) bool {
	g := a.geometry()
	x, okX := g.unroll(a, b.bounds(), work)
	y, okY := g.unroll(b, a.bounds(), work)
	if !okX || !okY {
		return a.bounds().overlaps(b.bounds())
	}
	width := reach(x).within(reach(y))
	if g.form == cylinder {
		width = width.within(span{-math.Pi * g.sizes[0], math.Pi * g.sizes[0]})
	}
	outside := func(c chord) bool { return c.to[0] <= width.from || c.from[0] >= width.to }
	x, y = slices.DeleteFunc(x, outside), slices.DeleteFunc(y, outside)
	cuts, slack := []float64{width.from, width.to}, 0.0
	for _, c := range slices.Concat(x, y) {
		cuts, slack = append(cuts, max(c.from[0], width.from), min(c.to[0], width.to)), slack+c.slack
	}
	slices.Sort(cuts)
	cuts = slices.CompactFunc(cuts, func(a, b float64) bool { return near(a, b, 1e-12) })
	area, stride := 0.0, 1+len(cuts)/maxStrips
	for i := 0; i < len(cuts)-1 && width.length() > 0 && work.spend(1+(len(x)+len(y))/256); i += stride {
		strip := span{cuts[i], cuts[min(i+stride, len(cuts)-1)]}
		middle := strip.at(0.4871) // not a simple fraction, which would tend to hit a corner
		if area += strip.length() * commonLength(crossings(x, middle), crossings(y, middle)); area > slack {
			return true
		}
	}
	return false
}

// unroll returns the boundary of a face on the plane or cylinder g. Only chords
// near the other face, whose box is given, have slack.
func (g *geometry) unroll(f *element, other Box, work *budget) (chords []chord, ok bool) {
	if !g.is(plane, cylinder) || len(f.parts) == 0 {
		return nil, false
	}
	girth := 2 * math.Pi * g.sizes[0]
	flat := func(p, beside vec) vec {
		if p = g.local(p); g.form == plane {
			return vec{p[0], p[1]}
		}
		around := math.Atan2(p[1], p[0]) * g.sizes[0]
		return vec{beside[0] + math.Remainder(around-beside[0], girth), p[2]}
	}
	for _, e := range f.parts {
		curve, n := e.geometry(), chordsPerCurve
		if curve.is(line) {
			n = 1
		}
		if curve == nil || !work.spend(1+n/16) {
			return nil, false
		}
		for i := range n {
			at := func(f float64) vec { return curve.at(e.span.at((float64(i) + f) / float64(n))) }
			start, middle, end := at(0), at(0.5), at(1)
			from := flat(start, vec{})
			to := flat(end, from)
			c, length := chord{from: from, to: to}, to.minus(from).length()
			if boxOf(start, middle, end).Meets(other) {
				c.slack = flat(middle, from).minus(from).cross(to.minus(from)).length() + tolerance*length
			}
			if from[0] > to[0] {
				c.from, c.to = to, from
			}
			chords = append(chords, c)
			if g.form == cylinder && math.Abs(to[0]) > girth/2 { // it goes on at the other side
				turn := vec{math.Copysign(girth, to[0])}
				chords = append(chords, chord{from: c.from.minus(turn), to: c.to.minus(turn)})
			}
		}
	}
	return chords, true
}

func reach(chords []chord) span {
	s := nowhere.extent(0)
	for _, c := range chords {
		s = s.with(c.from[0]).with(c.to[0])
	}
	return s
}

// crossings returns the heights at which an upright line enters and leaves a face, in order.
func crossings(chords []chord, x float64) (heights []float64) {
	for _, c := range chords {
		if c.from[0] <= x && x < c.to[0] {
			heights = append(heights, span{c.from[1], c.to[1]}.at((x-c.from[0])/(c.to[0]-c.from[0])))
		}
	}
	slices.Sort(heights)
	return heights
}

func commonLength(a, b []float64) (length float64) {
	for len(a) > 1 && len(b) > 1 {
		length += max(0, span{a[0], a[1]}.within(span{b[0], b[1]}).length())
		if a[1] < b[1] {
			a = a[2:]
		} else {
			b = b[2:]
		}
	}
	return length
}
