package fcstd

import (
	"slices"
	"strconv"
	"strings"
)

const cellsProperty = "cells"

func (o *object) cells() []*element { return o.prop(cellsProperty).value().all("Cell") }

// cellPosition returns the column and row of an address such as "AB12".
func cellPosition(address string) (position [2]int, ok bool) {
	letters := strings.TrimRight(address, "0123456789")
	for _, letter := range letters {
		position[0] = position[0]*26 + int(letter-'A'+1)
	}
	row, err := strconv.Atoi(address[len(letters):])
	position[1] = row
	return position, err == nil && len(letters) > 0 && len(letters) <= 2 && strings.Trim(letters, "ABCDEFGHIJKLMNOPQRSTUVWXYZ") == ""
}

// shifted reports whether rows or columns were inserted or removed, which changes
// what an address means. Either moves the cells on the sheet's far edge.
func shifted(was, now *object) bool {
	for axis := range 2 {
		oldEdge, before := farEdge(was, axis)
		newEdge, after := farEdge(now, axis)
		if oldEdge == newEdge {
			continue
		}
		for along, cell := range before {
			moved := after[along]
			stayed := slices.ContainsFunc(now.cells(), func(c *element) bool { return c.tag == cell.tag })
			content, other := cell.attr("content"), moved.attr("content")
			formulas := strings.HasPrefix(content, "=") && strings.HasPrefix(other, "=") // whose addresses are adjusted
			if moved != nil && !stayed && moved.attr("alias") == cell.attr("alias") && (content == other || formulas) {
				return true
			}
		}
	}
	return false
}

// farEdge returns a sheet's last column (axis 0) or row, and its cells by their place along it.
func farEdge(o *object, axis int) (edge int, cells map[int]*element) {
	for _, cell := range o.cells() {
		position, _ := cellPosition(cell.attr("address"))
		if position[axis] > edge || cells == nil {
			edge, cells = position[axis], map[int]*element{}
		}
		if position[axis] == edge {
			cells[position[1-axis]] = cell
		}
	}
	return edge, cells
}
