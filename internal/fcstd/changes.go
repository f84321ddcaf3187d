package fcstd

import (
	"cmp"
	"maps"
	"slices"
	"strings"
)

// idStep is what a merge adds to an object's id when both sides used it. Ids are
// compared modulo this, so the object stays the same one for its author.
const idStep = 4096

// effect is how much a change matters. Differences in derived values are not changes at all.
type effect int

const (
	unchanged effect = iota
	// followed: FreeCAD did it, or it is of no consequence. It is carried over
	// if the other side left the unit alone, and never conflicts.
	followed
	// doubtful: it seems to follow from an edit, but a person may have done it.
	// It conflicts with another change to the unit, but is not shown or held against a lock.
	doubtful
	// styled: a person did it, but it cannot change a shape.
	styled
	// edited: a person did it, and the object must be recomputed.
	edited
)

// key names a unit of an object, or with the unit "" the whole object.
type key struct{ object, unit string }

// change is a difference between a document and its base.
type change struct {
	key
	effect   effect
	was, now *object // nil for an object that was added or removed
	from, to unit

	// ifExplained is the effect instead, if an edit upstream accounts for the change.
	// With bySelf, an edit of the object itself does too.
	ifExplained *effect
	bySelf      bool

	dropped bool // by a choice for the other side
}

func (c *change) whole() bool { return c.unit == "" }

// gone reports whether the base's object is no longer there, even if its name is.
func (c *change) gone() bool { return c.whole() && c.was != nil }

// sameObject reports whether two objects of one name are one object, rather than
// one deleted and another made in its place.
func sameObject(a, b *object) bool {
	return a.kind == b.kind && (a.id() == 0 || b.id() == 0 || (a.id()-b.id())%idStep == 0)
}

// changesBetween returns the changes from base to doc, in the order of their objects.
func changesBetween(base, doc *Document) []*change {
	base = base.withOriginPoints(doc)
	c := comparison{tolerance: tolerance, lenient: base.version() != doc.version()}
	changes := c.objects(nil, base.self, doc.self)
	for _, now := range doc.objects {
		if was := base.byName[now.name]; was != nil && sameObject(was, now) {
			changes = c.objects(changes, was, now)
		} else {
			changes = append(changes, &change{key: key{now.name, ""}, effect: edited, was: was, now: now})
		}
	}
	for _, was := range base.objects {
		if doc.byName[was.name] == nil {
			changes = append(changes, &change{key: key{was.name, ""}, effect: edited, was: was})
		}
	}
	explain(changes, base, doc)
	return slices.DeleteFunc(changes, func(c *change) bool { return c.effect == unchanged })
}

// explain settles the changes whose meaning depends on what else has changed.
func explain(changes []*change, base, doc *Document) {
	if !slices.ContainsFunc(changes, func(c *change) bool { return c.ifExplained != nil }) {
		return
	}
	f := flow{}
	seeds := f.add(doc) // another file may have changed
	for _, o := range base.objects {
		if o.pending() || base.version() != doc.version() {
			seeds = append(seeds, o.name)
		}
	}
	own := map[string]bool{}
	for _, name := range seeds {
		own[name] = true
	}
	for _, c := range changes {
		if c.effect == edited && c.unit != "Label" && c.unit != "Label2" {
			seeds, own[c.object] = append(seeds, c.object), own[c.object] || c.ifExplained == nil
		}
	}
	downstream := f.below(seeds)
	for _, c := range changes {
		if _, below := downstream[c.object]; c.ifExplained != nil && (below || c.bySelf && own[c.object]) {
			c.effect = *c.ifExplained
		}
	}
}

// objects appends the changes between two states of one object.
func (c comparison) objects(changes []*change, was, now *object) []*change {
	if identical(was, now, was.model, now.model) && (now.view.el == nil || identical(was, now, was.view, now.view)) {
		return changes
	}
	from, to := was.units(), now.units()
	names := slices.Collect(maps.Keys(to))
	for name := range from {
		if _, both := to[name]; !both {
			names = append(names, name)
		}
	}
	start := len(changes)
	for _, name := range names {
		ch := change{key: key{now.name, name}, was: was, now: now, from: from[name], to: to[name]}
		if c.classify(&ch); ch.effect != unchanged {
			changes = append(changes, new(ch))
		}
	}
	slices.SortFunc(changes[start:], func(a, b *change) int { return strings.Compare(a.unit, b.unit) })
	return changes
}

// identical is the quick way out for the many objects that have not changed.
func identical(was, now *object, a, b sheet) bool {
	if a.el == nil || was.name != "" && a.el.child(extensionsUnit).source() != b.el.child(extensionsUnit).source() {
		return false
	}
	return slices.EqualFunc(a.props, b.props, func(p, q *property) bool {
		if p.isShape() && q.name == p.name && !was.storesShape(p) && !now.storesShape(q) {
			return true
		}
		return p.el.raw == q.el.raw && !p.mayHaveEntries()
	})
}

func (c comparison) classify(ch *change) {
	switch {
	case strings.HasPrefix(ch.unit, viewPrefix):
		ch.effect = c.viewEffect(ch)
	case ch.from.item != nil || ch.to.item != nil:
		ch.effect = c.itemEffect(ch)
	case !c.sameBindings(ch.from, ch.to):
		ch.effect = edited
	case ch.unit == sketchUnit && ch.now.isSketch():
		c.classifySketch(ch)
	case ch.unit == bodyUnit && ch.now.isBody():
		if !c.sameUnit(ch.from, ch.to) {
			ch.effect = edited
		}
	default:
		c.classifyProperty(ch, ch.from.first(), ch.to.first())
	}
	if ch.object == "" {
		ch.effect, ch.ifExplained = min(ch.effect, styled), nil
	}
}

func (c comparison) viewEffect(ch *change) effect {
	switch {
	case ch.now.view.el == nil || c.sameUnit(ch.from, ch.to): // saving without a window drops the view, and changes none of it
		return unchanged
	case ch.unit != colourUnit && !strings.Contains(ch.unit, "Color"):
		return followed
	case ch.was.view.el == nil || c.lenient:
		return doubtful
	}
	return styled
}

func (c comparison) itemEffect(ch *change) effect {
	switch p := cmp.Or(ch.to.first(), ch.from.first()); {
	case c.sameUnit(ch.from, ch.to):
		return unchanged
	case p.name == "columnWidths", p.name == "rowHeights", strings.HasPrefix(ch.unit, aliasUnitPrefix):
		return followed
	case ch.unit == extensionsUnit, c.lenient && ch.was.prop(p.name).value().kind() != ch.now.prop(p.name).value().kind():
		return doubtful
	}
	return edited
}

func (c comparison) classifyProperty(ch *change, was, now *property) {
	if was == nil || now == nil {
		switch p := cmp.Or(was, now); {
		case p == nil || ch.now.role(p, ch.to.bindings) == derived && !p.isDynamic():
		case ch.now.role(p, nil) == incidental, p.isOutput() && !p.isDynamic():
			ch.effect = followed
		case c.lenient || !p.isDynamic(): // the release brought it, or took it away
			ch.effect = doubtful
		default:
			ch.effect = edited
		}
		return
	}
	if l, isList := ch.now.list(now); isList {
		if l.item == "Link" && reordered(was, now) {
			ch.effect = styled
		}
		return
	}

	role := ch.now.role(now, ch.to.bindings)
	if before := ch.was.role(was, ch.from.bindings); role == derived || before == derived {
		if role != before && !c.lenient { // attached or set free: its value now stands, or no longer does
			ch.effect = edited
		}
		return
	}
	c.ignore = func(_ *element, attr string) bool { return boundAttr(ch.to.bindings, attr) }
	same := c.properties(was, now)
	switch {
	case now.isLink() && (was.isLink() || !c.lenient):
		classifyLink(ch, was, now, same)
	case same:
	case role == incidental:
		ch.effect = followed
	case now.isShape() && ch.now.isScripted() && !now.isDynamic():
		ch.effect, ch.ifExplained, ch.bySelf = edited, new(followed), true
	case ch.now.followsPartly(now, ch.to.bindings), now.kind == "Path::PropertyPath", now.name == "AreaParams":
		ch.effect, ch.ifExplained, ch.bySelf = edited, new(doubtful), true
	case was.isOutput() && now.isOutput():
		ch.effect, ch.ifExplained, ch.bySelf = edited, new(followed), true
	case c.lenient && ch.migrates(was, now):
		ch.effect = doubtful
	default:
		ch.effect = edited
	}
}

// followsPartly reports whether an expression sets a part of p that cannot be told from the rest.
func (o *object) followsPartly(p *property, bindings []*element) bool {
	if p.name == "LinkPlacement" {
		bindings = o.bindings()["Placement"]
		return len(bindings) > 0
	}
	return slices.ContainsFunc(bindings, func(b *element) bool {
		path := boundPath(b)
		return len(path) > 2 && path[1] == "Rotation" || p.value().attr("count") != ""
	})
}

// classifyLink compares links by the lasting names of their faces and edges where
// there are such, since positions move when something upstream does.
func classifyLink(ch *change, was, now *property, samePositions bool) {
	before, after := lastingNames(was), lastingNames(now)
	switch {
	case before == nil || after == nil:
		if !samePositions {
			ch.effect = edited
		}
	case slices.Equal(before, after):
	case samePositions: // renamed by a recompute, or picked anew where the old one used to be
		ch.effect, ch.ifExplained = followed, new(doubtful)
	case (comparison{ignore: isPosition}).properties(was, now):
		ch.effect, ch.ifExplained = edited, new(doubtful)
	default:
		ch.effect = edited
	}
}

func isPosition(el *element, attr string) bool { return attr == "sub" || el.name == "Sub" }

// reordered reports whether the members that two lists share stand in another order.
func reordered(a, b *property) bool {
	position := map[string]int{}
	for i, item := range b.value().kids {
		position[item.attr("value")] = i + 1
	}
	var positions []int
	for _, item := range a.value().kids {
		if i := position[item.attr("value")]; i > 0 {
			positions = append(positions, i)
		}
	}
	return !slices.IsSorted(positions)
}

func (c comparison) sameBindings(a, b unit) bool {
	none := &property{}
	return c.lists(none, none, a.bindings, b.bindings)
}

// sameUnit reports whether two units are alike in everything, derived or not.
func (c comparison) sameUnit(a, b unit) bool {
	if a.item != nil || b.item != nil {
		return c.elements(a.first(), b.first(), a.item, b.item)
	}
	return c.sameBindings(a, b) && slices.EqualFunc(a.props, b.props, c.properties)
}
