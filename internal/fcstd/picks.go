package fcstd

import (
	"fmt"
	"maps"
	"slices"
	"strings"
)

// pick is a face, edge or vertex that one side has newly linked to.
//
// It is named by its position in a shape, such as Face5, so an edit upstream can
// make it another face. From 1.0 on it has a lasting name too, which FreeCAD
// follows through such edits; but that name indexes a table in its own file, and
// means nothing in the other side's. So a pick keeps its lasting name only if its
// side is the host, or the shape has the same names on both sides. Otherwise it
// goes by position, which is safe just when the other side left the shape alone.
type pick struct {
	reference
	side   *side
	change *change

	disturbedBy []*change // the other side's edits of one object at or above the target
	reshaped    bool      // its own side changed the target's shape
}

func (m *merger) assessPicks() map[*side][]pick {
	picks := map[*side][]pick{}
	var f flow
	for _, s := range []*side{m.ours, m.theirs} {
		found := s.picks()
		if len(found) == 0 {
			continue
		}
		if f == nil {
			f = flow{}
			f.add(m.ours.doc)
			f.add(m.theirs.doc)
		}
		mine, others := s.reach(f), s.other.reach(f)
		for i, p := range found {
			found[i].disturbedBy, found[i].reshaped = others[p.object], mine[p.object] != nil
		}
		picks[s] = found
	}
	return picks
}

func (s *side) picks() (found []pick) {
	for _, c := range s.own() {
		for _, ref := range s.uses(c) {
			if ref.element != "" && (c.whole() || !sameLink(c.from.get(ref.via.name), ref.via)) {
				found = append(found, pick{reference: ref, side: s, change: c})
			}
		}
	}
	return found
}

func sameLink(a, b *property) bool {
	if a == nil {
		return false
	}
	var c change
	classifyLink(&c, a, b, comparison{}.properties(a, b))
	return c.effect == unchanged
}

// reach maps each object whose shape the side may have changed to the edits of one object that did.
func (s *side) reach(f flow) map[string][]*change {
	edits := s.editsByObject()
	maps.DeleteFunc(edits, func(_ string, changes []*change) bool {
		return !slices.ContainsFunc(changes, func(c *change) bool { return !strings.HasPrefix(c.unit, "Label") })
	})
	reach := maps.Clone(edits)
	for name, seed := range f.below(slices.Sorted(maps.Keys(edits))) {
		if reach[name] == nil {
			reach[name] = edits[seed]
		}
	}
	return reach
}

// sharesNames reports whether the target's faces and edges have the same lasting names on both sides.
func (p pick) sharesNames() bool {
	mine, other := p.side.doc.byName[p.object].prop("Shape"), p.side.other.doc.byName[p.object].prop("Shape")
	if mine == nil || other == nil || p.reshaped || p.disturbedBy != nil {
		return false
	}
	return sameEntry(mine.entry(mine.el.child("ElementMap2")), other.entry(other.el.child("ElementMap2")))
}

// unsafePicks returns the conflicts that there would be with the given host.
func (m *merger) unsafePicks(host *side, picks map[*side][]pick) (clashes []clash) {
	if !host.doc.namesElements() {
		return nil
	}
	const reason = "it uses %s of %s, and the other side's change to %s leaves no way to be sure which one that is"
	for _, p := range picks[host] {
		// An earlier merge carried it by position, and nobody has recomputed since.
		if p.disturbedBy != nil && host.doc.merged && lastingNames(p.via) == nil && p.change.now.pending() {
			clashes = append(clashes, host.clashOf(p.change, p.disturbedBy, reason, p.element, p.object, p.disturbedBy[0].object))
		}
	}
	for _, p := range picks[host.other] {
		rivals := p.disturbedBy
		// A sketch stores its external edges under their lasting names.
		byName := p.via.name == "ExternalGeometry" && !p.sharesNames()
		for _, theirs := range picks[host] {
			if rivals == nil && (byName || p.reshaped && theirs.object == p.object) {
				rivals = []*change{theirs.change}
			}
		}
		if own := host.own(); rivals == nil && byName && len(own) > 0 {
			rivals = own
		}
		if rivals != nil {
			clashes = append(clashes, p.side.clashOf(p.change, rivals, reason, p.element, p.object, rivals[0].object))
		}
	}
	return clashes
}

func pickWarnings(picks []pick) (warnings []string) {
	for _, p := range picks {
		if p.disturbedBy != nil {
			warnings = append(warnings, fmt.Sprintf("%s uses %s of %s, and the other side changed %s, which shapes it: check that it is still the right one",
				p.change.object, p.element, p.object, p.disturbedBy[0].object))
		}
	}
	return warnings
}

// byPosition strips the lasting names from p's links into its own file, where keep does not say otherwise.
func byPosition(p *property, keep func(target string) bool) *property {
	return p.withElement(p.el.rewrite(func(el *element) *element {
		attr := linkAttr(el)
		if attr == "" || el.attr("file") != "" || keep(el.attr(attr)) {
			return el
		}
		return el.rewrite(func(el *element) *element { return el.without("shadow").without("shadowed") })
	}))
}

// withoutNames strips the lasting names from a shape.
func withoutNames(p *property) *property {
	if p.el.child("ElementMap") == nil {
		return p
	}
	return p.withElement(p.el.withKids([]*element{p.value().without("HasherIndex"), newElement("ElementMap")}))
}
