package change

import (
	"cmp"
	"maps"
	"slices"
	"strings"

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
		for _, cell := range after.named(m.Object, document.CellsProperty, "alias")[m.To] {
			if at, ok := sheet.ParseAddress(cell.Attr("address")); ok {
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
	if m.Kind == RenamedConstraint {
		return len(s.named(m.Object, "Constraints", "Name")[name])
	}
	if s.ByName[m.Object].Prop(name) != nil {
		n++
	}
	return n + len(s.named(m.Object, document.CellsProperty, "alias")[name])
}

// HasValue reports whether an object has a property, or a cell with content, of that name.
func (s *State) HasValue(object, name string) bool {
	name = strings.ReplaceAll(name, "$", "")
	filled := func(attr string) bool {
		return slices.ContainsFunc(s.named(object, document.CellsProperty, attr)[name], func(cell *document.Element) bool { return cell.Attr("content") != "" })
	}
	return s.ByName[object].Prop(name) != nil || filled("alias") || filled("address")
}

// named returns the items of an object's list by the attribute that names them.
func (s *State) named(object, property, attr string) map[string][]*document.Element {
	key := [2]string{object, attr}
	if s.names[key] == nil {
		if s.names == nil {
			s.names = map[[2]string]map[string][]*document.Element{}
		}
		items, byName := s.ByName[object].Prop(property).Value().Children(), map[string][]*document.Element{}
		s.Meter().Keep(100 * len(items))
		for _, item := range items {
			byName[item.Attr(attr)] = append(byName[item.Attr(attr)], item)
		}
		s.names[key] = byName
	}
	return s.names[key]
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
	shift.Count(now.Meter())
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
	c.after.Meter().Step(50 * (len(was) + len(now)))
	users := make(map[string]bool, len(now))
	for _, user := range now {
		users[user] = true
	}
	return len(was) > 0 && !slices.ContainsFunc(was, func(user string) bool { return !users[user] })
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
		s.Meter().Step(10 * len(byObject[object]))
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
		objects[i] = applyMoves(objects[i], byObject[objects[i].Name])
	}
	moved := NewState(d.WithObjects(d.Self, objects))
	moved.shapes = s.shapes
	return moved
}

// applyMoves makes an object's moves. No name is both an old and a new one, so all renames in a list are made at once.
func applyMoves(o *document.Object, moves []*Move) *document.Object {
	if len(moves) == 0 {
		return o
	}
	renames := map[MoveKind]map[string]string{RenamedAlias: {}, RenamedConstraint: {}}
	for _, m := range moves {
		switch p := o.Prop(m.From); {
		case m.Kind == Shifted:
			o = m.Shift.Apply(o)
		case renames[m.Kind] != nil:
			renames[m.Kind][m.From] = cmp.Or(renames[m.Kind][m.From], m.To)
		case p != nil:
			renamed := *p.WithElement(p.El.With("name", m.To))
			renamed.Name = m.To
			o = o.With(m.From, nil).With(m.To, &renamed)
		}
	}
	o = renameItems(o, document.CellsProperty, "alias", renames[RenamedAlias])
	return renameItems(o, "Constraints", "Name", renames[RenamedConstraint])
}

func renameItems(o *document.Object, property, attr string, names map[string]string) *document.Object {
	p := o.Prop(property)
	if p == nil || len(names) == 0 {
		return o
	}
	return o.With(property, p.WithElement(p.El.Rewrite(func(el *document.Element) *document.Element {
		if to, renamed := names[el.Attr(attr)]; renamed {
			return el.With(attr, to)
		}
		return el
	})))
}
