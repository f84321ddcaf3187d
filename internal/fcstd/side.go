package fcstd

import (
	"slices"
)

// side is one of the two files in a merge, with what it changed.
type side struct {
	name    Side
	doc     *Document
	changes []*change
	byKey   map[key]*change
	other   *side

	before, after *resolver // of the base, and of doc
}

func newSide(name Side, base *resolver, doc *Document) *side {
	s := &side{name: name, doc: doc, changes: changesBetween(base.doc, doc), byKey: map[key]*change{}, before: base, after: &resolver{doc: doc}}
	for _, c := range s.changes {
		s.byKey[c.key] = c
	}
	return s
}

// kept returns the change to a unit, unless there is none or it was dropped.
func (s *side) kept(k key) *change {
	if c := s.byKey[k]; c != nil && !c.dropped {
		return c
	}
	return nil
}

// own returns the changes still kept that a person may have made, and that the
// other side did not make too.
func (s *side) own() (own []*change) {
	for _, c := range s.changes {
		if !c.dropped && c.effect >= doubtful && !agree(c, s.other.kept(c.key)) {
			own = append(own, c)
		}
	}
	return own
}

// editsByObject groups the side's own edits.
func (s *side) editsByObject() map[string][]*change {
	edits := map[string][]*change{}
	for _, c := range s.own() {
		if c.effect == edited {
			edits[c.object] = append(edits[c.object], c)
		}
	}
	return edits
}

// agree reports whether two changes to one unit came to the same thing.
func agree(a, b *change) bool {
	c := comparison{tolerance: tolerance}
	switch {
	case b == nil:
		return false
	case !a.whole():
		between := change{key: a.key, was: a.now, now: b.now, from: a.to, to: b.to}
		c.classify(&between)
		return between.effect <= followed
	case a.now == nil || b.now == nil:
		return a.now == b.now
	}
	return a.now.kind == b.now.kind &&
		!slices.ContainsFunc(c.objects(nil, a.now, b.now), func(between *change) bool { return between.effect > doubtful })
}

// uses returns what a change refers to afterwards.
func (s *side) uses(c *change) []reference { return referencesOf(s.after, c.now, c.whole(), c.to) }

// used returns what it referred to before.
func (s *side) used(c *change) []reference { return referencesOf(s.before, c.was, c.whole(), c.from) }

func referencesOf(r *resolver, o *object, whole bool, u unit) []reference {
	switch {
	case o == nil:
		return nil
	case whole:
		return r.all(o)
	}
	return u.references(r, o)
}

// drop gives up some changes, and with them all that cannot stand without them: an
// added or removed object goes together with every change that refers to it.
func (s *side) drop(losers []*change) {
	ties := map[*change][]*change{}
	tie := func(c *change, refs []reference, concerns func(*change) bool) {
		for _, ref := range refs {
			if target := s.byKey[key{ref.object, ""}]; target != nil && concerns(target) && !agree(target, s.other.byKey[target.key]) {
				ties[c], ties[target] = append(ties[c], target), append(ties[target], c)
			}
		}
	}
	for _, c := range s.changes {
		tie(c, s.uses(c), func(target *change) bool { return target.now != nil })
		tie(c, s.used(c), (*change).gone)
	}
	for todo := slices.Clone(losers); len(todo) > 0; todo = todo[1:] {
		if c := todo[0]; !c.dropped {
			c.dropped, todo = true, append(todo, ties[c]...)
		}
	}
}
