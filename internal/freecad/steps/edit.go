package steps

import (
	"maps"
	"slices"

	"github.com/interlock-cad/interlock/internal/freecad/change"
	"github.com/interlock-cad/interlock/internal/freecad/document"
	"github.com/interlock-cad/interlock/internal/freecad/rules"
)

// The properties of a sketch's drawing, in the order in which they are set.
const (
	externalLinks  = "ExternalGeometry"
	externalCurves = "ExternalGeo"
)

var drawing = []string{"Geometry", "ExternalTypes", externalLinks, externalCurves, "Constraints"}

// edit is what is to be done to one object.
type edit struct {
	was, now *document.Object // was is nil for a new object

	set      map[string]bool // properties
	unset    []string
	late     map[string]bool // properties that a step of their own sets, once their picks' shapes are there
	rebind   bool
	extended bool
	rebuilt  bool // a script made another shape of it
}

// reshapes reports whether the edit may change a shape.
func (e *edit) reshapes() bool {
	return e.was == nil || e.rebind || e.rebuilt || len(e.unset) > 0 ||
		slices.ContainsFunc(slices.Collect(maps.Keys(e.set)), func(name string) bool { return name != "Label" && name != "Label2" })
}

// compare finds the properties in which an object differs.
func (p *planner) compare(was, now *document.Object) *edit {
	e := &edit{was: was, now: now, set: map[string]bool{}, late: map[string]bool{}}
	if was == nil {
		return e
	}
	if was.Decl.Attr("Freeze") != now.Decl.Attr("Freeze") {
		p.refuse("%s was frozen or thawed", now.Label())
	}
	bindings := change.Bindings(now)
	var incidental []string
	for _, q := range now.Model.Props {
		old := was.Prop(q.Name)
		if old != nil && old.Kind != q.Kind && old.IsDynamic() {
			e.unset, old = append(e.unset, q.Name), nil
		}
		if q.Name == document.ExpressionsProperty {
			e.rebind = !maps.EqualFunc(change.Bindings(was), bindings, change.SameBindings) || old != nil && p.isBroken(was, old)
			continue
		}
		if isOwn(now, q) || old == nil && !q.IsDynamic() && !hasOtherExtensions(was, now) {
			continue
		}
		switch role := change.RoleOf(now, q, bindings[q.Name]); {
		case old == nil:
			e.set[q.Name] = true
		case role == rules.Computed, !p.differs(was, old, q):
		case role == rules.Incidental && !rules.For(now, q).Is(rules.Shown):
			incidental = append(incidental, q.Name)
		case q.IsShape() && role == rules.Implied && hasInputs(p.target.State, now):
			e.rebuilt = true
		default:
			e.set[q.Name] = true
		}
	}
	for _, old := range was.Model.Props {
		if old.IsDynamic() && now.Prop(old.Name) == nil && !isOwn(was, old) {
			e.unset = append(e.unset, old.Name)
		}
	}
	if e.extended = hasOtherExtensions(was, now); e.reshapes() && now.Name != "" {
		for _, name := range incidental {
			e.set[name] = true
		}
	}
	return e
}

// isOwn reports whether each window keeps a property as it has it.
func isOwn(o *document.Object, p *document.Property) bool {
	switch p.Name {
	case "Visibility", "_ElementMapVersion", "_LinkOwner", "_LinkVersion":
		return true
	}
	return o.Name == "" && (p.Name == "Meta" || rules.For(o, p).Role == rules.Incidental)
}

// hasInputs reports whether a script makes an object's shape, or may only be holding it.
func hasInputs(s *change.State, o *document.Object) bool {
	return o.Class() != "" && (len(s.Refs.All(o)) > 0 || s.ByName[o.Name].Pending())
}

func hasOtherExtensions(was, now *document.Object) bool {
	return len(now.Model.El.Child(change.ExtensionsUnit).Children()) > len(was.Model.El.Child(change.ExtensionsUnit).Children())
}

func (p *planner) differs(was *document.Object, old, q *document.Property) bool {
	if p.isBroken(was, old) || old.El.Attr("group") != q.El.Attr("group") || old.El.Attr("doc") != q.El.Attr("doc") {
		return true
	}
	if q.Name == externalCurves {
		return !change.SameValue(withoutKeys(old), withoutKeys(q))
	}
	return !change.SameValue(old, q)
}

// isBroken reports whether renaming and removing objects leaves a property other than the snapshot has it.
func (p *planner) isBroken(o *document.Object, q *document.Property) bool {
	if len(p.renamed) > 0 && p.isMisspelt(o, q) {
		return true
	}
	if len(p.removed) == 0 || !q.IsLink() && q.Name != document.ExpressionsProperty && q.Name != document.CellsProperty {
		return false
	}
	return slices.ContainsFunc(p.window.Refs.Scan(nil, o, q, q.El), func(ref document.Reference) bool { return p.removed[ref.Object] })
}

// withoutKeys strips a sketch's external curves of the lasting names of their edges.
func withoutKeys(p *document.Property) *document.Property {
	return p.WithElement(p.El.Rewrite(func(el *document.Element) *document.Element {
		return el.Without("Ref").Without("ref").Without("RefIndex")
	}))
}

// update plans the edit of an object that the window has.
func (p *planner) update(e *edit) {
	name := e.now.Name
	if len(e.unset) > 0 {
		p.loosen = append(p.loosen, Step{Op: Unset, Object: name, Names: e.unset})
	}
	redrawn := e.now.IsSketch() && slices.ContainsFunc(drawing, func(name string) bool { return e.set[name] })
	if e.rebind || redrawn { // new constraints lose the old ones' expressions
		if len(change.Bindings(e.was)) > 0 {
			p.loosen = slices.Insert(p.loosen, 0, Step{Op: Unbind, Object: name})
		}
		if expressions := expressionsOf(e.now); len(expressions) > 0 && !e.late["Constraints"] {
			p.bind = append(p.bind, Step{Op: Bind, Object: name, Expressions: expressions})
		}
	}
	if e.extended {
		p.values = append(p.values, Value{Object: name, Extensions: extensionsOf(e.now.Model)})
	}
	if redrawn && !e.late["Constraints"] {
		p.values = append(p.values, p.drawingOf(e.now, e.set[externalLinks]))
	}
	bindings := change.Bindings(e.now)
	for _, q := range e.now.Model.Props {
		switch {
		case e.late[q.Name] && e.was.Prop(q.Name) != nil, e.now.IsSketch() && slices.Contains(drawing, q.Name):
		case e.set[q.Name] && q.Name == "Label": // before new objects come, whose expressions may use it
			p.loosen = append(p.loosen, Step{Op: Set, Values: []Value{p.value(e.now, q)}})
		case e.set[q.Name] && q.Name == document.CellsProperty:
			p.updateCells(e, q)
		case e.set[q.Name]:
			p.release(e, q)
			p.values = append(p.values, p.value(e.now, q))
		case len(e.set) > 0 && isSpare(e.now, q, bindings):
			p.spare(e.now, q)
		}
	}
	if e.reshapes() && name != "" {
		p.touched = append(p.touched, name)
	}
}

func (p *planner) spare(o *document.Object, q *document.Property) {
	v := p.value(o, q)
	v.Spare = true
	p.values = append(p.values, v)
}

// isSpare reports whether a property is worth having at hand, in case FreeCAD changes it along with another.
func isSpare(o *document.Object, p *document.Property, bindings map[string][]*document.Element) bool {
	role := change.RoleOf(o, p, bindings[p.Name])
	return (role == rules.Chosen || role == rules.Implied) && !isOwn(o, p) && !p.MayHaveEntries() && p.Kind != "App::PropertyPythonObject" &&
		p.Name != document.ExpressionsProperty && p.Name != document.CellsProperty && !slices.ContainsFunc(p.Picks(), document.Pick.Numbered)
}

// release takes the members that go elsewhere out of a group first, since an object can be in only one.
func (p *planner) release(e *edit, q *document.Property) {
	old := e.was.Prop(q.Name)
	if q.Name != "Group" || old.Value().Kind() != "LinkList" {
		return
	}
	members, leaves := change.Members(e.now), false
	staying := slices.DeleteFunc(slices.Clone(old.Value().Kids), func(link *document.Element) bool {
		name := link.Attr("value")
		leaves = leaves || !p.removed[name] && !slices.Contains(members, name)
		return p.removed[name] || !slices.Contains(members, name)
	})
	if leaves {
		p.loosen = append(p.loosen, Step{Op: Set, Values: []Value{p.value(e.now, old.WithValue(listOf(old.Value(), "count", staying)))}})
	}
}

// updateCells replaces the cells of a spreadsheet that differ.
func (p *planner) updateCells(e *edit, q *document.Property) {
	old := map[string]*document.Element{}
	for _, cell := range p.asSaved(e.was).Prop(q.Name).Value().All("Cell") {
		old[cell.Attr("address")] = cell
	}
	all := p.isBroken(e.was, e.was.Prop(q.Name))
	var kids []*document.Element
	var count int
	for _, kid := range q.Value().Children() {
		address := kid.Attr("address")
		switch was := old[address]; {
		case kid.Name != "Cell":
			kids = append(kids, kid)
		case was != nil && was.Tag == kid.Tag && !all:
			delete(old, address)
		default:
			kids, count = append(kids, kid), count+1
		}
	}
	p.loosen = append(p.loosen, Step{Op: Clear, Object: e.now.Name, Names: slices.Sorted(maps.Keys(old))})
	p.values = append(p.values, p.value(e.now, q.WithValue(counted(q.Value().WithKids(kids), "Count", count))))
}

// add plans a new object.
func (p *planner) add(e *edit) {
	o := e.now
	added := Object{Name: o.Name, ID: o.ID(), Extensions: extensionsOf(o.Model), ViewExtensions: extensionsOf(o.View)}
	added.Decl = o.Decl.Without("Invalid").Without("Error").With("Touched", "1").XML()
	for _, q := range o.Model.Props {
		computed := q.IsShape() && !q.IsDynamic() && rules.For(o, q).Role == rules.Computed &&
			!o.IsSketch() // loaded without one, it makes one at the origin, and moves there
		switch {
		case computed && !p.target.stale[o.Name] && o.Decl.Attr("Freeze") == "": // one that fails, or is frozen, keeps its old shape
		case q.Name == "_LinkOwner": // an id, which the link sets again
		case e.late[q.Name] && !q.IsDynamic(), q.Name == document.ExpressionsProperty && e.late["Constraints"]:
		default:
			added.Model = append(added.Model, p.property(o, q))
		}
	}
	if q := o.Prop("Placement"); q != nil && isSpare(o, q, change.Bindings(o)) { // an array or a storey moves its members
		p.spare(o, q)
	}
	for _, q := range o.View.Props {
		added.View = append(added.View, p.property(o, q))
	}
	p.added, p.touched = append(p.added, added), append(p.touched, o.Name)
}
