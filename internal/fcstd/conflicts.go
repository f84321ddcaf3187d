package fcstd

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// clashOf describes a conflict between c, a change of s, and some of the other side's.
func (s *side) clashOf(c *change, others []*change, reason string, args ...any) clash {
	cl := clash{ours: []*change{c}, theirs: others}
	if s.name == Theirs {
		cl.ours, cl.theirs = cl.theirs, cl.ours
	}
	cl.Conflict = Conflict{Object: c.object, Property: c.unit, Reason: fmt.Sprintf(reason, args...)}
	cl.Base, cl.Ours, cl.Theirs = describeConflict(c.key, cl.ours, cl.theirs)
	return cl
}

// collisions finds the units that both sides changed, in different ways.
func (m *merger) collisions() (clashes []clash) {
	for _, mine := range m.ours.own() {
		other := m.theirs.kept(mine.key)
		if other == nil || other.effect == followed || blendable(mine, other) {
			continue
		}
		reason := "both sides changed it"
		switch {
		case mine.whole() && mine.was == nil:
			reason = "both sides added an object of this name, and ours cannot be renamed safely"
		case mine.whole():
			reason = "both sides replaced it, or one replaced it and the other deleted it"
		case mine.unit == sketchUnit && mine.now.isSketch():
			reason = "both sides edited this sketch"
		case mine.unit == bodyUnit && mine.now.isBody():
			reason = "both sides changed the features of this body"
		}
		clashes = append(clashes, m.ours.clashOf(mine, []*change{other}, "%s", reason))
	}
	return clashes
}

// blendable reports whether two changes to a sketch can both stand, because one
// of them only moved geometry, and other coordinates than the other did.
func blendable(a, b *change) bool {
	if a.unit != sketchUnit || !a.now.isSketch() || min(a.effect, b.effect) != doubtful {
		return false
	}
	c := comparison{tolerance: tolerance}
	return c.properties(a.to.get("ExternalGeometry"), b.to.get("ExternalGeometry")) && blended(a, b) != nil
}

func blended(a, b *change) *element {
	return blendGeometry(a.from.get("Geometry").value(), a.to.get("Geometry").value(), b.to.get("Geometry").value())
}

// hazards finds the changes of s that the other side's changes to other units undermine.
func (m *merger) hazards(s *side) (clashes []clash) {
	h := hazardCheck{base: m.base, side: s, theirs: s.other.editsByObject(), shifts: map[string]bool{}}
	for _, c := range s.other.own() {
		h.noteClaims(c)
	}
	for _, c := range s.own() {
		if cl, found := h.check(c); found {
			clashes = append(clashes, cl)
		}
	}
	return clashes
}

type hazardCheck struct {
	base   *Document
	side   *side
	theirs map[string][]*change // the other side's edits
	claims map[string]*change   // what the other side has newly taken for itself
	shifts map[string]bool      // whether it shifted a sheet's cells
}

// claimsOf returns what a change takes that only one may have: a parent for an
// object, an alias in a sheet, a label.
func claimsOf(s *side, c *change) (claims []string) {
	had := map[string]bool{}
	for _, ref := range s.used(c) {
		had[ref.object] = true
	}
	for _, ref := range s.uses(c) {
		if c.now.holds(ref) && !had[ref.object] {
			claims = append(claims, "a place for "+ref.object)
		}
	}
	if alias := c.to.item.attr("alias"); alias != "" && alias != c.from.item.attr("alias") {
		claims = append(claims, "the alias "+alias+" in "+c.object)
	}
	if c.now != nil && c.object != "" && (c.whole() || c.unit == "Label") {
		claims = append(claims, labelClaim(c.now.label()))
	}
	return claims
}

func labelClaim(label string) string { return "the label " + label }

func (h *hazardCheck) noteClaims(c *change) {
	if h.claims == nil {
		h.claims = map[string]*change{}
	}
	for _, claim := range claimsOf(h.side.other, c) {
		h.claims[claim] = c
	}
}

func (h *hazardCheck) check(c *change) (clash, bool) {
	s := h.side
	if c.gone() {
		if edits := h.theirs[c.object]; len(edits) > 0 && !edits[0].whole() {
			return s.clashOf(c, edits, "one side deleted it and the other edited it"), true
		}
	} else if removal := s.other.kept(key{c.object, ""}); removal != nil && removal.gone() {
		return clash{}, false // the other side's check finds it, if it matters
	}
	if strings.HasPrefix(c.unit, cellsProperty+"/") && h.shifted(c.object) && s.other.kept(c.key) == nil {
		return s.clashOf(c, h.theirs[c.object], "one side inserted or removed rows or columns, and the other edited a cell"), true
	}
	for _, ref := range s.uses(c) {
		edits := h.theirs[ref.object]
		if rival := h.claims[labelClaim(ref.label)]; ref.label != "" && rival != nil && rival.object != ref.object {
			return s.clashOf(c, []*change{rival}, "it uses the label %s, which the other side gave to %s", ref.label, rival.object), true
		}
		switch {
		case len(edits) == 0 || s.other.kept(c.key) != nil && s.other.kept(c.key).effect > followed:
		case edits[0].gone():
			return s.clashOf(c, edits, "it uses %s, which the other side deleted", ref.object), true
		case ref.label != "" && s.other.kept(key{ref.object, "Label"}) != nil:
			return s.clashOf(c, []*change{s.other.kept(key{ref.object, "Label"})}, "it uses the label %s, which the other side changed", ref.label), true
		case ref.member != nil && h.meaningChanged(ref):
			return s.clashOf(c, edits, "it uses %s.%s, which the other side removed, renamed or moved", ref.object, strings.Join(ref.member, ".")), true
		}
	}
	for _, claim := range claimsOf(s, c) {
		if rival := h.claims[claim]; s.name == Ours && rival != nil && rival.key != c.key {
			return s.clashOf(c, []*change{rival}, "both sides chose %s", claim), true
		}
	}
	return clash{}, false
}

func (h *hazardCheck) shifted(name string) bool {
	if _, known := h.shifts[name]; !known {
		edits := h.theirs[name]
		h.shifts[name] = len(edits) > 0 && !edits[0].whole() && shifted(edits[0].was, edits[0].now)
	}
	return h.shifts[name]
}

// meaningChanged reports whether an expression's path leads elsewhere, or nowhere, on the other side.
func (h *hazardCheck) meaningChanged(ref reference) bool {
	was := h.base.byName[ref.object]
	if was == nil {
		return false
	}
	if _, isAddress := cellPosition(ref.member[0]); isAddress && h.shifted(ref.object) {
		return true
	}
	before := meaning(was, ref.member)
	return before != "" && before != meaning(h.side.other.doc.byName[ref.object], ref.member)
}

// meaning identifies what a path names in an object; it is "" for nothing.
func meaning(o *object, path []string) string {
	if path[0] == "Constraints" && len(path) > 1 {
		for i, c := range o.prop("Constraints").value().children() {
			if c.attr("Name") == path[1] {
				return "a named constraint"
			}
			if path[1] == "["+strconv.Itoa(i)+"]" {
				return signature(c)
			}
		}
		return ""
	}
	if o.prop(path[0]) != nil || slices.ContainsFunc(o.cells(), func(cell *element) bool {
		return cell.attr("content") != "" && (cell.attr("alias") == path[0] || cell.attr("address") == path[0])
	}) {
		return "a value"
	}
	return ""
}

// cycles finds the objects that depend on themselves only once both sides' links are in.
func (m *merger) cycles(merged *Document) (clashes []clash) {
	type link struct {
		*change
		to string
	}
	newLinks := func(s *side) (links []link) {
		for _, c := range s.own() {
			had := map[string]bool{c.object: true}
			for _, ref := range s.used(c) {
				had[ref.object] = true
			}
			for _, ref := range s.uses(c) {
				if !had[ref.object] && !ref.hidden() {
					links = append(links, link{c, ref.object})
				}
			}
		}
		return links
	}
	ours, theirs := newLinks(m.ours), newLinks(m.theirs)
	if len(ours) == 0 || len(theirs) == 0 {
		return nil
	}
	f := flow{}
	f.add(merged)
	loops, closing := f.loops(), map[int][]*change{}
	for _, l := range theirs {
		if loop := loops[l.object]; loop != 0 && loop == loops[l.to] {
			closing[loop] = append(closing[loop], l.change)
		}
	}
	for _, l := range ours {
		if others := closing[loops[l.object]]; len(others) > 0 && loops[l.object] == loops[l.to] {
			clashes = append(clashes, m.ours.clashOf(l.change, others, "with the other side's change to %s, it would depend on itself", others[0].object))
		}
	}
	return clashes
}
