package shape

import (
	"encoding/binary"
	"fmt"
	"math"

	"github.com/interlock-cad/interlock/internal/freecad/meter"
)

// Relocate returns an entry with another placement of its root; the quaternion is
// x, y, z, w. When FreeCAD loads a shape, that placement overwrites the object's own.
// It is false if the entry cannot be read, if its root is scaled or mirrored, which
// a placement cannot express, or if the numbers are not a placement.
func Relocate(m *meter.Meter, data string, position [3]float64, quaternion [4]float64) (string, bool) {
	defer m.Forget(m.Kept())
	r, err := read(m, data)
	if err != nil {
		return data, false
	}
	if r.root.node == nil {
		return data, true
	}
	t := placement(position, quaternion)
	if !near(t.scale(), 1, angular) || !(t.shift.length() < unbounded) || !near(r.root.at.transform().scale(), 1, angular) {
		return data, false
	}
	// Sub-shapes may refer to the old placement, so the new one is added after it.
	index := len(r.locations)
	out := fmt.Appendf([]byte(data[:r.headingAt]), "Locations %d\n%s", index, data[r.locationsAt.from:r.locationsAt.to])
	out = append(r.appendLocation(out, t), data[r.locationsAt.to:r.rootLocationAt.from]...)
	if r.binary {
		out = binary.LittleEndian.AppendUint32(out, uint32(index))
	} else {
		out = fmt.Append(out, index)
	}
	return string(append(out, data[r.rootLocationAt.to:]...)), true
}

func (r *reader) appendLocation(out []byte, t transform) []byte {
	if r.binary {
		out = append(out, 1)
		for i, row := range t.rows {
			for _, x := range append(row[:], t.shift[i]) {
				out = binary.LittleEndian.AppendUint64(out, math.Float64bits(x))
			}
		}
		return out
	}
	out = append(out, "\n1\n"...)
	for i, row := range t.rows {
		out = fmt.Appendln(out, row[0], row[1], row[2], t.shift[i])
	}
	return out
}

func placement(position vec, quaternion [4]float64) transform {
	x, y, z, w := quaternion[0], quaternion[1], quaternion[2], quaternion[3]
	s := 2 / (x*x + y*y + z*z + w*w)
	return transform{shift: position, rows: [3]vec{
		{1 - s*(y*y+z*z), s * (x*y - z*w), s * (x*z + y*w)},
		{s * (x*y + z*w), 1 - s*(x*x+z*z), s * (y*z - x*w)},
		{s * (x*z - y*w), s * (y*z + x*w), 1 - s*(x*x+y*y)},
	}}
}
