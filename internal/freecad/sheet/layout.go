package sheet

import (
	"maps"
	"slices"
	"strconv"

	"github.com/interlock-cad/interlock/internal/freecad/document"
)

// Side is a state of a sheet that was edited from a base.
type Side struct {
	Cells Cells
	Shift Shift     // from the base
	Used  []Address // the addresses in it that the document's expressions name
	// NewlyUsed are the cells that its new or edited expressions name. They matter where the other side removed something.
	NewlyUsed []Address
}

// Layouts returns the shifts that take a base and its two sides to common addresses. Where
// both added rows at one place, those of first come first. A row that one side removed is
// left out, unless the other changed it or began to use it: then its cells are in conflict. It fails
// if the sheet would outgrow FreeCAD's limits.
func Layouts(base, first, second Side) (layouts [3]Shift, ok bool) {
	first.Shift.lines[Rows] = appended(base, first, second)
	for _, axis := range []Axis{Rows, Columns} {
		if first.Shift.lines[axis] == nil && second.Shift.lines[axis] == nil {
			continue
		}
		lines := weave(axis, base.Cells, [2]Side{first, second})
		for i, s := range []Side{base, first, second} {
			layouts[i].closes = true
			if layouts[i].lines[axis] = lines[i]; slices.Max(lines[i][:s.Cells.extent(axis)+1]) > limits[axis] {
				return layouts, false
			}
		}
	}
	return layouts, true
}

// appended returns first's rows. If both sides wrote different things below the base's last
// row, first's count as inserted there, so that second's follow them.
func appended(base, first, second Side) line {
	rows, end := first.Shift.lines[Rows], base.Cells.extent(Rows)
	starts := [2]int{rows.at(end), second.Shift.lines[Rows].at(end)}
	if end == 0 || starts[0] == 0 || starts[1] == 0 {
		return rows
	}
	var meet bool
	for at, cell := range first.Cells {
		below := at[Rows] - starts[0]
		other := second.Cells[Address{starts[1] + below, at[Columns]}]
		if below <= 0 || other == nil {
			continue
		}
		// Under one alias or heading, or in a cell that is in use, they are two values of one thing.
		heading := first.Cells[Address{at[Rows], at[Columns] - 1}] == nil && cell.Attr("content") == other.Attr("content")
		if heading || cell.Attr("alias") != "" && cell.Attr("alias") == other.Attr("alias") || slices.Contains(base.Used, Address{end + below, at[Columns]}) {
			return rows
		}
		meet = meet || !same(cell, other)
	}
	if !meet {
		return rows
	}
	moved, count := make(line, limits[Rows]+1), first.Cells.extent(Rows)-starts[0]
	for i := range moved {
		if to := rows.at(i); i <= end {
			moved[i] = to
		} else if to > 0 && to+count < len(moved) {
			moved[i] = to + count
		}
	}
	return moved
}

// weave lays out one axis, for the base and then for each side.
func weave(axis Axis, base Cells, sides [2]Side) (lines [3]line) {
	for i := range lines {
		lines[i] = make(line, limits[axis]+1)
	}
	needed := [2]map[int]bool{sides[0].needs(axis, base), sides[1].needs(axis, base)}
	content := [2]map[int]Cells{sides[0].Cells.by(axis), sides[1].Cells.by(axis)}
	place, next := 0, [2]int{1, 1} // the last place given, and each side's first row without one
	for i := 1; i <= limits[axis]; i++ {
		to := [2]int{sides[0].Shift.lines[axis].at(i), sides[1].Shift.lines[axis].at(i)}
		for next[0] < to[0] && next[1] < to[1] && agree(content[0][next[0]], content[1][next[1]]) { // both inserted it
			place++
			lines[1][next[0]], lines[2][next[1]], next = place, place, [2]int{next[0] + 1, next[1] + 1}
		}
		for s := range sides {
			for ; next[s] < to[s]; next[s]++ {
				place++
				lines[s+1][next[s]] = place
			}
		}
		if to[0] > 0 && to[1] > 0 || needed[0][to[0]] || needed[1][to[1]] {
			place++
			lines[0][i], lines[1][to[0]], lines[2][to[1]] = place, place, place
		}
		for s := range sides {
			next[s] = max(next[s], to[s]+1)
		}
	}
	for s := range sides { // what lies past the base's last possible row
		for lines[s+1][0] = 0; next[s] <= limits[axis]; next[s]++ {
			place++
			lines[s+1][next[s]] = place
		}
	}
	return lines
}

// needs returns the side's rows or columns in which it changed, covered or began to use a cell.
func (s Side) needs(axis Axis, base Cells) map[int]bool {
	kept, needed := make(Cells, len(base)), map[int]bool{}
	for at, cell := range base {
		if to, ok := s.Shift.Of(at); ok {
			kept[to] = cell
		}
	}
	for at, cell := range s.Cells {
		if was := kept[at]; was == nil || !same(was, cell) {
			needed[at[axis]] = true
		}
		if span := SpanOf(cell); span != SpanOf(kept[at]) {
			for i := range span[axis] {
				needed[at[axis]+i] = true
			}
		}
	}
	for _, at := range s.NewlyUsed {
		needed[at[axis]] = true
	}
	return needed
}

// by groups cells by their row, or their column, which is 0 in their new addresses.
func (cells Cells) by(axis Axis) map[int]Cells {
	groups := map[int]Cells{}
	for at, cell := range cells {
		i := at[axis]
		if groups[i] == nil {
			groups[i] = Cells{}
		}
		at[axis] = 0
		groups[i][at] = cell
	}
	return groups
}

func agree(a, b Cells) bool {
	for at, cell := range a {
		if b[at] == nil || !same(cell, b[at]) {
			return false
		}
	}
	return len(a) == len(b)
}

// Alters reports whether s moves or removes any cell that a side has or uses.
func (s Shift) Alters(side Side) bool {
	return slices.ContainsFunc(slices.AppendSeq(slices.Clone(side.Used), maps.Keys(side.Cells)), func(at Address) bool {
		to, _ := s.Of(at)
		return to != at
	})
}

// Address returns the new spelling of an address in an expression. One that is gone
// stays as it is, except in a layout.
func (s Shift) Address(text string) string {
	if at, isAddress := ParseAddress(text); isAddress {
		kept := at
		for axis, l := range s.lines {
			for s.closes && kept[axis] > 1 && l.at(kept[axis]) == 0 {
				kept[axis]--
			}
		}
		to, ok := s.Of(kept)
		if !ok && s.closes { // nothing is left before it
			to, ok = Address{max(to[Rows], 1), max(to[Columns], 1)}, true
		}
		if ok && to != at && to[Rows] <= limits[Rows] && to[Columns] <= limits[Columns] {
			return to.spelledLike(text)
		}
	}
	return text
}

// Apply returns a sheet with its cells, heights and widths at their new places. Formulas stay as they are.
func (s Shift) Apply(o *document.Object) *document.Object {
	move := func(property, item, attr string, to func(string) (string, bool)) {
		p := o.Prop(property)
		if p.Value() == nil {
			return
		}
		value := p.Value().Rewrite(func(el *document.Element) *document.Element {
			if el.Name != item {
				return el
			}
			if place, ok := to(el.Attr(attr)); ok {
				return el.With(attr, place)
			}
			return nil
		})
		o = o.With(property, p.WithValue(value.With("Count", strconv.Itoa(len(value.All(item))))))
	}
	move(document.CellsProperty, "Cell", "address", func(text string) (string, bool) {
		at, isAddress := ParseAddress(text)
		if !isAddress {
			return text, true
		}
		to, ok := s.Of(at)
		return to.String(), ok
	})
	along := func(axis Axis, prefix, suffix string) func(string) (string, bool) {
		return func(text string) (string, bool) {
			at, isAddress := ParseAddress(prefix + text + suffix)
			if !isAddress {
				return text, true
			}
			to := s.lines[axis].at(at[axis])
			return axis.Name(to), 0 < to && to <= limits[axis]
		}
	}
	move("rowHeights", "Row", "name", along(Rows, "A", ""))
	move("columnWidths", "Column", "name", along(Columns, "", "1"))
	return o
}
