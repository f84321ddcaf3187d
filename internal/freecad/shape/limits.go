package shape

import "github.com/interlock-cad/interlock/internal/freecad/meter"

// An entry past one of these limits is an error. Sub-shapes and geometry can be
// shared, so a small entry can describe a very large shape: they count at every use.
const (
	maxUses      = 4_000_000  // of sub-shapes
	maxPoles     = 20_000_000 // of the splines of all edges and faces
	maxElements  = 1_000_000  // faces, edges and vertices
	maxLocations = 250_000    // distinct products of placements
	maxFactors   = 20_000_000 // multiplied to find those
	maxChain     = 10_000     // factors in one location
	maxNesting   = 256        // of sub-shapes
	maxBases     = 16         // of a curve or surface that is defined by another
	maxDegree    = 25         // of a spline, as in OpenCASCADE
)

// What the parts of a shape take in memory, in bytes.
const (
	nodeCost     = 160
	useCost      = 48
	elementCost  = 700 // with its geometry in place, and its box
	geometryCost = 350
	poleCost     = 40
	locationCost = 320
)

// A comparison may take this many steps, and this many more for each element of the
// two shapes. Only shapes with very many elements in one place need more.
const (
	baseSteps       = 1_000_000
	stepsPerElement = 200
)

const (
	tolerance = 1e-6  // points this close, in mm, are in one place
	angular   = 1e-8  // unit vectors this close are one direction
	unbounded = 2e100 // OpenCASCADE's infinity
)

// A budget is the steps that a comparison has left. One that overspends it gives
// its most cautious answer.
type budget struct {
	left  int
	meter *meter.Meter
}

func budgetFor(a, b *Shape) *budget {
	return &budget{baseSteps + stepsPerElement*(a.size()+b.size()), a.meter}
}

func (b *budget) spend(steps int) bool {
	b.left -= steps
	b.meter.Step(20 * steps)
	return b.kept()
}

func (b *budget) kept() bool { return b.left >= 0 }
