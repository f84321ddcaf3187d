package merge

import (
	"slices"
	"strconv"
	"strings"

	"github.com/interlock-cad/interlock/internal/freecad/change"
	"github.com/interlock-cad/interlock/internal/freecad/document"
	"github.com/interlock-cad/interlock/internal/freecad/sheet"
)

// member is what an expression names in an object: a cell, an alias, a variable or a constraint.
type member struct{ object, name string }

const constraintPrefix = "Constraints."

func memberOf(ref document.Reference) member {
	switch {
	case ref.Member == nil:
		return member{}
	case ref.Member[0] == "Constraints" && len(ref.Member) > 1:
		return member{ref.Object, constraintPrefix + ref.Member[1]}
	}
	return member{ref.Object, strings.ReplaceAll(ref.Member[0], "$", "")}
}

// membersIn returns the members that one state of a change's unit has.
func membersIn(c *change.Change, u change.Unit) map[member]bool {
	members := map[member]bool{}
	add := func(prefix, name string) {
		if name != "" {
			members[member{c.Object, prefix + name}] = true
		}
	}
	switch {
	case c.Whole() || strings.HasPrefix(c.Unit, change.ViewPrefix):
	case u.Item != nil:
		if add("", u.Item.Attr("alias")); u.Item.Attr("content") != "" {
			add("", u.Item.Attr("address"))
		}
	case c.IsSketch():
		for i, constraint := range u.Get("Constraints").Value().Children() {
			add(constraintPrefix, constraint.Attr("Name"))
			add(constraintPrefix, "["+strconv.Itoa(i)+"]")
		}
	default:
		for _, p := range u.Props {
			add("", p.Name)
		}
	}
	return members
}

// ledger has the members that a side's changes brought in, and those that they took away.
type ledger struct{ added, removed map[member]*change.Change }

func ledgerOf(s *side) ledger {
	l := ledger{map[member]*change.Change{}, map[member]*change.Change{}}
	for _, c := range s.changes {
		before, after := membersIn(c, c.From), membersIn(c, c.To)
		for name := range after {
			if !before[name] {
				l.added[name] = c
			}
		}
		for name := range before {
			if !after[name] {
				l.removed[name] = c
			}
		}
	}
	return l
}

// dropStranded gives up, after some choices, every change that would leave an expression without what it names.
func (m *merger) dropStranded() {
	ledgers := map[*side]ledger{m.ours: ledgerOf(m.ours), m.theirs: ledgerOf(m.theirs)}
	for again := true; again; {
		again = false
		for _, s := range m.sides() {
			if stranded := m.stranded(s, ledgers[s], ledgers[s.other]); len(stranded) > 0 && s.drop(stranded) {
				again = true
			}
		}
	}
}

func (m *merger) stranded(s *side, own, others ledger) (stranded []*change.Change) {
	lost := map[member]bool{}
	surviving := map[*change.Change]map[member]bool{}
	for name, c := range own.added {
		if rival := others.added[name]; rival != nil && !s.other.dropped[rival] && standsIn(name, c, rival, s) {
			continue
		}
		if _, known := surviving[c]; !known {
			surviving[c] = m.survivors(s, c)
		}
		lost[name] = !surviving[c][name]
	}
	for _, c := range s.changes {
		if s.dropped[c] {
			// The base's expression is back, and needs what it named.
			for _, ref := range used(c) {
				if removal := own.removed[memberOf(ref)]; removal != nil && s.other.kept(c.Key) == nil && !s.agrees(removal) && !isNumbered(memberOf(ref)) {
					stranded = append(stranded, removal)
				}
			}
			continue
		}
		needsLost := func(ref document.Reference) bool {
			relabelled := s.byKey[change.Key{Object: ref.Object, Unit: "Label"}]
			return lost[memberOf(ref)] && own.added[memberOf(ref)] != c || ref.Label != "" && s.dropped[relabelled] && !s.agrees(relabelled)
		}
		// FreeCAD rewrote it for a row that is now back, as it does the end of a sum.
		leftRestored := func(ref document.Reference) bool {
			_, isAddress := sheet.ParseAddress(memberOf(ref).name)
			return isAddress && !c.Whole() && s.dropped[own.removed[memberOf(ref)]]
		}
		if slices.ContainsFunc(uses(c), needsLost) || slices.ContainsFunc(used(c), leftRestored) {
			stranded = append(stranded, c)
		}
	}
	return stranded
}

func isNumbered(name member) bool { return strings.HasSuffix(name.name, "]") }

// standsIn reports whether the other side's new member is the same thing as one of s. A name says so, and a place does not.
func standsIn(name member, c, rival *change.Change, s *side) bool {
	if _, isAddress := sheet.ParseAddress(name.name); !isAddress && !isNumbered(name) {
		return true
	}
	alias := c.To.Item.Attr("alias")
	return s.agrees(c) || alias != "" && alias == rival.To.Item.Attr("alias")
}

// survivors returns the members that are left of a change of s. A sketch may have lost some of its constraints.
func (m *merger) survivors(s *side, c *change.Change) map[member]bool {
	if s.dropped[c] {
		return nil
	}
	if rival := s.other.kept(c.Key); rival != nil && c.IsSketch() && s.other.favours[rival] {
		if both, refusal := m.combineSketch(s, c, rival); refusal == nil {
			return membersIn(c, both.Unit)
		}
	}
	return membersIn(c, c.To)
}
