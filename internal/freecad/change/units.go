package change

import (
	"cmp"
	"slices"
	"strings"

	"github.com/interlock-cad/interlock/internal/freecad/document"
)

// Units that are not one property.
const (
	SketchUnit     = "Constraints" // with the geometry: the two refer to each other by index
	BodyUnit       = "Group"       // with the tip
	ExtensionsUnit = "Extensions"
	ViewPrefix     = "View."
	ColourUnit     = ViewPrefix + "Appearance" // setting one colour property sets several
)

// Unit is the least of an object that can be taken from one side of a merge: as a
// rule a property, with the expressions that set it.
type Unit struct {
	Props    []*document.Property
	Bindings []*document.Element
	Item     *document.Element // one item of the list props[0]; for Extensions, that element
}

// List describes a property whose items merge one by one, as the unit "property/key".
type List struct{ Item, Key, Count string }

var lists = map[string]List{
	"Cells":      {"Cell", "address", "Count"},
	"ColumnInfo": {"Column", "name", "Count"},
	"RowInfo":    {"Row", "name", "Count"},
	"Map":        {"Item", "key", "count"},
	"LinkList":   {"Link", "value", "count"},
}

func ListOf(o *document.Object, p *document.Property) (List, bool) {
	value := p.Value()
	if value == nil || value.Name == "LinkList" && (p.Name != "Group" || !isFolder(o)) {
		return List{}, false
	}
	l, ok := lists[value.Name]
	return l, ok
}

// isFolder reports whether o is a container in which order means nothing.
func isFolder(o *document.Object) bool {
	return o.Kind == "App::Part" || slices.ContainsFunc([]string{"App::DocumentObjectGroup", "Assembly::", "Fem::FemAnalysis"},
		func(prefix string) bool { return strings.HasPrefix(o.Kind, prefix) })
}

func InSketch(o *document.Object, p *document.Property) bool {
	return UnitOf(o, p.Name) == SketchUnit && o.IsSketch()
}

func UnitOf(o *document.Object, name string) string {
	switch name {
	case "Geometry", "ExternalGeometry", "ExternalGeo", "ExternalTypes", "FullyConstrained":
		if o.IsSketch() {
			return SketchUnit
		}
	case "Tip":
		if o.IsBody() {
			return BodyUnit
		}
	}
	return name
}

func viewUnitOf(name string) string {
	switch name {
	case "ShapeColor", "ShapeMaterial", "ShapeAppearance", "DiffuseColor", "Transparency":
		return ColourUnit
	case "LineMaterial", "LineColorArray":
		name = "LineColor"
	case "PointMaterial", "PointColorArray":
		name = "PointColor"
	}
	return ViewPrefix + name
}

// Bindings returns an object's expressions, by the property that they set.
func Bindings(o *document.Object) map[string][]*document.Element {
	var found map[string][]*document.Element
	all := o.Prop(document.ExpressionsProperty).Value().All("Expression")
	// FreeCAD writes them in the order of a hash table.
	slices.SortStableFunc(all, func(a, b *document.Element) int { return slices.Compare(document.BoundPath(a), document.BoundPath(b)) })
	for _, el := range all {
		if found == nil {
			found = map[string][]*document.Element{}
		}
		name := document.BoundPath(el)[0]
		found[name] = append(found[name], el)
	}
	return found
}

// Units cuts an object into its units.
func Units(o *document.Object) map[string]Unit {
	units := make(map[string]Unit, len(o.Model.Props)+len(o.View.Props))
	add := func(name string, p *document.Property) {
		u := units[name]
		u.Props = append(u.Props, p)
		units[name] = u
	}
	for _, p := range o.Model.Props {
		if p.Name == document.ExpressionsProperty {
			continue
		}
		add(UnitOf(o, p.Name), p)
		if l, ok := ListOf(o, p); ok {
			for _, item := range p.Value().All(l.Item) {
				units[p.Name+"/"+item.Attr(l.Key)] = Unit{Props: []*document.Property{p}, Item: item}
			}
		}
	}
	for name, bindings := range Bindings(o) {
		u := units[UnitOf(o, name)]
		u.Bindings = append(u.Bindings, bindings...)
		units[UnitOf(o, name)] = u
	}
	for _, p := range o.View.Props {
		add(viewUnitOf(p.Name), p)
	}
	if extensions := o.Model.El.Child(ExtensionsUnit); extensions != nil {
		units[ExtensionsUnit] = Unit{Props: []*document.Property{{Name: ExtensionsUnit, El: extensions}}, Item: extensions}
	}
	return units
}

func (u Unit) Get(name string) *document.Property { return document.Sheet{Props: u.Props}.Get(name) }

func (u Unit) First() *document.Property {
	if len(u.Props) == 0 {
		return nil
	}
	return u.Props[0]
}

// References returns what a unit of o refers to.
func (u Unit) References(r *document.Resolver, o *document.Object) (found []document.Reference) {
	if u.Item != nil {
		return r.Scan(nil, o, u.First(), u.Item)
	}
	for _, p := range u.Props {
		if _, isList := ListOf(o, p); p.IsLink() && !isList {
			found = r.Scan(found, o, p, p.El)
		}
	}
	for _, binding := range u.Bindings {
		found = r.Scan(found, o, o.Prop(document.ExpressionsProperty), binding)
	}
	return found
}

// role is the part that a property plays in its object.
type role int

const (
	Chosen     role = iota // its author set it
	Derived                // a recompute is certain to set it again
	Incidental             // it is saved, but nobody would call it an edit
)

// Role tells what can be told of a model property from the object alone.
func Role(o *document.Object, p *document.Property, bindings []*document.Element) role {
	switch {
	case slices.ContainsFunc(bindings, func(b *document.Element) bool { return len(document.BoundPath(b)) == 1 }):
		return Derived
	case p.IsShape():
		if storesShape(o, p) {
			return Chosen
		}
		return Derived
	case o.Name == "":
		if slices.Contains([]string{"Comment", "Company", "License", "LicenseURL", "Meta", "Material", "CreatedBy", "Id"}, p.Name) || p.IsDynamic() {
			return Chosen
		}
		return Incidental
	}
	switch p.Name {
	case "Placement", "LinkPlacement":
		if placedByOthers(o) {
			return Derived
		}
	case "Direction":
		if o.Prop("UseCustomVector").Text() == "false" {
			return Derived
		}
	case "Visibility", "AttacherEngine", "FullyConstrained", "ExternalGeo", "_ElementMapVersion", "_LinkOwner", "_LinkVersion", "_LinkTouched":
		return Incidental
	}
	return Chosen
}

// storesShape reports whether p may be the only copy of a shape, as of an imported
// solid. For a scripted object that cannot be known; the others compute theirs.
func storesShape(o *document.Object, p *document.Property) bool {
	return isImported(o) || p.IsDynamic() || isScripted(o) && p.Name == "Shape"
}

func isImported(o *document.Object) bool {
	switch o.Kind {
	case "Part::Feature", "Part::FeatureExt", "Part::Part2DObject", "Part::CustomFeature", "Part::Spline", "PartDesign::Feature":
		return true
	case "PartDesign::ShapeBinder": // with nothing to bind, it is a copy
		return len(o.Prop("Support").Value().Children()) == 0
	case "PartDesign::SubShapeBinder": // frozen or detached
		return o.Prop("BindMode").Text() != "0"
	}
	return false
}

// isScripted reports whether o's type is one whose workings are not known here.
func isScripted(o *document.Object) bool {
	module, _, _ := strings.Cut(o.Kind, "::")
	return strings.HasSuffix(o.Kind, "Python") || !slices.Contains([]string{"Part", "PartDesign", "Sketcher", "Surface"}, module)
}

// placedByOthers reports whether a recompute sets o's placement.
func placedByOthers(o *document.Object) bool {
	if mode := o.Prop("MapMode"); mode != nil {
		support := cmp.Or(o.Prop("AttachmentSupport"), o.Prop("Support"))
		return mode.Text() != "0" && len(support.Value().Children()) > 0
	}
	if strings.HasPrefix(o.Kind, "PartDesign::") { // a feature lies where its base or its sketch does
		return !o.IsBody() && !isScripted(o) && cmp.Or(o.Prop("Profile"), o.Prop("Base"), o.Prop("Originals")) != nil
	}
	// A link's two placements mirror each other, so an expression on one sets both.
	return o.Prop("LinkPlacement") != nil && slices.ContainsFunc(o.Prop(document.ExpressionsProperty).Value().All("Expression"), func(b *document.Element) bool {
		path := document.BoundPath(b)
		return len(path) == 1 && strings.HasSuffix(path[0], "Placement")
	})
}

// boundAttr reports whether an expression sets an attribute of a placement or vector.
func boundAttr(bindings []*document.Element, attr string) bool {
	return slices.ContainsFunc(bindings, func(b *document.Element) bool {
		switch path := strings.Join(document.BoundPath(b)[1:], "."); path {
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

// A merge that renames objects says so in the document's Meta map, which FreeCAD
// keeps: under the hash of the file that it renamed them in, as "Box=Box001 ...".
// Their author may go on editing that file, and the next merge, which has it as
// its base, must not take the other side's Box for theirs.
const (
	AliasKeyPrefix  = "Interlock.renamed."
	aliasUnitPrefix = "Meta/" + AliasKeyPrefix
)
