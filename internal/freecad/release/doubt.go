package release

import (
	"fmt"
	"slices"

	"github.com/interlock-cad/interlock/internal/freecad/document"
)

// Doubt returns why a property of o that was set in one release may not mean the
// same in another, or "" if it does. The object is as Convert or Restore returned
// it. The property "" stands for the whole of a new object.
func Doubt(o *document.Object, property string, from, to Release) string {
	if from == to || o == nil {
		return ""
	}
	if property != "" {
		return doubtProperty(o, o.Prop(property), from, to)
	}
	if from.hasType(o.Kind) && !to.hasType(o.Kind) {
		return fmt.Sprintf("FreeCAD %s has no objects of this type", to)
	}
	for _, p := range o.Model.Props {
		if why := doubtValue(o, p, from, to); why != "" {
			return why
		}
	}
	return ""
}

func doubtProperty(o *document.Object, p *document.Property, from, to Release) string {
	if p == nil {
		return ""
	}
	// Some builds of 1.1 exchange the two sides on opening a file and some do not, under one version number.
	sided := p.Name == "Length" || p.Name == "Length2" || p.Name == "Reversed"
	if sided && isExtrusion(o) && o.Prop("SideType").Text() == twoSides && from.before(v1_1) && !to.before(v1_1) {
		return fmt.Sprintf("FreeCAD %s and %s name the two sides of an extrusion differently", from, to)
	}
	// The older release moves the projected edges about, and not the list of how each is projected.
	intersects := slices.ContainsFunc(o.Prop("ExternalTypes").Value().Children(), func(el *document.Element) bool { return el.Attr("v") != "0" })
	if intersects && from.before(v1_1) && (p.Name == "ExternalGeometry" || p.Name == "ExternalGeo") {
		return fmt.Sprintf("FreeCAD %s does not know the intersections among this sketch's external geometry", from)
	}
	return doubtValue(o, p, from, to)
}

// doubtValue finds what conversion had to leave as it was.
func doubtValue(o *document.Object, p *document.Property, from, to Release) string {
	was, now := formOf(from, typeOf(o)).properties[p.Name], formOf(to, typeOf(o)).properties[p.Name]
	switch {
	case p.IsDynamic() || p.IsShape() || !to.hasType(typeOf(o)):
	case now == nil && was != nil && !same(p, was):
		return fmt.Sprintf("FreeCAD %s has no setting %s", to, p.Name)
	case now != nil && now.Kind != p.Kind:
		return fmt.Sprintf("FreeCAD %s holds another kind of value in %s", to, p.Name)
	case p.Kind == enumeration:
		return doubtChoice(o, p, from, to)
	}
	return ""
}

// doubtChoice finds a choice that the other release does not offer.
func doubtChoice(o *document.Object, p *document.Property, from, to Release) string {
	offered := choicesOf(to, typeOf(o), o.Model, p.Name)
	name, known := Choice(from, o, p)
	_, inRange := chosen(p, offered)
	// A list that is stored with the value is still the old one if conversion did not find the name.
	if known && offered != nil && (!inRange && customChoices(p) == nil || customChoices(p) != nil && !slices.Contains(offered, name)) {
		return fmt.Sprintf("FreeCAD %s does not offer %s for %s", to, name, p.Name)
	}
	return ""
}
