package merge

import (
	"slices"

	"github.com/interlock-cad/interlock/internal/freecad/change"
	"github.com/interlock-cad/interlock/internal/freecad/document"
)

// side is one of the two files in a merge, with what it changed.
type side struct {
	name    Side
	doc     *document.Document
	changes []*change.Change
	byKey   map[change.Key]*change.Change
	other   *side

	before, after *document.Resolver // of the base, and of doc
}

func newSide(name Side, base *document.Resolver, doc *document.Document) *side {
	s := &side{name: name, doc: doc, changes: change.ChangesBetween(base.Doc, doc), byKey: map[change.Key]*change.Change{}, before: base, after: &document.Resolver{Doc: doc}}
	for _, c := range s.changes {
		s.byKey[c.Key] = c
	}
	return s
}

// kept returns the change to a unit, unless there is none or it was dropped.
func (s *side) kept(k change.Key) *change.Change {
	if c := s.byKey[k]; c != nil && !c.Dropped {
		return c
	}
	return nil
}

// own returns the changes still kept that a person may have made, and that the
// other side did not make too.
func (s *side) own() (own []*change.Change) {
	for _, c := range s.changes {
		if !c.Dropped && c.Effect >= change.Doubtful && !agree(c, s.other.kept(c.Key)) {
			own = append(own, c)
		}
	}
	return own
}

// editsByObject groups the side's own edits.
func (s *side) editsByObject() map[string][]*change.Change {
	edits := map[string][]*change.Change{}
	for _, c := range s.own() {
		if c.Effect == change.Edited {
			edits[c.Object] = append(edits[c.Object], c)
		}
	}
	return edits
}

// agree reports whether two changes to one unit came to the same thing.
func agree(a, b *change.Change) bool {
	c := change.Comparison{Tolerance: document.Tolerance}
	switch {
	case b == nil:
		return false
	case !a.Whole():
		between := change.Change{Key: a.Key, Was: a.Now, Now: b.Now, From: a.To, To: b.To}
		c.Classify(&between)
		return between.Effect <= change.Followed
	case a.Now == nil || b.Now == nil:
		return a.Now == b.Now
	}
	return a.Now.Kind == b.Now.Kind &&
		!slices.ContainsFunc(c.Objects(nil, a.Now, b.Now), func(between *change.Change) bool { return between.Effect > change.Doubtful })
}

// uses returns what a change refers to afterwards.
func (s *side) uses(c *change.Change) []document.Reference {
	return referencesOf(s.after, c.Now, c.Whole(), c.To)
}

// used returns what it referred to before.
func (s *side) used(c *change.Change) []document.Reference {
	return referencesOf(s.before, c.Was, c.Whole(), c.From)
}

func referencesOf(r *document.Resolver, o *document.Object, whole bool, u change.Unit) []document.Reference {
	switch {
	case o == nil:
		return nil
	case whole:
		return r.All(o)
	}
	return u.References(r, o)
}

// drop gives up some changes, and with them all that cannot stand without them: an
// added or removed object goes together with every change that refers to it.
func (s *side) drop(losers []*change.Change) {
	ties := map[*change.Change][]*change.Change{}
	tie := func(c *change.Change, refs []document.Reference, concerns func(*change.Change) bool) {
		for _, ref := range refs {
			if target := s.byKey[change.Key{Object: ref.Object, Unit: ""}]; target != nil && concerns(target) && !agree(target, s.other.byKey[target.Key]) {
				ties[c], ties[target] = append(ties[c], target), append(ties[target], c)
			}
		}
	}
	for _, c := range s.changes {
		tie(c, s.uses(c), func(target *change.Change) bool { return target.Now != nil })
		tie(c, s.used(c), (*change.Change).Gone)
	}
	for todo := slices.Clone(losers); len(todo) > 0; todo = todo[1:] {
		if c := todo[0]; !c.Dropped {
			c.Dropped, todo = true, append(todo, ties[c]...)
		}
	}
}
