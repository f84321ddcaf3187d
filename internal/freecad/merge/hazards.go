package merge

import (
	"slices"
	"strconv"
	"strings"

	"github.com/interlock-cad/interlock/internal/freecad/change"
	"github.com/interlock-cad/interlock/internal/freecad/document"
	"github.com/interlock-cad/interlock/internal/freecad/rules"
	"github.com/interlock-cad/interlock/internal/freecad/sheet"
	"github.com/interlock-cad/interlock/internal/freecad/sketch"
	"github.com/interlock-cad/interlock/internal/freecad/words"
)

// hazards finds the changes of s that the other side's changes to other units undermine.
func (m *merger) hazards(s *side) (clashes []clash) {
	h := hazardCheck{base: m.base, side: s, theirs: s.other.edits(), claims: map[string]*change.Change{}}
	h.removed = removedLines(s.other, h.theirs)
	for _, c := range s.other.own() {
		for _, claim := range claimsOf(c) {
			m.base.Meter().Keep(len(claim))
			h.claims[claim] = c
		}
	}
	for _, c := range s.own() {
		if cl, found := h.check(c); found {
			clashes = append(clashes, cl)
		}
	}
	return clashes
}

type hazardCheck struct {
	base   *change.State
	side   *side
	theirs map[string][]*change.Change // the other side's edits
	claims map[string]*change.Change   // what the other side has newly taken for itself

	removed map[sheetLine][]*change.Change // the rows and columns that it removed
}

// claimsOf returns what a change takes that only one may have: a parent for an
// object, an alias in a sheet, a label.
func claimsOf(c *change.Change) (claims []string) {
	var size int
	for _, ref := range newUses(c) {
		if held := c.After.ByName[ref.Object]; held != nil && c.Now.Holds(ref) {
			claims = append(claims, "a place for "+held.Label())
			size += len(claims[len(claims)-1])
			held.Meter().Scratch(size)
		}
	}
	if alias := c.To.Item.Attr("alias"); alias != "" && alias != c.From.Item.Attr("alias") {
		claims = append(claims, "the alias "+alias+" in "+c.Now.Label())
	}
	if c.Now != nil && c.Object != "" && (c.Whole() || c.Unit == "Label") {
		claims = append(claims, labelClaim(c.Now.Label()))
	}
	return claims
}

func labelClaim(label string) string { return "the label " + label }

func (h *hazardCheck) check(c *change.Change) (clash, bool) {
	s, label := h.side, labelOf(c)
	if c.Gone() {
		if edits := h.theirs[c.Object]; len(edits) > 0 && !edits[0].Whole() {
			return s.clashOf(c, edits, "one side deleted %s, and the other edited it", c.Was.Label()), true
		}
	} else if removal := s.other.keptWhole(c.Object); removal != nil && removal.Gone() {
		return clash{}, false // the other side's check finds it, if it matters
	}
	if address, isCell := strings.CutPrefix(c.Unit, document.CellsProperty+"/"); isCell && h.mayHaveMoved(c.Object, address) && s.other.kept(c.Key) == nil {
		return s.clashOf(c, h.theirs[c.Object], "one side moved cells of %s in a way that cannot be followed, and the other edited %s", label, address), true
	}
	if c.To.Item.Kind() == "Cell" {
		if cl, found := h.checkCell(c); found {
			return cl, true
		}
	}
	for _, name := range c.Properties {
		unit := rules.Resets(c.Now, name)
		if rival := s.other.kept(change.Key{Object: c.Object, Unit: unit}); unit != "" && rival != nil && rival.Effect == change.Edited && !s.other.agrees(rival) {
			return s.clashOf(c, []*change.Change{rival}, "one side changed %s, and the other changed %s, which resets it", words.Subject(rival), name), true
		}
	}
	usedBefore := map[use]bool{}
	if !c.Whole() && s.other.kept(c.Key) != nil {
		for _, ref := range used(c) {
			usedBefore[useOf(ref)] = true
		}
	}
	for _, ref := range uses(c) {
		edits := h.theirs[ref.Object]
		if rival := h.claims[labelClaim(ref.Label)]; ref.Label != "" && rival != nil && rival.Object != ref.Object {
			return s.clashOf(c, []*change.Change{rival}, "%s uses the label %s, which the other side gave to another object", label, ref.Label), true
		}
		relabelled := s.other.kept(change.Key{Object: ref.Object, Unit: "Label"})
		switch rival := s.other.kept(c.Key); {
		case len(edits) == 0:
		case rival != nil && rival.Effect > change.Followed && (c.IsBody() || usedBefore[useOf(ref)]):
			// Both changed the unit, and this use is not new: combining them decides whether it stays.
		case edits[0].Gone() && !h.outlives(c, ref):
			return s.clashOf(c, edits, "%s uses %s, which the other side deleted", label, edits[0].Was.Label()), true
		case ref.Label != "" && relabelled != nil:
			return s.clashOf(c, []*change.Change{relabelled}, "%s uses the label %s, which the other side changed", label, ref.Label), true
		case ref.Member != nil && h.meaningChanged(c, ref):
			return s.clashOf(c, edits, "%s uses %s of %s, which the other side removed, renamed or moved", label, strings.Join(ref.Member, "."), labelOf(edits[0])), true
		}
	}
	for _, claim := range claimsOf(c) {
		if rival := h.claims[claim]; s.name == Ours && rival != nil && rival.Key != c.Key {
			return s.clashOf(c, []*change.Change{rival}, "both sides chose %s", claim), true
		}
	}
	return clash{}, false
}

// use is what a reference leads to.
type use struct{ object, member string }

func useOf(ref document.Reference) use { return use{ref.Object, strings.Join(ref.Member, "\x00")} }

// outlives reports whether a use of a deleted feature may pass to another of its body: a
// feature can be built on the one before, and a face or an edge can be found there.
func (h *hazardCheck) outlives(c *change.Change, ref document.Reference) bool {
	if c.IsBody() { // it had the feature before
		return true
	}
	place, isSolid := h.base.Place(ref.Object)
	if !isSolid || !ref.Via.IsLink() || h.side.other.kept(bodyKey(place.Body)) == nil {
		return false
	}
	if own, ok := c.After.Place(c.Object); ok && own.Body == place.Body && (ref.Via.Name == "BaseFeature" || rules.For(c.Now, ref.Via).Is(rules.OnPrevious)) {
		return true
	}
	return !slices.ContainsFunc(ref.Via.Picks(), func(p document.Pick) bool {
		return strings.Contains(p.Path, ref.Object+".") || p.Object == ref.Object && !p.Numbered()
	})
}

// mayHaveMoved reports whether the other side may have moved a cell, in a way that this side's file does not show.
func (h *hazardCheck) mayHaveMoved(name, address string) bool {
	shift := h.side.other.unsettled[name]
	at, isAddress := sheet.ParseAddress(address)
	return isAddress && len(h.theirs[name]) > 0 && (shift.Moves() || shift.Displaced[at[sheet.Rows]])
}

// meaningChanged reports whether an expression's path leads elsewhere, or nowhere, on the other side.
func (h *hazardCheck) meaningChanged(c *change.Change, ref document.Reference) bool {
	was, now := h.base.ByName[ref.Object], h.side.other.doc.ByName[ref.Object]
	if was == nil || now == nil {
		return was != nil
	}
	if h.mayHaveMoved(ref.Object, ref.Member[0]) {
		return true
	}
	if ref.Member[0] != "Constraints" || len(ref.Member) == 1 {
		return h.base.HasValue(ref.Object, ref.Member[0]) && !h.side.other.doc.HasValue(ref.Object, ref.Member[0])
	}
	theirs := h.side.other.kept(change.Key{Object: ref.Object, Unit: rules.SketchUnit})
	index, err := strconv.Atoi(strings.Trim(ref.Member[1], "[]"))
	switch {
	case theirs == nil || c.Key == theirs.Key: // the sketch's own are renumbered with it
		return false
	case err != nil:
		named := &change.Move{Kind: change.RenamedConstraint, Object: ref.Object}
		return h.base.Count(named, ref.Member[1]) > 0 && h.side.other.doc.Count(named, ref.Member[1]) == 0
	}
	// By number, it holds only if the constraint has that number on both sides.
	return slices.ContainsFunc([]*change.Change{theirs, h.side.kept(theirs.Key)}, func(c *change.Change) bool {
		if c == nil {
			return false
		}
		states := change.SketchStates([]*change.State{c.Before, c.After}, c.Object, c.From, c.To)
		to, ok := sketch.Follow(states[0], states[1], index)
		return !ok || to != index
	})
}
