package change

import (
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/interlock-cad/interlock/internal/freecad/document"
	"github.com/interlock-cad/interlock/internal/freecad/shape"
)

// IsNoise reports whether an attribute changes though nobody meant it to.
func IsNoise(el *document.Element, attr string) bool {
	switch attr {
	case "status", "stamp", "migrated", "HasherIndex", "ElementMap", "shadow", "shadowed":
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

// SameValue reports whether two properties hold the same.
func SameValue(a, b *document.Property) bool { return sameBesides(a, b, nil) }

// SameItem reports whether two items of a list do.
func SameItem(a, b Unit) bool { return equality{a: a.First(), b: b.First()}.elements(a.Item, b.Item) }

// SameBindings reports whether two lists of expressions set the same things in the same way.
func SameBindings(a, b []*document.Element) bool {
	return slices.EqualFunc(a, b, func(a, b *document.Element) bool {
		return a.Attr("expression") == b.Attr("expression") && a.Attr("comment") == b.Attr("comment") &&
			slices.Equal(document.BoundPath(a), document.BoundPath(b))
	})
}

// sameBesides compares two properties but for the coordinates of a vector that expressions set.
func sameBesides(a, b *document.Property, bindings []*document.Element) bool {
	a.Meter().Step(20)
	switch {
	case a == nil || b == nil:
		return a == b
	case a.El.Raw != "" && a.El.Raw == b.El.Raw && !a.MayHaveEntries():
		return true
	case a.Kind != b.Kind:
		return false
	case a.IsShape():
		return sameShape(a, b) && a.Value().Text() == b.Value().Text()
	case a.Kind == "App::PropertyFileIncluded" && a.Value().Attr("file") != "" && path.Ext(a.Value().Attr("file")) != path.Ext(b.Value().Attr("file")):
		return false
	case a.Kind == "App::PropertyEnumeration" && !a.IsDynamic(): // what there is to choose from follows other values
		if a.El.Child("CustomEnumList") == nil || b.El.Child("CustomEnumList") == nil {
			return a.Text() == b.Text()
		}
		return chosen(a) == chosen(b)
	}
	e := equality{a: a, b: b}
	for _, binding := range bindings {
		e.bound = append(e.bound, "value"+strings.ToUpper(strings.Join(document.BoundPath(binding)[1:], ".")))
	}
	return slices.EqualFunc(a.El.Kids, b.El.Kids, e.elements)
}

// chosen returns the name of a choice from a list in the file, or else its number.
func chosen(p *document.Property) string {
	choices := p.El.Child("CustomEnumList").Kids
	if i, err := strconv.Atoi(p.Text()); err == nil && 0 <= i && i < len(choices) {
		return choices[i].Attr("value")
	}
	return p.Text()
}

// sameShape reports whether two properties' entries hold the same shape, wherever it is placed.
func sameShape(p, q *document.Property) bool {
	a, b := p.Entry(p.Value()), q.Entry(q.Value())
	if same := document.SameEntry(a, b); same || a == nil || b == nil {
		return same
	}
	x, errA := p.Load(a)
	y, errB := q.Load(b)
	return errA == nil && errB == nil && shape.Same(p.Meter(), x, y)
}

// equality compares the parts of two properties.
type equality struct {
	a, b  *document.Property
	bound []string // attributes that do not count
}

func (e equality) elements(a, b *document.Element) bool {
	if a == nil || b == nil {
		return a == b
	}
	a.Meter().Step(50 + (len(a.Tag)+len(a.Text()))/16)
	return a.Name == b.Name && document.SameEntry(e.a.Entry(a), e.b.Entry(b)) && e.attributes(a, b) &&
		a.Text() == b.Text() && slices.EqualFunc(a.Kids, b.Kids, e.elements)
}

func (e equality) attributes(a, b *document.Element) bool {
	if a.Tag == b.Tag {
		return true
	}
	matters := func(name string) bool { return !IsNoise(a, name) && !slices.Contains(e.bound, name) }
	for name, value := range a.Attrs() {
		if other, has := b.Lookup(name); matters(name) && (!has || !sameText(a, name, document.Unescape(value), other)) {
			return false
		}
	}
	for name := range b.Attrs() {
		if _, has := a.Lookup(name); !has && matters(name) {
			return false
		}
	}
	return true
}

func sameText(el *document.Element, attr, a, b string) bool {
	if a == b {
		return true
	}
	x, okA := Number(el, a)
	y, okB := Number(el, b)
	return okA && okB && attr != "Name" && document.Near(x, y, document.Tolerance)
}
