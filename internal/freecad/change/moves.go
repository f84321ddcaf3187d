package change

import (
	"maps"
	"slices"

	"github.com/interlock-cad/interlock/internal/freecad/document"
	"github.com/interlock-cad/interlock/internal/freecad/rules"
	"github.com/interlock-cad/interlock/internal/freecad/sheet"
	"github.com/interlock-cad/interlock/internal/freecad/sketch"
)

// MoveKind says what has a new name, or a new place.
type MoveKind string

// The kinds of move.
const (
	Relabelled        MoveKind = "label"
	RenamedVariable   MoveKind = "variable"
	RenamedAlias      MoveKind = "alias"
	RenamedConstraint MoveKind = "constraint"
	Shifted           MoveKind = "cells"
)

// Move is an edit that changes what expressions must call something. FreeCAD rewrites them all.
type Move struct {
	Kind     MoveKind
	Object   string
	From, To string
	Shift    sheet.Shift // of a spreadsheet
}

func (m *Move) unit(after *State) string {
	switch m.Kind {
	case Relabelled:
		return "Label"
	case RenamedVariable:
		return m.To
	case RenamedConstraint:
		return rules.SketchUnit
	case RenamedAlias:
		for at, cell := range sheet.CellsOf(after.ByName[m.Object]) {
			if cell.Attr("alias") == m.To {
				return document.CellsProperty + "/" + at.String()
			}
		}
	}
	return document.CellsProperty
}

// Moves returns the moves between two states. A rename counts only if both names are free in the other state.
func Moves(before, after *State) (moves []*Move) {
	c := comparison{before: before, after: after}
	for _, now := range after.Objects {
		was := before.ByName[now.Name]
		if !SameObject(was, now) {
			continue
		}
		var found []*Move
		if was.Label() != now.Label() {
			found = append(found, &Move{Kind: Relabelled, From: was.Label(), To: now.Label()})
		}
		if now.IsSketch() {
			found = append(found, c.constraintMoves(was, now)...)
		} else if a, b := was.Prop(document.CellsProperty), now.Prop(document.CellsProperty); a != nil && b != nil && (a.El.Raw == "" || a.El.Raw != b.El.Raw) {
			found = append(found, c.cellMoves(was, now)...)
		}
		for _, m := range append(found, c.variableMoves(was, now)...) {
			if m.Object = now.Name; m.Kind == Shifted || before.Count(m, m.From) == 1 && before.Count(m, m.To)+after.Count(m, m.From) == 0 {
				moves = append(moves, m)
			}
		}
	}
	return moves
}

// Count returns how many things of the kind that m renames have a name.
func (s *State) Count(m *Move, name string) (n int) {
	if m.Kind == Relabelled {
		return s.labelled(name)
	}
	o, attr := s.ByName[m.Object], "alias"
	items := o.Prop(document.CellsProperty).Value().Children()
	if m.Kind == RenamedConstraint {
		items, attr = o.Prop("Constraints").Value().Children(), "Name"
	} else if o.Prop(name) != nil {
		n++
	}
	for _, item := range items {
		if item.Attr(attr) == name {
			n++
		}
	}
	return n
}

func (c comparison) constraintMoves(was, now *document.Object) (moves []*Move) {
	a, b := was.Prop("Constraints").Value(), now.Prop("Constraints").Value()
	if a.Source() == b.Source() && a.Source() != "" ||
		slices.EqualFunc(a.Children(), b.Children(), func(a, b *document.Element) bool { return a.Attr("Name") == b.Attr("Name") }) {
		return nil
	}
	wanted := map[string]bool{rules.SketchUnit: true}
	states := SketchStates([]*State{c.before, c.after}, now.Name, unitsOf(was, wanted)[rules.SketchUnit], unitsOf(now, wanted)[rules.SketchUnit])
	renamed := sketch.Renamed(states[0], states[1])
	for _, from := range slices.Sorted(maps.Keys(renamed)) {
		if document.IsName(from) && document.IsName(renamed[from]) {
			moves = append(moves, &Move{Kind: RenamedConstraint, From: from, To: renamed[from]})
		}
	}
	return moves
}

func (c comparison) cellMoves(was, now *document.Object) (moves []*Move) {
	before, after := sheet.CellsOf(was), sheet.CellsOf(now)
	shift := sheet.Align(before, after)
	if shift.Moves() || len(shift.Displaced) > 0 {
		moves = append(moves, &Move{Kind: Shifted, Shift: shift})
	}
	for _, cell := range was.Prop(document.CellsProperty).Value().All("Cell") {
		at, _ := sheet.ParseAddress(cell.Attr("address"))
		to, _ := shift.Of(at)
		m := &Move{Kind: RenamedAlias, Object: now.Name, From: cell.Attr("alias"), To: after[to].Attr("alias")}
		// Otherwise it may be another value, written where this one was.
		if m.From != "" && m.To != "" && m.From != m.To && (cell.Attr("content") == after[to].Attr("content") || c.usersFollow(m)) {
			moves = append(moves, m)
		}
	}
	return moves
}

// maxRenames bounds the variables of one object that are paired up. More count as deleted and added.
const maxRenames = 100

func (c comparison) variableMoves(was, now *document.Object) (moves []*Move) {
	if slices.EqualFunc(was.Model.Props, now.Model.Props, func(a, b *document.Property) bool { return a.Name == b.Name }) {
		return nil
	}
	only := func(o, other *document.Object) []*document.Property {
		return slices.DeleteFunc(slices.Clone(o.Model.Props), func(p *document.Property) bool { return !p.IsDynamic() || other.Prop(p.Name) != nil })
	}
	gone, come := only(was, now), only(now, was)
	if len(gone) > maxRenames || len(come) > maxRenames {
		return nil
	}
	sameValues := func(p *document.Property, among []*document.Property) (n int) {
		for _, other := range among {
			if SameValue(p, other) {
				n++
			}
		}
		return n
	}
	for _, from := range gone {
		for _, to := range come {
			m := &Move{Kind: RenamedVariable, Object: now.Name, From: from.Name, To: to.Name}
			if from.Kind != to.Kind || slices.ContainsFunc(moves, func(known *Move) bool { return known.From == m.From || known.To == m.To }) {
				continue
			}
			unmistakable := SameValue(from, to) && sameValues(from, come) == 1 && sameValues(to, gone) == 1 &&
				from.El.Attr("group") == to.El.Attr("group") && from.El.Attr("doc") == to.El.Attr("doc")
			if unmistakable || c.usersFollow(m) {
				moves = append(moves, m)
			}
		}
	}
	return moves
}

// usersFollow reports whether the objects that used the old name, if there are any, are those that use the new.
func (c comparison) usersFollow(m *Move) bool {
	was, now := c.before.UsersOf(m.Object)[m.From], c.after.UsersOf(m.Object)[m.To]
	return len(was) > 0 && !slices.ContainsFunc(was, func(user string) bool { return !slices.Contains(now, user) })
}

// Apply returns the state with the moves made in it.
func (s *State) Apply(moves []*Move) *State {
	if len(moves) == 0 {
		return s
	}
	labels, byObject := map[string]string{}, map[string][]*Move{}
	for _, m := range moves {
		if m.Kind == Relabelled {
			labels[m.From] = m.To
		} else {
			byObject[m.Object] = append(byObject[m.Object], m)
		}
	}
	d := document.Renaming{Labels: labels}.Apply(s.Document).WithPaths(func(object string, member []string) []string {
		path := slices.Clone(member)
		for _, m := range byObject[object] {
			switch last := len(path) - 1; {
			case m.Kind == Shifted:
				path[0] = m.Shift.Address(path[0])
			case m.Kind == RenamedConstraint && last > 0 && member[0] == "Constraints" && member[1] == m.From:
				path[1] = m.To
			case m.Kind != RenamedConstraint && member[0] == m.From:
				path[0] = m.To
			}
		}
		return path
	})
	objects := slices.Clone(d.Objects)
	for i := range objects {
		for _, m := range byObject[objects[i].Name] {
			objects[i] = m.apply(objects[i])
		}
	}
	moved := NewState(d.WithObjects(d.Self, objects))
	moved.shapes = s.shapes
	return moved
}

func (m *Move) apply(o *document.Object) *document.Object {
	rename := func(property, attr string) *document.Object {
		p := o.Prop(property)
		if p == nil {
			return o
		}
		return o.With(property, p.WithElement(p.El.Rewrite(func(el *document.Element) *document.Element {
			if el.Attr(attr) == m.From {
				return el.With(attr, m.To)
			}
			return el
		})))
	}
	switch p := o.Prop(m.From); {
	case m.Kind == Shifted:
		return m.Shift.Apply(o)
	case m.Kind == RenamedAlias:
		return rename(document.CellsProperty, "alias")
	case m.Kind == RenamedConstraint:
		return rename("Constraints", "Name")
	case p != nil:
		renamed := *p.WithElement(p.El.With("name", m.To))
		renamed.Name = m.To
		return o.With(m.From, nil).With(m.To, &renamed)
	}
	return o
}
