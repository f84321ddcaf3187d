package words

import (
	"cmp"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/interlock-cad/interlock/internal/freecad/change"
	"github.com/interlock-cad/interlock/internal/freecad/document"
	"github.com/interlock-cad/interlock/internal/freecad/release"
	"github.com/interlock-cad/interlock/internal/freecad/sheet"
	"github.com/interlock-cad/interlock/internal/freecad/sketch"
)

// detail is a change of one value, in words. An empty From or To means that it was absent,
// and two that are the same mean that the change has no value to show.
type detail = sketch.Edit

// details is never empty.
func details(c *change.Change) []detail {
	name, form := strings.TrimPrefix(c.Unit, change.ViewPrefix), release.Of(c.After.Document)
	if older := release.Of(c.Before.Document); older.Compare(form) > 0 { // both have the newer one's form
		form = older
	}
	before, after := reader{c.Before, c.Was, form}, reader{c.After, c.Now, form}
	var found []detail
	switch list, key, _ := strings.Cut(name, "/"); {
	case c.Move != nil:
		found = moveDetails(c)
	case c.IsSketch():
		found, name = c.Sketch, "geometry"
	case c.Unit == change.ColourUnit:
		found = colourDetails(c.From, c.To)
	case c.IsBody():
		found = changed(
			featureDetail(before, after),
			detail{What: "tip", From: before.value(c.From.Get("Tip")), To: after.value(c.To.Get("Tip"))})
	case list == document.CellsProperty && key != "":
		found = cellDetails(c.From.Item, c.To.Item)
	case cmp.Or(c.To.Item, c.From.Item).Kind() == "Link":
		found = []detail{{What: strings.Replace(list, "Group", "member", 1), From: before.label(c.From.Item.Attr("value")), To: after.label(c.To.Item.Attr("value"))}}
	case c.From.Item != nil || c.To.Item != nil:
		list = cmp.Or(map[string]string{"columnWidths": "width of column", "rowHeights": "height of row"}[list], list)
		found = []detail{{What: list + " " + key, From: itemValue(c.From.Item), To: itemValue(c.To.Item)}}
	default:
		properties := c.Properties
		if len(properties) == 0 {
			properties = []string{name}
		}
		for _, property := range properties {
			found = append(found, detail{What: property, From: before.setting(c.From, property), To: after.setting(c.To, property)})
		}
	}
	if len(found) == 0 {
		return []detail{{What: name}}
	}
	return found
}

// featureDetail has the stretch of a body's features that differs.
func featureDetail(before, after reader) detail {
	was, now := change.Members(before.object), change.Members(after.object)
	for len(was) > 0 && len(now) > 0 && was[0] == now[0] {
		was, now = was[1:], now[1:]
	}
	for len(was) > 0 && len(now) > 0 && was[len(was)-1] == now[len(now)-1] {
		was, now = was[:len(was)-1], now[:len(now)-1]
	}
	labels := func(r reader, names []string) string {
		for i, name := range names[:min(len(names), shown)] {
			names[i] = r.label(name)
		}
		return Abridge(names, ", ")
	}
	return detail{What: "features", From: labels(before, was), To: labels(after, now)}
}

func changed(details ...detail) []detail {
	return slices.DeleteFunc(details, func(d detail) bool { return d.From == d.To })
}

func itemValue(item *document.Element) string {
	if item == nil {
		return ""
	}
	return plain(cmp.Or(item.Attr("value"), item.Attr("width"), item.Attr("height"), "(set)"))
}

// quantity is a number with its unit, which FreeCAD stores as a formula.
var quantity = regexp.MustCompile(`^=-?[\d.]+(e[-+]?\d+)? ?[\pL°"']*$`)

// content returns what a person would type into a cell.
func content(cell *document.Element) string {
	text := cell.Attr("content")
	if strings.HasPrefix(text, "'") || quantity.MatchString(text) {
		return text[1:]
	}
	return text
}

func mergedArea(cell *document.Element) string {
	if area := sheet.AreaOf(cell); area.Merged() {
		return area.String()
	}
	return ""
}

func cellDetails(from, to *document.Element) []detail {
	cell := cmp.Or(to, from)
	name := cell.Attr("address")
	if alias := cell.Attr("alias"); alias != "" {
		name = alias + " (" + name + ")"
	}
	details := changed(detail{What: name, From: content(from), To: content(to)})
	if from != nil && to != nil {
		details = append(details, changed(detail{What: "alias of " + cell.Attr("address"), From: from.Attr("alias"), To: to.Attr("alias")})...)
	}
	details = append(details, changed(detail{What: "merged cells", From: mergedArea(from), To: mergedArea(to)})...)
	if len(details) == 0 {
		return []detail{{What: "format of " + name}}
	}
	return details
}

func moveDetails(c *change.Change) (details []detail) {
	switch m := c.Move; m.Kind {
	case change.Relabelled:
		return []detail{{What: "Label", From: quote(m.From), To: quote(m.To)}}
	case change.RenamedAlias:
		return []detail{{What: "alias of " + strings.TrimPrefix(c.Unit, document.CellsProperty+"/"), From: m.From, To: m.To}}
	case change.RenamedVariable, change.RenamedConstraint:
		return []detail{{What: "renamed", From: m.From, To: m.To}}
	}
	for _, axis := range []sheet.Axis{sheet.Rows, sheet.Columns} {
		removed, inserted := c.Move.Shift.Steps(axis)
		before, after := contents(c.Was, axis), contents(c.Now, axis)
		for _, i := range removed {
			details = append(details, detail{What: axis.String() + " " + axis.Name(i), From: "(" + cmp.Or(Abridge(before[i], ", "), "empty") + ")"})
		}
		for _, i := range inserted {
			details = append(details, detail{What: axis.String() + " " + axis.Name(i), To: "(" + cmp.Or(Abridge(after[i], ", "), "empty") + ")"})
		}
	}
	return details
}

// contents returns what each row or column of a sheet holds.
func contents(o *document.Object, axis sheet.Axis) map[int][]string {
	cells, lines := sheet.CellsOf(o), map[int][]string{}
	for _, at := range slices.SortedFunc(maps.Keys(cells), func(a, b sheet.Address) int { return slices.Compare(a[:], b[:]) }) {
		text, alias := content(cells[at]), cells[at].Attr("alias")
		if alias != "" && !slices.Contains(lines[at[axis]], alias) {
			text = alias + " = " + strings.TrimPrefix(text, "=")
		}
		if text != "" {
			lines[at[axis]] = append(lines[at[axis]], text)
		}
	}
	return lines
}

// insertedCells returns the units of the cells that are said as part of a new row or column.
func insertedCells(c *change.Change) (units []string) {
	if c.Move == nil || c.Move.Kind != change.Shifted {
		return nil
	}
	_, rows := c.Move.Shift.Steps(sheet.Rows)
	_, columns := c.Move.Shift.Steps(sheet.Columns)
	for at := range sheet.CellsOf(c.Now) {
		_, inRow := slices.BinarySearch(rows, at[sheet.Rows])
		if _, inColumn := slices.BinarySearch(columns, at[sheet.Columns]); inRow || inColumn {
			units = append(units, document.CellsProperty+"/"+at.String())
		}
	}
	return units
}
