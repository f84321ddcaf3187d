package change

import (
	"maps"
	"slices"
	"strings"

	"github.com/interlock-cad/interlock/internal/freecad/document"
	"github.com/interlock-cad/interlock/internal/freecad/rules"
)

// Units that are no property of the model.
const (
	ExtensionsUnit = "Extensions"
	ViewPrefix     = "View."
	ColourUnit     = ViewPrefix + "Appearance" // setting one colour property sets several
)

// Unit is the least of an object that can be taken from one side of a merge: as a
// rule a property, with the expressions that set it.
type Unit struct {
	Props    []*document.Property
	Bindings []*document.Element
	Item     *document.Element // one item of the list Props[0]; for Extensions, that element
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

// ListOf says how a property is a list of units, if it is.
func ListOf(o *document.Object, p *document.Property) (List, bool) {
	l, ok := lists[p.Value().Kind()]
	return l, ok && (l.Item != "Link" || rules.For(o, p).Is(rules.Members))
}

// UnitOf returns the name of the unit that a property of the model belongs to.
func UnitOf(o *document.Object, name string) string {
	p := o.Prop(name)
	if p == nil {
		return name
	}
	return rules.For(o, p).Unit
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
	list := o.Prop(document.ExpressionsProperty).Value()
	list.Meter().Scratch(16 * len(list.Source()))
	all := list.All("Expression")
	type bound struct {
		path []string
		el   *document.Element
	}
	sorted := make([]bound, len(all))
	for i, el := range all {
		sorted[i] = bound{document.BoundPath(el), el}
	}
	// FreeCAD writes them in the order of a hash table.
	slices.SortStableFunc(sorted, func(a, b bound) int { return slices.Compare(a.path, b.path) })
	for _, b := range sorted {
		if found == nil {
			found = map[string][]*document.Element{}
		}
		found[b.path[0]] = append(found[b.path[0]], b.el)
	}
	return found
}

// differing names the units in which two states of an object may differ. It spares
// the work of comparing the many whose text is the same.
func differing(was, now *document.Object) (units map[string]bool) {
	add := func(name string) {
		if units == nil {
			units = map[string]bool{}
		}
		units[name] = true
	}
	eachDiffering(was.Model, now.Model, func(a, b *document.Property) {
		if a != nil && b != nil && a.IsShape() && rules.For(was, a).Role == rules.Computed && rules.For(now, b).Role == rules.Computed {
			return
		}
		for i, p := range [2]*document.Property{a, b} {
			switch o := [2]*document.Object{was, now}[i]; {
			case p == nil:
			case p.Name == document.ExpressionsProperty:
				for name := range Bindings(o) {
					add(UnitOf(o, name))
				}
			default:
				add(rules.For(o, p).Unit)
			}
		}
	})
	for _, p := range now.Model.Props {
		if len(units) > 0 && rules.Switches(p.Name) { // such as a placement that was set free where it stood
			add(rules.UnitOf(now, p))
		}
	}
	if now.View.El != nil { // saving without a window drops the view, and changes none of it
		eachDiffering(was.View, now.View, func(a, b *document.Property) {
			if a == nil {
				a = b
			}
			add(viewUnitOf(a.Name))
		})
	}
	if a, b := was.Model.El.Child(ExtensionsUnit), now.Model.El.Child(ExtensionsUnit); a != b && (a.Source() == "" || a.Source() != b.Source()) {
		add(ExtensionsUnit)
	}
	return units
}

func eachDiffering(a, b document.Sheet, visit func(a, b *document.Property)) {
	var paired int
	for i, q := range b.Props {
		var p *document.Property
		if i < len(a.Props) && a.Props[i].Name == q.Name {
			p = a.Props[i]
		} else {
			p = a.Get(q.Name)
		}
		if p != nil {
			paired++
		}
		if p == nil || p.El.Raw != q.El.Raw || p.MayHaveEntries() {
			visit(p, q)
		}
	}
	for _, p := range a.Props {
		if paired < len(a.Props) && b.Get(p.Name) == nil {
			visit(p, nil)
		}
	}
}

// Units cuts an object into its units.
func Units(o *document.Object) map[string]Unit { return unitsOf(o, nil) }

// unitsOf returns the wanted units, with the items of their lists; for nil, all.
func unitsOf(o *document.Object, wanted map[string]bool) map[string]Unit {
	o.Meter().Step(100 * (len(o.Model.Props) + len(o.View.Props)))
	units := map[string]Unit{}
	add := func(name string, p *document.Property, bindings ...*document.Element) bool {
		if wanted != nil && !wanted[name] {
			return false
		}
		o.Meter().Scratch(unitCost * len(units))
		u := units[name]
		if u.Bindings = append(u.Bindings, bindings...); p != nil {
			u.Props = append(u.Props, p)
		}
		units[name] = u
		return true
	}
	for _, p := range o.Model.Props {
		if p.Name == document.ExpressionsProperty || !add(rules.UnitOf(o, p), p) {
			continue
		}
		if l, ok := ListOf(o, p); ok {
			for _, item := range p.Value().All(l.Item) {
				o.Meter().Scratch((unitCost + len(p.Name)) * len(units))
				o.Meter().Step(500 + len(p.Name))
				units[p.Name+"/"+item.Attr(l.Key)] = Unit{Props: []*document.Property{p}, Item: item}
			}
		}
	}
	bindings := Bindings(o)
	for _, name := range slices.Sorted(maps.Keys(bindings)) {
		add(UnitOf(o, name), nil, bindings[name]...)
	}
	for _, p := range o.View.Props {
		add(viewUnitOf(p.Name), p)
	}
	if extensions := o.Model.El.Child(ExtensionsUnit); extensions != nil && (wanted == nil || wanted[ExtensionsUnit]) {
		units[ExtensionsUnit] = Unit{Props: []*document.Property{{Name: ExtensionsUnit, El: extensions}}, Item: extensions}
	}
	return units
}

// Get returns one of the unit's properties, or nil.
func (u Unit) Get(name string) *document.Property { return document.Sheet{Props: u.Props}.Get(name) }

// With returns u with p in place of its property of that name.
func (u Unit) With(p *document.Property) Unit {
	u.Props = document.Sheet{Props: u.Props}.With(p.Name, p).Props
	return u
}

// First returns the unit's first property, or nil.
func (u Unit) First() *document.Property {
	if len(u.Props) == 0 {
		return nil
	}
	return u.Props[0]
}

// BindingsOf returns the expressions that set a property, or a part of it.
func (u Unit) BindingsOf(name string) (bindings []*document.Element) {
	for _, b := range u.Bindings {
		// A link's two placements mirror each other, so an expression on one sets both.
		if bound := document.BoundPath(b)[0]; bound == name || strings.TrimPrefix(bound, "Link") == name && name == "Placement" {
			bindings = append(bindings, b)
		}
	}
	return bindings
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

// RoleOf is the role that the table gives a property, unless an expression sets the whole of it.
func RoleOf(o *document.Object, p *document.Property, bindings []*document.Element) rules.Role {
	if slices.ContainsFunc(bindings, func(b *document.Element) bool { return len(document.BoundPath(b)) == 1 }) {
		return rules.Computed
	}
	return rules.For(o, p).Role
}
