package change

import (
	"slices"
	"strconv"
	"strings"

	"github.com/interlock-cad/interlock/internal/freecad/document"
	"github.com/interlock-cad/interlock/internal/freecad/rules"
	"github.com/interlock-cad/interlock/internal/freecad/shape"
	"github.com/interlock-cad/interlock/internal/freecad/sketch"
)

// linkEffect tells a link that a person pointed elsewhere from one that FreeCAD kept on its target.
func (c comparison) linkEffect(ch *Change, was, now *document.Property, facts rules.Facts) (effect Effect) {
	before, after := was.Picks(), now.Picks()
	chained := (now.Name == "BaseFeature" || facts.Is(rules.OnPrevious)) && was.Text() != now.Text() &&
		c.before.OnPrevious(ch.Was, was) && c.after.OnPrevious(ch.Now, now)
	switch {
	case chained && now.Name == "BaseFeature":
		return Followed
	case len(before) != len(after):
		return Edited
	}
	for i := range before {
		effect = max(effect, c.pickEffect(before[i], after[i], chained))
	}
	if effect == Edited && now.Name == "References2D" && !c.siblings && measuresTheSame(ch, before, after) {
		return Implied
	}
	return effect
}

// measuresTheSame reports whether a drawing's dimension has other numbers for the same edges, of which it keeps a copy.
func measuresTheSame(ch *Change, before, after []document.Pick) bool {
	was, now := ch.Was.Prop("SavedGeometry"), ch.Now.Prop("SavedGeometry")
	return len(now.Value().Children()) == len(after) &&
		slices.EqualFunc(before, after, func(a, b document.Pick) bool { return a.Object == b.Object }) &&
		slices.EqualFunc(was.Value().Children(), now.Value().Children(), func(a, b *document.Element) bool {
			defer was.Meter().Forget(was.Meter().Kept())
			return sameElement(parseShape(was, was.Entry(a)), parseShape(now, now.Entry(b)))
		})
}

// sameElement reports whether two shapes, each an edge or a vertex, coincide.
func sameElement(a, b *shape.Shape) bool {
	if a == nil || b == nil {
		return false
	}
	for _, name := range []string{"Edge1", "Vertex1"} {
		e, inA := a.Element(name)
		if _, inB := b.Element(name); inA || inB {
			if !inA {
				return false
			}
			_, found := b.Find(e)
			return found
		}
	}
	return false
}

// pickEffect compares two picks. If chained, their objects differ only because a body's order does.
func (c comparison) pickEffect(was, now document.Pick, chained bool) Effect {
	c.after.Meter().Step(50)
	sameNumber, named := was.Element == now.Element, was.Name != "" && now.Name != ""
	switch {
	case was == now:
		return Unchanged
	case was.File != now.File || was.Path != now.Path || was.Object != now.Object && !chained:
		return Edited
	case now.Element == "?"+was.Element: // an edit upstream took it away
		return Implied
	case named && was.Name == now.Name && !chained && !c.siblings, was.Element == "" && sameNumber:
		return Followed
	case !c.after.NamesElements(): // nothing follows an edge, so someone mended the number
		if chained && c.finds(was, now) == now.Element {
			return Followed
		}
		return Edited
	}
	switch found := c.finds(was, now); {
	case found == now.Element:
		return Followed
	case found != "" || !sameNumber || chained:
		return Edited
	case !named || c.after.Shape(c.after.Refs.Target(now)) == nil:
		return Followed
	}
	return Implied // picked anew, where another used to be
}

// finds returns the number that was's element has in now's shape, if it is there unchanged.
func (c comparison) finds(was, now document.Pick) string {
	from, to := c.before.Refs.Target(was), c.after.Refs.Target(now)
	if a, b := ShapeEntry(from), ShapeEntry(to); a == nil || b == nil {
		return ""
	} else if document.SameEntry(a, b) {
		return was.Element
	}
	if e, ok := c.before.Element(from, was.Element); ok && c.after.Shape(to) != nil {
		found, _ := c.after.Shape(to).Find(e)
		return found
	}
	return ""
}

// SamePick reports whether picks in two states are of one face or edge. If chained, they
// are a feature's picks on the solid before it, which may be another in each.
func SamePick(a *State, was document.Pick, b *State, now document.Pick, chained bool) bool {
	return comparison{before: a, after: b}.pickEffect(was, now, chained && was.Object != now.Object) <= Followed
}

// SketchStates returns the states of a sketch, of which the first is the base of the others.
func SketchStates(docs []*State, name string, units ...Unit) []sketch.State {
	states, picks := make([]sketch.State, len(docs)), make([][]document.Pick, len(docs))
	for i, doc := range docs {
		states[i] = sketch.State{Object: doc.ByName[name], Bindings: units[i].Bindings}
		picks[i] = units[i].Get("ExternalGeometry").Picks()
		taken := map[string]bool{}
		for n, pick := range picks[i] {
			key := strconv.Itoa(i) + "." + strconv.Itoa(n)
		search:
			for earlier := range i {
				for step := range min(len(picks[earlier]), maxExternalSearch) {
					k := (n + step) % len(picks[earlier]) // nearly always it has kept its place
					known := states[earlier].External[k]
					// Two sides' lasting names are not comparable, and their numbers only in one shape.
					was := picks[earlier][k]
					if earlier > 0 && (strings.HasPrefix(known, "0.") || was.Object != pick.Object || (comparison{docs[earlier], doc, true}).finds(was, pick) != pick.Element) {
						continue
					}
					if !taken[known] && (earlier > 0 || SamePick(docs[0], was, doc, pick, false)) {
						key = known
						break search
					}
				}
			}
			states[i].External, taken[key] = append(states[i].External, key), true
		}
	}
	return states
}

// maxExternalSearch bounds how far an external edge is looked for in a sketch's list. One that
// has moved further counts as deleted and added.
const maxExternalSearch = 200
