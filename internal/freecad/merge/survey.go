package merge

import (
	"maps"
	"slices"
	"strings"

	"github.com/interlock-cad/interlock/internal/freecad/change"
	"github.com/interlock-cad/interlock/internal/freecad/document"
	"github.com/interlock-cad/interlock/internal/freecad/shape"
	"github.com/interlock-cad/interlock/internal/freecad/sketch"
)

// survey knows whose edits reach which shapes of the merged document.
type survey struct {
	*builder
	merged *change.State
	flow   document.Flow
	reach  map[*side]reach
	picks  []*pick

	// These are made on first use.
	drifts      map[*side]map[string]bool
	alikes      map[[2]*shape.Shape]bool
	differences map[[2]*shape.Shape][]shape.Box
}

// causes maps objects to the edits of one object at or above each.
type causes map[string][]*change.Change

// reach is where a side's edits have effect.
type reach struct {
	any        causes
	others     causes // edits of more than sizes, which may renumber faces and edges
	structural causes // features that came, went or moved, and deleted curves, which renames them too
	shaped     causes // in its own file, whether or not the edits are kept

	// What its own stored shapes do not show, or show though it is not kept.
	stale, staleOthers map[string]bool
}

func (b *builder) survey(links []link) *survey {
	s := &survey{
		builder: b, merged: change.NewState(b.document()), flow: document.Flow{}, reach: map[*side]reach{},
		drifts: map[*side]map[string]bool{}, alikes: map[[2]*shape.Shape]bool{}, differences: map[[2]*shape.Shape][]shape.Box{},
	}
	for _, l := range links {
		s.picks = append(s.picks, l.picks...)
	}
	own := map[*side]document.Flow{b.ours: {}, b.theirs: {}}
	s.flow.Add(s.merged.Document)
	for _, side := range b.sides() {
		own[side].Add(side.doc.Document)
		// What a side built on a feature that the other deleted is reached by that.
		for _, c := range side.other.changes {
			if c.Gone() {
				s.flow[c.Object] = append(s.flow[c.Object], own[side][c.Object]...)
			}
		}
	}
	for _, side := range b.sides() {
		s.reach[side] = s.reachOf(side, own[side])
	}
	return s
}

func (s *survey) reachOf(side *side, own document.Flow) reach {
	all, others, structural, shaped := causes{}, causes{}, causes{}, causes{}
	var stale, staleOthers []string
	isOwn := map[*change.Change]bool{}
	for _, c := range side.own() {
		isOwn[c] = true
	}
	for _, c := range side.changes {
		cause := c
		if place, _ := side.doc.Place(c.Object); followsOrder(c) && side.byKey[bodyKey(place.Body)] != nil {
			cause = side.byKey[bodyKey(place.Body)]
		} else if !c.Reshapes() {
			continue
		}
		shaped[c.Object] = append(shaped[c.Object], cause)
		sizes := onlySizes(c)
		if side.dropped[c] || c.Now != nil && c.Now.Pending() {
			if stale = append(stale, c.Object); !sizes {
				staleOthers = append(staleOthers, c.Object)
			}
		}
		if !isOwn[cause] {
			continue
		}
		if all[c.Object] = append(all[c.Object], cause); !sizes {
			others[c.Object] = append(others[c.Object], cause)
		}
		_, wasSolid := s.base.Place(c.Object)
		if _, isSolid := side.doc.Place(c.Object); (wasSolid || isSolid) && (c.Whole() || c.Unit == "Suppressed" || c.Unit == "BaseFeature") || deletesCurves(c) {
			structural[c.Object] = append(structural[c.Object], cause)
		}
	}
	return reach{
		any: all.spread(s.flow), others: others.spread(s.flow), structural: structural.spread(s.flow), shaped: shaped.spread(own),
		stale: atOrBelow(own, stale), staleOthers: atOrBelow(own, staleOthers),
	}
}

func (c causes) spread(f document.Flow) causes {
	for name, seed := range f.Below(slices.Sorted(maps.Keys(c))) {
		if c[name] == nil {
			c[name] = c[seed]
		}
	}
	return c
}

func atOrBelow(f document.Flow, seeds []string) map[string]bool {
	found := map[string]bool{}
	for _, name := range slices.AppendSeq(slices.Clone(seeds), maps.Keys(f.Below(seeds))) {
		found[name] = true
	}
	return found
}

// onlySizes reports whether a change makes things larger or moves them, and adds or removes nothing.
func onlySizes(c *change.Change) bool {
	switch p := c.To.First(); {
	case c.Whole() || p == nil:
		return false
	case c.IsSketch():
		states := change.SketchStates([]*change.State{c.Before, c.After}, c.Object, c.From, c.To)
		return sketch.SameTopology(states[0], states[1]) && !deletesCurves(c)
	default:
		return strings.HasPrefix(c.Unit, document.CellsProperty+"/") || slices.Contains([]string{"Float", "PropertyPlacement", "PropertyVector"}, p.Value().Kind())
	}
}

// deletesCurves reports whether a sketch has lost any of the ids that lasting names are built on.
func deletesCurves(c *change.Change) bool {
	if !c.IsSketch() {
		return false
	}
	ids := map[string]bool{"": true}
	for _, id := range curveIDs(c.Now) {
		ids[id] = true
	}
	return slices.ContainsFunc(curveIDs(c.Was), func(id string) bool { return !ids[id] })
}

func (s *survey) stale(side *side, name string) bool { return s.reach[side].stale[name] }

// storages returns the ways to store an object's shape. The first is the one that it has.
func (s *survey) storages(name string) (ways []storage) {
	entry := change.ShapeEntry(s.guest.doc.ByName[name])
	if s.holds(s.guest, name) && (!s.holds(s.host, name) || entry != nil && entry == change.ShapeEntry(s.current(name))) {
		return []storage{{side: s.guest}}
	}
	if hasNames(s.host.doc.ByName[name]) {
		ways = append(ways, storage{s.host, true})
	}
	if ways = append(ways, storage{side: s.host}); s.holds(s.guest, name) && entry != nil {
		ways = append(ways, storage{side: s.guest})
	}
	return ways
}

// drifting returns a side's new objects that the other side's edits move or resize, and what is made of those.
func (s *survey) drifting(side *side) map[string]bool {
	if s.drifts[side] != nil {
		return s.drifts[side]
	}
	var seeds []string
	reached := s.reach[side.other].any
	for _, c := range side.own() {
		picked := map[string]bool{}
		refs := uses(c)
		for _, ref := range refs {
			picked[ref.Object] = picked[ref.Object] || ref.Element != ""
		}
		for _, ref := range refs {
			_, isSolid := side.doc.Place(ref.Object)
			byOrder := isSolid && (ref.Via.Name == "BaseFeature" || c.Now.IsBody())
			if reached[ref.Object] != nil && ref.Object != c.Object && !picked[ref.Object] && !byOrder && side.keptWhole(ref.Object) == nil {
				seeds = append(seeds, c.Object)
			}
		}
	}
	for _, p := range s.picks {
		if p.side == side && !p.old && p.from != nil && reached[p.from.Name] != nil && side.keptWhole(p.from.Name) == nil && s.moves(p) {
			seeds = append(seeds, p.object)
		}
	}
	s.drifts[side] = atOrBelow(s.flow, seeds)
	return s.drifts[side]
}

// moves reports whether the other side may have moved a pick on an object of the base.
func (s *survey) moves(p *pick) bool {
	other, name := p.side.other, p.from.Name
	if !change.SameObject(other.doc.ByName[name], p.from) { // it is found unmoved elsewhere, or not at all
		return false
	}
	element, inBase := s.step(p, p.Element, stop{p.side.doc, p.from}, stopAt(s.base, name))
	e, ok := s.base.Element(s.base.ByName[name], element)
	theirs := stopAt(other.doc, name).shape()
	if !inBase || !ok || theirs == nil || s.stale(other, name) {
		return true
	}
	_, found := theirs.Find(e)
	return !found && (!p.plane || len(theirs.Overlapping(e)) == 0)
}
