package change

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/interlock-cad/interlock/internal/freecad/document"
)

// idStep is what a merge adds to an object's id when both sides used it. Ids are
// compared modulo this, so the object stays the same one for its author.
const IdStep = 4096

// effect is how much a change matters. Differences in derived values are not changes at all.
type effect int

const (
	Unchanged effect = iota
	// followed: FreeCAD did it, or it is of no consequence. It is carried over
	// if the other side left the unit alone, and never conflicts.
	Followed
	// doubtful: it seems to follow from an edit, but a person may have done it.
	// It conflicts with another change to the unit, but is not shown or held against a lock.
	Doubtful
	// styled: a person did it, but it cannot change a shape.
	Styled
	// edited: a person did it, and the object must be recomputed.
	Edited
)

// Key names a unit of an object, or with the unit "" the whole object.
type Key struct{ Object, Unit string }

// Change is a difference between a document and its base.
type Change struct {
	Key
	Effect   effect
	Was, Now *document.Object // nil for an object that was added or removed
	From, To Unit

	// ifExplained is the effect instead, if an edit upstream accounts for the change.
	// With bySelf, an edit of the object itself does too.
	ifExplained *effect
	bySelf      bool

	Dropped bool // by a choice for the other side
}

func (c *Change) Whole() bool { return c.Unit == "" }

// Gone reports whether the base's object is no longer there, even if its name is.
func (c *Change) Gone() bool { return c.Whole() && c.Was != nil }

// SameObject reports whether two objects of one name are one object, rather than
// one deleted and another made in its place.
func SameObject(a, b *document.Object) bool {
	return a.Kind == b.Kind && (a.ID() == 0 || b.ID() == 0 || (a.ID()-b.ID())%IdStep == 0)
}

// ChangesBetween returns the changes from base to doc, in the order of their objects.
func ChangesBetween(base, doc *document.Document) []*Change {
	base = WithOriginPoints(base, doc)
	c := Comparison{Tolerance: document.Tolerance, lenient: base.Version() != doc.Version()}
	changes := c.Objects(nil, base.Self, doc.Self)
	for _, now := range doc.Objects {
		if was := base.ByName[now.Name]; was != nil && SameObject(was, now) {
			changes = c.Objects(changes, was, now)
		} else {
			changes = append(changes, &Change{Key: Key{now.Name, ""}, Effect: Edited, Was: was, Now: now})
		}
	}
	for _, was := range base.Objects {
		if doc.ByName[was.Name] == nil {
			changes = append(changes, &Change{Key: Key{was.Name, ""}, Effect: Edited, Was: was})
		}
	}
	explain(changes, base, doc)
	return slices.DeleteFunc(changes, func(c *Change) bool { return c.Effect == Unchanged })
}

// explain settles the changes whose meaning depends on what else has changed.
func explain(changes []*Change, base, doc *document.Document) {
	if !slices.ContainsFunc(changes, func(c *Change) bool { return c.ifExplained != nil }) {
		return
	}
	f := document.Flow{}
	seeds := f.Add(doc) // another file may have changed
	for _, o := range base.Objects {
		if o.Pending() || base.Version() != doc.Version() {
			seeds = append(seeds, o.Name)
		}
	}
	own := map[string]bool{}
	for _, name := range seeds {
		own[name] = true
	}
	for _, c := range changes {
		if c.Effect == Edited && c.Unit != "Label" && c.Unit != "Label2" {
			seeds, own[c.Object] = append(seeds, c.Object), own[c.Object] || c.ifExplained == nil
		}
	}
	downstream := f.Below(seeds)
	for _, c := range changes {
		if _, below := downstream[c.Object]; c.ifExplained != nil && (below || c.bySelf && own[c.Object]) {
			c.Effect = *c.ifExplained
		}
	}
}

// Objects appends the changes between two states of one object.
func (c Comparison) Objects(changes []*Change, was, now *document.Object) []*Change {
	if identical(was, now, was.Model, now.Model) && (now.View.El == nil || identical(was, now, was.View, now.View)) {
		return changes
	}
	from, to := Units(was), Units(now)
	names := slices.Collect(maps.Keys(to))
	for name := range from {
		if _, both := to[name]; !both {
			names = append(names, name)
		}
	}
	start := len(changes)
	for _, name := range names {
		ch := Change{Key: Key{now.Name, name}, Was: was, Now: now, From: from[name], To: to[name]}
		if c.Classify(&ch); ch.Effect != Unchanged {
			changes = append(changes, new(ch))
		}
	}
	slices.SortFunc(changes[start:], func(a, b *Change) int { return strings.Compare(a.Unit, b.Unit) })
	return changes
}

// identical is the quick way out for the many objects that have not changed.
func identical(was, now *document.Object, a, b document.Sheet) bool {
	if a.El == nil || was.Name != "" && a.El.Child(ExtensionsUnit).Source() != b.El.Child(ExtensionsUnit).Source() {
		return false
	}
	return slices.EqualFunc(a.Props, b.Props, func(p, q *document.Property) bool {
		if p.IsShape() && q.Name == p.Name && !storesShape(was, p) && !storesShape(now, q) {
			return true
		}
		return p.El.Raw == q.El.Raw && !p.MayHaveEntries()
	})
}

func (c Comparison) Classify(ch *Change) {
	switch {
	case strings.HasPrefix(ch.Unit, ViewPrefix):
		ch.Effect = c.viewEffect(ch)
	case ch.From.Item != nil || ch.To.Item != nil:
		ch.Effect = c.itemEffect(ch)
	case !c.sameBindings(ch.From, ch.To):
		ch.Effect = Edited
	case ch.Unit == SketchUnit && ch.Now.IsSketch():
		c.classifySketch(ch)
	case ch.Unit == BodyUnit && ch.Now.IsBody():
		if !c.sameUnit(ch.From, ch.To) {
			ch.Effect = Edited
		}
	default:
		c.classifyProperty(ch, ch.From.First(), ch.To.First())
	}
	if ch.Object == "" {
		ch.Effect, ch.ifExplained = min(ch.Effect, Styled), nil
	}
}

func (c Comparison) viewEffect(ch *Change) effect {
	switch {
	case ch.Now.View.El == nil || c.sameUnit(ch.From, ch.To): // saving without a window drops the view, and changes none of it
		return Unchanged
	case ch.Unit != ColourUnit && !strings.Contains(ch.Unit, "Color"):
		return Followed
	case ch.Was.View.El == nil || c.lenient:
		return Doubtful
	}
	return Styled
}

func (c Comparison) itemEffect(ch *Change) effect {
	switch p := cmp.Or(ch.To.First(), ch.From.First()); {
	case c.sameUnit(ch.From, ch.To):
		return Unchanged
	case p.Name == "columnWidths", p.Name == "rowHeights", strings.HasPrefix(ch.Unit, aliasUnitPrefix):
		return Followed
	case ch.Unit == ExtensionsUnit, c.lenient && ch.Was.Prop(p.Name).Value().Kind() != ch.Now.Prop(p.Name).Value().Kind():
		return Doubtful
	}
	return Edited
}

func (c Comparison) classifyProperty(ch *Change, was, now *document.Property) {
	if was == nil || now == nil {
		switch p := cmp.Or(was, now); {
		case p == nil || Role(ch.Now, p, ch.To.Bindings) == Derived && !p.IsDynamic():
		case Role(ch.Now, p, nil) == Incidental, p.IsOutput() && !p.IsDynamic():
			ch.Effect = Followed
		case c.lenient || !p.IsDynamic(): // the release brought it, or took it away
			ch.Effect = Doubtful
		default:
			ch.Effect = Edited
		}
		return
	}
	if l, isList := ListOf(ch.Now, now); isList {
		if l.Item == "Link" && reordered(was, now) {
			ch.Effect = Styled
		}
		return
	}

	role := Role(ch.Now, now, ch.To.Bindings)
	if before := Role(ch.Was, was, ch.From.Bindings); role == Derived || before == Derived {
		if role != before && !c.lenient { // attached or set free: its value now stands, or no longer does
			ch.Effect = Edited
		}
		return
	}
	c.ignore = func(_ *document.Element, attr string) bool { return boundAttr(ch.To.Bindings, attr) }
	same := c.Properties(was, now)
	switch {
	case now.IsLink() && (was.IsLink() || !c.lenient):
		ClassifyLink(ch, was, now, same)
	case same:
	case role == Incidental:
		ch.Effect = Followed
	case now.IsShape() && isScripted(ch.Now) && !now.IsDynamic():
		ch.Effect, ch.ifExplained, ch.bySelf = Edited, new(Followed), true
	case followsPartly(ch.Now, now, ch.To.Bindings), now.Kind == "Path::PropertyPath", now.Name == "AreaParams":
		ch.Effect, ch.ifExplained, ch.bySelf = Edited, new(Doubtful), true
	case was.IsOutput() && now.IsOutput():
		ch.Effect, ch.ifExplained, ch.bySelf = Edited, new(Followed), true
	case c.lenient && ch.migrates(was, now):
		ch.Effect = Doubtful
	default:
		ch.Effect = Edited
	}
}

// followsPartly reports whether an expression sets a part of p that cannot be told from the rest.
func followsPartly(o *document.Object, p *document.Property, bindings []*document.Element) bool {
	if p.Name == "LinkPlacement" {
		bindings = Bindings(o)["Placement"]
		return len(bindings) > 0
	}
	return slices.ContainsFunc(bindings, func(b *document.Element) bool {
		path := document.BoundPath(b)
		return len(path) > 2 && path[1] == "Rotation" || p.Value().Attr("count") != ""
	})
}

// ClassifyLink compares links by the lasting names of their faces and edges where
// there are such, since positions move when something upstream does.
func ClassifyLink(ch *Change, was, now *document.Property, samePositions bool) {
	before, after := LastingNames(was), LastingNames(now)
	switch {
	case before == nil || after == nil:
		if !samePositions {
			ch.Effect = Edited
		}
	case slices.Equal(before, after):
	case samePositions: // renamed by a recompute, or picked anew where the old one used to be
		ch.Effect, ch.ifExplained = Followed, new(Doubtful)
	case (Comparison{ignore: isPosition}).Properties(was, now):
		ch.Effect, ch.ifExplained = Edited, new(Doubtful)
	default:
		ch.Effect = Edited
	}
}

func isPosition(el *document.Element, attr string) bool { return attr == "sub" || el.Name == "Sub" }

// reordered reports whether the members that two lists share stand in another order.
func reordered(a, b *document.Property) bool {
	position := map[string]int{}
	for i, item := range b.Value().Kids {
		position[item.Attr("value")] = i + 1
	}
	var positions []int
	for _, item := range a.Value().Kids {
		if i := position[item.Attr("value")]; i > 0 {
			positions = append(positions, i)
		}
	}
	return !slices.IsSorted(positions)
}

func (c Comparison) sameBindings(a, b Unit) bool {
	none := &document.Property{}
	return c.lists(none, none, a.Bindings, b.Bindings)
}

// sameUnit reports whether two units are alike in everything, derived or not.
func (c Comparison) sameUnit(a, b Unit) bool {
	if a.Item != nil || b.Item != nil {
		return c.elements(a.First(), b.First(), a.Item, b.Item)
	}
	return c.sameBindings(a, b) && slices.EqualFunc(a.Props, b.Props, c.Properties)
}
