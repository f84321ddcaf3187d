package shape

import (
	"math"
	"slices"
	"sort"
)

// A spline is a B-spline or Bézier curve or surface.
type spline struct {
	poles   []vec
	weights []float64 // nil if all are equal
	knots   []knots   // for each parameter
}

type knots struct {
	degree   int
	poles    int
	periodic bool
	values   []float64 // each as often as its multiplicity; a period's last value is left out
	period   float64
	lead     int // how many values come before the one at which the first piece starts
}

func (s *scanner) rational(parameters int) (rational bool) {
	for range parameters {
		rational = s.flag() || rational
	}
	return rational
}

func (s *scanner) bezier(dimensions, parameters int) spline {
	rational, b := s.rational(parameters), spline{knots: make([]knots, parameters)}
	for i := range b.knots {
		degree := s.degree()
		ends := append(make([]float64, degree+1), slices.Repeat([]float64{1}, degree+1)...)
		b.knots[i] = knots{degree: degree, poles: degree + 1, values: ends, lead: degree}
	}
	s.poles(&b, dimensions, rational)
	return b
}

func (s *scanner) bspline(dimensions, parameters int) spline {
	rational, b := s.rational(parameters), spline{knots: make([]knots, parameters)}
	var distinct [2]int
	for i := range b.knots {
		b.knots[i].periodic = s.flag()
	}
	for i := range b.knots {
		b.knots[i].degree = s.degree()
	}
	for i := range b.knots {
		b.knots[i].poles = s.count()
	}
	for i := range b.knots {
		distinct[i] = s.count()
	}
	s.poles(&b, dimensions, rational)
	for i := range b.knots {
		s.knots(&b.knots[i], distinct[i])
	}
	return b
}

func (s *scanner) poles(b *spline, dimensions int, rational bool) {
	n := 1
	for _, k := range b.knots {
		n *= k.poles
	}
	for b.poles = make([]vec, 0, min(n, 1024)); n > 0 && s.err == nil; n-- {
		b.poles = append(b.poles, s.vec(dimensions))
		if rational {
			b.weights = append(b.weights, s.real())
		}
	}
	if !slices.ContainsFunc(b.weights, func(w float64) bool { return math.Abs(w/b.weights[0]-1) > 1e-14 }) {
		b.weights = nil
	}
}

func (s *scanner) knots(k *knots, distinct int) {
	want := k.poles + k.degree + 1
	if k.periodic {
		want = k.poles
	}
	k.lead = k.degree
	for i := 0; i < distinct && s.err == nil && len(k.values) <= want; i++ {
		value, times := s.real(), s.upTo(k.degree+1)
		if k.periodic && i == 0 {
			k.lead = times - 1
		}
		if k.periodic && i == distinct-1 && len(k.values) > 0 {
			k.period = value - k.values[0]
			break
		}
		for range times {
			k.values = append(k.values, value)
		}
	}
	if len(k.values) != want || k.poles < 2 || k.lead < 0 || !slices.IsSorted(k.values) ||
		k.periodic && k.period <= 0 || !k.periodic && k.poles <= k.degree {
		s.fail("a spline's knots do not fit its poles")
	}
}

// value returns a knot by its index, which goes on without end in a periodic spline.
func (k *knots) value(i int) float64 {
	if !k.periodic {
		return k.values[i]
	}
	turns := math.Floor(float64(i) / float64(k.poles))
	return k.values[i-int(turns)*k.poles] + turns*k.period
}

// domain returns the range of the parameter.
func (k *knots) domain() span {
	if k.periodic {
		return span{k.values[0], k.values[0] + k.period}
	}
	return span{k.values[k.degree], k.values[k.poles]}
}

// piece returns the index of the knot at which the piece that holds t starts, and
// t within the domain. The piece depends on the poles from index-lead.
func (k *knots) piece(t float64) (index int, wrapped float64) {
	if k.periodic {
		t = k.values[0] + modulo(t-k.values[0], k.period)
	}
	return k.lead + sort.Search(k.poles-1-k.lead, func(i int) bool { return k.values[k.lead+i+1] > t }), t
}

// reach returns the first pole, and the number of poles, on which a range of the parameter depends.
func (k *knots) reach(t span) (first, count int) {
	from, start := k.piece(t.from)
	to, end := k.piece(t.to)
	if k.periodic && end < start {
		to += k.poles
	}
	if to < from || k.periodic && t.length() > k.period*0.99 {
		return 0, k.poles
	}
	return from - k.lead, min(to-from+k.degree+1, k.poles)
}

// at evaluates a curve by de Boor's algorithm.
func (b *spline) at(t float64) vec {
	k := &b.knots[0]
	index, t := k.piece(t)
	var points [maxDegree + 1]vec
	var weights [maxDegree + 1]float64
	for j := range k.degree + 1 {
		i := (index - k.lead + j) % k.poles
		weights[j] = 1
		if b.weights != nil {
			weights[j] = b.weights[i]
		}
		points[j] = b.poles[i].times(weights[j])
	}
	for r := 1; r <= k.degree; r++ {
		for j := k.degree; j >= r; j-- {
			from, to := k.value(index+j-k.degree), k.value(index+j+1-r)
			f := (t - from) / (to - from)
			points[j] = points[j-1].times(1 - f).plus(points[j].times(f))
			weights[j] = weights[j-1]*(1-f) + weights[j]*f
		}
	}
	return points[k.degree].times(1 / weights[k.degree])
}

// box returns the box of the poles on which a part of the spline depends, which
// holds that part. A curve ignores v.
func (b *spline) box(u, v span) Box {
	firstRow, rows := b.knots[0].reach(u)
	firstColumn, columns, width := 0, 1, 1
	if len(b.knots) == 2 {
		firstColumn, columns = b.knots[1].reach(v)
		width = b.knots[1].poles
	}
	box := nowhere
	for i := range rows {
		for j := range columns {
			pole := b.poles[(firstRow+i)%b.knots[0].poles*width+(firstColumn+j)%width]
			box = box.union(Box{pole, pole})
		}
	}
	return box
}
