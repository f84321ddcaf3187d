package document

import (
	"archive/zip"
	"fmt"
	"iter"
	"slices"
	"strconv"
	"strings"
)

// brep is a shape in OpenCASCADE's text format, cut around its table of locations.
// The last line names the root shape and its location, which is the object's placement.
type brep struct {
	header    string
	locations [][]string // the fields of each
	body      string
	root      string
	placement int // an index into locations, from 1; 0 is the identity
}

func parseBrep(text string) (b brep, ok bool) {
	header, rest, ok1 := strings.Cut(text, "Locations ")
	table, body, ok2 := strings.Cut(rest, "Curve2ds ")
	body = strings.TrimRight(body, " \r\n")
	lastLine := strings.LastIndexByte(body, '\n') + 1
	last, fields := strings.Fields(body[lastLine:]), strings.Fields(table)
	if !ok1 || !ok2 || len(last) != 2 || len(fields) == 0 {
		return b, false
	}
	b = brep{header: header, body: "Curve2ds " + body[:lastLine], root: last[0]}
	for fields = fields[1:]; len(fields) > 0; {
		n := 13               // a matrix
		if fields[0] == "2" { // a product of others, ended by 0
			n = slices.Index(fields, "0") + 1
		}
		if n == 0 || n > len(fields) {
			return b, false
		}
		b.locations, fields = append(b.locations, fields[:n]), fields[n:]
	}
	var err error
	b.placement, err = strconv.Atoi(last[1])
	return b, err == nil && 0 <= b.placement && b.placement <= len(b.locations)
}

// SameShape reports whether two entries hold the same shape, wherever it is placed.
func SameShape(a, b *zip.File) bool {
	if same := SameEntry(a, b); same || a == nil || b == nil {
		return same
	}
	textA, errA := Load(a)
	textB, errB := Load(b)
	x, okA := parseBrep(textA)
	y, okB := parseBrep(textB)
	if errA != nil || errB != nil || !okA || !okB || x.root != y.root {
		return false
	}
	// One may have an entry for its placement at the front of the table, and the other none.
	if len(x.locations) > len(y.locations) {
		x, y = y, x
	}
	shift := len(y.locations) - len(x.locations)
	if shift > 1 || shift == 1 && (x.placement != 0 || y.placement != 1) {
		return false
	}
	for i, location := range x.locations {
		isPlacement := shift == 0 && i+1 == x.placement && i+1 == y.placement
		if !isPlacement && !sameFields(slices.Values(location), slices.Values(y.locations[i+shift]), shift) {
			return false
		}
	}
	return sameFields(strings.FieldsSeq(x.body), strings.FieldsSeq(y.body), shift)
}

// sameFields compares fields one by one. A whole number may be higher in b by
// shift, since it may be an index into the locations.
func sameFields(a, b iter.Seq[string], shift int) bool {
	others, i := slices.Collect(b), 0
	for field := range a {
		if i == len(others) || field != others[i] && !sameField(field, others[i], shift) {
			return false
		}
		i++
	}
	return i == len(others)
}

func sameField(a, b string, shift int) bool {
	if isFlags := func(s string) bool { return len(s) == 7 && strings.Trim(s, "01") == "" }; isFlags(a) && isFlags(b) {
		return a[3:] == b[3:] // the first three say whether it is free, modified and checked
	}
	x, errA := strconv.ParseFloat(a, 64)
	y, errB := strconv.ParseFloat(b, 64)
	return errA == nil && errB == nil && (Near(x, y, Tolerance) || shift != 0 && x > 0 && !strings.Contains(a+b, ".") && y == x+float64(shift))
}

// relocate returns a shape's text with another placement. When FreeCAD loads a
// shape, the placement in it overwrites the object's own.
func relocate(text string, placement *Element) (string, bool) {
	b, ok := parseBrep(text)
	if !ok {
		return text, strings.TrimSpace(text) == "" || strings.HasSuffix(strings.TrimSpace(text), "\n*") // no shape, so no placement
	}
	f := func(name string) float64 { return FloatAttr(placement, name) }
	x, y, z, w := f("Q0"), f("Q1"), f("Q2"), f("Q3")
	s := 2 / (x*x + y*y + z*z + w*w)

	var out strings.Builder
	fmt.Fprintf(&out, "%sLocations %d\n", b.header, len(b.locations)+1)
	for _, location := range b.locations {
		fmt.Fprintln(&out, strings.Join(location, " "))
	}
	fmt.Fprintln(&out, 1)
	for _, row := range [3][4]float64{
		{1 - s*(y*y+z*z), s * (x*y - z*w), s * (x*z + y*w), f("Px")},
		{s * (x*y + z*w), 1 - s*(x*x+z*z), s * (y*z - x*w), f("Py")},
		{s * (x*z - y*w), s * (y*z + x*w), 1 - s*(x*x+y*y), f("Pz")},
	} {
		fmt.Fprintf(&out, "%.17f %.17f %.17f %.17f\n", row[0], row[1], row[2], row[3])
	}
	fmt.Fprintf(&out, "%s%s %d\n", b.body, b.root, len(b.locations)+1)
	return out.String(), true
}
