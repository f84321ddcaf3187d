package sheet

import (
	"strconv"

	"github.com/interlock-cad/interlock/internal/freecad/document"
)

// SpanOf returns how many rows and columns a cell takes: more than one if cells were merged into it.
func SpanOf(cell *document.Element) (span [2]int) {
	for axis, attr := range [2]string{"rowSpan", "colSpan"} {
		n, _ := strconv.Atoi(cell.Attr(attr))
		span[axis] = min(max(n, 1), limits[axis])
	}
	return span
}

// Area is a rectangle of cells.
type Area struct{ First, Last Address }

// AreaOf returns what a cell covers.
func AreaOf(cell *document.Element) Area {
	at, _ := ParseAddress(cell.Attr("address"))
	span := SpanOf(cell)
	return Area{at, Address{at[Rows] + span[Rows] - 1, at[Columns] + span[Columns] - 1}}
}

// Merged reports whether the area has more than one cell.
func (a Area) Merged() bool { return a.First != a.Last }

// Meets reports whether two areas share a cell.
func (a Area) Meets(b Area) bool {
	return a.First[Rows] <= b.Last[Rows] && b.First[Rows] <= a.Last[Rows] &&
		a.First[Columns] <= b.Last[Columns] && b.First[Columns] <= a.Last[Columns]
}

func (a Area) String() string { return a.First.String() + ":" + a.Last.String() }
