package merge

import (
	"archive/zip"
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/interlock-cad/interlock/internal/freecad/change"
	"github.com/interlock-cad/interlock/internal/freecad/document"
	"github.com/interlock-cad/interlock/internal/freecad/words"
)

// builder makes the merged document out of the host's, by one plan.
type builder struct {
	*merger
	plan
	guest *side

	objects     map[string]*document.Object // those that differ from the host's; nil if removed
	added       []string
	touched     map[string]bool
	moved       map[string]bool      // objects whose shape and placement may be from different files
	contributes bool                 // the guest has something to add
	entries     map[*zip.File]string // new content for entries
	items       []itemEdit           // of one list, not yet made

	rechained map[string]string         // the members of bodies that have a new order, with the body
	retargets map[linkKey]string        // links that must lead to the given solid
	sources   map[linkKey][]sourcedPick // links whose picks are not all the host's

	risk     risk
	warnings []string
	losses   map[*side][]string
}

type linkKey struct{ object, property string }

// build follows a plan, or finds what stops it.
func (m *merger) build(p plan) (*builder, []clash) {
	b := &builder{
		merger: m, plan: p, guest: p.host.other, objects: map[string]*document.Object{}, touched: map[string]bool{}, moved: map[string]bool{},
		rechained: map[string]string{}, retargets: map[linkKey]string{}, sources: map[linkKey][]sourcedPick{}, losses: map[*side][]string{},
		entries: map[*zip.File]string{},
	}
	for _, c := range b.host.changes {
		if b.host.dropped[c] && b.guest.kept(c.Key) == nil {
			b.undo(c)
		}
	}
	for _, c := range b.guest.changes {
		if b.guest.dropped[c] {
			continue
		}
		if refusal := b.carry(c); refusal != nil {
			return nil, []clash{*refusal}
		}
	}
	b.flushItems()
	for _, step := range []func() []clash{b.rechain, b.chainSolids, b.emptied, b.placePicks, b.cycles} {
		if clashes := step(); len(clashes) > 0 {
			return nil, clashes
		}
	}
	return b, nil
}

func (b *builder) current(name string) *document.Object {
	if o, changed := b.objects[name]; changed {
		return o
	}
	return b.host.doc.Find(name)
}

func (b *builder) put(o *document.Object, touch bool) {
	b.objects[o.Name], b.touched[o.Name] = o, b.touched[o.Name] || touch
}

// undo takes back a change of the host's. The guest's state is the better source, since its picks fit shapes at hand.
func (b *builder) undo(c *change.Change) {
	source, u := c.Was, c.From
	if other := b.guest.doc.Find(c.Object); c.Object != "" && change.SameObject(c.Was, other) && b.guest.byKey[c.Key] == nil && (c.Whole() || u.Item == nil && u.First() != nil && u.First().IsLink()) {
		source, u = other, change.Units(other)[c.Unit]
	}
	if c.Whole() || b.current(c.Object) != nil {
		b.set(c, source, u)
	}
}

// carry brings a change of the guest's over, unless the host's own stands.
func (b *builder) carry(c *change.Change) *clash {
	if !c.Whole() && b.host.keptWhole(c.Object) != nil {
		return nil
	}
	rival := b.host.kept(c.Key)
	if c.IsSketch() && rival == nil && b.host.byKey[c.Key] == nil {
		rival = b.unchangedSketch(c)
	}
	switch {
	case c.Effect == change.Followed && (isLocalLink(c) && !followsOrder(c) || c.IsSketch() && len(c.To.Get(externalLinks).Picks()) > 0):
		return nil // FreeCAD does that again, with the names that suit the host's shapes
	case rival == nil:
	case b.guest.agrees(c):
		return nil
	case c.IsSketch() || min(c.Effect, rival.Effect) > change.Followed:
		both, refusal := b.combine(b.plan, rival, c)
		if refusal == nil {
			b.set(c, c.Now, both.Unit)
			b.noteCombination(c, both)
		}
		return refusal
	case c.Effect <= rival.Effect:
		return nil
	}
	b.set(c, c.Now, c.To)
	b.contributes = b.contributes || c.Effect > change.Followed || c.Object != "" && !isResaved(c)
	return nil
}

// unchangedSketch stands for the host's state of a sketch that it has left alone, if its curves have
// other ids than the base's, as when each side has converted an old file. The host's lasting names
// are built on those ids, so the guest's edits must be made in its sketch, and not replace it.
func (b *builder) unchangedSketch(c *change.Change) *change.Change {
	own := b.host.doc.ByName[c.Object]
	if slices.Equal(curveIDs(own), curveIDs(c.Was)) {
		return nil
	}
	return &change.Change{
		Key: c.Key, Effect: change.Followed, Before: c.Before, After: b.host.doc,
		Was: c.Was, Now: own, From: c.From, To: change.Units(own)[c.Unit],
	}
}

func curveIDs(sketch *document.Object) (ids []string) {
	for _, curve := range sketch.Prop("Geometry").Value().Children() {
		ids = append(ids, curve.Attr("id"))
	}
	return ids
}

// isResaved is for what any save changes, which alone is no reason to write a new file.
func isResaved(c *change.Change) bool { return c.Unit == "AttacherEngine" || c.Unit == "Proxy" }

func isLocalLink(c *change.Change) bool {
	picks := c.To.First().Picks()
	return c.To.Item == nil && len(picks) > 0 && !slices.ContainsFunc(picks, func(p document.Pick) bool { return p.File != "" })
}

func (b *builder) noteCombination(c *change.Change, both combination) {
	b.contributes, b.touched[c.Object] = true, true
	maps.Copy(b.entries, both.entries)
	if both.link != "" {
		b.sources[linkKey{c.Object, both.link}] = both.picks
	}
	loser := b.guest
	if b.guest.favours[c] {
		loser = b.host
	}
	for _, lost := range both.losses {
		b.losses[loser] = append(b.losses[loser], words.Line(c.Now, lost))
	}
}

// set gives the unit that c changed the value u, from the object source.
func (b *builder) set(c *change.Change, source *document.Object, u change.Unit) {
	touch := !strings.HasPrefix(c.Unit, change.ViewPrefix) && c.Effect != change.Styled && c.Effect != change.Followed || followsOrder(c)
	if isItem := c.From.Item != nil || c.To.Item != nil; isItem && c.Unit != change.ExtensionsUnit && !strings.HasPrefix(c.Unit, change.ViewPrefix) {
		b.queueItem(itemEdit{c.Object, cmp.Or(c.To.First(), c.From.First()), cmp.Or(c.To.Item, c.From.Item), u})
		b.touched[c.Object] = b.touched[c.Object] || touch
		return
	}
	b.flushItems()
	if c.Whole() {
		if b.objects[c.Object] = nil; source != nil {
			imported := *source
			imported.Model = source.Model.Mapped(func(p *document.Property) *document.Property { return b.imported(c.Object, p) })
			if b.put(&imported, true); b.host.doc.ByName[c.Object] == nil && !slices.Contains(b.added[max(0, len(b.added)-1):], c.Object) {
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
		if u.Item != nil && len(u.Item.Kids) >= len(o.Model.El.Child(c.Unit).Children()) {
			o.Model.El = o.Model.El.WithChild(u.Item).With("Extensions", "True")
		}
	default:
		for _, p := range slices.Concat(c.From.Props, c.To.Props) {
			b.setProperty(&o, p.Name, u.Get(p.Name))
		}
		setBindings(&o, c.Unit, u.Bindings, source)
	}
	b.put(&o, touch)
}

// queueItem gathers the edits of one list, which come in a row, so that the list is rebuilt once.
func (b *builder) queueItem(e itemEdit) {
	if len(b.items) > 0 && !e.sameList(b.items[0]) {
		b.flushItems()
	}
	b.items = append(b.items, e)
}

func (b *builder) flushItems() {
	if len(b.items) > 0 {
		o := *b.current(b.items[0].object)
		setItems(&o, b.items...)
		b.put(&o, false)
		b.items = b.items[:0]
	}
}

func (b *builder) setProperty(o *document.Object, name string, p *document.Property) {
	if old := o.Prop(name); p != nil {
		if l, isList := change.ListOf(o, p); isList && old.Value().Kind() == p.Value().Kind() { // its items are units of their own
			p = old.WithValue(inOrderOf(l, old.Value(), p.Value()))
		} else {
			p = b.imported(o.Name, p)
		}
	}
	o.Model = o.Model.With(name, p)
	b.moved[o.Name] = b.moved[o.Name] || name == "Placement" || name == "Shape"
}

// imported makes a property from another file fit for the host's, and notes its picks.
func (b *builder) imported(object string, p *document.Property) *document.Property {
	if p.IsShape() {
		return withoutNames(p)
	}
	if picks := p.Picks(); slices.ContainsFunc(picks, func(p document.Pick) bool { return p.Element != "" }) {
		sourced := make([]sourcedPick, len(picks))
		for i, pick := range picks {
			sourced[i] = sourcedPick{pick, b.guest}
		}
		b.sources[linkKey{object, p.Name}] = sourced
	} else {
		delete(b.sources, linkKey{object, p.Name})
	}
	return p
}
