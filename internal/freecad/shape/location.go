package shape

import (
	"fmt"
	"slices"

	"github.com/interlock-cad/interlock/internal/freecad/meter"
)

// A location is a product of powers of the transforms that an entry lists; nil is
// the empty product. OpenCASCADE counts two uses of a sub-shape as one element if
// their products have the same factors, not if they have the same value.
type location struct {
	product
	value   transform
	factors int
}

// A product is rest × last^power.
type product struct {
	rest  *location
	last  *transform
	power int
}

func (l *location) transform() *transform {
	if l == nil {
		return &identity
	}
	return &l.value
}

// products keeps one location for each product, so that pointers can be compared.
type products struct {
	known      map[product]*location
	multiplied int
	err        error
	meter      *meter.Meter
}

func (p *products) times(a, b *location) *location {
	switch {
	case b == nil || p.err != nil:
		return a
	case a == nil:
		return b
	}
	return p.timesPower(p.times(a, b.rest), b.last, b.power)
}

func (p *products) timesPower(l *location, t *transform, power int) *location {
	if l != nil && l.last == t {
		l, power = l.rest, power+l.power
	}
	if power == 0 {
		return l
	}
	key := product{l, t, power}
	result := p.known[key]
	p.meter.Step(50)
	if result == nil {
		p.meter.Keep(locationCost)
		result = &location{key, l.transform().times(new(t.power(power))), 1}
		if l != nil {
			result.factors += l.factors
		}
		p.known[key] = result
	}
	if p.multiplied++; p.multiplied > maxFactors || len(p.known) > maxLocations || result.factors > maxChain {
		p.err = fmt.Errorf("a shape has more than %d locations, %d factors in one, or %d in all", maxLocations, maxChain, maxFactors)
	}
	return result
}

func (r *reader) readLocations() {
	r.locations = []*location{nil}
	n := r.heading("Locations")
	r.locationsAt.from = r.at
	for ; n > 0 && r.err == nil && r.products.err == nil; n-- {
		r.locations = append(r.locations, r.location())
	}
	r.locationsAt.to = r.at
}

func (r *reader) location() (l *location) {
	switch form := r.small(); form {
	case 1:
		var t transform
		for i := range 3 {
			t.rows[i], t.shift[i] = r.vec(3), r.real()
		}
		return r.products.timesPower(nil, &t, 1)
	case 2:
		var factors []product // the last comes first
		for f := pick(&r.scanner, r.locations); f != nil; f = pick(&r.scanner, r.locations) {
			if f.rest != nil || f.power != 1 || len(factors) == maxChain {
				r.fail("a location is not a product of at most %d transforms", maxChain)
			}
			factors = append(factors, product{last: f.last, power: r.integer()})
		}
		for _, f := range slices.Backward(factors) {
			l = r.products.timesPower(l, f.last, f.power)
		}
	default:
		r.fail("a location has form %d", form)
	}
	return l
}
