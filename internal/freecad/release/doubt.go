package release

import (
	"fmt"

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
	}
	return ""
}
