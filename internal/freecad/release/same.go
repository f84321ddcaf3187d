package release

import (
	"slices"
	"strconv"
	"strings"

	"github.com/interlock-cad/interlock/internal/freecad/document"
)

// same reports whether two properties are of one type and hold one value.
func same(a, b *document.Property) bool {
	if a == nil || b == nil {
		return a == b
	}
	var equal func(x, y *document.Element) bool
	equal = func(x, y *document.Element) bool {
		return sameTag(x, y) && x.Text() == y.Text() && document.SameEntry(a.Entry(x), b.Entry(y)) && slices.EqualFunc(x.Kids, y.Kids, equal)
	}
	return a.Kind == b.Kind && slices.EqualFunc(a.El.Kids, b.El.Kids, equal)
}

func sameTag(a, b *document.Element) bool {
	if a.Name != b.Name || a.Tag == b.Tag {
		return a.Name == b.Name
	}
	x, y := meaningful(a), meaningful(b)
	for name, value := range x {
		if other, has := y[name]; !has || !sameText(a, value, other) {
			return false
		}
	}
	return len(x) == len(y)
}

// meaningful returns el's attributes but for those that change though nobody meant them to.
func meaningful(el *document.Element) map[string]string {
	attrs := map[string]string{}
	for name, value := range el.Attrs() {
		switch {
		case name == "stamp", name == "migrated", name == "shadow", name == "shadowed":
		case name == "file" && el.Name != "XLink":
		case name == "id" && strings.HasPrefix(el.Name, "Geo"):
		case el.Name == "PropertyPlacement" && name[0] != 'P' && name[0] != 'Q': // a second form of the rotation
		default:
			attrs[name] = document.Unescape(value)
		}
	}
	return attrs
}

func sameText(el *document.Element, a, b string) bool {
	if a == b || el.Name == "String" || el.Name == "Cell" || !strings.Contains(a+b, ".") {
		return a == b
	}
	x, errA := strconv.ParseFloat(a, 64)
	y, errB := strconv.ParseFloat(b, 64)
	return errA == nil && errB == nil && document.Near(x, y, document.Tolerance)
}
