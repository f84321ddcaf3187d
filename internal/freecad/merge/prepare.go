package merge

import (
	"archive/zip"
	"fmt"
	"slices"

	"github.com/interlock-cad/interlock/internal/freecad/change"
	"github.com/interlock-cad/interlock/internal/freecad/document"
	"github.com/interlock-cad/interlock/internal/freecad/release"
	"github.com/interlock-cad/interlock/internal/freecad/sheet"
)

// prepare brings the three files to one release's form and to the same names for objects,
// variables and cells, and works out what each side changed besides.
func prepare(base, ours, theirs *document.Document) (*merger, error) {
	m := &merger{ours: newSide(Ours, ours), theirs: newSide(Theirs, theirs)}
	m.ours.other, m.theirs.other = m.theirs, m.ours
	m.newest = slices.MaxFunc([]*document.Document{ours, theirs, base}, func(a, b *document.Document) int { return release.Of(a).Compare(release.Of(b)) })
	for _, s := range m.sides() {
		for _, flaw := range s.doc.Flaws() {
			m.notes, s.rewritten = append(m.notes, fmt.Sprintf("FreeCAD could not load %s whole: %s", s.name, flaw)), true
		}
		if newest := release.Of(m.newest); s.release != newest {
			m.notes = append(m.notes, fmt.Sprintf("%s was saved by FreeCAD %s, and the result is for %s", s.name, s.release, newest))
			s.rewritten = true
		}
	}

	form := m.form(ours, theirs)
	convert := func(d *document.Document) *document.Document {
		if release.Of(d).Compare(release.Of(base)) >= 0 {
			return release.Convert(d, form)
		}
		return release.Convert(release.Restore(d, base), form)
	}
	theirs = convert(theirs)
	asWritten := convert(ours)
	base, ours, notes, err := separateNames(convert(base), asWritten, theirs)
	if err != nil {
		return nil, err
	}
	m.authors = authorsNamesOf(asWritten, ours, theirs)
	m.notes, m.base = append(m.notes, notes...), change.NewState(base)
	m.ours.doc, m.theirs.doc = change.NewState(ours), change.NewState(theirs)
	m.theirs.rewritten = m.theirs.rewritten || ours.Renamed // it must take the record of that
	m.ours.rewritten = m.ours.rewritten || ours.Renamed
	m.shareMoves()
	for _, s := range m.sides() {
		s.compare(m.base)
	}
	return m, nil
}

// form returns a document to convert older ones by: the newest, with what it has deleted and a side of its release still has.
func (m *merger) form(sides ...*document.Document) *document.Document {
	objects := slices.Clip(m.newest.Objects)
	for _, d := range sides {
		if d != m.newest && release.Of(d) == release.Of(m.newest) {
			objects = append(objects, slices.DeleteFunc(slices.Clone(d.Objects), func(o *document.Object) bool { return m.newest.ByName[o.Name] != nil })...)
		}
	}
	if len(objects) == len(m.newest.Objects) {
		return m.newest
	}
	return m.newest.WithObjects(m.newest.Self, objects)
}

// shareMoves makes each side's renames, and its moves of rows and columns, in the other
// two files as well. One that the other side stands in the way of stays an ordinary change.
func (m *merger) shareMoves() {
	made := map[*side][]*change.Move{m.ours: change.Moves(m.base, m.ours.doc), m.theirs: change.Moves(m.base, m.theirs.doc)}
	var inBase []*change.Move
	owed, shifts := map[*side][]*change.Move{}, map[*side]map[string]sheet.Shift{m.ours: {}, m.theirs: {}}
	for _, s := range m.sides() {
		same := map[[4]string]bool{}
		for _, move := range made[s.other] {
			same[[4]string{string(move.Kind), move.Object, move.From, move.To}] = true
		}
		for _, move := range made[s] {
			switch other := s.other.doc; {
			case move.Kind == change.Shifted:
				shifts[s][move.Object] = move.Shift
			case same[[4]string{string(move.Kind), move.Object, move.From, move.To}]:
				if s == m.ours {
					inBase = append(inBase, move)
				}
			case change.SameObject(other.ByName[move.Object], s.doc.ByName[move.Object]) && other.Count(move, move.From) == 1 && other.Count(move, move.To) == 0:
				inBase, owed[s.other] = append(inBase, move), append(owed[s.other], move)
			}
		}
	}
	for _, o := range m.base.Objects {
		layouts, ok := m.layOut(o, shifts)
		if !ok {
			continue
		}
		for _, layout := range layouts {
			layout.Count(o.Meter())
		}
		inBase = append(inBase, &change.Move{Kind: change.Shifted, Object: o.Name, Shift: layouts[0]})
		for i, s := range []*side{m.theirs, m.ours} {
			if in := sheetSide(s.doc, o.Name, sheet.Shift{}); layouts[i+1].Alters(in) {
				owed[s] = append(owed[s], &change.Move{Kind: change.Shifted, Object: o.Name, Shift: layouts[i+1]})
			}
		}
	}
	m.base = m.base.Apply(inBase)
	for _, s := range m.sides() {
		s.doc, s.rewritten = s.doc.Apply(owed[s]), s.rewritten || len(owed[s]) > 0
	}
}

// layOut finds common addresses for a spreadsheet in the base, theirs and ours, if it needs
// them. Where there are none, it notes which cells each side may have moved.
func (m *merger) layOut(o *document.Object, shifts map[*side]map[string]sheet.Shift) (layouts [3]sheet.Shift, ok bool) {
	cells := o.Prop(document.CellsProperty)
	if cells == nil || !change.SameObject(o, m.ours.doc.ByName[o.Name]) || !change.SameObject(o, m.theirs.doc.ByName[o.Name]) {
		return layouts, false
	}
	var edits int
	var shifted bool
	ok = true
	for _, s := range m.sides() {
		if !change.SameValue(cells, s.doc.ByName[o.Name].Prop(document.CellsProperty)) {
			edits++
		}
		// A binding, or a table of configurations, names ranges in ways that cannot be rewritten.
		shift := shifts[s][o.Name]
		shifted = shifted || shift.Moves() || len(shift.Displaced) > 0
		ok = ok && len(shift.Displaced) == 0 && s.doc.ByName[o.Name].Prop(document.ExpressionsProperty).Value().Child("Expression") == nil
	}
	if !shifted && edits < 2 {
		return layouts, false
	}
	if ok = ok && m.ours.doc.UsersOf(o.Name)[document.CellsProperty] == nil && m.theirs.doc.UsersOf(o.Name)[document.CellsProperty] == nil; ok {
		edited := func(s *side) sheet.Side {
			in := sheetSide(s.doc, o.Name, shifts[s][o.Name])
			if shifts[s.other][o.Name].Removes() {
				in.NewlyUsed = m.newlyUsed(s, o.Name, in)
			}
			return in
		}
		layouts, ok = sheet.Layouts(sheetSide(m.base, o.Name, sheet.Shift{}), edited(m.theirs), edited(m.ours))
	}
	for _, s := range m.sides() {
		if !ok {
			s.unsettled[o.Name] = shifts[s][o.Name]
		}
	}
	return layouts, ok
}

// newlyUsed returns the cells of a sheet that a side's new or edited expressions name, by address or by alias.
func (m *merger) newlyUsed(s *side, name string, in sheet.Side) (addresses []sheet.Address) {
	aliased := map[string]sheet.Address{}
	for at, cell := range in.Cells {
		aliased[cell.Attr("alias")] = at
	}
	for _, c := range change.Compare(m.base.Apply([]*change.Move{{Kind: change.Shifted, Object: name, Shift: in.Shift}}), s.doc) {
		for _, ref := range uses(c) {
			if c.Effect != change.Edited || ref.Object != name || ref.Member == nil {
				continue
			}
			if at, isAddress := sheet.ParseAddress(ref.Member[0]); isAddress {
				addresses = append(addresses, at)
			} else if at, isAlias := aliased[ref.Member[0]]; isAlias {
				addresses = append(addresses, at)
			}
		}
	}
	return addresses
}

func sheetSide(doc *change.State, name string, shift sheet.Shift) sheet.Side {
	s := sheet.Side{Cells: sheet.CellsOf(doc.ByName[name]), Shift: shift}
	for member := range doc.UsersOf(name) {
		if at, isAddress := sheet.ParseAddress(member); isAddress {
			s.Used = append(s.Used, at)
		}
	}
	return s
}

// mergeExtras merges, by name, the entries that FreeCAD does not read. If the sides differ in
// one that both changed, or that a property may use, the files cannot be merged.
func mergeExtras(base, ours, theirs *document.Document) (extras []*zip.File, _ *Conflict) {
	mine, other := ours.Extras(), theirs.Extras()
	if len(mine)+len(other) == 0 {
		return nil, nil
	}
	var byName [3]map[string]*zip.File
	for i, entries := range [3][]*zip.File{base.Extras(), mine, other} {
		byName[i] = map[string]*zip.File{}
		for _, f := range entries {
			byName[i][f.Name] = f
		}
	}
	const mostSearches = 100 // each reads the whole of the XML
	var searches int
	for _, f := range slices.Concat(mine, other) {
		was, a, b := byName[0][f.Name], byName[1][f.Name], byName[2][f.Name]
		kept := a
		if !document.SameEntry(a, b) {
			if searches++; !document.SameEntry(was, a) && !document.SameEntry(was, b) || searches > mostSearches || ours.Mentions(f.Name) || theirs.Mentions(f.Name) {
				return nil, &Conflict{Property: f.Name, Ours: "the whole file", Theirs: "the whole file", Reason: "the files differ in an entry that belongs to no property"}
			}
			if document.SameEntry(was, a) {
				kept = b
			}
		}
		if kept == f {
			extras = append(extras, f)
		}
	}
	return extras, nil
}
