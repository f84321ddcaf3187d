package sheet_test

import (
	"fmt"
	"maps"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/interlock-cad/interlock/internal/freecad/document"
	"github.com/interlock-cad/interlock/internal/freecad/sheet"
	. "github.com/interlock-cad/interlock/internal/testkit"
)

// row is a line of a table of parameters. Its id is the model's, and is not in the sheet.
type row struct {
	id          int
	name, value string // a blank row has neither
	aliased     bool
}

func cellsOf(rows []row) sheet.Cells {
	cells := sheet.Cells{}
	for i, r := range rows {
		if r.name == "" {
			continue
		}
		value := document.NewElement("Cell", "content", r.value)
		if r.aliased {
			value = value.With("alias", r.name)
		}
		cells[sheet.Address{i + 1, 1}], cells[sheet.Address{i + 1, 2}] = document.NewElement("Cell", "content", "'"+r.name), value
	}
	return cells
}

func newRow(t *rapid.T, id int) row {
	return row{id, fmt.Sprint("size", id), fmt.Sprint(rapid.IntRange(1, 4).Draw(t, "value")), rapid.Bool().Draw(t, "aliased")}
}

// edit inserts, appends, removes and changes rows. The ids of new rows start at first.
func edit(t *rapid.T, rows []row, first int) []row {
	rows = slices.Clone(rows)
	for n := range rapid.IntRange(1, 3).Draw(t, "steps") {
		switch i := rapid.IntRange(0, len(rows)-1).Draw(t, "at"); rapid.IntRange(0, 3).Draw(t, "kind") {
		case 0:
			rows = slices.Insert(rows, i, newRow(t, first+n))
		case 1:
			rows = append(rows, newRow(t, first+n))
		case 2:
			rows = slices.Delete(rows, i, i+1)
		default:
			rows[i].value = "99"
		}
	}
	return rows
}

func table(t *rapid.T) (rows []row) {
	for id := range rapid.IntRange(5, 12).Draw(t, "rows") {
		rows = append(rows, newRow(t, id))
	}
	return rows
}

func TestEveryRowThatStaysIsFollowed(t *testing.T) {
	Property(t, 500, func(t *rapid.T) {
		base := table(t)
		edited := edit(t, base, 100)
		shift := sheet.Align(cellsOf(base), cellsOf(edited))
		for i, r := range base {
			want := 1 + slices.IndexFunc(edited, func(other row) bool { return other.id == r.id })
			if got, _ := shift.Of(sheet.Address{i + 1, 2}); want > 0 && got[sheet.Rows] != want && !shift.Displaced[i+1] {
				t.Fatalf("row %d is at %d, not %d", i+1, want, got[sheet.Rows])
			}
		}
	})
}

func TestALayoutGivesEachRowOnePlace(t *testing.T) {
	Property(t, 500, func(t *rapid.T) {
		base := table(t)
		states := [3][]row{base, edit(t, base, 100), edit(t, base, 200)}
		var sides [3]sheet.Side
		for i, rows := range states {
			if sides[i] = (sheet.Side{Cells: cellsOf(rows), Shift: sheet.Align(cellsOf(base), cellsOf(rows))}); len(sides[i].Shift.Displaced) > 0 {
				return
			}
		}
		layouts, ok := sheet.Layouts(sides[0], sides[1], sides[2])
		places := map[int]int{}
		for i, rows := range states {
			last := 0
			for at, r := range rows {
				to, kept := layouts[i].Of(sheet.Address{at + 1, 1})
				if known := places[r.id]; !ok || kept && (to[sheet.Rows] <= last || known != 0 && known != to[sheet.Rows]) {
					t.Fatalf("row %d of state %d goes to %d, after %d; elsewhere it goes to %d", at+1, i, to[sheet.Rows], last, known)
				}
				if kept {
					places[r.id], last = to[sheet.Rows], to[sheet.Rows]
				} else if r.id >= 100 || r.value == "99" {
					t.Fatalf("row %d of state %d is new or edited, and has no place", at+1, i)
				}
			}
		}
	})
}

func TestMovesThatCannotBeFollowedAreReported(t *testing.T) {
	rows := []row{{0, "width", "1", true}, {1, "depth", "2", true}, {2, "height", "3", true}}
	swapped := sheet.Align(cellsOf(rows), cellsOf([]row{rows[0], rows[2], rows[1]}))
	Equal(t, slices.Sorted(maps.Keys(swapped.Displaced)), []int{2, 3})

	column := func(values ...string) sheet.Cells {
		cells := sheet.Cells{}
		for i, value := range values {
			cells[sheet.Address{i + 1, 1}] = document.NewElement("Cell", "content", value)
		}
		return cells
	}
	for _, now := range []sheet.Cells{column("7", "5", "5", "6", "6"), column("5", "6", "6")} {
		shift := sheet.Align(column("5", "5", "6", "6"), now)
		Equal(t, []bool{shift.Moves(), shift.Displaced[2]}, []bool{false, true})
	}
	Equal(t, len(sheet.Align(column("5", "5", "6"), column("5", "5", "6", "6")).Displaced), 0)
}

func TestAddressesKeepTheirDollars(t *testing.T) {
	rows := []row{{0, "width", "1", true}, {1, "depth", "2", true}}
	shift := sheet.Align(cellsOf(rows), cellsOf([]row{rows[0], {}, rows[1]}))
	for from, want := range map[string]string{"B1": "B1", "B2": "B3", "$B$2": "$B$3", "B$2": "B$3", "AA9": "AA10", "mm": "mm", "ABC2": "ABC2"} {
		Equal(t, shift.Address(from), want)
	}
}
