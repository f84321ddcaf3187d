package merge

import (
	"archive/zip"
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/interlock-cad/interlock/internal/freecad/change"
	"github.com/interlock-cad/interlock/internal/freecad/document"
	"github.com/interlock-cad/interlock/internal/freecad/rules"
	"github.com/interlock-cad/interlock/internal/freecad/shape"
)

// document returns the objects as they stand.
func (b *builder) document() *document.Document {
	objects, listed := make([]*document.Object, 0, len(b.host.doc.Objects)+len(b.added)), map[string]bool{}
	for _, own := range b.host.doc.Objects {
		if o := b.current(own.Name); o != nil {
			objects = append(objects, o)
		}
	}
	for _, name := range b.added {
		if o := b.current(name); o != nil && !listed[name] {
			objects, listed[name] = append(objects, o), true
		}
	}
	return b.host.doc.WithObjects(b.current(""), objects)
}

// result finishes the merged document.
func (b *builder) result() *Result {
	for s, lost := range b.losses {
		s.gaveUp = lost
	}
	if !b.contributes && !b.host.rewritten && len(b.host.dropped) == 0 && slices.EqualFunc(b.extras, b.host.doc.Extras(), document.SameEntry) {
		return &Result{doc: b.host.doc.Document, verbatim: true}
	}
	draft := change.NewState(b.document())
	objects, ids := make([]*document.Object, len(draft.Objects)), map[int]bool{}
	for i, o := range draft.Objects {
		objects[i] = b.finish(*o, draft)
		if own := b.host.doc.ByName[o.Name]; own != nil && own.ID() == o.ID() {
			ids[o.ID()] = true
		}
	}
	for _, o := range objects {
		if own, id := b.host.doc.ByName[o.Name], o.ID(); id != 0 && (own == nil || own.ID() != id) {
			for ids[id] {
				id += change.IDStep
			}
			o.Decl, ids[id] = o.Decl.With("id", strconv.Itoa(id)), true
		}
	}
	doc := draft.WithObjects(draft.Self, objects).WithVersionOf(b.newest)
	doc.ViewRoot = cmp.Or(doc.ViewRoot, b.guest.doc.ViewRoot, b.base.ViewRoot)
	return &Result{doc: doc, moved: only(slices.Sorted(maps.Keys(b.moved)), func(name string) bool { return b.moved[name] }), entries: b.entries, extras: b.extras}
}

// finish gives an object its mark for a recompute, its view and its list of dependencies.
func (b *builder) finish(o document.Object, draft *change.State) *document.Object {
	was, theirs := b.base.ByName[o.Name], b.guest.doc.ByName[o.Name]
	_, changed := b.objects[o.Name]
	if b.touched[o.Name] || b.rebuiltByGuest(&o) || theirs != nil && theirs.Pending() && (was == nil || !was.Pending()) || b.host.rewritten && o.Prop(document.CellsProperty) != nil {
		o.Decl = o.Decl.With("Touched", "1")
	}
	if o.View.El == nil { // saved without a window on one side, or on both
		for _, other := range []*document.Object{was, theirs} {
			if change.SameObject(other, &o) && other.View.El != nil {
				o.View = other.View
			}
		}
	}
	if shown, inView := o.Prop("Visibility"), o.View.Get("Visibility"); shown != nil && inView != nil && shown.Text() != inView.Text() {
		o.View = o.View.With("Visibility", inView.WithElement(inView.El.WithKids(shown.El.Kids)))
	}
	if changed {
		// FreeCAD reads the list only to load part of a linked document, where too much does no harm.
		o.Deps = cmp.Or(o.Deps, document.NewElement("ObjectDeps", "Name", o.Name, "Count", "0"))
		kids, listed := slices.Clone(o.Deps.Kids), map[string]bool{o.Name: true, "": true}
		for _, dep := range kids {
			listed[dep.Attr("Name")] = true
		}
		for _, ref := range draft.Refs.All(&o) {
			if !listed[ref.Object] {
				kids, listed[ref.Object] = append(kids, document.NewElement("Dep", "Name", ref.Object)), true
			}
		}
		o.Deps = o.Deps.WithKids(kids)
	}
	return &o
}

// rebuiltByGuest reports whether a script made an object's shape anew on the guest's side. Its inputs need
// not be links of its own: a wall is cut by the windows that name it, and they mark it when they change.
func (b *builder) rebuiltByGuest(o *document.Object) bool {
	was, theirs := change.ShapeEntry(b.base.ByName[o.Name]), change.ShapeEntry(b.guest.doc.ByName[o.Name])
	return strings.HasSuffix(o.Kind, "Python") && was != nil && theirs != nil && !document.SameEntry(was, theirs) &&
		rules.For(o, o.Prop("Shape")).Role == rules.Computed
}

// relocated returns new content for the shapes of the named objects, at their placements.
// When FreeCAD loads a shape, the placement in it overwrites the object's own.
func relocated(d *document.Document, names []string) (map[*zip.File]string, error) {
	replaced := map[*zip.File]string{}
	for _, name := range names {
		o := d.ByName[name]
		entry, placement := change.ShapeEntry(o), o.Prop("Placement")
		if entry == nil || placement.Value() == nil || placement.Archive == o.Prop("Shape").Archive && placement.El.Raw != "" {
			continue
		}
		data, err := o.Prop("Shape").Load(entry)
		if err != nil {
			return nil, err
		}
		position, rotation := change.PlacementOf(placement)
		moved, ok := shape.Relocate(d.Meter(), data, position, rotation)
		if !ok && rules.For(o, o.Prop("Shape")).Role != rules.Computed {
			return nil, fmt.Errorf("%s was moved, and its shape is stored in a form that cannot be", o.Label())
		}
		d.Meter().Keep(len(moved))
		if replaced[entry] = moved; !ok {
			replaced[entry] = "" // a recompute makes it again
		}
	}
	return replaced, nil
}
