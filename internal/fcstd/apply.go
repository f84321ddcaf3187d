package fcstd

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
)

// builder makes the merged document out of the host's.
type builder struct {
	host, guest *side
	objects     map[string]*object // those that differ from the host's; nil if removed
	added       []string
	touched     map[string]bool
	moved       map[string]bool
	sharedNames map[string]bool // targets whose lasting names mean the same on both sides
}

func (m *merger) apply(host *side, guestPicks []pick) *Result {
	b := builder{
		host: host, guest: host.other, objects: map[string]*object{},
		touched: map[string]bool{}, moved: map[string]bool{}, sharedNames: map[string]bool{},
	}
	for _, p := range guestPicks {
		b.sharedNames[p.object] = p.sharesNames()
	}
	for _, c := range host.changes {
		if c.dropped && b.guest.kept(c.key) == nil {
			b.set(c, c.was, c.from)
		}
	}
	var contributes bool
	for _, c := range b.guest.changes {
		if !c.dropped && b.carry(c) {
			contributes = contributes || c.effect > followed || c.object != ""
		}
	}
	if !contributes && !m.ours.doc.renamed && !slices.ContainsFunc(host.changes, func(c *change) bool { return c.dropped }) {
		return &Result{doc: host.doc, verbatim: true}
	}
	if host.doc.namesElements() {
		b.adoptShapes(guestPicks)
	}
	return &Result{doc: b.document(m.base), moved: b.moved}
}

func (b *builder) current(name string) *object {
	if o, changed := b.objects[name]; changed {
		return o
	}
	return b.host.doc.find(name)
}

// carry brings a change of the guest's over, unless the host's own stands.
func (b *builder) carry(c *change) bool {
	if replaced := b.host.kept(key{c.object, ""}); !c.whole() && replaced != nil {
		return false
	}
	rival, to := b.host.kept(c.key), c.to
	switch {
	case rival == nil:
	case agree(c, rival):
		return false
	case blendable(c, rival):
		if rival.effect > c.effect {
			to = rival.to
		}
		to.props = sheet{props: to.props}.with("Geometry", to.get("Geometry").withValue(blended(c, rival))).props
		b.touched[c.object] = true
	case c.effect <= rival.effect:
		return false
	}
	b.set(c, c.now, to)
	return true
}

// set gives the unit that c changed the value u, from the object source.
func (b *builder) set(c *change, source *object, u unit) {
	if c.whole() {
		if b.objects[c.object] = nil; source != nil {
			imported := *source
			imported.model = source.model.mapped(b.translate)
			b.objects[c.object], b.touched[c.object] = &imported, true
			if b.host.doc.byName[c.object] == nil {
				b.added = append(b.added, c.object)
			}
		}
		return
	}
	o := *b.current(c.object)
	switch {
	case strings.HasPrefix(c.unit, viewPrefix):
		if o.view.el == nil {
			o.view = source.view
			break
		}
		for _, p := range slices.Concat(c.from.props, c.to.props) {
			o.view = o.view.with(p.name, u.get(p.name))
		}
	case c.unit == extensionsUnit:
		if u.item != nil {
			o.model.el = o.model.el.withChild(u.item).with("Extensions", "True")
		}
	case c.from.item != nil || c.to.item != nil:
		o.setItem(cmp.Or(c.to.first(), c.from.first()), cmp.Or(c.to.item, c.from.item), u)
	default:
		for _, p := range slices.Concat(c.from.props, c.to.props) {
			b.setProperty(&o, p.name, u.get(p.name))
		}
		o.setBindings(c.unit, u.bindings, source)
	}
	b.objects[c.object] = &o
	cosmetic := strings.HasPrefix(c.unit, viewPrefix) || c.effect == styled || c.effect == followed
	b.touched[c.object] = b.touched[c.object] || !cosmetic
}

func (b *builder) setProperty(o *object, name string, p *property) {
	old := o.prop(name)
	switch {
	case p == nil:
	case old == nil:
		p = b.translate(p)
	case p.isLink() && sameLink(old, p): // the host's has the names that suit the host's shapes
		return
	default:
		if l, isList := o.list(p); isList {
			p = old.withValue(l.inOrderOf(old.value(), p.value()))
		}
		p = b.translate(p)
	}
	o.model = o.model.with(name, p)
	b.moved[o.name] = b.moved[o.name] || name == "Placement" || name == "Shape"
}

// translate makes one of the guest's properties fit for the host's file.
func (b *builder) translate(p *property) *property {
	switch {
	case p.archive == b.host.doc.archive:
	case p.isShape():
		return withoutNames(p)
	case p.isLink() && p.archive == b.guest.doc.archive:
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
		shape := b.guest.doc.byName[p.object].prop("Shape")
		if o := b.current(p.object); p.reshaped && shape != nil && o.prop("Shape") != nil && o.prop("Shape").archive != shape.archive {
			changed := *o
			b.setProperty(&changed, "Shape", shape)
			b.objects[p.object], b.touched[p.object], adopted[p.object] = &changed, true, true
		}
	}
	if len(adopted) == 0 {
		return
	}
	for _, theirs := range b.guest.doc.objects {
		for _, ref := range b.guest.after.all(theirs) {
			if o := b.current(theirs.name); o != nil && ref.element != "" && adopted[ref.object] && b.host.kept(key{o.name, o.unitOf(ref.via.name)}) == nil {
				changed := *o
				changed.model = o.model.with(ref.via.name, b.translate(ref.via))
				b.objects[o.name], b.touched[o.name] = &changed, true
			}
		}
	}
}

// document puts the objects together.
func (b *builder) document(base *Document) *Document {
	var objects []*object
	ids := map[int]bool{}
	for _, name := range slices.Concat(names(b.host.doc.objects), b.added) {
		current := b.current(name)
		if current == nil {
			continue
		}
		o, theirs := *current, b.guest.doc.byName[name]
		if b.touched[name] || theirs != nil && theirs.pending() && (base.byName[name] == nil || !base.byName[name].pending()) {
			o.decl = o.decl.with("Touched", "1")
		}
		if o.view.el == nil { // saved without a window on one side, or on both
			for _, other := range []*object{base.byName[name], theirs} {
				if other != nil && other.view.el != nil && sameObject(other, &o) {
					o.view = other.view
				}
			}
		}
		if shown := o.prop("Visibility"); shown != nil && o.view.get("Visibility") != nil {
			o.view = o.view.with("Visibility", o.view.get("Visibility").withElement(o.view.get("Visibility").el.withKids(shown.el.kids)))
		}
		if _, changed := b.objects[name]; changed {
			o.deps = unionDeps(name, o.deps, theirs, base.byName[name])
		}
		objects = append(objects, &o)
		if own := b.host.doc.byName[name]; own != nil && own.id() == o.id() {
			ids[o.id()] = true
		}
	}
	for _, o := range objects {
		if own, id := b.host.doc.byName[o.name], o.id(); id != 0 && (own == nil || own.id() != id) {
			for ids[id] {
				id += idStep
			}
			o.decl, ids[id] = o.decl.with("id", strconv.Itoa(id)), true
		}
	}
	doc := b.host.doc.withObjects(b.current(""), objects)
	doc.viewRoot = cmp.Or(doc.viewRoot, b.guest.doc.viewRoot, base.viewRoot)
	return doc
}

func names(objects []*object) []string {
	names := make([]string, len(objects))
	for i, o := range objects {
		names[i] = o.name
	}
	return names
}

// unionDeps lists all that any state of an object needs. FreeCAD reads the list
// only to load part of a linked document, where too much does no harm.
func unionDeps(name string, deps *element, others ...*object) *element {
	deps = cmp.Or(deps, newElement("ObjectDeps", "Name", name, "Count", "0"))
	kids, listed := slices.Clone(deps.kids), map[string]bool{}
	for _, dep := range kids {
		listed[dep.attr("Name")] = true
	}
	for _, other := range others {
		if other == nil {
			continue
		}
		for _, dep := range other.deps.children() {
			if !listed[dep.attr("Name")] {
				kids, listed[dep.attr("Name")] = append(kids, dep), true
			}
		}
	}
	return deps.withKids(kids)
}
