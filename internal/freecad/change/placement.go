package change

import (
	"math"
	"strings"

	"github.com/interlock-cad/interlock/internal/freecad/document"
	"github.com/interlock-cad/interlock/internal/freecad/rules"
)

// placement is a rotation, as a quaternion (x, y, z, w), followed by a move.
type placement struct {
	position [3]float64
	rotation [4]float64
}

func placementOf(p *document.Property) placement {
	f := func(name string) float64 { return document.FloatAttr(p.Value(), name) }
	return placement{[3]float64{f("Px"), f("Py"), f("Pz")}, [4]float64{f("Q0"), f("Q1"), f("Q2"), f("Q3")}}
}

// PlacementOf returns a placement's position, and its rotation as a quaternion.
func PlacementOf(p *document.Property) ([3]float64, [4]float64) {
	read := placementOf(p)
	return read.position, read.rotation
}

func product(a, b [4]float64) [4]float64 {
	return [4]float64{
		a[3]*b[0] + a[0]*b[3] + a[1]*b[2] - a[2]*b[1], a[3]*b[1] - a[0]*b[2] + a[1]*b[3] + a[2]*b[0],
		a[3]*b[2] + a[0]*b[1] - a[1]*b[0] + a[2]*b[3], a[3]*b[3] - a[0]*b[0] - a[1]*b[1] - a[2]*b[2],
	}
}

func conjugate(q [4]float64) [4]float64 { return [4]float64{-q[0], -q[1], -q[2], q[3]} }

func (p placement) times(other placement) placement {
	v := product(product(p.rotation, [4]float64{other.position[0], other.position[1], other.position[2]}), conjugate(p.rotation))
	return placement{[3]float64{p.position[0] + v[0], p.position[1] + v[1], p.position[2] + v[2]}, product(p.rotation, other.rotation)}
}

func (p placement) inverse() placement {
	back := placement{[3]float64{-p.position[0], -p.position[1], -p.position[2]}, [4]float64{3: 1}}
	return placement{rotation: conjugate(p.rotation)}.times(back)
}

func near(a, b []float64, tolerance float64) bool {
	for i := range a {
		if !document.Near(a[i], b[i], tolerance) {
			return false
		}
	}
	return true
}

// sameRotation compares quaternions: q and -q are one rotation.
func sameRotation(a, b [4]float64, tolerance float64) bool {
	return near(a[:], b[:], tolerance) || near(a[:], []float64{-b[0], -b[1], -b[2], -b[3]}, tolerance)
}

func (p placement) near(other placement, tolerance float64) bool {
	return near(p.position[:], other.position[:], tolerance) && sameRotation(p.rotation, other.rotation, tolerance)
}

func (p placement) distance(other placement) float64 {
	return math.Hypot(math.Hypot(p.position[0]-other.position[0], p.position[1]-other.position[1]), p.position[2]-other.position[2])
}

func (p placement) angle(other placement) float64 {
	return 2 * math.Acos(min(1, math.Abs(product(conjugate(p.rotation), other.rotation)[3])))
}

// PlacementEdits reports whether a person changed the position of a placement in a unit, and its
// rotation. The parts that an expression or an attachment sets do not count.
func PlacementEdits(c *Change, name string) (moved, turned bool) {
	was, now, bound := c.From.Get(name), c.To.Get(name), map[string]bool{}
	for _, b := range c.To.BindingsOf(name) {
		bound[strings.Join(document.BoundPath(b)[1:], ".")] = true
	}
	a, b := placementOf(was), placementOf(now)
	for i, axis := range []string{"Base.x", "Base.y", "Base.z"} {
		moved = moved || !bound[axis] && !document.Near(a.position[i], b.position[i], document.Tolerance)
	}
	moved = moved && !bound["Base"] && rules.For(c.Now, now).Role != rules.ComputedPosition
	if bound["Rotation"] || sameRotation(a.rotation, b.rotation, document.Tolerance) {
		return moved, false
	}
	// An expression on one of a rotation's figures leaves the others as they were.
	before, after := rotationFigures(was, a), rotationFigures(now, b)
	for _, figures := range [][]string{{"Angle", "Axis.x", "Axis.y", "Axis.z"}, {"Yaw", "Pitch", "Roll"}} {
		var anyBound, othersChanged bool
		for _, figure := range figures {
			if bound["Rotation."+figure] || bound["Rotation.Axis"] && strings.HasPrefix(figure, "Axis") {
				anyBound = true
			} else if !document.Near(before[figure], after[figure], 1e-7) {
				othersChanged = true
			}
		}
		if anyBound {
			return moved, othersChanged
		}
	}
	return moved, true
}

func rotationFigures(p *document.Property, read placement) map[string]float64 {
	x, y, z, w := read.rotation[0], read.rotation[1], read.rotation[2], read.rotation[3]
	f := func(name string) float64 { return document.FloatAttr(p.Value(), name) }
	return map[string]float64{
		"Angle": f("A"), "Axis.x": f("Ox"), "Axis.y": f("Oy"), "Axis.z": f("Oz"),
		"Yaw":   math.Atan2(2*(x*y+z*w), w*w+x*x-y*y-z*z),
		"Pitch": math.Asin(max(-1, min(1, 2*(y*w-x*z)))),
		"Roll":  math.Atan2(2*(y*z+x*w), w*w-x*x-y*y+z*z),
	}
}
