package sheet

import (
	"strconv"
	"strings"

	"github.com/interlock-cad/interlock/internal/freecad/document"
)

// Axis is the rows, or the columns.
type Axis int

// The axes.
const (
	Rows Axis = iota
	Columns
)

// limits are FreeCAD's: 16,384 rows, and columns up to ZZ.
var limits = [2]int{16384, 26 * 27}

// Address is a cell's row and column, from 1.
type Address [2]int

// ParseAddress reads an address such as "AB12" or "$B$3".
func ParseAddress(s string) (a Address, ok bool) {
	s = strings.ReplaceAll(s, "$", "")
	letters := strings.TrimRight(s, "0123456789")
	if len(letters) > 2 || strings.Trim(letters, "ABCDEFGHIJKLMNOPQRSTUVWXYZ") != "" {
		return a, false
	}
	for _, letter := range letters {
		a[Columns] = a[Columns]*26 + int(letter-'A'+1)
	}
	a[Rows], _ = strconv.Atoi(s[len(letters):])
	return a, a[Columns] > 0 && 0 < a[Rows] && a[Rows] <= limits[Rows]
}

func (a Address) String() string { return Columns.Name(a[Columns]) + Rows.Name(a[Rows]) }

// spelledLike returns a with the dollar signs of another address.
func (a Address) spelledLike(model string) string {
	var dollars [2]string
	if strings.HasPrefix(model, "$") {
		dollars[Columns] = "$"
	}
	if strings.LastIndexByte(model, '$') > 0 {
		dollars[Rows] = "$"
	}
	return dollars[Columns] + Columns.Name(a[Columns]) + dollars[Rows] + Rows.Name(a[Rows])
}

// Name returns a row's number, or a column's letters.
func (axis Axis) Name(i int) (name string) {
	if axis == Rows {
		return strconv.Itoa(i)
	}
	for ; i > 0; i = (i - 1) / 26 {
		name = string(rune('A'+(i-1)%26)) + name
	}
	return name
}

func (axis Axis) String() string { return [2]string{"row", "column"}[axis] }

// Cells are a sheet's cells.
type Cells map[Address]*document.Element

// CellsOf returns an object's cells; it has none unless it is a spreadsheet.
func CellsOf(o *document.Object) Cells {
	all := o.Prop(document.CellsProperty).Value().All("Cell")
	o.Meter().Scratch(600 * len(all)) // with what aligning and moving them takes
	o.Meter().Step(300 * len(all))
	cells := make(Cells, len(all))
	for _, cell := range all {
		if at, ok := ParseAddress(cell.Attr("address")); ok {
			cells[at] = cell
		}
	}
	return cells
}

func isFormula(cell *document.Element) bool { return strings.HasPrefix(cell.Attr("content"), "=") }

// alike reports whether two cells may be one cell, before and after a move. A move rewrites formulas.
func alike(a, b *document.Element) bool {
	if a == nil || b == nil || a.Attr("alias") != b.Attr("alias") {
		return false
	}
	return a.Attr("alias") != "" || a.Attr("content") == b.Attr("content") || isFormula(a) && isFormula(b)
}

// same reports whether two cells say the same, wherever they are.
func same(a, b *document.Element) bool {
	return a.Attr("content") == b.Attr("content") && a.Attr("alias") == b.Attr("alias")
}
