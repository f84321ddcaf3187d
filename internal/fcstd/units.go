package fcstd

import (
	"cmp"
	"slices"
	"strings"
)

const expressionsProperty = "ExpressionEngine"

// Units that are not one property.
const (
	sketchUnit     = "Constraints" // with the geometry: the two refer to each other by index
	bodyUnit       = "Group"       // with the tip
	extensionsUnit = "Extensions"
	viewPrefix     = "View."
	colourUnit     = viewPrefix + "Appearance" // setting one colour property sets several
)

// unit is the least of an object that can be taken from one side of a merge: as a
// rule a property, with the expressions that set it.
type unit struct {
	props    []*property
	bindings []*element
	item     *element // one item of the list props[0]; for Extensions, that element
}

// list describes a property whose items merge one by one, as the unit "property/key".
type list struct{ item, key, count string }

var lists = map[string]list{
	"Cells":      {"Cell", "address", "Count"},
	"ColumnInfo": {"Column", "name", "Count"},
	"RowInfo":    {"Row", "name", "Count"},
	"Map":        {"Item", "key", "count"},
	"LinkList":   {"Link", "value", "count"},
}

func (o *object) list(p *property) (list, bool) {
	value := p.value()
	if value == nil || value.name == "LinkList" && (p.name != "Group" || !o.isFolder()) {
		return list{}, false
	}
	l, ok := lists[value.name]
	return l, ok
}

// isFolder reports whether o is a container in which order means nothing.
func (o *object) isFolder() bool {
	return o.kind == "App::Part" || slices.ContainsFunc([]string{"App::DocumentObjectGroup", "Assembly::", "Fem::FemAnalysis"},
		func(prefix string) bool { return strings.HasPrefix(o.kind, prefix) })
}

func (o *object) inSketch(p *property) bool { return o.unitOf(p.name) == sketchUnit && o.isSketch() }

func (o *object) unitOf(name string) string {
	switch name {
	case "Geometry", "ExternalGeometry", "ExternalGeo", "ExternalTypes", "FullyConstrained":
		if o.isSketch() {
			return sketchUnit
		}
	case "Tip":
		if o.isBody() {
			return bodyUnit
		}
	}
	return name
}

func viewUnitOf(name string) string {
	switch name {
	case "ShapeColor", "ShapeMaterial", "ShapeAppearance", "DiffuseColor", "Transparency":
		return colourUnit
	case "LineMaterial", "LineColorArray":
		name = "LineColor"
	case "PointMaterial", "PointColorArray":
		name = "PointColor"
	}
	return viewPrefix + name
}

// bindings returns an object's expressions, by the property that they set.
func (o *object) bindings() map[string][]*element {
	var found map[string][]*element
	all := o.prop(expressionsProperty).value().all("Expression")
	// FreeCAD writes them in the order of a hash table.
	slices.SortStableFunc(all, func(a, b *element) int { return slices.Compare(boundPath(a), boundPath(b)) })
	for _, el := range all {
		if found == nil {
			found = map[string][]*element{}
		}
		name := boundPath(el)[0]
		found[name] = append(found[name], el)
	}
	return found
}

// units cuts an object into its units.
func (o *object) units() map[string]unit {
	units := make(map[string]unit, len(o.model.props)+len(o.view.props))
	add := func(name string, p *property) {
		u := units[name]
		u.props = append(u.props, p)
		units[name] = u
	}
	for _, p := range o.model.props {
		if p.name == expressionsProperty {
			continue
		}
		add(o.unitOf(p.name), p)
		if l, ok := o.list(p); ok {
			for _, item := range p.value().all(l.item) {
				units[p.name+"/"+item.attr(l.key)] = unit{props: []*property{p}, item: item}
			}
		}
	}
	for name, bindings := range o.bindings() {
		u := units[o.unitOf(name)]
		u.bindings = append(u.bindings, bindings...)
		units[o.unitOf(name)] = u
	}
	for _, p := range o.view.props {
		add(viewUnitOf(p.name), p)
	}
	if extensions := o.model.el.child(extensionsUnit); extensions != nil {
		units[extensionsUnit] = unit{props: []*property{{name: extensionsUnit, el: extensions}}, item: extensions}
	}
	return units
}

func (u unit) get(name string) *property { return sheet{props: u.props}.get(name) }

func (u unit) first() *property {
	if len(u.props) == 0 {
		return nil
	}
	return u.props[0]
}

// references returns what a unit of o refers to.
func (u unit) references(r *resolver, o *object) (found []reference) {
	if u.item != nil {
		return r.scan(nil, o, u.first(), u.item)
	}
	for _, p := range u.props {
		if _, isList := o.list(p); p.isLink() && !isList {
			found = r.scan(found, o, p, p.el)
		}
	}
	for _, binding := range u.bindings {
		found = r.scan(found, o, o.prop(expressionsProperty), binding)
	}
	return found
}

// role is the part that a property plays in its object.
type role int

const (
	chosen     role = iota // its author set it
	derived                // a recompute is certain to set it again
	incidental             // it is saved, but nobody would call it an edit
)

// role tells what can be told of a model property from the object alone.
func (o *object) role(p *property, bindings []*element) role {
	switch {
	case slices.ContainsFunc(bindings, func(b *element) bool { return len(boundPath(b)) == 1 }):
		return derived
	case p.isShape():
		if o.storesShape(p) {
			return chosen
		}
		return derived
	case o.name == "":
		if slices.Contains([]string{"Comment", "Company", "License", "LicenseURL", "Meta", "Material", "CreatedBy", "Id"}, p.name) || p.isDynamic() {
			return chosen
		}
		return incidental
	}
	switch p.name {
	case "Placement", "LinkPlacement":
		if o.placedByOthers() {
			return derived
		}
	case "Direction":
		if o.prop("UseCustomVector").text() == "false" {
			return derived
		}
	case "Visibility", "AttacherEngine", "FullyConstrained", "ExternalGeo", "_ElementMapVersion", "_LinkOwner", "_LinkVersion", "_LinkTouched":
		return incidental
	}
	return chosen
}

// storesShape reports whether p may be the only copy of a shape, as of an imported
// solid. For a scripted object that cannot be known; the others compute theirs.
func (o *object) storesShape(p *property) bool {
	return o.isImported() || p.isDynamic() || o.isScripted() && p.name == "Shape"
}

func (o *object) isImported() bool {
	switch o.kind {
	case "Part::Feature", "Part::FeatureExt", "Part::Part2DObject", "Part::CustomFeature", "Part::Spline", "PartDesign::Feature":
		return true
	case "PartDesign::ShapeBinder": // with nothing to bind, it is a copy
		return len(o.prop("Support").value().children()) == 0
	case "PartDesign::SubShapeBinder": // frozen or detached
		return o.prop("BindMode").text() != "0"
	}
	return false
}

// isScripted reports whether o's type is one whose workings are not known here.
func (o *object) isScripted() bool {
	module, _, _ := strings.Cut(o.kind, "::")
	return strings.HasSuffix(o.kind, "Python") || !slices.Contains([]string{"Part", "PartDesign", "Sketcher", "Surface"}, module)
}

// placedByOthers reports whether a recompute sets o's placement.
func (o *object) placedByOthers() bool {
	if mode := o.prop("MapMode"); mode != nil {
		support := cmp.Or(o.prop("AttachmentSupport"), o.prop("Support"))
		return mode.text() != "0" && len(support.value().children()) > 0
	}
	if strings.HasPrefix(o.kind, "PartDesign::") { // a feature lies where its base or its sketch does
		return !o.isBody() && !o.isScripted() && cmp.Or(o.prop("Profile"), o.prop("Base"), o.prop("Originals")) != nil
	}
	// A link's two placements mirror each other, so an expression on one sets both.
	return o.prop("LinkPlacement") != nil && slices.ContainsFunc(o.prop(expressionsProperty).value().all("Expression"), func(b *element) bool {
		path := boundPath(b)
		return len(path) == 1 && strings.HasSuffix(path[0], "Placement")
	})
}

// boundAttr reports whether an expression sets an attribute of a placement or vector.
func boundAttr(bindings []*element, attr string) bool {
	return slices.ContainsFunc(bindings, func(b *element) bool {
		switch path := strings.Join(boundPath(b)[1:], "."); path {
		case "Base":
			return attr[0] == 'P'
		case "Base.x", "Base.y", "Base.z":
			return attr == "P"+path[len(path)-1:]
		case "x", "y", "z":
			return attr == "value"+strings.ToUpper(path)
		default:
			return path == "Rotation" && attr[0] == 'Q'
		}
	})
}
