package merge

import (
	"archive/zip"
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/interlock-cad/interlock/internal/freecad/change"
	"github.com/interlock-cad/interlock/internal/freecad/document"
)

// Side is one of the two files in a merge.
type Side string

// The sides. On a server, ours is the pushed file and theirs is the head.
const (
	Ours   Side = "ours"
	Theirs Side = "theirs"
)

// Conflict is a pair of changes that cannot both be kept. Object and Property identify it.
type Conflict struct {
	Object   string `json:"object" doc:"Empty for the document as a whole."`
	Property string `json:"property" doc:"Empty for the object as a whole."`
	Base     string `json:"base"`
	Ours     string `json:"ours"`
	Theirs   string `json:"theirs"`
	Reason   string `json:"reason"`
}

// Name returns "Object.Property", or as much of it as there is.
func (c Conflict) Name() string {
	return cmp.Or(strings.Trim(c.Object+"."+c.Property, "."), "(document)")
}

// Chooser settles a conflict for a side, or returns "" to leave it open.
type Chooser func(Conflict) Side

// Result is the outcome of a merge: a file to write, or conflicts.
type Result struct {
	Conflicts []Conflict
	Warnings  []string
	// BrokenBefore has the objects that were invalid in the base or on a side, by their names in the result.
	BrokenBefore []string

	reshaped [2][]string // the objects that each side edited
	doc      *document.Document
	verbatim bool                 // doc is one of the two files, unchanged
	moved    []string             // objects whose stored shape may lie at another placement
	entries  map[*zip.File]string // new content for entries
	extras   []*zip.File
}

// Write writes the merged file. The same merge always gives the same bytes.
func (r *Result) Write(w io.Writer) error {
	switch {
	case r.doc == nil:
		return errors.New("the merge has conflicts")
	case r.verbatim:
		return r.doc.WriteSource(w)
	}
	replaced, err := relocated(r.doc, r.moved)
	if err != nil {
		return err
	}
	maps.Copy(replaced, r.entries)
	return r.doc.WriteMerged(w, replaced, r.extras...)
}

// ContradictionError reports choices that cannot all be followed.
type ContradictionError struct{ Conflict Conflict }

func (e ContradictionError) Error() string {
	return fmt.Sprintf("the side chosen for %s needs a change that another choice gives up; choose the same side for both", e.Conflict.Name())
}

// Merge combines two files that were both edited from base. Choose may be nil.
func Merge(base, ours, theirs *document.Document, choose Chooser) (*Result, error) {
	if choose == nil {
		choose = func(Conflict) Side { return "" }
	}
	extras, c := mergeExtras(base, ours, theirs)
	if c != nil {
		if whole := map[Side]*document.Document{Ours: ours, Theirs: theirs}[choose(*c)]; whole != nil {
			return &Result{doc: whole, verbatim: true}, nil
		}
		return &Result{Conflicts: []Conflict{*c}}, nil
	}
	m, err := prepare(base, ours, theirs)
	if err != nil {
		return nil, err
	}
	m.extras = extras

	won := map[*change.Change]Conflict{}
	for {
		result, clashes := m.attempt()
		var settled bool
		open := map[string]bool{}
		for _, c := range clashes {
			c.Conflict = m.authors.restore(c.Conflict)
			winner := map[Side]*side{Ours: m.ours, Theirs: m.theirs}[choose(c.Conflict)]
			if winner == nil {
				if !open[c.Name()] {
					result.Conflicts, open[c.Name()] = append(result.Conflicts, c.Conflict), true
				}
				continue
			}
			if !c.settle(winner) {
				return nil, ContradictionError{c.Conflict}
			}
			if settled = true; len(c.changes[winner]) > 0 {
				won[c.changes[winner][0]] = c.Conflict
			}
		}
		if settled {
			m.dropStranded()
		}
		for _, s := range m.sides() {
			for _, c := range s.changes {
				if conflict, chosen := won[c]; chosen && s.dropped[c] {
					return nil, ContradictionError{conflict}
				}
			}
		}
		if !settled {
			return result, nil
		}
	}
}

// merger is a merge in progress.
type merger struct {
	base         *change.State
	ours, theirs *side
	newest       *document.Document // of the three files, the one whose release the result is for
	extras       []*zip.File
	notes        []string
	authors      authorsNames
}

func (m *merger) sides() [2]*side { return [2]*side{m.ours, m.theirs} }

// attempt merges the changes that are still kept, or finds what stops it.
func (m *merger) attempt() (*Result, []clash) {
	if clashes := slices.Concat(m.collisions(), m.hazards(m.ours), m.hazards(m.theirs), m.doubts()); len(clashes) > 0 {
		return &Result{}, clashes
	}
	var best *builder
	var fewest []clash
	for _, p := range m.plans() {
		b, clashes := m.build(p)
		switch {
		case len(clashes) > 0:
			if fewest == nil || len(clashes) < len(fewest) {
				fewest = clashes
			}
		case best == nil || b.risk < best.risk:
			best = b
		}
		if best != nil && best.risk == certain {
			break
		}
	}
	if best == nil {
		return &Result{}, fewest
	}
	result := best.result()
	m.noteSoundness(result)
	result.Warnings = slices.Concat(m.notes, best.warnings, best.idleEdits(), m.drifts(), m.authors.say("", m.ours.losses()...), m.theirs.losses())
	return result, nil
}

// plan is a way to put the two sides together.
type plan struct {
	host  *side // whose file, with its shapes and their names for faces and edges, is built on
	first *side // whose new features come first where both added some
}

// plans returns the ways that there are, the more natural first.
func (m *merger) plans() (plans []plan) {
	// Better a host with nothing to undo, and then a guest with little to do.
	cost := func(host *side) (n int) {
		if len(host.dropped) > 0 {
			n += 2
		}
		if host.rewritten || len(host.other.edits()) > 0 {
			n++
		}
		return n
	}
	ordered := m.orderMatters()
	hosts := []*side{m.ours, m.theirs}
	if cost(m.theirs) < cost(m.ours) || ordered && cost(m.theirs) == cost(m.ours) { // the head's features stay where they are
		slices.Reverse(hosts)
	}
	hosts = slices.DeleteFunc(hosts, func(s *side) bool { return s.release.Compare(s.other.release) < 0 })
	for _, host := range hosts {
		plans = append(plans, plan{host, host})
	}
	for _, host := range hosts {
		if ordered {
			plans = append(plans, plan{host, host.other})
		}
	}
	return plans
}

// orderMatters reports whether both sides build on one solid.
func (m *merger) orderMatters() bool {
	return len(m.sharedSolids()) > 0 ||
		slices.ContainsFunc(m.ours.own(), func(c *change.Change) bool { return c.IsBody() && m.theirs.kept(c.Key) != nil })
}
