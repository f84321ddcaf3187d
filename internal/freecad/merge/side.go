package merge

import (
	"fmt"
	"slices"

	"github.com/interlock-cad/interlock/internal/freecad/change"
	"github.com/interlock-cad/interlock/internal/freecad/document"
	"github.com/interlock-cad/interlock/internal/freecad/release"
	"github.com/interlock-cad/interlock/internal/freecad/sheet"
	"github.com/interlock-cad/interlock/internal/freecad/words"
)

// side is one of the two files in a merge, with what it changed.
type side struct {
	name      Side
	doc       *change.State
	release   release.Release
	other     *side
	rewritten bool                   // doc is no longer what its file holds, or should not be
	unsettled map[string]sheet.Shift // moves of cells that could not be made in the other files

	changes []*change.Change
	byKey   map[change.Key]*change.Change
	ties    map[*change.Change][]*change.Change // made on first use, by tied
	shared  map[*change.Change]bool             // those that the other side made too, as far as is known

	// What the choices so far have settled.
	dropped map[*change.Change]bool
	favours map[*change.Change]bool // it stands, in spite of a doubt or of a part of the other side's change
	gaveUp  []string                // the parts of changes that were lost to those
}

func newSide(name Side, doc *document.Document) *side {
	return &side{
		name: name, doc: change.NewState(doc), release: release.Of(doc), unsettled: map[string]sheet.Shift{},
		shared: map[*change.Change]bool{}, dropped: map[*change.Change]bool{}, favours: map[*change.Change]bool{},
	}
}

func (s *side) compare(base *change.State) {
	s.changes, s.byKey = change.Compare(base, s.doc), map[change.Key]*change.Change{}
	for _, c := range s.changes {
		s.byKey[c.Key] = c
	}
}

// kept returns the change to a unit, unless there is none or it was dropped.
func (s *side) kept(k change.Key) *change.Change {
	if c := s.byKey[k]; c != nil && !s.dropped[c] {
		return c
	}
	return nil
}

// keptWhole returns the change that added, removed or replaced an object, if that is kept.
func (s *side) keptWhole(name string) *change.Change { return s.kept(change.Key{Object: name}) }

// agrees reports whether the other side made the same change, whether or not that is kept.
func (s *side) agrees(c *change.Change) bool {
	same, known := s.shared[c]
	if !known {
		same = change.Agree(c, s.other.byKey[c.Key])
		s.shared[c] = same
	}
	return same
}

// own returns the changes still kept that matter, and that the other side did not make too.
func (s *side) own() (own []*change.Change) {
	s.doc.Meter().Step(100 * len(s.changes))
	for _, c := range s.changes {
		if !s.dropped[c] && c.Effect >= change.Implied && (s.other.kept(c.Key) == nil || !s.agrees(c)) {
			own = append(own, c)
		}
	}
	return own
}

// edits groups the side's own edits by object.
func (s *side) edits() map[string][]*change.Change {
	edits := map[string][]*change.Change{}
	for _, c := range s.own() {
		if c.Effect == change.Edited {
			edits[c.Object] = append(edits[c.Object], c)
		}
	}
	return edits
}

// uses returns what a change refers to afterwards.
func uses(c *change.Change) []document.Reference {
	return referencesOf(c.After, c.Now, c.Whole(), c.To)
}

// used returns what it referred to before.
func used(c *change.Change) []document.Reference {
	return referencesOf(c.Before, c.Was, c.Whole(), c.From)
}

func referencesOf(doc *change.State, o *document.Object, whole bool, u change.Unit) []document.Reference {
	switch {
	case o == nil:
		return nil
	case whole:
		return doc.Refs.All(o)
	}
	return u.References(doc.Refs, o)
}

// newUses returns the references of a change to objects that it did not refer to before.
func newUses(c *change.Change) []document.Reference {
	had := map[string]bool{c.Object: true}
	for _, ref := range used(c) {
		had[ref.Object] = true
	}
	return slices.DeleteFunc(uses(c), func(ref document.Reference) bool { return had[ref.Object] })
}

// drop gives up some changes, and with them all that cannot stand without them. It reports whether any was still kept.
func (s *side) drop(losers []*change.Change) bool {
	if s.ties == nil {
		s.ties = s.tied()
	}
	before := len(s.dropped)
	for todo := slices.Clone(losers); len(todo) > 0; todo = todo[1:] {
		if c := todo[0]; !s.dropped[c] {
			s.dropped[c], todo = true, append(todo, s.ties[c]...)
		}
	}
	return len(s.dropped) > before
}

// tied returns the changes that each stands or falls with: an added or removed object goes
// together with every change that refers to it, and an implied value with its cause.
func (s *side) tied() map[*change.Change][]*change.Change {
	ties := map[*change.Change][]*change.Change{}
	tie := func(a, b *change.Change) {
		s.doc.Meter().Keep(48)
		ties[a], ties[b] = append(ties[a], b), append(ties[b], a)
	}
	tieWholes := func(c *change.Change, refs []document.Reference, concerns func(*change.Change) bool) {
		for _, ref := range refs {
			if target := s.byKey[change.Key{Object: ref.Object}]; target != nil && concerns(target) && !s.agrees(target) {
				tie(c, target)
			}
		}
	}
	for _, c := range s.changes {
		tieWholes(c, uses(c), func(target *change.Change) bool { return target.Now != nil })
		tieWholes(c, used(c), (*change.Change).Gone)
		for _, cause := range c.Causes {
			tie(c, cause)
		}
		// A new order of features goes with the links that follow it.
		if place, ok := s.doc.Place(c.Object); ok && followsOrder(c) {
			if body := s.byKey[bodyKey(place.Body)]; body != nil {
				tie(c, body)
			}
		}
	}
	return ties
}

// losses lists what a side gave up.
func (s *side) losses() (notes []string) {
	lost := slices.Clone(s.gaveUp)
	for _, c := range words.Describe(slices.DeleteFunc(slices.Clone(s.changes), func(c *change.Change) bool { return !s.dropped[c] })) {
		lost = append(lost, c.Text)
	}
	for _, text := range lost {
		notes = append(notes, fmt.Sprintf("left out of %s: %s", s.name, text))
	}
	return notes
}
