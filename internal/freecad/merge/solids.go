package merge

import (
	"maps"
	"slices"
	"strings"

	"github.com/interlock-cad/interlock/internal/freecad/change"
	"github.com/interlock-cad/interlock/internal/freecad/document"
	"github.com/interlock-cad/interlock/internal/freecad/rules"
)

// consumption is a change that makes a solid part of another object, as a cut does.
type consumption struct {
	*change.Change
	link *document.Property
}

// consumptions returns what the side has newly done with each solid.
func (s *side) consumptions() map[string][]consumption {
	found := map[string][]consumption{}
	for _, c := range s.own() {
		for _, ref := range newUses(c) {
			if ref.Element == "" && ref.Via.IsLink() && rules.For(c.Now, ref.Via).Is(rules.Consumes) {
				found[ref.Object] = append(found[ref.Object], consumption{c, ref.Via})
			}
		}
	}
	return found
}

// sharedSolids returns the solids that both sides made into something, each into something else.
func (m *merger) sharedSolids() []string {
	ours, theirs := m.ours.consumptions(), m.theirs.consumptions()
	return only(slices.Sorted(maps.Keys(ours)), func(name string) bool {
		return theirs[name] != nil && theirs[name][0].Object != ours[name][0].Object
	})
}

// chainSolids has the second side go on from what the first made of a solid that both used.
// Left as they are, their two results would lie in each other.
func (b *builder) chainSolids() (clashes []clash) {
	shared := b.sharedSolids()
	if len(shared) == 0 {
		return nil
	}
	firsts, seconds, chained := b.first.consumptions(), b.first.other.consumptions(), map[string]bool{}
	for _, name := range shared {
		second, result := seconds[name][0], resultOf(name, firsts)
		if len(seconds[name]) > 1 || !second.Whole() || !rules.For(second.Now, second.link).Is(rules.Chainable) ||
			result == "" || chained[second.Object] || chained[result] || b.base.Consumed(name) {
			clashes = append(clashes, b.first.other.clashOf(second.Change, []*change.Change{firsts[name][0].Change},
				"%s and the other side's %s are both made of %s, and would overlap", second.Now.Label(), firsts[name][0].Now.Label(), b.base.ByName[name].Label()))
			continue
		}
		chained[second.Object], chained[result] = true, true
		o := b.current(second.Object)
		picks := o.Prop(second.link.Name).Picks()
		for i := range picks {
			if picks[i].Object == name {
				picks[i].Object = result
			}
		}
		b.put(o.With(second.link.Name, o.Prop(second.link.Name).WithPicks(picks)), true)
		b.hide(result)
	}
	return clashes
}

// resultOf returns the one new solid that a side has made of another, in the same place; or "".
func resultOf(name string, made map[string][]consumption) string {
	for range len(made) + 1 {
		if made[name] == nil {
			return name
		}
		c := made[name][0]
		position, rotation := change.PlacementOf(c.Now.Prop("Placement"))
		if len(made[name]) > 1 || !c.Whole() || !strings.HasPrefix(c.Now.Kind, "Part::") || strings.HasPrefix(c.Now.Kind, "Part::Compound") ||
			position != [3]float64{} || [3]float64(rotation[:3]) != [3]float64{} {
			break
		}
		name = c.Object
	}
	return ""
}
