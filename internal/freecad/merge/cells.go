package merge

import (
	"github.com/interlock-cad/interlock/internal/freecad/change"
	"github.com/interlock-cad/interlock/internal/freecad/sheet"
)

// sheetLine is a row or a column of a sheet.
type sheetLine struct {
	object string
	axis   sheet.Axis
	index  int
}

// removedLines returns the rows and columns in which a side left no cell, with its changes that emptied them.
// A file does not show whether the last row was removed or cleared, so both count.
func removedLines(s *side, edits map[string][]*change.Change) map[sheetLine][]*change.Change {
	lines := map[sheetLine][]*change.Change{}
	for object, changes := range edits {
		before := len(lines)
		for _, c := range changes {
			if c.From.Item.Kind() == "Cell" && c.To.Item == nil {
				for _, l := range linesOf(object, sheet.AreaOf(c.From.Item).First) {
					lines[l] = append(lines[l], c)
				}
			}
		}
		if len(lines) == before {
			continue
		}
		for at := range sheet.CellsOf(s.doc.ByName[object]) {
			for _, l := range linesOf(object, at) {
				delete(lines, l)
			}
		}
	}
	return lines
}

func linesOf(object string, at sheet.Address) [2]sheetLine {
	return [2]sheetLine{{object, sheet.Rows, at[sheet.Rows]}, {object, sheet.Columns, at[sheet.Columns]}}
}

// checkCell finds a cell that was written in a row or column which the other side removed, and
// merged cells that would hide what the other side wrote.
func (h *hazardCheck) checkCell(c *change.Change) (clash, bool) {
	area := sheet.AreaOf(c.To.Item)
	for _, l := range linesOf(c.Object, area.First) {
		// One cell alone in its column is a note in the margin, and no column of the table.
		if removals := h.removed[l]; len(removals) > 1 || len(removals) == 1 && l.axis == sheet.Rows {
			return h.side.clashOf(c, removals, "one side removed %s %s of %s, and the other wrote in it", l.axis, l.axis.Name(l.index), c.Now.Label()), true
		}
	}
	if !area.Merged() || sheet.SpanOf(c.From.Item) == sheet.SpanOf(c.To.Item) {
		return clash{}, false
	}
	var hidden []*change.Change
	for _, rival := range h.theirs[c.Object] {
		if rival.Key != c.Key && rival.To.Item.Kind() == "Cell" && area.Meets(sheet.AreaOf(rival.To.Item)) {
			hidden = append(hidden, rival)
		}
	}
	if hidden == nil {
		return clash{}, false
	}
	return h.side.clashOf(c, hidden, "one side merged the cells %s of %s, which would hide the other's change to %s", area, c.Now.Label(), hidden[0].To.Item.Attr("address")), true
}
