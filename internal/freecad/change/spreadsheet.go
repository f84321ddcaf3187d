package change

import (
	"slices"
	"strconv"
	"strings"

	"github.com/interlock-cad/interlock/internal/freecad/document"
)

func Cells(o *document.Object) []*document.Element {
	return o.Prop(document.CellsProperty).Value().All("Cell")
}

// CellPosition returns the column and row of an address such as "AB12".
func CellPosition(address string) (position [2]int, ok bool) {
	letters := strings.TrimRight(address, "0123456789")
	for _, letter := range letters {
		position[0] = position[0]*26 + int(letter-'A'+1)
	}
	row, err := strconv.Atoi(address[len(letters):])
	position[1] = row
	return position, err == nil && len(letters) > 0 && len(letters) <= 2 && strings.Trim(letters, "ABCDEFGHIJKLMNOPQRSTUVWXYZ") == ""
}

// Shifted reports whether rows or columns were inserted or removed, which changes
// what an address means. Either moves the cells on the sheet's far edge.
func Shifted(was, now *document.Object) bool {
	for axis := range 2 {
		oldEdge, before := farEdge(was, axis)
		newEdge, after := farEdge(now, axis)
		if oldEdge == newEdge {
			continue
		}
		for along, cell := range before {
			moved := after[along]
			stayed := slices.ContainsFunc(Cells(now), func(c *document.Element) bool { return c.Tag == cell.Tag })
			content, other := cell.Attr("content"), moved.Attr("content")
			formulas := strings.HasPrefix(content, "=") && strings.HasPrefix(other, "=") // whose addresses are adjusted
			if moved != nil && !stayed && moved.Attr("alias") == cell.Attr("alias") && (content == other || formulas) {
				return true
			}
		}
	}
	return false
}

// farEdge returns a sheet's last column (axis 0) or row, and its cells by their place along it.
func farEdge(o *document.Object, axis int) (edge int, cells map[int]*document.Element) {
	for _, cell := range Cells(o) {
		position, _ := CellPosition(cell.Attr("address"))
		if position[axis] > edge || cells == nil {
			edge, cells = position[axis], map[int]*document.Element{}
		}
		if position[axis] == edge {
			cells[position[1-axis]] = cell
		}
	}
	return edge, cells
}
