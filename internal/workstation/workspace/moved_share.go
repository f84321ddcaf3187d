package workspace

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/text"
)

// isUnder reports whether a path is, or lies below, another.
func isUnder(rel, dir string) bool {
	return dir == "." || rel == dir || strings.HasPrefix(rel, dir+"/")
}

// ShareMoves carries out for the team the moves that were made in the file manager, if one of them
// concerns the given files or directories. A file whose move has failed must not be pushed.
func (w *Workspace) ShareMoves(ctx context.Context, concerned ...string) ([]Outcome, error) {
	if w.IsEmpty() {
		return nil, nil
	}
	find := func() (*survey, []relocation, error) {
		v, err := w.surveyHere()
		if err != nil {
			return nil, nil, err
		}
		moves, err := w.findMoves(ctx, v, true)
		return v, moves, err
	}
	if _, moves, err := find(); err != nil || !slices.ContainsFunc(moves, func(m relocation) bool {
		return slices.ContainsFunc(concerned, func(dir string) bool { return isUnder(m.to, dir) || isUnder(m.Path, dir) })
	}) {
		return nil, err
	}
	unlock, err := w.lockSync(ctx)
	if err != nil {
		return nil, err
	}
	defer unlock()
	if err := w.Outbox.Flush(ctx); err != nil {
		return nil, err
	}
	v, moves, err := find() // a sync may have come first
	if err != nil {
		return nil, err
	}
	s := w.newSyncer(v)
	err = s.share(ctx, moves)
	return s.outcomes, err
}

// shareMoves is a sync's first step. It surveys the folder again if it has changed anything.
func (s *syncer) shareMoves(ctx context.Context) error {
	moves, err := s.findMoves(ctx, s.survey, s.hasNews)
	if err == nil && s.patience != nil {
		s.patience.hold(s, moves)
		return nil
	}
	if err != nil || len(moves) == 0 {
		return err
	}
	if err := s.share(ctx, moves); err != nil {
		return err
	}
	v, err := s.Workspace.survey(ctx, false)
	if err == nil {
		s.use(v)
	}
	for _, m := range moves { // one that is stuck is not new either
		if s.stuck[slot(m.Part)] {
			s.paths = slices.DeleteFunc(s.paths, func(rel string) bool { return rel == m.to })
		}
	}
	return err
}

// share carries out moves that have been made here already: together, or else as many of them as the server takes.
func (s *syncer) share(ctx context.Context, moves []relocation) error {
	return s.shareChains(ctx, chains(moves))
}

func (s *syncer) shareChains(ctx context.Context, all [][]relocation) error {
	moves := slices.Concat(all...)
	moved, err := s.moveOnServer(ctx, moves)
	switch {
	case err == nil:
		return s.settle(ctx, moves, moved)
	case client.IsTemporary(err) || ctx.Err() != nil:
		return err
	case len(all) > 1:
		if err := s.shareChains(ctx, all[:len(all)/2]); err != nil {
			return err
		}
		return s.shareChains(ctx, all[len(all)/2:])
	case client.Code(err) == client.CodeRetired && len(moves) == 1: // it is a new file
		return nil
	case client.Code(err) == client.CodeHeadMoved: // the colleague's name stands, and the file is to get it from where it is
		for _, m := range moves {
			s.outcomes = append(s.outcomes, Outcome{Path: m.to, Part: m.Part}.note(Left, "%v", err))
		}
		return s.editMoves(ctx, moves, func(f *File, m relocation) { f.Path, f.Working = m.to, true })
	}
	advice := "move it back, or put that right and try again"
	if isDenied(err) {
		advice = "a sync brings the old name back, and leaves this file"
	}
	for _, m := range moves {
		s.stuck[slot(m.Part)] = !isDenied(err) || s.present[m.Path]
		s.outcomes = append(s.outcomes, Outcome{Path: m.to, Part: m.Part}.note(Failed, "its move from %s cannot be shared: %v; %s", m.Path, err, advice))
	}
	return nil
}

// chains groups the moves that can only be made together, since one goes where another was.
func chains(moves []relocation) (all [][]relocation) {
	leaving, entering, taken := map[string]int{}, map[string]int{}, make([]bool, len(moves))
	for i, m := range moves {
		leaving[text.Key(m.Path)], entering[text.Key(m.to)] = i, i
	}
	var add func(i int)
	add = func(i int) {
		if taken[i] {
			return
		}
		taken[i], all[len(all)-1] = true, append(all[len(all)-1], moves[i])
		if next, ok := leaving[text.Key(moves[i].to)]; ok {
			add(next)
		}
		if previous, ok := entering[text.Key(moves[i].Path)]; ok {
			add(previous)
		}
	}
	for i := range moves {
		if !taken[i] {
			all = append(all, nil)
			add(i)
		}
	}
	return all
}

// showMoves makes one state of each moved file's two: missing at its old path, and untracked at its new one.
func showMoves(states []State, moves []relocation) []State {
	if len(moves) == 0 {
		return states
	}
	from, entered := map[string]relocation{}, map[string]bool{}
	for _, m := range moves {
		from[m.Path], entered[m.to] = m, true
	}
	states = slices.DeleteFunc(states, func(s State) bool { return s.Part == "" && entered[s.Path] })
	for i, s := range states {
		if m, moved := from[s.Path]; moved && s.Part == m.Part {
			states[i].Path, states[i].Local, states[i].Note = m.to, "moved", fmt.Sprintf("from %s; not shared until you sync or push", m.Path)
		}
	}
	return states
}

// findDoubts returns, for each new file that may be a missing one, the path of that.
func (w *Workspace) findDoubts(ctx context.Context) (map[string]string, error) {
	if w.IsEmpty() {
		return nil, nil
	}
	v, err := w.surveyHere()
	if err == nil {
		_, err = w.findMoves(ctx, v, false)
	}
	return v.doubts, err
}

func doubtNote(missing, found string) string {
	return fmt.Sprintf("it may be the missing %s, but more than one file fits; if it is, say `interlock mv %[1]q %q`, and if it is new, push it by name", missing, found)
}

// showDoubts says of the files that may have been moved how to settle that.
func showDoubts(states []State, doubts map[string]string) {
	missing := map[string]bool{}
	for _, was := range doubts {
		missing[was] = true
	}
	for i, s := range states {
		if was := doubts[s.Path]; was != "" && s.Local == "untracked" {
			states[i].Doubtful, states[i].Note = true, doubtNote(was, s.Path)
		} else if missing[s.Path] && s.Local == "missing" {
			states[i].add("if you have moved it, say where with `interlock mv OLD NEW`; otherwise a sync fetches it again")
		}
	}
}
