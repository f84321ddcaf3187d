package fcstd

import (
	"cmp"
	"math"
	"path"
	"slices"
	"strconv"
	"strings"
)

// tolerance is how far apart two numbers may be and still be the same. Saving
// changes their last digits.
const tolerance = 1e-9

// comparison decides whether two values mean the same.
type comparison struct {
	tolerance float64
	// lenient is for files from different releases, which write different attributes.
	lenient bool
	// ignore, if set, exempts further attributes.
	ignore func(el *element, attr string) bool
}

// isNoise reports whether an attribute changes though nobody meant it to.
func isNoise(el *element, attr string) bool {
	switch attr {
	case "status", "stamp", "migrated", "HasherIndex", "ElementMap":
		return true
	case "file":
		return el.name != "XLink" // an entry's name; its content is compared instead
	case "A", "Ox", "Oy", "Oz":
		return el.name == "PropertyPlacement" // a second form of the rotation
	case "id":
		return el.name == "Geometry" || el.name == "GeoExtension"
	}
	return false
}

// isShadow reports whether an attribute is a face's or edge's lasting name.
func isShadow(attr string) bool { return attr == "shadow" || attr == "shadowed" }

// number parses an attribute of el, unless that is text which may only look like a number.
func number(el *element, value string) (float64, bool) {
	if value == "" || value[0] != '-' && !isNumber(value) {
		return 0, false
	}
	switch el.name {
	case "String", "Cell", "Item", "Enum", "Expression", "Python", "Integer", "I", "PropertyColor", "PropertyMaterial", "BoolList":
		return 0, false
	}
	if strings.IndexByte(value, '.') < 0 && len(value) > 1 && value[0] == '0' { // flags
		return 0, false
	}
	if whole := strings.TrimRight(value, "0"); strings.HasSuffix(whole, ".") {
		value = whole // FreeCAD pads to 16 places, which is slow to parse
	}
	x, err := strconv.ParseFloat(value, 64)
	return x, err == nil
}

func near(x, y, tolerance float64) bool {
	return x == y || math.Abs(x-y) <= tolerance*max(1, math.Abs(x)/1000)
}

func (c comparison) properties(a, b *property) bool {
	switch {
	case a == nil || b == nil:
		return a == b
	case a.el.raw != "" && a.el.raw == b.el.raw && !a.mayHaveEntries():
		return true
	case a.kind != b.kind && !c.lenient:
		return false
	case a.isShape():
		return sameShape(a.entry(a.value()), b.entry(b.value())) && a.value().text() == b.value().text()
	case a.kind == "App::PropertyFileIncluded" && a.value().attr("file") != "" && path.Ext(a.value().attr("file")) != path.Ext(b.value().attr("file")):
		return false
	}
	return c.lists(a, b, a.el.kids, b.el.kids)
}

// lists compares two lists of elements, which are parts of the properties pa and pb.
func (c comparison) lists(pa, pb *property, a, b []*element) bool {
	if c.lenient {
		a, b = slices.DeleteFunc(slices.Clone(a), isOptional), slices.DeleteFunc(slices.Clone(b), isOptional)
	}
	return slices.EqualFunc(a, b, func(a, b *element) bool { return c.elements(pa, pb, a, b) })
}

// isOptional reports whether some releases write el and others do not.
func isOptional(el *element) bool {
	return el.name == "GeoExtensions" || el.name == "Construction" || el.name == "CustomEnumList"
}

func (c comparison) elements(pa, pb *property, a, b *element) bool {
	if a == nil || b == nil {
		return a == b
	}
	if a.name == "PropertyPlacement" && b.name == a.name {
		b = alignRotation(a, b)
	}
	if c.lenient && a.name == "Geometry" && isConstruction(a) != isConstruction(b) {
		return false
	}
	return a.name == b.name && sameEntry(pa.entry(a), pb.entry(b)) && c.attributes(a, b) &&
		a.text() == b.text() && c.lists(pa, pb, a.kids, b.kids)
}

func (c comparison) attributes(a, b *element) bool {
	if a.tag == b.tag {
		return true
	}
	matters := func(el *element, name string) bool {
		return !isNoise(el, name) && !isShadow(name) && (c.ignore == nil || !c.ignore(a, name))
	}
	for name, value := range a.attrs() {
		other, has := b.lookup(name)
		if matters(a, name) && (has || !c.lenient) && (!has || !c.values(a, name, unescape(value), other)) {
			return false
		}
	}
	for name := range b.attrs() {
		if _, has := a.lookup(name); !has && !c.lenient && matters(b, name) {
			return false
		}
	}
	return true
}

func (c comparison) values(el *element, attr, a, b string) bool {
	if a == b {
		return true
	}
	if c.lenient && (el.name == "Expression" || el.name == "Cell") { // releases differ in how they space and quote these
		bare := strings.NewReplacer(" ", "", "'", "", "=", "")
		return strings.TrimPrefix(bare.Replace(a), ".") == strings.TrimPrefix(bare.Replace(b), ".")
	}
	if c.lenient && el.name == "PropertyColor" {
		return sameHue(a, b)
	}
	x, okA := number(el, a)
	y, okB := number(el, b)
	return okA && okB && attr != "Name" && near(x, y, c.tolerance)
}

var quaternion = []string{"Q0", "Q1", "Q2", "Q3"}

func floatAttr(el *element, name string) float64 {
	x, _ := strconv.ParseFloat(el.attr(name), 64)
	return x
}

// alignRotation returns the placement b with its quaternion on a's side: q and -q are one rotation.
func alignRotation(a, b *element) *element {
	var dot float64
	for _, q := range quaternion {
		dot += floatAttr(a, q) * floatAttr(b, q)
	}
	if dot < 0 {
		for _, q := range quaternion {
			b = b.with(q, strconv.FormatFloat(-floatAttr(b, q), 'f', -1, 64))
		}
	}
	return b
}

// lastingNames returns, for each face or edge that a link picks, its name without
// its position. The result is nil unless each has one.
func lastingNames(p *property) (names []string) {
	complete := true
	p.el.walk(func(el *element) {
		position := el.attr("sub")
		if el.name == "Sub" {
			position = el.attr("value")
		} else if attr := linkAttr(el); attr != "" {
			names = append(names, el.attr("file"), el.attr(attr))
		}
		if position != "" {
			shadow := cmp.Or(el.attr("shadow"), el.attr("shadowed"))
			complete = complete && shadow != ""
			names = append(names, strings.TrimRight(shadow, "0123456789"))
		}
	})
	if !complete || !strings.Contains(strings.Join(names, ""), ";") {
		return nil
	}
	return names
}
