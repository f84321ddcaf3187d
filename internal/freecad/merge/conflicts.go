package merge

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/interlock-cad/interlock/internal/freecad/change"
	"github.com/interlock-cad/interlock/internal/freecad/document"
	"github.com/interlock-cad/interlock/internal/freecad/words"
)

// clashOf describes a conflict between c, a change of s, and some of the other side's.
func (s *side) clashOf(c *change.Change, others []*change.Change, reason string, args ...any) clash {
	cl := clash{ours: []*change.Change{c}, theirs: others}
	if s.name == Theirs {
		cl.ours, cl.theirs = cl.theirs, cl.ours
	}
	cl.Conflict = Conflict{Object: c.Object, Property: c.Unit, Reason: fmt.Sprintf(reason, args...)}
	cl.Base, cl.Ours, cl.Theirs = words.DescribeConflict(c.Key, cl.ours, cl.theirs)
	return cl
}

// collisions finds the units that both sides changed, in different ways.
func (m *merger) collisions() (clashes []clash) {
	for _, mine := range m.ours.own() {
		other := m.theirs.kept(mine.Key)
		if other == nil || other.Effect == change.Followed || blendable(mine, other) {
			continue
		}
		reason := "both sides changed it"
		switch {
		case mine.Whole() && mine.Was == nil:
			reason = "both sides added an object of this name, and ours cannot be renamed safely"
		case mine.Whole():
			reason = "both sides replaced it, or one replaced it and the other deleted it"
		case mine.Unit == change.SketchUnit && mine.Now.IsSketch():
			reason = "both sides edited this sketch"
		case mine.Unit == change.BodyUnit && mine.Now.IsBody():
			reason = "both sides changed the features of this body"
		}
		clashes = append(clashes, m.ours.clashOf(mine, []*change.Change{other}, "%s", reason))
	}
	return clashes
}

// blendable reports whether two changes to a sketch can both stand, because one
// of them only moved geometry, and other coordinates than the other did.
func blendable(a, b *change.Change) bool {
	if a.Unit != change.SketchUnit || !a.Now.IsSketch() || min(a.Effect, b.Effect) != change.Doubtful {
		return false
	}
	c := change.Comparison{Tolerance: document.Tolerance}
	return c.Properties(a.To.Get("ExternalGeometry"), b.To.Get("ExternalGeometry")) && blended(a, b) != nil
}

func blended(a, b *change.Change) *document.Element {
	return change.BlendGeometry(a.From.Get("Geometry").Value(), a.To.Get("Geometry").Value(), b.To.Get("Geometry").Value())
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
	base   *document.Document
	side   *side
	theirs map[string][]*change.Change // the other side's edits
	claims map[string]*change.Change   // what the other side has newly taken for itself
	shifts map[string]bool             // whether it shifted a sheet's cells
}

// claimsOf returns what a change takes that only one may have: a parent for an
// object, an alias in a sheet, a label.
func claimsOf(s *side, c *change.Change) (claims []string) {
	had := map[string]bool{}
	for _, ref := range s.used(c) {
		had[ref.Object] = true
	}
	for _, ref := range s.uses(c) {
		if c.Now.Holds(ref) && !had[ref.Object] {
			claims = append(claims, "a place for "+ref.Object)
		}
	}
	if alias := c.To.Item.Attr("alias"); alias != "" && alias != c.From.Item.Attr("alias") {
		claims = append(claims, "the alias "+alias+" in "+c.Object)
	}
	if c.Now != nil && c.Object != "" && (c.Whole() || c.Unit == "Label") {
		claims = append(claims, labelClaim(c.Now.Label()))
	}
	return claims
}

func labelClaim(label string) string { return "the label " + label }

func (h *hazardCheck) noteClaims(c *change.Change) {
	if h.claims == nil {
		h.claims = map[string]*change.Change{}
	}
	for _, claim := range claimsOf(h.side.other, c) {
		h.claims[claim] = c
	}
}

func (h *hazardCheck) check(c *change.Change) (clash, bool) {
	s := h.side
	if c.Gone() {
		if edits := h.theirs[c.Object]; len(edits) > 0 && !edits[0].Whole() {
			return s.clashOf(c, edits, "one side deleted it and the other edited it"), true
		}
	} else if removal := s.other.kept(change.Key{Object: c.Object, Unit: ""}); removal != nil && removal.Gone() {
		return clash{}, false // the other side's check finds it, if it matters
	}
	if strings.HasPrefix(c.Unit, document.CellsProperty+"/") && h.shifted(c.Object) && s.other.kept(c.Key) == nil {
		return s.clashOf(c, h.theirs[c.Object], "one side inserted or removed rows or columns, and the other edited a cell"), true
	}
	for _, ref := range s.uses(c) {
		edits := h.theirs[ref.Object]
		if rival := h.claims[labelClaim(ref.Label)]; ref.Label != "" && rival != nil && rival.Object != ref.Object {
			return s.clashOf(c, []*change.Change{rival}, "it uses the label %s, which the other side gave to %s", ref.Label, rival.Object), true
		}
		switch {
		case len(edits) == 0 || s.other.kept(c.Key) != nil && s.other.kept(c.Key).Effect > change.Followed:
		case edits[0].Gone():
			return s.clashOf(c, edits, "it uses %s, which the other side deleted", ref.Object), true
		case ref.Label != "" && s.other.kept(change.Key{Object: ref.Object, Unit: "Label"}) != nil:
			return s.clashOf(c, []*change.Change{s.other.kept(change.Key{Object: ref.Object, Unit: "Label"})}, "it uses the label %s, which the other side changed", ref.Label), true
		case ref.Member != nil && h.meaningChanged(ref):
			return s.clashOf(c, edits, "it uses %s.%s, which the other side removed, renamed or moved", ref.Object, strings.Join(ref.Member, ".")), true
		}
	}
	for _, claim := range claimsOf(s, c) {
		if rival := h.claims[claim]; s.name == Ours && rival != nil && rival.Key != c.Key {
			return s.clashOf(c, []*change.Change{rival}, "both sides chose %s", claim), true
		}
	}
	return clash{}, false
}

func (h *hazardCheck) shifted(name string) bool {
	if _, known := h.shifts[name]; !known {
		edits := h.theirs[name]
		h.shifts[name] = len(edits) > 0 && !edits[0].Whole() && change.Shifted(edits[0].Was, edits[0].Now)
	}
	return h.shifts[name]
}

// meaningChanged reports whether an expression's path leads elsewhere, or nowhere, on the other side.
func (h *hazardCheck) meaningChanged(ref document.Reference) bool {
	was := h.base.ByName[ref.Object]
	if was == nil {
		return false
	}
	if _, isAddress := change.CellPosition(ref.Member[0]); isAddress && h.shifted(ref.Object) {
		return true
	}
	before := meaning(was, ref.Member)
	return before != "" && before != meaning(h.side.other.doc.ByName[ref.Object], ref.Member)
}

// meaning identifies what a path names in an object; it is "" for nothing.
func meaning(o *document.Object, path []string) string {
	if path[0] == "Constraints" && len(path) > 1 {
		for i, c := range o.Prop("Constraints").Value().Children() {
			if c.Attr("Name") == path[1] {
				return "a named constraint"
			}
			if path[1] == "["+strconv.Itoa(i)+"]" {
				return change.Signature(c)
			}
		}
		return ""
	}
	if o.Prop(path[0]) != nil || slices.ContainsFunc(change.Cells(o), func(cell *document.Element) bool {
		return cell.Attr("content") != "" && (cell.Attr("alias") == path[0] || cell.Attr("address") == path[0])
	}) {
		return "a value"
	}
	return ""
}

// cycles finds the objects that depend on themselves only once both sides' links are in.
func (m *merger) cycles(merged *document.Document) (clashes []clash) {
	type link struct {
		*change.Change
		to string
	}
	newLinks := func(s *side) (links []link) {
		for _, c := range s.own() {
			had := map[string]bool{c.Object: true}
			for _, ref := range s.used(c) {
				had[ref.Object] = true
			}
			for _, ref := range s.uses(c) {
				if !had[ref.Object] && !ref.Hidden() {
					links = append(links, link{c, ref.Object})
				}
			}
		}
		return links
	}
	ours, theirs := newLinks(m.ours), newLinks(m.theirs)
	if len(ours) == 0 || len(theirs) == 0 {
		return nil
	}
	f := document.Flow{}
	f.Add(merged)
	loops, closing := f.Loops(), map[int][]*change.Change{}
	for _, l := range theirs {
		if loop := loops[l.Object]; loop != 0 && loop == loops[l.to] {
			closing[loop] = append(closing[loop], l.Change)
		}
	}
	for _, l := range ours {
		if others := closing[loops[l.Object]]; len(others) > 0 && loops[l.Object] == loops[l.to] {
			clashes = append(clashes, m.ours.clashOf(l.Change, others, "with the other side's change to %s, it would depend on itself", others[0].Object))
		}
	}
	return clashes
}
