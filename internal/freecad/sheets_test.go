package freecad_test

import (
	"fmt"
	"html"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/interlock-cad/interlock/internal/freecad/change"
	"github.com/interlock-cad/interlock/internal/freecad/document"
	"github.com/interlock-cad/interlock/internal/freecad/merge"
	"github.com/interlock-cad/interlock/internal/freecad/sheet"
	"github.com/interlock-cad/interlock/internal/freecad/words"
	. "github.com/interlock-cad/interlock/internal/testkit"
)

// sheetOf returns a document with one spreadsheet. Rows are separated by semicolons, and cells by commas.
// A cell is its content, with any attributes after an @.
func sheetOf(t *testing.T, rows string) *document.Document {
	t.Helper()
	var cells string
	for row, line := range strings.Split(rows, ";") {
		for column, cell := range strings.Split(line, ",") {
			if content, attrs, _ := strings.Cut(strings.TrimSpace(cell), "@"); content != "" {
				cells += fmt.Sprintf(`<Cell address="%s" content="%s" %s/>`, sheet.Address{row + 1, column + 1}, html.EscapeString(content), attrs)
			}
		}
	}
	return objectOf(t, "Spreadsheet::Sheet", property("cells", "Spreadsheet::PropertySheet", `<Cells Count="0">`+cells+`</Cells>`), "")
}

func rowsOf(d *document.Document) string {
	cells := sheet.CellsOf(d.Objects[0])
	var rows []string
	for _, at := range slices.SortedFunc(maps.Keys(cells), func(a, b sheet.Address) int { return slices.Compare(a[:], b[:]) }) {
		rows = append(rows, at.String()+" "+cells[at].Attr("content"))
	}
	return strings.Join(rows, ", ")
}

func TestRowsBesideBlankOnes(t *testing.T) {
	const (
		base    = `len,1; bore,2@alias="bore"; ; total,=sum(B1:B2)`
		noBore  = `len,1; ; total,=sum(B1:B1)`
		gap     = `len,1; bore,2@alias="bore"; gap,3@alias="gap"; ; total,=sum(B1:B2)`
		merged  = `len,1@rowSpan="1" colSpan="2"; bore,2@alias="bore"; ; total,=sum(B1:B2)`
		heading = `len,1; bore,2@alias="bore"; Sums; total,=sum(B1:B2)`
	)
	for edited, want := range map[string][]string{
		noBore: {"It: - row 2 (bore, 2)", "It: B3 =sum(B1:B2) → =sum(B1:B1)"},
		gap:    {"It: + row 3 (gap, 3)"},
		merged: {"It: + merged cells B1:C1"},
	} {
		Equal(t, texts(words.Diff(sheetOf(t, base), sheetOf(t, edited))), want)
	}
	for _, c := range []struct{ a, b, want, conflict string }{
		{a: noBore, b: `len,1; bore,2@alias="bore"; total,=sum(B1:B2)`, want: `len,1; total,=sum(B1:B1)`},
		{a: noBore, b: heading, want: `len,1; Sums; total,=sum(B1:B1)`},
		{a: noBore, b: `Title; len,1; bore,2@alias="bore"; ; total,=sum(B2:B3)`, want: `Title; len,1; ; total,=sum(B2:B2)`},
		{a: gap, b: heading, want: `len,1; bore,2; gap,3; Sums; total,=sum(B1:B2)`},
		{a: noBore, b: `len,1; bore,2@alias="bore",H7; ; total,=sum(B1:B2)`, conflict: "removed row 2"},
		{a: noBore, b: base + ",=bore", conflict: "uses bore"},
		{a: noBore, b: base + ",=B2", conflict: "uses B2"},
		{a: merged, b: `len,1,note; bore,2@alias="bore"; ; total,=sum(B1:B2)`, conflict: "merged the cells B1:C1"},
	} {
		for _, sides := range [][2]string{{c.a, c.b}, {c.b, c.a}} {
			result := Must(merge.Merge(sheetOf(t, base), sheetOf(t, sides[0]), sheetOf(t, sides[1]), nil))(t)
			if c.conflict != "" {
				Contains(t, fmt.Sprint(result.Conflicts), c.conflict)
			} else {
				Equal(t, rowsOf(read(t, written(t, result))), rowsOf(sheetOf(t, c.want)))
			}
		}
	}
}

func TestTheLoserGivesUpWhatNeedsALostCell(t *testing.T) {
	base := sheetOf(t, `len,1; ; total`)
	ours := sheetOf(t, `len,1; gap,2@alias="gap"; total`)
	theirs := sheetOf(t, `len,1,note; wall,3@alias="wall"; total,=wall@alias="twice",=twice,=B2`)
	result := Must(merge.Merge(base, ours, theirs, always(merge.Ours)))(t)
	Equal(t, rowsOf(read(t, written(t, result))), "A1 len, B1 1, C1 note, A2 gap, B2 2, A3 total")
}

func TestWidthsShowAndNeedNoLock(t *testing.T) {
	wide := func(width string) *document.Document {
		return objectOf(t, "Spreadsheet::Sheet", property("columnWidths", "Spreadsheet::PropertyColumnWidths",
			`<ColumnInfo Count="1"><Column name="A" width="`+width+`"/></ColumnInfo>`), "")
	}
	Equal(t, texts(words.Diff(wide("100"), wide("200"))), []string{"It: width of column A 100 → 200"})
	Equal(t, len(change.EditsBetween(wide("100"), wide("200"))), 0)
	Equal(t, Must(merge.Merge(wide("100"), wide("200"), wide("300"), nil))(t).Conflicts, nil)
}
