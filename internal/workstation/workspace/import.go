package workspace

import (
	"cmp"
	"context"
	"errors"
	"os"
	"slices"
	"strings"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/durable"
)

// Import makes an item of each file under a directory of the folder that is not
// tracked yet, and commits it with the given status. Run again, it changes nothing.
// Moves that were made by hand are shared first, and a file that may have been moved does not become a second item.
func (w *Workspace) Import(ctx context.Context, dir, project, status string) (outcomes []Outcome, err error) {
	if outcomes, err = w.ShareMoves(ctx, dir); err != nil {
		return outcomes, err
	}
	doubts, err := w.findDoubts(ctx)
	if err != nil {
		return outcomes, err
	}
	found, err := scanFolder(w.root.FS(), dir)
	tracked, trackedErr := w.byPath()
	h, headerErr := w.header()
	if err := cmp.Or(err, trackedErr, headerErr); err != nil {
		return outcomes, err
	}
	stuck := map[string]bool{}
	for _, o := range outcomes {
		stuck[o.Path] = o.Action == Failed
	}
	found.paths = slices.DeleteFunc(found.paths, func(rel string) bool {
		if doubts[rel] != "" {
			found.skip(rel, Skipped, doubtNote(doubts[rel], rel))
		}
		return stuck[rel] || doubts[rel] != ""
	})
	job := &importJob{Workspace: w, project: project, scope: client.Scope{Project: cmp.Or(project, h.Project)}, status: status, tracked: tracked}
	err = job.run(ctx, found.paths)
	slices.SortStableFunc(job.outcomes, func(a, b Outcome) int { return strings.Compare(a.Path, b.Path) })
	return slices.Concat(outcomes, untracked(found.skipped, tracked), job.outcomes), err
}

// PlanImport says what importing a directory would do. It changes nothing, and needs no server.
func PlanImport(dir string) ([]Outcome, error) {
	w, rel := &Workspace{}, "."
	var err error
	if w.Dir, err = Find(dir); errors.Is(err, ErrNotFound) {
		w.Dir, err = absolute(dir)
	} else if err == nil {
		rel, err = w.Rel(dir)
	}
	if err != nil {
		return nil, err
	}
	found, err := scanFolder(os.DirFS(w.Dir), rel)
	tracked, trackedErr := w.byPath()
	if err := cmp.Or(err, durable.IgnoreMissing(trackedErr)); err != nil {
		return nil, err
	}
	outcomes := untracked(found.skipped, tracked)
	for _, p := range found.paths {
		o := Outcome{Path: p, Part: tracked[p].Part, Action: New, Notes: nameNotes(p)}
		if o.Part != "" {
			o.Action, o.Notes = Unchanged, nil
		}
		outcomes = append(outcomes, o)
	}
	return outcomes, nil
}

// byPath returns the tracked files, also by the paths of what was set aside.
func (w *Workspace) byPath() (map[string]File, error) {
	files, err := w.Files()
	tracked := map[string]File{}
	for _, f := range files {
		tracked[f.Path] = f
		for aside := range f.Asides {
			tracked[aside] = f
		}
	}
	return tracked, err
}

// untracked leaves out the items among what a scan has skipped: no rule stops their syncing.
func untracked(skipped []Outcome, tracked map[string]File) []Outcome {
	return slices.DeleteFunc(skipped, func(o Outcome) bool { return tracked[o.Path].Part != "" })
}
