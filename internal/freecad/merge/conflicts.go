package merge

import (
	"fmt"
	"slices"

	"github.com/interlock-cad/interlock/internal/freecad/change"
	"github.com/interlock-cad/interlock/internal/freecad/document"
	"github.com/interlock-cad/interlock/internal/freecad/release"
	"github.com/interlock-cad/interlock/internal/freecad/rules"
	"github.com/interlock-cad/interlock/internal/freecad/words"
)

// clash is a conflict, with the changes that each side has in it.
type clash struct {
	Conflict
	changes map[*side][]*change.Change
	inParts bool // the loser gives up only the parts of its change that are in conflict
	round   int  // how many changes had been dropped when it was found
}

// clashCost is what a clash takes in memory beside its text, in bytes.
const clashCost = 1000

// clashOf describes a conflict between c, a change of s, and some of the other side's.
func (s *side) clashOf(c *change.Change, others []*change.Change, reason string, args ...any) clash {
	cl := clash{changes: map[*side][]*change.Change{s: {c}, s.other: others}, round: len(s.dropped) + len(s.other.dropped)}
	cl.Conflict = Conflict{Object: c.Object, Property: c.Unit, Reason: fmt.Sprintf(reason, args...)}
	ours := s
	if s.name == Theirs {
		ours = s.other
	}
	cl.Base, cl.Ours, cl.Theirs = words.Sides(c.Key, cl.changes[ours], cl.changes[ours.other])
	s.doc.Meter().Keep(clashCost + 8*len(others) + 2*(len(cl.Reason)+len(cl.Base)+len(cl.Ours)+len(cl.Theirs)))
	return cl
}

// settle decides a clash for a side. It reports false if that changes nothing, so that the clash would come again.
func (c clash) settle(winner *side) bool {
	mine, lost := c.changes[winner], c.changes[winner.other]
	if len(mine) > 0 && (c.inParts || len(lost) == 0) && !winner.favours[mine[0]] {
		winner.favours[mine[0]] = true
		return true
	}
	return winner.other.drop(lost) || len(winner.dropped)+len(winner.other.dropped) > c.round
}

// collisions finds the units that both sides changed, in ways that cannot be combined.
func (m *merger) collisions() (clashes []clash) {
	for _, mine := range m.ours.changes {
		other := m.theirs.kept(mine.Key)
		if m.ours.dropped[mine] || other == nil {
			continue
		}
		if snapped := mine.Snapped && other.Snapped; min(mine.Effect, other.Effect) == change.Followed && !snapped && !mine.IsSketch() {
			continue
		} else if snapped && !slices.EqualFunc(mine.To.Props, other.To.Props, change.SameValue) {
			clashes = append(clashes, m.ours.clashOf(mine, []*change.Change{other}, "both sides added a joint that holds %s", mine.Now.Label()))
		}
		if m.ours.agrees(mine) {
			continue
		}
		if _, refusal := m.combine(plan{m.ours, m.ours}, mine, other); refusal != nil {
			clashes = append(clashes, *refusal)
		}
	}
	return clashes
}

// collision is the clash of two changes to one unit.
func (s *side) collision(mine, other *change.Change, reason string, args ...any) *clash {
	switch {
	case reason != "":
	case mine.Whole() && mine.Was == nil:
		reason = "both sides added an object of this name, and ours cannot be renamed safely"
	case mine.Whole():
		reason, args = "both sides replaced %s, or one replaced it and the other deleted it", []any{mine.Was.Label()}
	case losesPicks(mine) && losesPicks(other):
		reason, args = "on both sides FreeCAD has lost faces or edges that %s uses, after edits upstream; pick them again", []any{mine.Now.Label()}
	case mine.Effect == change.Implied && other.Effect == change.Implied:
		reason, args = "both sides made edits that set %s, and a recompute may not set it again", []any{words.Subject(mine)}
	case mine.Effect == change.Implied || other.Effect == change.Implied:
		implied := map[bool]*change.Change{true: mine, false: other}[mine.Effect == change.Implied]
		reason, args = "one side changed %s, and the other made an edit that sets it or switches it off", []any{words.Subject(implied)}
	default:
		reason, args = "%s", []any{words.Collision(mine, other, string(s.name), string(s.other.name))}
	}
	return new(s.clashOf(mine, []*change.Change{other}, reason, args...))
}

// losesPicks reports whether a change is only that FreeCAD can no longer find what a link leads to.
func losesPicks(c *change.Change) bool {
	return c.Effect == change.Implied && slices.ContainsFunc(c.To.First().Picks(), document.Pick.Lost)
}

// doubts finds the changes made in an older release that may mean something else in the result's.
func (m *merger) doubts() (clashes []clash) {
	newest := release.Of(m.newest)
	for _, s := range m.sides() {
		if s.release == newest {
			continue
		}
		for _, c := range s.own() {
			if c.Now == nil || c.Effect < change.Edited || s.favours[c] {
				continue
			}
			for _, property := range append([]string{c.Unit}, c.Properties...) {
				if why := release.Doubt(c.Now, property, s.release, newest); why != "" {
					cl := s.clashOf(c, nil, "%s was set in FreeCAD %s, and the result is for %s: %s", words.Subject(c), s.release, newest, why)
					*map[Side]*string{Ours: &cl.Theirs, Theirs: &cl.Ours}[s.name] = "saved by FreeCAD " + s.other.release.String()
					clashes = append(clashes, cl)
					break
				}
			}
		}
	}
	return clashes
}

// emptied finds the features that are left with nothing to work on, such as a pattern whose
// original was deleted. FreeCAD passes over those, and so would pass over the other side's edits.
func (b *builder) emptied() (clashes []clash) {
	for _, s := range b.sides() {
		hasPicks := map[*document.Property]bool{}
		for _, c := range s.own() {
			o := b.current(c.Object)
			if c.From.Item == nil || c.To.Item != nil || o == nil || !rules.For(c.Was, c.From.First()).Is(rules.Needed) {
				continue
			}
			link := o.Prop(c.From.First().Name)
			if hasPicks[link] = hasPicks[link] || len(link.Picks()) > 0; hasPicks[link] {
				continue
			}
			if others := slices.DeleteFunc(s.other.own(), func(c *change.Change) bool { return !c.Reshapes() }); len(others) > 0 {
				clashes = append(clashes, s.clashOf(c, others, "%s has nothing left to repeat, so FreeCAD would leave the other side's changes out of it", o.Label()))
			}
		}
	}
	return clashes
}

// cycles finds the objects that depend on themselves only once both sides' links are in.
func (b *builder) cycles() (clashes []clash) {
	type link struct {
		*change.Change
		to string
	}
	newLinks := func(s *side) (links []link) {
		for _, c := range s.own() {
			for _, ref := range newUses(c) {
				if !ref.Hidden() {
					links = append(links, link{c, ref.Object})
				}
			}
		}
		return links
	}
	ours, theirs := newLinks(b.ours), newLinks(b.theirs)
	if len(ours) == 0 && len(theirs) == 0 || len(ours)*len(theirs) == 0 && len(b.rechained) == 0 {
		return nil
	}
	f := document.Flow{}
	f.Add(b.document())
	loops, closing := f.Loops(), map[int][]*change.Change{}
	closes := func(l link) bool { return loops[l.Object] != 0 && loops[l.Object] == loops[l.to] }
	for _, l := range theirs {
		if closes(l) {
			closing[loops[l.Object]] = append(closing[loops[l.Object]], l.Change)
		}
	}
	const reason = "with the other side's change to %s, %s would depend on itself"
	for i, links := range [2][]link{ours, theirs} {
		s := b.sides()[i]
		for _, l := range links {
			var others []*change.Change
			if s == b.ours {
				others = closing[loops[l.Object]]
			}
			if body := s.other.kept(bodyKey(b.rechained[l.Object])); others == nil && body != nil {
				others = []*change.Change{body}
			}
			if len(others) > 0 && closes(l) {
				clashes = append(clashes, s.clashOf(l.Change, others, reason, labelOf(others[0]), l.Now.Label()))
			}
		}
	}
	return clashes
}

func labelOf(c *change.Change) string {
	if c.Now != nil {
		return c.Now.Label()
	}
	return c.Was.Label()
}
