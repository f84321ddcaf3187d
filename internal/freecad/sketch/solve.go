package sketch

import (
	"math"
	"slices"
)

// basis is an orthonormal basis of the gradients of some rows: the directions
// in which their unknowns, measured in millimetres, cannot move freely.
type basis struct {
	s        *system
	x        []float64
	unknowns []int // ascending
	vectors  [][]float64
	steps    []float64 // how far to go along each to satisfy the rows
}

func (s *system) basis(x []float64, unknowns []int, rows []row) *basis {
	b := &basis{s: s, x: x, unknowns: unknowns}
	for _, r := range rows {
		b.add(r)
	}
	return b
}

// independence is the least share of a gradient that must be new. Gradients by differences are good to about 1e-8.
const independence = 1e-6

// add reports whether r takes away a freedom that the rows before it left.
func (b *basis) add(r row) bool {
	if b.s.unsure[r.constraint] {
		return false
	}
	const h = 1e-5
	b.s.meter.Step((4 + len(b.vectors)) * len(b.unknowns))
	b.s.meter.Scratch(8 * len(b.vectors) * len(b.unknowns))
	gradient := make([]float64, len(b.unknowns))
	for _, v := range r.reads {
		if i, ok := slices.BinarySearch(b.unknowns, v); ok {
			saved, nudge := b.x[v], h/b.s.reach(v)
			b.x[v] = saved + nudge
			above := b.s.error(r, b.x)
			b.x[v] = saved - nudge
			gradient[i] = (above - b.s.error(r, b.x)) / (2 * h)
			b.x[v] = saved
		}
	}
	size, step := math.Sqrt(dot(gradient, gradient)), -b.s.error(r, b.x)
	for k, vector := range b.vectors {
		if share := dot(vector, gradient); math.Abs(share) > 1e-14*size {
			addTimes(gradient, -share, vector)
			step -= share * b.steps[k]
		}
	}
	rest := math.Sqrt(dot(gradient, gradient))
	if !(rest > independence*size && size > 1e-7) {
		return false
	}
	for i := range gradient {
		gradient[i] /= rest
	}
	b.vectors, b.steps = append(b.vectors, gradient), append(b.steps, step/rest)
	return true
}

// determines reports whether the rows leave the ith unknown no freedom.
func (b *basis) determines(i int) bool {
	var held float64
	for _, vector := range b.vectors {
		held += vector[i] * vector[i]
	}
	return held > 1-1e-9
}

// project returns the part of a movement that changes what the rows measure.
func (b *basis) project(movement []float64) []float64 {
	forced := make([]float64, len(movement))
	for _, vector := range b.vectors {
		addTimes(forced, dot(vector, movement), vector)
	}
	return forced
}

func dot(a, b []float64) (sum float64) {
	for i, x := range a {
		sum += x * b[i]
	}
	return sum
}

func addTimes(to []float64, k float64, vector []float64) {
	for i, x := range vector {
		to[i] += k * x
	}
}

// misfit returns how far x is from satisfying the known rows.
func (s *system) misfit(x []float64, rows []row) float64 {
	var sum float64
	for _, r := range rows {
		if !s.unsure[r.constraint] {
			e := s.error(r, x)
			sum += e * e
		}
	}
	return math.Sqrt(sum)
}

// solve moves the unknowns in x as little as it can to satisfy the rows, by
// Newton's method, and reports whether it did.
func (s *system) solve(x []float64, unknowns []int, rows []row) bool {
	const maxSteps, maxHalvings, solved = 30, 8, 1e-10
	misfit := s.misfit(x, rows)
	for range maxSteps {
		if misfit < solved {
			break
		}
		b, step, from := s.basis(x, unknowns, rows), make([]float64, len(unknowns)), gather(x, unknowns)
		for k, vector := range b.vectors {
			addTimes(step, b.steps[k], vector)
		}
		before := misfit
		for halvings := 0; halvings < maxHalvings && !(misfit < before); halvings++ {
			for i, v := range unknowns {
				x[v] = from[i] + math.Ldexp(step[i], -halvings)/s.reach(v)
			}
			misfit = s.misfit(x, rows)
		}
		if !(misfit < before) {
			scatter(x, unknowns, from)
			return before < tolerance
		}
	}
	return misfit < tolerance
}

func gather(x []float64, indices []int) []float64 {
	values := make([]float64, len(indices))
	for i, v := range indices {
		values[i] = x[v]
	}
	return values
}

func scatter(x []float64, indices []int, values []float64) {
	for i, v := range indices {
		x[v] = values[i]
	}
}
