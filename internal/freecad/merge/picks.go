package merge

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/interlock-cad/interlock/internal/freecad/change"
	"github.com/interlock-cad/interlock/internal/freecad/document"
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
	document.Reference
	side   *side
	change *change.Change

	disturbedBy []*change.Change // the other side's edits of one object at or above the target
	reshaped    bool             // its own side changed the target's shape
}

func (m *merger) assessPicks() map[*side][]pick {
	picks := map[*side][]pick{}
	var f document.Flow
	for _, s := range []*side{m.ours, m.theirs} {
		found := s.picks()
		if len(found) == 0 {
			continue
		}
		if f == nil {
			f = document.Flow{}
			f.Add(m.ours.doc)
			f.Add(m.theirs.doc)
		}
		mine, others := s.reach(f), s.other.reach(f)
		for i, p := range found {
			found[i].disturbedBy, found[i].reshaped = others[p.Object], mine[p.Object] != nil
		}
		picks[s] = found
	}
	return picks
}

func (s *side) picks() (found []pick) {
	for _, c := range s.own() {
		for _, ref := range s.uses(c) {
			if ref.Element != "" && (c.Whole() || !sameLink(c.From.Get(ref.Via.Name), ref.Via)) {
				found = append(found, pick{Reference: ref, side: s, change: c})
			}
		}
	}
	return found
}

func sameLink(a, b *document.Property) bool {
	if a == nil {
		return false
	}
	var c change.Change
	change.ClassifyLink(&c, a, b, change.Comparison{}.Properties(a, b))
	return c.Effect == change.Unchanged
}

// reach maps each object whose shape the side may have changed to the edits of one object that did.
func (s *side) reach(f document.Flow) map[string][]*change.Change {
	edits := s.editsByObject()
	maps.DeleteFunc(edits, func(_ string, changes []*change.Change) bool {
		return !slices.ContainsFunc(changes, func(c *change.Change) bool { return !strings.HasPrefix(c.Unit, "Label") })
	})
	reach := maps.Clone(edits)
	for name, seed := range f.Below(slices.Sorted(maps.Keys(edits))) {
		if reach[name] == nil {
			reach[name] = edits[seed]
		}
	}
	return reach
}

// sharesNames reports whether the target's faces and edges have the same lasting names on both sides.
func (p pick) sharesNames() bool {
	mine, other := p.side.doc.ByName[p.Object].Prop("Shape"), p.side.other.doc.ByName[p.Object].Prop("Shape")
	if mine == nil || other == nil || p.reshaped || p.disturbedBy != nil {
		return false
	}
	return document.SameEntry(mine.Entry(mine.El.Child("ElementMap2")), other.Entry(other.El.Child("ElementMap2")))
}

// unsafePicks returns the conflicts that there would be with the given host.
func (m *merger) unsafePicks(host *side, picks map[*side][]pick) (clashes []clash) {
	if !host.doc.NamesElements() {
		return nil
	}
	const reason = "it uses %s of %s, and the other side's change to %s leaves no way to be sure which one that is"
	for _, p := range picks[host] {
		// An earlier merge carried it by position, and nobody has recomputed since.
		if p.disturbedBy != nil && host.doc.IsMerged && change.LastingNames(p.Via) == nil && p.change.Now.Pending() {
			clashes = append(clashes, host.clashOf(p.change, p.disturbedBy, reason, p.Element, p.Object, p.disturbedBy[0].Object))
		}
	}
	for _, p := range picks[host.other] {
		rivals := p.disturbedBy
		// A sketch stores its external edges under their lasting names.
		byName := p.Via.Name == "ExternalGeometry" && !p.sharesNames()
		for _, theirs := range picks[host] {
			if rivals == nil && (byName || p.reshaped && theirs.Object == p.Object) {
				rivals = []*change.Change{theirs.change}
			}
		}
		if own := host.own(); rivals == nil && byName && len(own) > 0 {
			rivals = own
		}
		if rivals != nil {
			clashes = append(clashes, p.side.clashOf(p.change, rivals, reason, p.Element, p.Object, rivals[0].Object))
		}
	}
	return clashes
}

func pickWarnings(picks []pick) (warnings []string) {
	for _, p := range picks {
		if p.disturbedBy != nil {
			warnings = append(warnings, fmt.Sprintf("%s uses %s of %s, and the other side changed %s, which shapes it: check that it is still the right one",
				p.change.Object, p.Element, p.Object, p.disturbedBy[0].Object))
		}
	}
	return warnings
}

// byPosition strips the lasting names from p's links into its own file, where keep does not say otherwise.
func byPosition(p *document.Property, keep func(target string) bool) *document.Property {
	return p.WithElement(p.El.Rewrite(func(el *document.Element) *document.Element {
		attr := document.LinkAttr(el)
		if attr == "" || el.Attr("file") != "" || keep(el.Attr(attr)) {
			return el
		}
		return el.Rewrite(func(el *document.Element) *document.Element { return el.Without("shadow").Without("shadowed") })
	}))
}

// withoutNames strips the lasting names from a shape.
func withoutNames(p *document.Property) *document.Property {
	if p.El.Child("ElementMap") == nil {
		return p
	}
	return p.WithElement(p.El.WithKids([]*document.Element{p.Value().Without("HasherIndex"), document.NewElement("ElementMap")}))
}
