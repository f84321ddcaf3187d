package workspace

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/interlock-cad/interlock/client"
)

// State is how a file stands.
type State struct {
	Path string `json:"path"`
	Part string `json:"part_number,omitempty"`
	// Local is current, modified, queued, kept, moved, missing, lost, unreadable, set aside or untracked.
	Local string `json:"state"`
	// Behind is set if a sync would bring a change, and HeadAhead if a pull would. Neither is, if the server was not asked.
	Behind    bool   `json:"behind"`
	HeadAhead bool   `json:"head_ahead"`
	Note      string `json:"note,omitempty"`

	File File `json:"-"` // the zero File unless it is tracked
	// Doubtful is set for an untracked file that may be a missing one, moved.
	Doubtful bool `json:"-"`
}

// Status lists the folder's files, and compares them with the server's.
func (w *Workspace) Status(ctx context.Context) ([]State, error) {
	v, err := w.survey(ctx, true)
	if err != nil {
		return nil, err
	}
	return w.states(ctx, v)
}

// LocalStatus is Status without the server.
func (w *Workspace) LocalStatus(ctx context.Context) ([]State, error) {
	v, err := w.surveyHere()
	if err != nil {
		return nil, err
	}
	return w.states(ctx, v)
}

func (w *Workspace) states(ctx context.Context, v *survey) (_ []State, err error) {
	prints := v.prints
	if len(prints) != len(v.files) {
		prints, err = w.fingerprints(pathsOf(v.files))
	}
	queued, queueErr := w.queued(ctx)
	if err := cmp.Or(err, queueErr); err != nil {
		return nil, err
	}
	states, listed := make([]State, 0, len(v.files)), make(map[string]bool, len(v.files))
	for i, f := range v.files {
		key := slot(f.Part)
		s := w.localState(f, prints[i], queued[key])
		v.compare(f, &s)
		states = append(states, s)
		listed[key] = true
		for aside := range f.Asides {
			if w.exists(aside) {
				states = append(states, State{Path: aside, Part: f.Part, Local: "set aside", Note: asideNote(f, aside)})
			}
		}
	}
	for key, e := range v.due {
		if !listed[key] {
			states = append(states, State{Path: e.Filename, Part: e.PartNumber, Local: "missing", Behind: true, HeadAhead: true})
		}
	}
	for _, p := range v.paths {
		states = append(states, State{Path: p, Local: "untracked", Note: "new, and not shared"})
	}
	for _, o := range v.skipped {
		if o.Action == Failed {
			states = append(states, State{Path: o.Path, Local: "unreadable", Note: o.Notes[0]})
		}
	}
	moves, err := w.findMoves(ctx, v, slices.ContainsFunc(states, func(s State) bool { return s.Local == "modified" }))
	if err != nil {
		return nil, err
	}
	states = showMoves(states, moves)
	showDoubts(states, v.doubts)
	slices.SortStableFunc(states, func(a, b State) int { return strings.Compare(a.Path, b.Path) })
	return states, nil
}

func (w *Workspace) localState(f File, now fingerprint, queued string) State {
	s := State{Path: f.Path, Part: f.Part, Local: "modified", Note: "not shared", File: f}
	switch {
	case now.err != nil:
		s.Local, s.Note = "unreadable", now.err.Error()
	case f.Lost && now.hash != "":
		s.Local, s.Note = "lost", lostNote
	case now.hash == "" && w.isBeingSaved(f.Path):
	case now.hash == "":
		s.Local, s.Note = "missing", ""
	case now.hash == queued:
		s.Local, s.Note = "queued", "not shared until the server is reached"
	case now.hash == f.Base && queued == "":
		s.Local, s.Note = "current", ""
	case f.Kept != nil && f.Kept.Hash == now.hash:
		s.Local, s.Note = "kept", f.Kept.Message
	}
	if f.Private && s.Local == "modified" {
		s.Note = "private, and not shared"
	}
	if f.Kept != nil && s.Local != "kept" {
		s.add("an earlier push did not reach the head; see `interlock log`")
	}
	return s
}

// compare adds to a file's state how it differs from the server's.
func (v *survey) compare(f File, s *State) {
	to, brought := v.target(f)
	head, known := v.head(f)
	s.Behind, s.HeadAhead = brought && (to.Hash != f.Base || to.Filename != f.Filename), known && head.Hash != f.Base
	if s.Local == "kept" && f.Kept.Code == client.CodeRetired && known {
		s.Note = "it has been undeleted since your push; push it again"
	}
	switch {
	case v.isRetired(f) && s.Local == "modified":
		s.Note = retiredNote
	case v.isRetired(f):
		s.Behind, s.Note = true, "it was deleted for the team"
	case s.Behind && to.Filename != f.Filename:
		s.add("it is now named " + to.Filename)
	case s.HeadAhead && (!s.Behind || to.Hash != head.Hash):
		s.add("the head is ahead of what this folder follows; `interlock pull` brings it")
	}
}

// asideNote says what can be done with a file that was set beside an item's.
func asideNote(f File, aside string) string {
	if f.Asides[aside] == "" {
		return fmt.Sprintf("it has no base to merge from; to have it replace the head, copy it over %s and push that; otherwise rename or delete it", f.Path)
	}
	return "push it and `interlock resolve` the conflict, unless you have; then delete it"
}

func (s *State) add(note string) { s.Note = strings.TrimPrefix(s.Note+"; "+note, "; ") }

// Ignored returns the paths that the rules, or their kind, keep from being shared.
func (w *Workspace) Ignored(dir string) (paths []string, err error) {
	v, err := w.surveyHere()
	if err != nil {
		return nil, err
	}
	for _, o := range v.skipped {
		if o.Action == Skipped && isUnder(o.Path, dir) {
			paths = append(paths, o.Path)
		}
	}
	return paths, nil
}
