package change

import (
	"maps"
	"slices"
	"strings"

	"github.com/interlock-cad/interlock/internal/freecad/document"
	"github.com/interlock-cad/interlock/internal/freecad/release"
	"github.com/interlock-cad/interlock/internal/freecad/rules"
	"github.com/interlock-cad/interlock/internal/freecad/sketch"
)

// IDStep is what a merge adds to an object's id when both sides used it.
const IDStep = document.IDStep

// What a change and a unit take in memory, in bytes, with what a merge notes of each.
const (
	changeCost = 800
	unitCost   = 700
)

// Effect is how much a change matters. Differences in computed values are not changes at all.
type Effect int

// The effects.
const (
	Unchanged Effect = iota
	// Followed means that FreeCAD did it, and that either side's value will do.
	Followed
	// Implied means that FreeCAD did it because of an edit, and may not do it again. It
	// conflicts with another change to the unit, but is not shown or held against a lock.
	Implied
	// Styled means that a person did it, but it cannot change a shape.
	Styled
	// Edited means that a person did it, and the object must be recomputed.
	Edited
)

// Key names a unit of an object, or with the unit "" the whole object.
type Key struct{ Object, Unit string }

// Change is a difference between a document and its base.
type Change struct {
	Key
	Effect        Effect
	Before, After *State
	Was, Now      *document.Object // nil for an object that was added or removed
	From, To      Unit

	Move       *Move         // set instead of From and To for a rename, or rows that moved
	Properties []string      // those of the unit that were edited
	Sketch     []sketch.Edit // what was done to a sketch
	Causes     []*Change     // the object's own edits that imply it
	Snapped    bool          // a new joint put the object in its place
	Drifted    bool          // it moved within its joint's freedom, by no more than solving the edited joints may move it

	switched bool         // its value is computed in one state, and chosen in the other
	implied  *rules.Facts // of the value that makes it an edit, unless that has a cause
}

// Whole reports whether the object was added, removed or replaced.
func (c *Change) Whole() bool { return c.Unit == "" }

// Gone reports whether the base's object is no longer there, even if its name is.
func (c *Change) Gone() bool { return c.Whole() && c.Was != nil }

// IsSketch reports whether the unit is a sketch's geometry and constraints.
func (c *Change) IsSketch() bool {
	return c.Unit == rules.SketchUnit && c.Move == nil && c.Now.IsSketch()
}

// IsBody reports whether the unit is a body's features.
func (c *Change) IsBody() bool { return c.Unit == rules.BodyUnit && c.Move == nil && c.Now.IsBody() }

// SameObject reports whether two objects of one name are one object, rather than
// one deleted and another made in its place.
func SameObject(a, b *document.Object) bool {
	return a != nil && b != nil && a.Kind == b.Kind && (a.ID() == 0 || b.ID() == 0 || (a.ID()-b.ID())%IDStep == 0)
}

// Between returns the changes from base to doc: moves first, and then the others in the order of their objects.
func Between(base, doc *document.Document) []*Change {
	if release.Of(doc).Compare(release.Of(base)) < 0 {
		doc = release.Restore(doc, base)
	} else {
		base = release.Convert(base, doc)
	}
	original, after := NewState(base), NewState(doc)
	moves := Moves(original, after)
	before := original.Apply(moves)
	var changes []*Change
	for _, m := range moves {
		if m.Kind != Shifted || m.Shift.Moves() {
			changes = append(changes, &Change{
				Key: Key{m.Object, m.unit(after)}, Effect: Edited, Move: m,
				Before: original, After: after, Was: base.ByName[m.Object], Now: doc.ByName[m.Object],
			})
		}
	}
	return append(changes, Compare(before, after)...)
}

// Compare returns the changes between two states that have one release's form, and the same names for things.
func Compare(before, after *State) []*Change {
	c := comparison{before: before, after: after}
	changes := c.objects(nil, before.Self, after.Self)
	for _, now := range after.Objects {
		if was := before.ByName[now.Name]; SameObject(was, now) {
			changes = c.objects(changes, was, now)
		} else {
			changes = append(changes, &Change{Key: Key{Object: now.Name}, Effect: Edited, Before: before, After: after, Was: was, Now: now})
		}
	}
	for _, was := range before.Objects {
		if after.ByName[was.Name] == nil {
			changes = append(changes, &Change{Key: Key{Object: was.Name}, Effect: Edited, Before: before, After: after, Was: was})
		}
	}
	c.solve(changes)
	c.arrange(changes)
	handDown(changes)
	c.explain(changes)
	return changes
}

// Agree reports whether two changes to one unit, from one base, came to the same thing.
func Agree(a, b *Change) bool {
	if a == nil || b == nil {
		return false
	}
	c := comparison{a.After, b.After, true}
	switch {
	case !a.Whole():
		between := Change{Key: a.Key, Was: a.Now, Now: b.Now, From: a.To, To: b.To}
		c.classify(&between)
		return between.Effect <= Followed
	case a.Now == nil || b.Now == nil:
		return a.Now == b.Now
	}
	return a.Now.Kind == b.Now.Kind &&
		!slices.ContainsFunc(c.objects(nil, a.Now, b.Now), func(between *Change) bool { return between.Effect > Followed })
}

// comparison is of two states.
type comparison struct {
	before, after *State
	siblings      bool // neither was made from the other, so their lasting names do not compare
}

// objects appends the changes between two states of one object.
func (c comparison) objects(changes []*Change, was, now *document.Object) []*Change {
	names := differing(was, now)
	if len(names) == 0 {
		return changes
	}
	from, to := unitsOf(was, names), unitsOf(now, names)
	all := maps.Clone(from)
	maps.Copy(all, to)
	for _, name := range slices.Sorted(maps.Keys(all)) {
		ch := Change{Key: Key{now.Name, name}, Before: c.before, After: c.after, Was: was, Now: now, From: from[name], To: to[name]}
		if c.classify(&ch); ch.Effect != Unchanged {
			now.Meter().Keep(changeCost + len(name))
			changes = append(changes, new(ch))
		}
	}
	return changes
}

// explain finds the causes of implied values. Those that have none remain edits.
func (c comparison) explain(changes []*Change) {
	if !slices.ContainsFunc(changes, func(ch *Change) bool { return ch.implied != nil || ch.switched }) {
		return
	}
	flow, own := document.Flow{}, map[string][]*Change{}
	// These are recomputed though nobody edited them: another file, or FreeCAD, may have changed.
	seeds := flow.Add(c.after.Document)
	for _, o := range c.before.Objects {
		if o.Pending() || c.before.Version() != c.after.Version() {
			seeds = append(seeds, o.Name)
		}
	}
	reached := map[string]bool{}
	for _, name := range seeds {
		reached[name] = true
	}
	for _, ch := range changes {
		if ch.Reshapes() {
			if seeds = append(seeds, ch.Object); ch.implied == nil {
				own[ch.Object] = append(own[ch.Object], ch)
			}
		}
	}
	for name := range flow.Below(seeds) {
		reached[name] = true
	}
	for _, ch := range changes {
		if ch.switched { // any of the object's edits may have done that
			ch.Now.Meter().Keep(8 * len(own[ch.Object]))
			ch.Causes = slices.DeleteFunc(slices.Clone(own[ch.Object]), func(cause *Change) bool { return cause == ch })
		}
		if ch.implied == nil {
			continue
		}
		ch.Now.Meter().Step(50 * len(own[ch.Object]))
		for _, cause := range own[ch.Object] {
			property, _, _ := strings.Cut(cause.Unit, "/")
			if ch.implied.CausedBy(property) || slices.ContainsFunc(cause.Properties, ch.implied.CausedBy) {
				ch.Causes = append(ch.Causes, cause)
			}
		}
		if ch.Causes != nil || reached[ch.Object] && ch.implied.CausedUpstream() {
			ch.Effect = Implied
		}
	}
}

// Reshapes reports whether the change is an edit that may change a shape.
func (c *Change) Reshapes() bool {
	return c.Effect == Edited && c.Unit != "Label" && c.Unit != "Label2"
}
