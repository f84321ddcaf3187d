package change

import (
	"cmp"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/interlock-cad/interlock/internal/freecad/document"
)

// Comparison decides whether two values mean the same.
type Comparison struct {
	Tolerance float64
	// lenient is for files from different releases, which write different attributes.
	lenient bool
	// ignore, if set, exempts further attributes.
	ignore func(el *document.Element, attr string) bool
}

// IsNoise reports whether an attribute changes though nobody meant it to.
func IsNoise(el *document.Element, attr string) bool {
	switch attr {
	case "status", "stamp", "migrated", "HasherIndex", "ElementMap":
		return true
	case "file":
		return el.Name != "XLink" // an entry's name; its content is compared instead
	case "A", "Ox", "Oy", "Oz":
		return el.Name == "PropertyPlacement" // a second form of the rotation
	case "id":
		return el.Name == "Geometry" || el.Name == "GeoExtension"
	}
	return false
}

// IsShadow reports whether an attribute is a face's or edge's lasting name.
func IsShadow(attr string) bool { return attr == "shadow" || attr == "shadowed" }

// Number parses an attribute of el, unless that is text which may only look like a number.
func Number(el *document.Element, value string) (float64, bool) {
	if value == "" || value[0] != '-' && !document.IsNumber(value) {
		return 0, false
	}
	switch el.Name {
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

func (c Comparison) Properties(a, b *document.Property) bool {
	switch {
	case a == nil || b == nil:
		return a == b
	case a.El.Raw != "" && a.El.Raw == b.El.Raw && !a.MayHaveEntries():
		return true
	case a.Kind != b.Kind && !c.lenient:
		return false
	case a.IsShape():
		return document.SameShape(a.Entry(a.Value()), b.Entry(b.Value())) && a.Value().Text() == b.Value().Text()
	case a.Kind == "App::PropertyFileIncluded" && a.Value().Attr("file") != "" && path.Ext(a.Value().Attr("file")) != path.Ext(b.Value().Attr("file")):
		return false
	}
	return c.lists(a, b, a.El.Kids, b.El.Kids)
}

// lists compares two lists of elements, which are parts of the properties pa and pb.
func (c Comparison) lists(pa, pb *document.Property, a, b []*document.Element) bool {
	if c.lenient {
		a, b = slices.DeleteFunc(slices.Clone(a), isOptional), slices.DeleteFunc(slices.Clone(b), isOptional)
	}
	return slices.EqualFunc(a, b, func(a, b *document.Element) bool { return c.elements(pa, pb, a, b) })
}

// isOptional reports whether some releases write el and others do not.
func isOptional(el *document.Element) bool {
	return el.Name == "GeoExtensions" || el.Name == "Construction" || el.Name == "CustomEnumList"
}

func (c Comparison) elements(pa, pb *document.Property, a, b *document.Element) bool {
	if a == nil || b == nil {
		return a == b
	}
	if a.Name == "PropertyPlacement" && b.Name == a.Name {
		b = alignRotation(a, b)
	}
	if c.lenient && a.Name == "Geometry" && IsConstruction(a) != IsConstruction(b) {
		return false
	}
	return a.Name == b.Name && document.SameEntry(pa.Entry(a), pb.Entry(b)) && c.attributes(a, b) &&
		a.Text() == b.Text() && c.lists(pa, pb, a.Kids, b.Kids)
}

func (c Comparison) attributes(a, b *document.Element) bool {
	if a.Tag == b.Tag {
		return true
	}
	matters := func(el *document.Element, name string) bool {
		return !IsNoise(el, name) && !IsShadow(name) && (c.ignore == nil || !c.ignore(a, name))
	}
	for name, value := range a.Attrs() {
		other, has := b.Lookup(name)
		if matters(a, name) && (has || !c.lenient) && (!has || !c.values(a, name, document.Unescape(value), other)) {
			return false
		}
	}
	for name := range b.Attrs() {
		if _, has := a.Lookup(name); !has && !c.lenient && matters(b, name) {
			return false
		}
	}
	return true
}

func (c Comparison) values(el *document.Element, attr, a, b string) bool {
	if a == b {
		return true
	}
	if c.lenient && (el.Name == "Expression" || el.Name == "Cell") { // releases differ in how they space and quote these
		bare := strings.NewReplacer(" ", "", "'", "", "=", "")
		return strings.TrimPrefix(bare.Replace(a), ".") == strings.TrimPrefix(bare.Replace(b), ".")
	}
	if c.lenient && el.Name == "PropertyColor" {
		return sameHue(a, b)
	}
	x, okA := Number(el, a)
	y, okB := Number(el, b)
	return okA && okB && attr != "Name" && document.Near(x, y, c.Tolerance)
}

var quaternion = []string{"Q0", "Q1", "Q2", "Q3"}

// alignRotation returns the placement b with its quaternion on a's side: q and -q are one rotation.
func alignRotation(a, b *document.Element) *document.Element {
	var dot float64
	for _, q := range quaternion {
		dot += document.FloatAttr(a, q) * document.FloatAttr(b, q)
	}
	if dot < 0 {
		for _, q := range quaternion {
			b = b.With(q, strconv.FormatFloat(-document.FloatAttr(b, q), 'f', -1, 64))
		}
	}
	return b
}

// LastingNames returns, for each face or edge that a link picks, its name without
// its position. The result is nil unless each has one.
func LastingNames(p *document.Property) (names []string) {
	complete := true
	p.El.Walk(func(el *document.Element) {
		position := el.Attr("sub")
		if el.Name == "Sub" {
			position = el.Attr("value")
		} else if attr := document.LinkAttr(el); attr != "" {
			names = append(names, el.Attr("file"), el.Attr(attr))
		}
		if position != "" {
			shadow := cmp.Or(el.Attr("shadow"), el.Attr("shadowed"))
			complete = complete && shadow != ""
			names = append(names, strings.TrimRight(shadow, "0123456789"))
		}
	})
	if !complete || !strings.Contains(strings.Join(names, ""), ";") {
		return nil
	}
	return names
}
