package merge

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/interlock-cad/interlock/internal/freecad/change"
	"github.com/interlock-cad/interlock/internal/freecad/document"
)

// builder makes the merged document out of the host's.
type builder struct {
	host, guest *side
	objects     map[string]*document.Object // those that differ from the host's; nil if removed
	added       []string
	touched     map[string]bool
	moved       map[string]bool
	sharedNames map[string]bool // targets whose lasting names mean the same on both sides
}

func (m *merger) apply(host *side, guestPicks []pick) *Result {
	b := builder{
		host: host, guest: host.other, objects: map[string]*document.Object{},
		touched: map[string]bool{}, moved: map[string]bool{}, sharedNames: map[string]bool{},
	}
	for _, p := range guestPicks {
		b.sharedNames[p.Object] = p.sharesNames()
	}
	for _, c := range host.changes {
		if c.Dropped && b.guest.kept(c.Key) == nil {
			b.set(c, c.Was, c.From)
		}
	}
	var contributes bool
	for _, c := range b.guest.changes {
		if !c.Dropped && b.carry(c) {
			contributes = contributes || c.Effect > change.Followed || c.Object != ""
		}
	}
	if !contributes && !m.ours.doc.Renamed && !slices.ContainsFunc(host.changes, func(c *change.Change) bool { return c.Dropped }) {
		return &Result{doc: host.doc, verbatim: true}
	}
	if host.doc.NamesElements() {
		b.adoptShapes(guestPicks)
	}
	return &Result{doc: b.document(m.base), moved: b.moved}
}

func (b *builder) current(name string) *document.Object {
	if o, changed := b.objects[name]; changed {
		return o
	}
	return b.host.doc.Find(name)
}

// carry brings a change of the guest's over, unless the host's own stands.
func (b *builder) carry(c *change.Change) bool {
	if replaced := b.host.kept(change.Key{Object: c.Object, Unit: ""}); !c.Whole() && replaced != nil {
		return false
	}
	rival, to := b.host.kept(c.Key), c.To
	switch {
	case rival == nil:
	case agree(c, rival):
		return false
	case blendable(c, rival):
		if rival.Effect > c.Effect {
			to = rival.To
		}
		to.Props = document.Sheet{Props: to.Props}.With("Geometry", to.Get("Geometry").WithValue(blended(c, rival))).Props
		b.touched[c.Object] = true
	case c.Effect <= rival.Effect:
		return false
	}
	b.set(c, c.Now, to)
	return true
}

// set gives the unit that c changed the value u, from the object source.
func (b *builder) set(c *change.Change, source *document.Object, u change.Unit) {
	if c.Whole() {
		if b.objects[c.Object] = nil; source != nil {
			imported := *source
			imported.Model = source.Model.Mapped(b.translate)
			b.objects[c.Object], b.touched[c.Object] = &imported, true
			if b.host.doc.ByName[c.Object] == nil {
				b.added = append(b.added, c.Object)
			}
		}
		return
	}
	o := *b.current(c.Object)
	switch {
	case strings.HasPrefix(c.Unit, change.ViewPrefix):
		if o.View.El == nil {
			o.View = source.View
			break
		}
		for _, p := range slices.Concat(c.From.Props, c.To.Props) {
			o.View = o.View.With(p.Name, u.Get(p.Name))
		}
	case c.Unit == change.ExtensionsUnit:
		if u.Item != nil {
			o.Model.El = o.Model.El.WithChild(u.Item).With("Extensions", "True")
		}
	case c.From.Item != nil || c.To.Item != nil:
		setItem(&o, cmp.Or(c.To.First(), c.From.First()), cmp.Or(c.To.Item, c.From.Item), u)
	default:
		for _, p := range slices.Concat(c.From.Props, c.To.Props) {
			b.setProperty(&o, p.Name, u.Get(p.Name))
		}
		setBindings(&o, c.Unit, u.Bindings, source)
	}
	b.objects[c.Object] = &o
	cosmetic := strings.HasPrefix(c.Unit, change.ViewPrefix) || c.Effect == change.Styled || c.Effect == change.Followed
	b.touched[c.Object] = b.touched[c.Object] || !cosmetic
}

func (b *builder) setProperty(o *document.Object, name string, p *document.Property) {
	old := o.Prop(name)
	switch {
	case p == nil:
	case old == nil:
		p = b.translate(p)
	case p.IsLink() && sameLink(old, p): // the host's has the names that suit the host's shapes
		return
	default:
		if l, isList := change.ListOf(o, p); isList {
			p = old.WithValue(inOrderOf(l, old.Value(), p.Value()))
		}
		p = b.translate(p)
	}
	o.Model = o.Model.With(name, p)
	b.moved[o.Name] = b.moved[o.Name] || name == "Placement" || name == "Shape"
}

// translate makes one of the guest's properties fit for the host's file.
func (b *builder) translate(p *document.Property) *document.Property {
	switch {
	case p.Archive == b.host.doc.Archive:
	case p.IsShape():
		return withoutNames(p)
	case p.IsLink() && p.Archive == b.guest.doc.Archive:
		return byPosition(p, func(target string) bool { return b.sharedNames[target] })
	}
	return p
}

// adoptShapes deals with the guest's picks on shapes that the guest changed. Their
// positions are those of the guest's shape, and FreeCAD reads them against the
// stored one as it loads. So that shape comes along, and every link to it goes by
// the guest's positions.
func (b *builder) adoptShapes(picks []pick) {
	adopted := map[string]bool{}
	for _, p := range picks {
		shape := b.guest.doc.ByName[p.Object].Prop("Shape")
		if o := b.current(p.Object); p.reshaped && shape != nil && o.Prop("Shape") != nil && o.Prop("Shape").Archive != shape.Archive {
			changed := *o
			b.setProperty(&changed, "Shape", shape)
			b.objects[p.Object], b.touched[p.Object], adopted[p.Object] = &changed, true, true
		}
	}
	if len(adopted) == 0 {
		return
	}
	for _, theirs := range b.guest.doc.Objects {
		for _, ref := range b.guest.after.All(theirs) {
			if o := b.current(theirs.Name); o != nil && ref.Element != "" && adopted[ref.Object] && b.host.kept(change.Key{Object: o.Name, Unit: change.UnitOf(o, ref.Via.Name)}) == nil {
				changed := *o
				changed.Model = o.Model.With(ref.Via.Name, b.translate(ref.Via))
				b.objects[o.Name], b.touched[o.Name] = &changed, true
			}
		}
	}
}

// document puts the objects together.
func (b *builder) document(base *document.Document) *document.Document {
	var objects []*document.Object
	ids := map[int]bool{}
	for _, name := range slices.Concat(names(b.host.doc.Objects), b.added) {
		current := b.current(name)
		if current == nil {
			continue
		}
		o, theirs := *current, b.guest.doc.ByName[name]
		if b.touched[name] || theirs != nil && theirs.Pending() && (base.ByName[name] == nil || !base.ByName[name].Pending()) {
			o.Decl = o.Decl.With("Touched", "1")
		}
		if o.View.El == nil { // saved without a window on one side, or on both
			for _, other := range []*document.Object{base.ByName[name], theirs} {
				if other != nil && other.View.El != nil && change.SameObject(other, &o) {
					o.View = other.View
				}
			}
		}
		if shown := o.Prop("Visibility"); shown != nil && o.View.Get("Visibility") != nil {
			o.View = o.View.With("Visibility", o.View.Get("Visibility").WithElement(o.View.Get("Visibility").El.WithKids(shown.El.Kids)))
		}
		if _, changed := b.objects[name]; changed {
			o.Deps = unionDeps(name, o.Deps, theirs, base.ByName[name])
		}
		objects = append(objects, &o)
		if own := b.host.doc.ByName[name]; own != nil && own.ID() == o.ID() {
			ids[o.ID()] = true
		}
	}
	for _, o := range objects {
		if own, id := b.host.doc.ByName[o.Name], o.ID(); id != 0 && (own == nil || own.ID() != id) {
			for ids[id] {
				id += change.IdStep
			}
			o.Decl, ids[id] = o.Decl.With("id", strconv.Itoa(id)), true
		}
	}
	doc := b.host.doc.WithObjects(b.current(""), objects)
	doc.ViewRoot = cmp.Or(doc.ViewRoot, b.guest.doc.ViewRoot, base.ViewRoot)
	return doc
}

func names(objects []*document.Object) []string {
	names := make([]string, len(objects))
	for i, o := range objects {
		names[i] = o.Name
	}
	return names
}

// unionDeps lists all that any state of an object needs. FreeCAD reads the list
// only to load part of a linked document, where too much does no harm.
func unionDeps(name string, deps *document.Element, others ...*document.Object) *document.Element {
	deps = cmp.Or(deps, document.NewElement("ObjectDeps", "Name", name, "Count", "0"))
	kids, listed := slices.Clone(deps.Kids), map[string]bool{}
	for _, dep := range kids {
		listed[dep.Attr("Name")] = true
	}
	for _, other := range others {
		if other == nil {
			continue
		}
		for _, dep := range other.Deps.Children() {
			if !listed[dep.Attr("Name")] {
				kids, listed[dep.Attr("Name")] = append(kids, dep), true
			}
		}
	}
	return deps.WithKids(kids)
}
