package steps

import (
	"slices"

	"github.com/interlock-cad/interlock/internal/freecad/document"
	"github.com/interlock-cad/interlock/internal/freecad/rules"
)

// way is how a pick comes to its number. A link goes the last of the ways that its picks need.
type way int

const (
	stays     way = iota // the window has it, and FreeCAD follows it as it would in the target
	watched              // the window has it, but the recompute may take it elsewhere than the target has it
	atOnce               // its shape stays as it is
	afterward            // its number holds once its shape is recomputed
	consulted            // only recomputing the target tells its number
)

// placePicks decides, for each link of an object that has faces or edges, how it is set.
func (p *planner) placePicks(e *edit) {
	if !p.saved.NamesElements() { // nothing follows an edge, so a number means the same at any time
		return
	}
	for _, q := range e.now.Model.Props {
		picks, old := q.Picks(), e.was.Prop(q.Name).Picks()
		if !slices.ContainsFunc(picks, document.Pick.Numbered) {
			continue
		}
		link := stays
		if e.was.Prop(q.Name) == nil || len(old) != len(picks) || p.isBroken(e.was, e.was.Prop(q.Name)) {
			link, old = atOnce, make([]document.Pick, len(picks))
		}
		own := slices.Clone(picks)
		for i := range picks {
			link = max(link, p.wayOf(old[i], &own[i]))
		}
		if link >= atOnce { // the picks that would have stayed are set too
			for i := range picks {
				if own[i] = picks[i]; !p.hasUnchanged(old[i], &own[i]) {
					link = max(link, p.wayOf(document.Pick{}, &own[i]))
				}
			}
		}
		if !slices.Equal(own, picks) && link > stays {
			e.now = e.now.With(q.Name, q.WithPicks(own))
		}
		p.setLink(e, q.Name, link)
	}
}

// hasUnchanged reports whether the window has a pick by its lasting name, on a shape that stays. If so, it takes that number.
func (p *planner) hasUnchanged(was document.Pick, now *document.Pick) bool {
	o := shapeOf(p.target.State, *now)
	if o == nil || p.affected[o.Name] || !sameName(was, *now) {
		return false
	}
	now.Element = was.Element
	return true
}

// wayOf compares a pick of the target's with the one that the window has in its place. It gives it
// the number that it has in the window's shape, if that shape stays.
func (p *planner) wayOf(was document.Pick, now *document.Pick) way {
	o := shapeOf(p.target.State, *now)
	unless := func(has bool, ifHas, otherwise way) way {
		if has {
			return ifHas
		}
		return otherwise
	}
	switch {
	case o == nil:
		return unless(sameNumber(was, *now) || sameName(was, *now) && p.target.Refs.Target(*now) == nil, stays, atOnce)
	case p.affected[o.Name] && p.target.stale[o.Name]:
		return unless(was == *now && now.Name != "", stays, consulted)
	case p.affected[o.Name]:
		return unless(sameNumber(was, *now), watched, afterward)
	}
	switch number := numberIn(p.window, p.target.State, *now); {
	case number != "":
		now.Element = number
	case p.target.stale[o.Name]:
		return unless(sameName(was, *now), stays, consulted)
	}
	return unless(sameNumber(was, *now), stays, atOnce)
}

func samePlace(a, b document.Pick) bool {
	return a.File == b.File && a.Object == b.Object && a.Path == b.Path
}

func sameNumber(a, b document.Pick) bool { return samePlace(a, b) && a.Element == b.Element }

func sameName(a, b document.Pick) bool { return samePlace(a, b) && a.Name != "" && a.Name == b.Name }

// setLink plans a link, with the properties that have the same numbers.
func (p *planner) setLink(e *edit, name string, link way) {
	o, unit := e.now, rules.UnitOf(e.now, e.now.Prop(name))
	isDrawing := o.IsSketch() && name == externalLinks
	var members []*document.Property
	for _, q := range o.Model.Props {
		if isDrawing && slices.Contains(drawing, q.Name) || !isDrawing && (q.Name == name || unit == q.Name && q.MayHaveEntries()) {
			members = append(members, q)
		}
	}
	if link == atOnce {
		e.set[name] = true
		return
	}
	if delete(e.set, name); link <= watched && !isDrawing {
		for _, q := range members { // a Part fillet's list has the numbers too, beside the radii
			if link == stays && e.set[q.Name] && p.target.isNumberedAnew(o.Prop(name)) {
				link = consulted
			}
		}
	}
	if link == stays {
		return
	}
	step := Step{Op: Pick, Object: o.Name, Consult: link == consulted}
	if isDrawing {
		step.Values, step.Expressions = []Value{p.drawingOf(o, true)}, expressionsOf(o)
	}
	for _, q := range members {
		if !isDrawing {
			step.Values = append(step.Values, p.value(o, q))
		}
		e.late[q.Name] = link > watched
	}
	for _, pick := range o.Prop(name).Picks() {
		if from := shapeOf(p.target.State, pick); from != nil && !slices.Contains(step.Names, from.Name) {
			step.Names = append(step.Names, from.Name)
		}
	}
	if link == watched {
		step.Op = Keep
		p.keep = append(p.keep, step)
	} else {
		p.pick = append(p.pick, step)
	}
}

// isNumberedAnew reports whether recomputing the target may give a link's picks other numbers.
func (g *goal) isNumberedAnew(link *document.Property) bool {
	return slices.ContainsFunc(link.Picks(), func(pick document.Pick) bool {
		o := shapeOf(g.State, pick)
		return o != nil && g.stale[o.Name]
	})
}
