package change

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/interlock-cad/interlock/internal/freecad/document"
	"github.com/interlock-cad/interlock/internal/freecad/release"
	"github.com/interlock-cad/interlock/internal/freecad/rules"
	"github.com/interlock-cad/interlock/internal/freecad/sketch"
)

// A merge that renames objects says so in the document's Meta map, under keys with this prefix.
const (
	AliasKeyPrefix  = "Interlock.renamed."
	aliasUnitPrefix = "Meta/" + AliasKeyPrefix
)

// OriginKey is where the add-on notes, in that map, which file an open document was made from.
const OriginKey = "Interlock.origin"

// AppliedKey is where it notes how its last change of an open document in place has gone.
const AppliedKey = "Interlock.applied"

// IsWindowKey reports whether a key of that map is about one open document, and no part of the design.
func IsWindowKey(key string) bool { return key == OriginKey || key == AppliedKey }

// classify sets the effect of a change, as far as its own unit shows it.
func (c comparison) classify(ch *Change) {
	switch {
	case strings.HasPrefix(ch.Unit, ViewPrefix):
		ch.Effect = viewEffect(ch)
	case ch.From.Item != nil || ch.To.Item != nil:
		classifyItem(ch)
	case ch.IsSketch():
		states := SketchStates([]*State{c.before, c.after}, ch.Object, ch.From, ch.To)
		var differs bool
		if ch.Sketch, differs = sketch.Compare(states[0], states[1]); len(ch.Sketch) > 0 {
			ch.Effect = Edited
		} else if differs {
			ch.Effect = Followed
		}
	default:
		for _, p := range ch.To.Props {
			c.classifyProperty(ch, ch.From.Get(p.Name), p)
		}
		for _, p := range ch.From.Props {
			if ch.To.Get(p.Name) == nil {
				c.classifyProperty(ch, p, nil)
			}
		}
		if !SameBindings(ch.From.Bindings, ch.To.Bindings) {
			ch.Effect, ch.implied = Edited, nil
		}
	}
	if ch.Object == "" {
		ch.Effect, ch.implied = min(ch.Effect, Styled), nil
	}
}

func viewEffect(ch *Change) Effect {
	switch {
	case ch.Now.View.El == nil || slices.EqualFunc(ch.From.Props, ch.To.Props, SameValue):
		return Unchanged
	case ch.Unit != ColourUnit && !strings.Contains(ch.Unit, "Color"):
		return Followed
	case ch.Was.View.El == nil: // the window gave it a colour, or its user did
		return Implied
	}
	return Styled
}

func classifyItem(ch *Change) {
	p := cmp.Or(ch.To.First(), ch.From.First())
	switch {
	case SameItem(ch.From, ch.To), ch.Object == "" && IsWindowKey(strings.TrimPrefix(ch.Unit, "Meta/")):
	case ch.Unit == ExtensionsUnit: // they come with properties, which are compared themselves
		ch.Effect = Followed
	case strings.HasPrefix(ch.Unit, aliasUnitPrefix):
		ch.Effect = Followed
	default:
		ch.note(p.Name, rules.For(ch.Now, p), Edited)
	}
}

// note records that a property differs, with the effect that this has if a person sets it.
func (c *Change) note(name string, facts rules.Facts, effect Effect) {
	switch {
	case facts.Role == rules.Computed:
	case facts.Role == rules.Incidental || effect < Edited:
		if facts.Is(rules.Shown) {
			effect = min(effect, Styled)
		} else if facts.Role == rules.Incidental {
			effect = min(effect, Followed)
		}
		c.Effect = max(c.Effect, effect)
	case facts.Role == rules.Implied:
		if c.Effect < Edited {
			c.Effect, c.Properties, c.implied = Edited, []string{name}, &facts
		}
	case c.implied != nil:
		c.Properties, c.implied = []string{name}, nil
	default:
		c.Effect, c.Properties = Edited, append(c.Properties, name)
	}
}

func (c comparison) classifyProperty(ch *Change, was, now *document.Property) {
	if was == nil || now == nil {
		c.classifyPresence(ch, cmp.Or(was, now))
		return
	}
	if l, isList := ListOf(ch.Now, now); isList && was.Value().Kind() == now.Value().Kind() {
		if l.Item == "Link" && reordered(was, now) {
			ch.note(now.Name, rules.For(ch.Now, now), Styled)
		}
		return
	}

	bindings := ch.To.BindingsOf(now.Name)
	facts, before := rules.For(ch.Now, now), RoleOf(ch.Was, was, ch.From.BindingsOf(now.Name))
	facts.Role = RoleOf(ch.Now, now, bindings)
	if computed := []rules.Role{rules.Computed, rules.ComputedPosition}; facts.Role != before &&
		(slices.Contains(computed, facts.Role) || slices.Contains(computed, before)) {
		// Attached or set free: its value now stands, or no longer does, whatever the other side made of it.
		ch.Effect, ch.switched = max(ch.Effect, Implied), true
	}
	switch {
	case facts.Role == rules.Computed:
	case now.IsLink() && was.IsLink():
		ch.note(now.Name, facts, c.linkEffect(ch, was, now, facts))
	case was.Value().Kind() == "PropertyPlacement" && now.Value().Kind() == "PropertyPlacement":
		if moved, turned := PlacementEdits(ch, now.Name); moved || turned {
			ch.note(now.Name, facts, Edited)
		}
	case !sameBesides(was, now, bindings):
		ch.note(now.Name, facts, Edited)
	}
}

// classifyPresence is for a property that only one of the states has.
func (c comparison) classifyPresence(ch *Change, p *document.Property) {
	o := ch.Now
	if o.Prop(p.Name) == nil {
		o = ch.Was
	}
	const locked = 1 << 8 // a script added it, and a user cannot remove it
	status, _ := strconv.ParseUint(p.El.Attr("status"), 10, 64)
	facts, effect := rules.For(o, p), Edited
	switch {
	// Builds of one release differ in their properties, and nobody else can add or remove such.
	case !p.IsDynamic() && o == ch.Was:
		return
	case !p.IsDynamic() && release.IsDefault(release.Of(c.after.Document), o, p):
		effect = Followed
	case p.IsDynamic() && status&locked != 0 && p.Value().Kind() == "String" && p.Text() == "":
		effect = Followed
	case facts.Role == rules.Computed && p.IsDynamic() && !p.IsShape(): // no recompute would add it
		facts.Role = rules.Incidental
	}
	ch.note(p.Name, facts, effect)
}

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
