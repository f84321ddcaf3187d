package sheet

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"unicode"

	"github.com/interlock-cad/interlock/internal/freecad/meter"
)

// line maps each row, or each column, to its new place; 0 means that it is gone. Nil moves nothing.
type line []int

func (l line) at(i int) int {
	if l == nil {
		return i
	}
	return l[i]
}

// Shift says where the rows and columns of one state of a sheet are in another.
type Shift struct {
	lines  [2]line
	closes bool // a reference to a row or column that is gone passes to the one before, as in FreeCAD
	// Displaced has the rows, in either state, between which cells seem to have moved in
	// some other way: by sorting, by cutting and pasting, or with too little to tell them by.
	Displaced map[int]bool
}

// Moves reports whether any row or column has another place.
func (s Shift) Moves() bool { return s.lines[Rows] != nil || s.lines[Columns] != nil }

// Count tells a meter what s took to make, and keeps: a line is as long as a sheet can be, however few its cells.
func (s Shift) Count(m *meter.Meter) {
	size := 8*(len(s.lines[Rows])+len(s.lines[Columns])) + 40*len(s.Displaced)
	m.Keep(size)
	m.Step(4 * size)
}

// Removes reports whether any row or column is gone.
func (s Shift) Removes() bool {
	rows, _ := s.Steps(Rows)
	columns, _ := s.Steps(Columns)
	return len(rows)+len(columns) > 0
}

// Of returns where an address has gone, unless its row or column has.
func (s Shift) Of(a Address) (Address, bool) {
	a = Address{s.lines[Rows].at(a[Rows]), s.lines[Columns].at(a[Columns])}
	return a, a[Rows] > 0 && a[Columns] > 0
}

// Steps returns the rows or columns that were removed, by their old places, and inserted, by their new ones.
func (s Shift) Steps(axis Axis) (removed, inserted []int) {
	l := s.lines[axis]
	for i, next := 1, 1; i < len(l); i++ {
		if l[i] == 0 {
			if next <= limits[axis] { // else it was pushed off the sheet's end
				removed = append(removed, i)
			}
			continue
		}
		for ; next < l[i]; next++ {
			inserted = append(inserted, next)
		}
		next++
	}
	return removed, inserted
}

// landmark is a cell that is known in both states.
type landmark struct {
	from, to Address
	firm     bool // by its alias or its text; numbers repeat by chance
}

// Align works out which rows and columns were inserted and removed.
func Align(was, now Cells) Shift {
	marks := landmarks(was, now)
	if !slices.ContainsFunc(marks, func(m landmark) bool { return m.from != m.to }) {
		return Shift{Displaced: slid(was, now)}
	}
	var s Shift
	firm := slices.DeleteFunc(slices.Clone(marks), func(m landmark) bool { return !m.firm })
	for _, axis := range []Axis{Rows, Columns} {
		s.lines[axis] = steps(axis, firm, nil)
	}
	// With one axis known roughly, the cells say where in each gap the other's step is.
	for _, axis := range []Axis{Rows, Columns} {
		if s.lines[axis] != nil {
			s.lines[axis] = steps(axis, firm, s.likeness(axis, was, now))
		}
	}
	if s.explains(was, now) <= (Shift{}).explains(was, now) {
		s = Shift{}
	}
	s.Displaced = map[int]bool{}
	var strays []landmark
	for _, m := range marks {
		if to, _ := s.Of(m.from); to != m.to {
			strays = append(strays, m)
		}
	}
	for _, m := range strays {
		// One number that turns up elsewhere, while its cell keeps its alias, is chance.
		if to, _ := s.Of(m.from); m.firm || len(strays) > 1 || now[to] == nil {
			s.Displaced[m.from[Rows]], s.Displaced[m.to[Rows]] = true, true
		}
	}
	return s
}

// slid finds the move that leaves no landmark: the sheet's last row is another, and
// holds what the old one did, in cells that repeat elsewhere. Every row is then in doubt.
func slid(was, now Cells) map[int]bool {
	before, after := was.extent(Rows), now.extent(Rows)
	if before == after || before == 0 {
		return nil
	}
	var changed bool
	for at, cell := range was {
		if at[Rows] == before && !alike(cell, now[Address{after, at[Columns]}]) {
			return nil
		}
		changed = changed || at[Rows] <= after && !alike(cell, now[at])
	}
	rows := map[int]bool{}
	for row := 1; changed && row <= max(before, after); row++ {
		rows[row] = true
	}
	return rows
}

func (cells Cells) extent(axis Axis) (last int) {
	for at := range cells {
		last = max(last, at[axis])
	}
	return last
}

// landmarks pairs the cells that have an alias, or content that no other cell has.
func landmarks(was, now Cells) (marks []landmark) {
	unique := func(cells Cells) map[string]Address {
		found := map[string]Address{}
		for at, cell := range cells {
			key := "alias " + cell.Attr("alias")
			if cell.Attr("alias") == "" {
				if key = cell.Attr("content"); key == "" || isFormula(cell) {
					continue
				}
			}
			if _, repeated := found[key]; repeated {
				at = Address{}
			}
			found[key] = at
		}
		return found
	}
	before, after := unique(was), unique(now)
	for _, key := range slices.Sorted(maps.Keys(before)) {
		if from, to := before[key], after[key]; from != (Address{}) && to != (Address{}) {
			first := strings.TrimLeft(key, "'-+.")
			marks = append(marks, landmark{from, to, first != "" && !unicode.IsDigit(rune(first[0]))})
		}
	}
	return marks
}

// steps returns the line through the most landmarks that keep their order. Between two of
// them it has at most one step, placed where likeness is greatest, or else last.
func steps(axis Axis, marks []landmark, likeness func(from, to int) int) line {
	pairs := ascending(axis, marks)
	if !slices.ContainsFunc(pairs, func(p [2]int) bool { return p[0] != p[1] }) {
		return nil
	}
	l, last := make(line, limits[axis]+1), [2]int{}
	for _, next := range pairs {
		before, after := last[1]-last[0], next[1]-next[0] // the offsets on either side of the step
		gone := max(0, before-after)
		step, score, best := last[0], 0, 0 // the last place that keeps the old offset
		for i := last[0] + 1; i+gone < next[0]; i++ {
			if likeness != nil && before != after {
				score += likeness(i, i+before) - likeness(i+gone, i+gone+after)
			}
			if score >= best {
				step, best = i, score
			}
		}
		for i := last[0] + 1; i <= next[0]; i++ {
			if i <= step {
				l[i] = i + before
			} else if i > step+gone {
				l[i] = i + after
			}
		}
		last = next
	}
	for i, offset := last[0]+1, last[1]-last[0]; i < len(l) && i+offset < len(l); i++ {
		l[i] = i + offset
	}
	return l
}

// ascending returns the longest run of landmarks' places that rises in both states.
func ascending(axis Axis, marks []landmark) [][2]int {
	pairs := make([][2]int, len(marks))
	for i, m := range marks {
		pairs[i] = [2]int{m.from[axis], m.to[axis]}
	}
	slices.SortFunc(pairs, func(a, b [2]int) int { return cmp.Or(a[0]-b[0], b[1]-a[1]) })
	pairs = slices.Compact(pairs)
	var ends []int // of the best run of each length
	previous := make([]int, len(pairs))
	for i, p := range pairs {
		n, _ := slices.BinarySearchFunc(ends, p[1], func(end, to int) int { return pairs[end][1] - to })
		if n > 0 {
			previous[i] = ends[n-1]
		}
		if n == len(ends) {
			ends = append(ends, i)
		}
		ends[n] = i
	}
	run := make([][2]int, len(ends))
	for n := len(ends) - 1; n >= 0; n-- {
		if run[n] = pairs[ends[n]]; n > 0 {
			ends[n-1] = previous[ends[n]]
		}
	}
	return run
}

// likeness returns how much a row, or a column, has in common with another: 2 for each cell, or 1 if both are blank.
func (s Shift) likeness(axis Axis, was, now Cells) func(from, to int) int {
	along := map[int][]Address{}
	for at := range was {
		along[at[axis]] = append(along[at[axis]], at)
	}
	filled := map[int]bool{}
	for at := range now {
		filled[at[axis]] = true
	}
	return func(from, to int) (n int) {
		if along[from] == nil && !filled[to] {
			return 1
		}
		for _, at := range along[from] {
			moved, _ := s.Of(at)
			if moved[axis] = to; alike(was[at], now[moved]) {
				n += 2
			}
		}
		return n
	}
}

// explains counts the cells that are where s puts them.
func (s Shift) explains(was, now Cells) (n int) {
	for at, cell := range was {
		if to, _ := s.Of(at); alike(cell, now[to]) {
			n++
		}
	}
	return n
}
