package sketch

import (
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/interlock-cad/interlock/internal/freecad/document"
)

// Compare returns what a person did to a sketch, and whether anything differs at
// all: also what only followed, as when it is solved again or a label is moved.
func Compare(was, now State) (edits []Edit, differs bool) {
	if sameText(was, now) {
		return nil, false
	}
	c := align(read(was), read(now))
	edits = c.edits()
	return edits, len(edits) > 0 || c.followed()
}

func (c *comparison) edits() []Edit {
	edits := slices.Concat(c.constraintEdits(), c.countEdits(), c.externalEdits())
	if !slices.EqualFunc(c.was.strays, c.now.strays, sameElement) {
		edits = append(edits, Edit{What: "expressions"})
	}
	for j, i := range c.curves.back {
		if was, now := item(c.was.curves, i), c.now.curves[j]; was != nil && !now.external && was.form != now.form {
			edits = append(edits, Edit{What: "definition of " + now.title()})
		}
	}
	for _, j := range c.movedByHand() {
		edits = append(edits, Edit{What: "position of " + c.now.curves[j].title()})
	}
	return edits
}

// reset reports whether a person changed what the constraint j of now asks for, or added it.
func (c *comparison) reset(j int) bool {
	was, now := item(c.was.constraints, c.constraints.back[j]), c.now.constraints[j]
	switch {
	case was == nil || was.measured != now.measured || was.off != now.off || (was.binding == nil) != (now.binding == nil):
		return true
	case now.binding != nil:
		// The text alone is the same if a constraint that it names was replaced by another of that name.
		text := now.binding.Attr("expression")
		return c.was.formula(was, c.constraints.forth) != c.now.formula(now, nil) && (was.binding.Attr("expression") != text || strings.Contains(text, "Constraints["))
	}
	return now.typed() && !document.Near(was.value, now.value, document.Tolerance)
}

func (c *comparison) constraintEdits() (edits []Edit) {
	replaced := map[int]bool{}
	for j, now := range c.now.constraints {
		was := item(c.was.constraints, c.constraints.back[j])
		if was == nil {
			if i, ok := c.was.named[now.name]; ok && c.constraints.forth[i] == absent {
				edits, replaced[i] = append(edits, change(now.title(), c.was.constraints[i].setting(), now.setting())), true
			} else if now.dimension() {
				edits = append(edits, Edit{What: now.title(), To: now.setting()})
			}
			continue
		}
		if was.name != now.name {
			edits = append(edits, Edit{"name of " + was.title(), was.name, now.name})
		}
		if c.reset(j) {
			edits = append(edits, change(now.title(), was.setting(), now.setting()))
		}
		if now.reformed(was) {
			edits = append(edits, Edit{What: "definition of " + now.title()})
		}
		if was.hidden != now.hidden {
			edits = append(edits, Edit{"label of " + now.title(), was.visibility(), now.visibility()})
		}
	}
	for i, was := range c.was.constraints {
		if c.constraints.forth[i] == absent && was.dimension() && !replaced[i] {
			edits = append(edits, Edit{What: was.title(), From: was.setting()})
		}
	}
	return edits
}

func change(what, from, to string) Edit {
	if from == to {
		return Edit{What: what}
	}
	return Edit{what, from, to}
}

// tally counts the curves or the constraints of one kind.
type tally struct {
	was, now   int
	gone, come []Edit
}

// countEdits returns the changes in the number of curves, and of constraints
// that have no value. Where some came and others went, it lists them too.
func (c *comparison) countEdits() (edits []Edit) {
	tallies := map[string]*tally{}
	of := func(group string) *tally {
		if tallies[group] == nil {
			tallies[group] = &tally{}
		}
		return tallies[group]
	}
	for i := axes; i < axes+c.was.own; i++ {
		was := c.was.curves[i]
		t, now := of(was.group()), item(c.now.curves, c.curves.forth[i])
		if t.was++; now == nil {
			t.gone = append(t.gone, Edit{What: was.title(), From: was.position()})
		} else if now.toggled(was) {
			t.gone = append(t.gone, Edit{now.title(), was.use(), now.use()})
		}
	}
	for j := axes; j < axes+c.now.own; j++ {
		now := c.now.curves[j]
		t, was := of(now.group()), item(c.was.curves, c.curves.back[j])
		if t.now++; was == nil {
			t.come = append(t.come, Edit{What: now.title(), To: now.position()})
		} else if now.toggled(was) {
			t.come = append(t.come, Edit{now.title(), was.use(), now.use()})
		}
	}
	for i, was := range c.was.constraints {
		if !was.dimension() {
			t := of(was.group())
			if t.was++; c.constraints.forth[i] == absent {
				t.gone = append(t.gone, Edit{What: was.title(), From: c.was.subjects(was)})
			}
		}
	}
	for j, now := range c.now.constraints {
		if !now.dimension() {
			t := of(now.group())
			if t.now++; c.constraints.back[j] == absent {
				t.come = append(t.come, Edit{What: now.title(), To: c.now.subjects(now)})
			}
		}
	}
	listed := map[Edit]bool{}
	for _, group := range slices.Sorted(maps.Keys(tallies)) {
		t := tallies[group]
		if t.was != t.now {
			edits = append(edits, Edit{group, strconv.Itoa(t.was), strconv.Itoa(t.now)})
		}
		// A constraint that passed to another curve or point may read the same before and after.
		said := map[Edit]int{}
		for _, edit := range slices.Concat(t.gone, t.come) {
			said[Edit{What: edit.What, From: edit.From + edit.To}]++
		}
		for _, edit := range slices.Concat(t.gone, t.come) {
			if (edit.From == "" || edit.To == "") && said[Edit{What: edit.What, From: edit.From + edit.To}] > 1 {
				edit = Edit{What: edit.What}
			}
			if len(t.gone) > 0 && len(t.come) > 0 && !listed[edit] {
				edits, listed[edit] = append(edits, edit), true
			}
		}
	}
	return edits
}

func (c *comparison) externalEdits() (edits []Edit) {
	if slices.Contains(c.links.forth, absent) || slices.Contains(c.links.back, absent) {
		edits = append(edits, change("external geometry", c.was.linkNames(), c.now.linkNames()))
	}
	for j, now := range c.now.links {
		if i := c.links.back[j]; i != absent && c.was.links[i].kind != now.kind {
			edits = append(edits, Edit{now.title(), c.was.links[i].setting(), now.setting()})
		}
	}
	for j := axes + c.now.own; j < len(c.now.curves); j++ {
		switch was, now := item(c.was.curves, c.curves.back[j]), c.now.curves[j]; {
		case was == nil && now.link == absent:
			edits = append(edits, Edit{What: now.title(), To: now.use()})
		case was == nil:
		case was.use() != now.use():
			edits = append(edits, Edit{now.title(), was.use(), now.use()})
		case (now.link == absent || now.flags&frozen != 0) && (!was.lies(now) || was.form != now.form):
			edits = append(edits, Edit{What: "position of " + now.title()})
		}
	}
	for i := axes + c.was.own; i < len(c.was.curves); i++ {
		if was := c.was.curves[i]; was.link == absent && c.curves.forth[i] == absent {
			edits = append(edits, Edit{What: was.title(), From: was.use()})
		}
	}
	return edits
}

// followed reports whether two states differ, given that nobody edited them.
func (c *comparison) followed() bool {
	near := func(a, b float64) bool { return document.Near(a, b, document.Tolerance) }
	for j, now := range c.now.curves {
		was := item(c.was.curves, c.curves.back[j])
		if c.curves.back[j] != j || was.el != nil && now.el != nil && (!was.lies(now) || was.form != now.form || !mayBe(was, now) || refOf(was.el) != refOf(now.el)) {
			return true
		}
	}
	for j, now := range c.now.constraints {
		was := item(c.was.constraints, c.constraints.back[j])
		if c.constraints.back[j] != j || !near(was.value, now.value) {
			return true
		}
		for _, attr := range []string{"LabelDistance", "LabelPosition"} {
			if was.el.Tag != now.el.Tag && !near(finite(was.el.Attr(attr)), finite(now.el.Attr(attr))) {
				return true
			}
		}
	}
	return len(c.was.curves) != len(c.now.curves) ||
		!slices.EqualFunc(c.was.links, c.now.links, func(a, b link) bool { return linkName(a.el) == linkName(b.el) })
}
