package merge

import (
	"slices"
	"strconv"
	"strings"

	"github.com/interlock-cad/interlock/internal/freecad/change"
	"github.com/interlock-cad/interlock/internal/freecad/document"
)

// A pin is a made-up lasting name for an element of a shape that has no others. The next
// recompute makes a shape without it, and FreeCAD, missing the name, then looks in the new
// shape for an element with the old one's geometry.
const pinPrefix = "pick"

func pinName(element string) string {
	return pinPrefix + element[:1] + strings.TrimLeft(element, "EdgeFacVrtx")
}

func isPinned(p document.Pick) bool { return strings.HasPrefix(p.Name, pinPrefix) }

func withoutName(p document.Pick) document.Pick {
	p.Name = ""
	return p
}

// hasNames reports whether FreeCAD stored lasting names with an object's shape.
func hasNames(o *document.Object) bool {
	p := o.Prop("Shape")
	return p != nil && p.El.Child("ElementMap2") != nil
}

// withoutNames strips the lasting names from a shape.
func withoutNames(p *document.Property) *document.Property {
	if p.El.Child("ElementMap") == nil {
		return p
	}
	return p.WithElement(p.El.WithKids([]*document.Element{p.Value().Without("HasherIndex"), document.NewElement("ElementMap")}))
}

// withPins returns a shape in which the given elements, and no others, have names.
func withPins(p *document.Property, elements []string, host *change.State) *document.Property {
	slices.Sort(elements)
	var pins []*document.Element
	for _, element := range slices.Compact(elements) {
		pins = append(pins, document.NewElement("Element", "key", pinName(element), "value", element))
	}
	value := p.Value().Without("HasherIndex")
	if i := slices.IndexFunc(host.Objects, hasNames); i >= 0 { // names of another version would be thrown away
		value = value.With("ElementMap", host.Objects[i].Prop("Shape").Value().Attr("ElementMap"))
	}
	return p.WithElement(p.El.WithKids([]*document.Element{value, document.NewElement("ElementMap", "count", strconv.Itoa(len(pins))).WithKids(pins)}))
}
