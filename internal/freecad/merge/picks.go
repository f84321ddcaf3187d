package merge

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/interlock-cad/interlock/internal/freecad/change"
	"github.com/interlock-cad/interlock/internal/freecad/document"
	"github.com/interlock-cad/interlock/internal/freecad/rules"
	"github.com/interlock-cad/interlock/internal/freecad/sketch"
)

// pick is a face, edge or vertex that a link of the merged document leads to.
//
// A link names it by its number in a stored shape, such as Edge5, and from 1.0 on by a
// lasting name too, which means something only in its own file. So each pick is first
// found, by its geometry, in the shape that the merged file stores (locate.go). Then
// it must outlast the recompute, which brings in what that shape lacks (survive.go).
type pick struct {
	sourcedPick
	linkKey
	from    *document.Object // the object whose shape it is numbered in, in its side's file; nil if that is unknown
	target  string           // the object whose shape it must be found in
	old     bool             // it is the base's, and FreeCAD follows it as it would any edit
	twin    *document.Pick   // of an old one, what the guest made of it
	plane   bool             // only its plane matters
	fixed   bool             // its link's object is what a feature is made of, and not only where the element is
	placed  bool             // a placement is worked out from it
	profile bool             // a solid is made from its outline

	result document.Pick
}

// link is a property with picks.
type link struct {
	linkKey
	picks []*pick
}

// placePicks finds every new pick again, and writes the links.
func (b *builder) placePicks() (clashes []clash) {
	links := b.links(false)
	if len(links) == 0 {
		return nil
	}
	survey := b.survey(links)
	byTarget := map[string][]*pick{}
	for _, l := range links {
		for _, p := range l.picks {
			if !p.old && p.Numbered() && p.File == "" {
				if !survey.followInterposed(p) {
					return []clash{survey.clashOf(p)}
				}
				survey.anchor(p)
				byTarget[p.target] = append(byTarget[p.target], p)
			}
		}
	}
	// The old picks matter only if a shape must lose its names, or give way to the guest's.
	var oldByTarget map[string][]*pick
	oldOn := func(target string) []*pick {
		if oldByTarget == nil {
			oldByTarget, links = map[string][]*pick{}, append(links, b.links(true)...)
			for _, l := range links {
				for _, p := range l.picks {
					if p.old && p.Numbered() {
						oldByTarget[p.target] = append(oldByTarget[p.target], p)
					}
				}
			}
		}
		return oldByTarget[target]
	}
	for _, target := range slices.Sorted(maps.Keys(byTarget)) {
		picks, ways := byTarget[target], survey.storages(target)
		outcomes, total, lost := survey.tryAll(picks, ways[0])
		chosen := ways[0]
		for _, way := range ways[1:] {
			if total <= byGeometry*risk(len(byTarget[target])) {
				break
			}
			all := slices.Concat(byTarget[target], oldOn(target))
			if others, sum, _ := survey.tryAll(all, way); sum+byGeometry < total {
				picks, outcomes, total, lost, chosen = all, others, sum+byGeometry, nil, way
			}
		}
		if chosen != ways[0] {
			b.put(b.current(target).With("Shape", withoutNames(chosen.side.doc.ByName[target].Prop("Shape"))), true)
			b.moved[target] = true
		}
		if lost != nil {
			clashes = append(clashes, survey.clashOf(lost))
			continue
		}
		b.risk += total
		b.record(target, picks, outcomes, survey)
	}
	for _, l := range links {
		b.write(l)
	}
	return clashes
}

// links returns the links with picks that are new or have a new target; or else, all the others.
func (b *builder) links(others bool) (links []link) {
	edited := map[string]bool{}
	for _, c := range b.host.own() {
		edited[c.Object] = true
	}
	for _, o := range b.document().Objects {
		// What an earlier merge carried is not yet tied to its shape, if nobody has recomputed since.
		concerned := edited[o.Name] || b.objects[o.Name] != nil || b.rechained[o.Name] != "" || b.host.doc.Merged()
		if concerned == others {
			continue
		}
		for _, p := range o.Model.Props {
			if picks := b.picksOf(o, p); len(picks) > 0 {
				links = append(links, link{linkKey{o.Name, p.Name}, picks})
			}
		}
	}
	if !others && !slices.ContainsFunc(links, func(l link) bool {
		return b.sources[l.linkKey] != nil || slices.ContainsFunc(l.picks, func(p *pick) bool { return !p.old })
	}) {
		return nil
	}
	return links
}

func (b *builder) picksOf(o *document.Object, p *document.Property) (picks []*pick) {
	if !p.IsLink() {
		return nil
	}
	key := linkKey{o.Name, p.Name}
	sourced := b.sources[key]
	if sourced == nil {
		for _, pick := range p.Picks() {
			sourced = append(sourced, sourcedPick{pick, b.host})
		}
	}
	if b.retargets[key] == "" && !slices.ContainsFunc(sourced, func(p sourcedPick) bool { return p.Element != "" }) {
		return nil
	}
	facts := rules.For(o, p)
	placed, fixed := facts.Is(rules.Attaches), facts.Is(rules.OnPrevious|rules.Consumes) || !strings.HasPrefix(o.Kind, "PartDesign::") && !o.IsSketch()
	for i, source := range sourced {
		found := &pick{sourcedPick: source, linkKey: key, fixed: fixed && !placed, placed: placed, plane: placed && rules.OnPlane(o), profile: facts.Is(rules.Profile)}
		if b.inherit(found, i); found.side == b.guest && found.File == "" {
			found.result = withoutName(found.Pick)
		} else {
			found.result = found.Pick
		}
		if found.from = found.side.doc.Refs.Target(found.Pick); found.from != nil {
			found.target = found.from.Name
		}
		if target := b.retargets[key]; target != "" && (target != found.Object || !b.holds(found.side, target)) {
			found.target, found.old, found.result.Object = target, false, target
		}
		if found.old && found.Numbered() && (!b.holds(b.host, found.target) || b.host.doc.Merged() && (found.Name == "" || isPinned(found.Pick))) {
			found.old = found.from == nil
		}
		picks = append(picks, found)
	}
	return picks
}

// inherit marks a pick that the base had too, and gives it the host's number and name.
func (b *builder) inherit(p *pick, index int) {
	const reach = 50 // places that a pick is looked for from its own
	find := func(s *side, picks []document.Pick, same func(document.Pick) bool) int {
		for step := range min(len(picks), reach) {
			if k := (index + step) % len(picks); same(picks[k]) && change.SameObject(b.base.ByName[p.object], s.doc.ByName[p.object]) {
				return k
			}
		}
		return -1
	}
	picksIn := func(doc *change.State) []document.Pick { return doc.ByName[p.object].Prop(p.property).Picks() }
	base := picksIn(b.base)
	k := find(p.side, base, func(was document.Pick) bool { return change.SamePick(b.base, was, p.side.doc, p.Pick, false) })
	if k < 0 {
		return
	}
	other := p.side.other
	picks := picksIn(other.doc)
	i := find(other, picks, func(now document.Pick) bool { return change.SamePick(b.base, base[k], other.doc, now, false) })
	switch {
	case p.side == b.host:
		if p.old = true; i >= 0 {
			p.twin = &picks[i]
		}
	case i >= 0 && p.File == "":
		p.old, p.twin, p.sourcedPick = true, new(p.Pick), sourcedPick{picks[i], b.host}
	}
}

// holds reports whether a side's file has the object that the merged one has under a name.
func (b *builder) holds(s *side, name string) bool {
	return name != "" && change.SameObject(s.doc.ByName[name], b.current(name))
}

// record notes where the picks on one target have come out.
func (b *builder) record(target string, picks []*pick, outcomes []outcome, s *survey) {
	var pinned []string
	for i, p := range picks {
		out := outcomes[i]
		if p.result.Element = out.element; p.from != nil && p.from.Name != target {
			p.result.Object, p.result.Path = target, ""
		}
		if !out.named || out.element != p.Element || p.result.Object != p.Object || p.side != b.host {
			p.result.Name = ""
		}
		if out.pinned {
			p.result.Name, pinned = pinName(out.element), append(pinned, out.element)
		}
		if cause := s.reach[out.disturber].any[target]; out.risk >= likely && cause != nil {
			warning := fmt.Sprintf("%s uses %s of %s, and the other side changed %s, which shapes it: check that it is still the right one",
				b.current(p.object).Label(), out.element, b.current(target).Label(), labelOf(cause[0]))
			if !slices.Contains(b.warnings, warning) {
				b.warnings = append(b.warnings, warning)
			}
		}
	}
	if o := b.current(target); len(pinned) > 0 {
		b.put(o.With("Shape", withPins(o.Prop("Shape"), pinned, b.host.doc)), true)
	}
}

// write puts a link's picks, as they have come out, into its object.
func (b *builder) write(l link) {
	o := b.current(l.object)
	was := o.Prop(l.property)
	var results []document.Pick
	for _, p := range l.picks {
		if !rules.For(o, was).Is(rules.PickSet) || !slices.ContainsFunc(results, func(r document.Pick) bool { return r.Element == p.result.Element }) {
			results = append(results, p.result)
		}
	}
	if slices.Equal(results, was.Picks()) && (l.property != externalLinks || b.sources[l.linkKey] == nil) {
		return
	}
	now := was.WithPicks(results)
	o = o.With(l.property, now)
	if projected := o.Prop("ExternalGeo"); projected != nil && l.property == externalLinks {
		o = o.With(projected.Name, sketch.Rekey(projected, now, was))
	}
	if l.property == sizedEdgeLinks {
		b.renumberSizedEdges(o, results)
	}
	b.put(o, true)
}

// clashOf describes a pick that cannot be found again.
func (s *survey) clashOf(p *pick) clash {
	own, other := p.side, p.side.other
	unit := change.UnitOf(s.current(p.object), p.property)
	c := cmp.Or(own.keptWhole(p.object), own.kept(change.Key{Object: p.object, Unit: unit}), own.kept(bodyKey(s.rechained[p.object])))
	if c == nil {
		c = firstOf(s.reach[own].any[p.object], own.own(), own.changes)[0]
	}
	var from string
	if p.from != nil {
		from = p.from.Name
	}
	causes := firstOf(s.reach[other].others[p.target], s.reach[other].any[p.target], s.reach[other].any[from], s.reach[other].any[p.object], other.own())
	why := "the other side's changes leave"
	if len(causes) > 0 {
		why = "the other side's change to " + labelOf(causes[0]) + " leaves"
	}
	var remedy string
	if other.doc.Merged() {
		remedy = fmt.Sprintf("; %s is a merge that nobody has recomputed, and doing that may settle it", other.name)
	}
	owner := cmp.Or(p.from, own.doc.ByName[p.Object], s.current(p.object))
	if rival := pickedToo(p, causes); rival != nil {
		return own.clashOf(c, causes, "both sides picked %s of %s: %s, and the other side's %s%s", p.Element, owner.Label(), s.current(p.object).Label(), labelOf(rival), remedy)
	}
	return own.clashOf(c, causes, "%s uses %s of %s, and %s no way to be sure which one that is%s", s.current(p.object).Label(), p.Element, owner.Label(), why, remedy)
}

// pickedToo returns the one of the other side's changes that newly uses the face or edge that p does, if any.
func pickedToo(p *pick, changes []*change.Change) *change.Change {
	if p.from == nil || p.old {
		return nil
	}
	other := p.side.other.doc
	e, ok := p.side.doc.Element(p.from, p.Element)
	stored := other.Shape(other.ByName[p.from.Name])
	if !ok || stored == nil {
		return nil
	}
	element, found := stored.Find(e)
	isIt := func(ref document.Reference) bool { return ref.Object == p.from.Name && ref.Element == element }
	for _, c := range changes {
		if found && slices.ContainsFunc(uses(c), isIt) && !slices.ContainsFunc(used(c), isIt) {
			return c
		}
	}
	return nil
}

// firstOf returns the first list that is not empty.
func firstOf(lists ...[]*change.Change) []*change.Change {
	for _, list := range lists {
		if len(list) > 0 {
			return list
		}
	}
	return nil
}
