package merge

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/interlock-cad/interlock/internal/freecad/change"
	"github.com/interlock-cad/interlock/internal/freecad/document"
	"github.com/interlock-cad/interlock/internal/freecad/words"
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

	doc      *document.Document
	verbatim bool            // doc is one of the two files, unchanged
	moved    map[string]bool // objects whose stored shape may lie at another placement
}

// Write writes the merged file. The same merge always gives the same bytes.
func (r *Result) Write(w io.Writer) error {
	switch {
	case r.doc == nil:
		return errors.New("the merge has conflicts")
	case r.verbatim:
		return r.doc.WriteSource(w)
	}
	return r.doc.WriteMerged(w, r.moved)
}

// clash is a conflict, with the changes that each side would give up.
type clash struct {
	Conflict
	ours, theirs []*change.Change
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
	if c, found := incomparable(base, ours, theirs); found {
		if whole := map[Side]*document.Document{Ours: ours, Theirs: theirs}[choose(c)]; whole != nil {
			return &Result{doc: whole, verbatim: true}, nil
		}
		return &Result{Conflicts: []Conflict{c}}, nil
	}
	m, err := newMerger(change.WithOriginPoints(change.WithOriginPoints(base, ours), theirs), ours, theirs)
	if err != nil {
		return nil, err
	}

	won := map[*change.Change]Conflict{}
	for {
		result, clashes := m.attempt()
		var settled bool
		for _, c := range clashes {
			switch choose(c.Conflict) {
			case Ours:
				m.theirs.drop(c.theirs)
				won[c.ours[0]], settled = c.Conflict, true
			case Theirs:
				m.ours.drop(c.ours)
				won[c.theirs[0]], settled = c.Conflict, true
			default:
				if !slices.ContainsFunc(result.Conflicts, func(known Conflict) bool { return known.Name() == c.Name() }) {
					result.Conflicts = append(result.Conflicts, c.Conflict)
				}
			}
		}
		for _, c := range slices.Concat(m.ours.changes, m.theirs.changes) {
			if conflict, chosen := won[c]; chosen && c.Dropped {
				return nil, ContradictionError{conflict}
			}
		}
		if !settled {
			return result, nil
		}
	}
}

// incomparable finds the differences that rule out a merge by object and property.
func incomparable(base, ours, theirs *document.Document) (Conflict, bool) {
	c := Conflict{Base: "FreeCAD " + base.Version(), Ours: "FreeCAD " + ours.Version(), Theirs: "FreeCAD " + theirs.Version()}
	if c.Ours != c.Theirs {
		c.Reason = "the two files were saved by different releases of FreeCAD; save both with the newer one"
		return c, true
	}
	mine, other := ours.Unclaimed(), theirs.Unclaimed()
	for _, f := range slices.Concat(mine, other) {
		if !strings.HasPrefix(f.Name, "thumbnails/") && !document.SameEntry(ours.Archive.Entries[f.Name], theirs.Archive.Entries[f.Name]) &&
			(slices.Contains(mine, ours.Archive.Entries[f.Name]) || slices.Contains(other, theirs.Archive.Entries[f.Name])) {
			return Conflict{Property: f.Name, Ours: "the whole file", Theirs: "the whole file",
				Reason: "the files differ in an entry that belongs to no property"}, true
		}
	}
	return c, false
}

// merger is a merge in progress.
type merger struct {
	base         *document.Document
	ours, theirs *side
	notes        []string
}

func newMerger(base, ours, theirs *document.Document) (*merger, error) {
	m := &merger{}
	var err error
	if m.base, ours, m.notes, err = separateNames(base, ours, theirs); err != nil {
		return nil, err
	}
	before := &document.Resolver{Doc: m.base}
	m.ours, m.theirs = newSide(Ours, before, ours), newSide(Theirs, before, theirs)
	m.ours.other, m.theirs.other = m.theirs, m.ours
	return m, nil
}

// attempt merges the changes that are still kept, or finds what stops it.
func (m *merger) attempt() (*Result, []clash) {
	if clashes := slices.Concat(m.collisions(), m.hazards(m.ours), m.hazards(m.theirs)); len(clashes) > 0 {
		return &Result{}, clashes
	}
	picks := m.assessPicks()
	host, clashes := m.chooseHost(picks)
	if len(clashes) > 0 {
		return &Result{}, clashes
	}
	result := m.apply(host, picks[host.other])
	if clashes := m.cycles(result.doc); len(clashes) > 0 {
		return &Result{}, clashes
	}
	result.Warnings = slices.Concat(m.notes, pickWarnings(picks[m.ours]), pickWarnings(picks[m.theirs]), m.ours.losses(), m.theirs.losses())
	return result, nil
}

// chooseHost picks the side whose file, with its shapes and their names for faces
// and edges, the result is built on.
func (m *merger) chooseHost(picks map[*side][]pick) (*side, []clash) {
	// Better a host with nothing to undo, and then a guest with little to do.
	cost := func(host *side) (n int) {
		for _, c := range host.changes {
			if c.Dropped {
				n += 2
				break
			}
		}
		if len(host.other.editsByObject()) > 0 {
			n++
		}
		return n
	}
	hosts := []*side{m.ours, m.theirs}
	if cost(m.theirs) < cost(m.ours) {
		slices.Reverse(hosts)
	}
	for _, host := range hosts {
		if len(m.unsafePicks(host, picks)) == 0 {
			return host, nil
		}
	}
	return nil, m.unsafePicks(m.theirs, picks)
}

// losses lists what a side gave up.
func (s *side) losses() []string {
	lost := words.DescribeAll(slices.DeleteFunc(slices.Clone(s.changes), func(c *change.Change) bool { return !c.Dropped }))
	notes := make([]string, len(lost))
	for i, c := range lost {
		notes[i] = fmt.Sprintf("left out of %s: %s", s.name, c.Text)
	}
	return notes
}
