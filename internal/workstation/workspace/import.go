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
func (w *Workspace) Import(ctx context.Context, dir, project, status string) (outcomes []Outcome, err error) {
	found, err := scanFolder(w.root.FS(), dir)
	tracked, trackedErr := w.byPath()
	h, headerErr := w.header()
	if err := cmp.Or(err, trackedErr, headerErr); err != nil {
		return nil, err
	}
	job := &importJob{Workspace: w, project: project, scope: client.Scope{Project: cmp.Or(project, h.Project)}, status: status, tracked: tracked}
	err = job.run(ctx, found.paths)
	slices.SortStableFunc(job.outcomes, func(a, b Outcome) int { return strings.Compare(a.Path, b.Path) })
	return append(untracked(found.skipped, tracked), job.outcomes...), err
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
		o := Outcome{Path: p, Part: tracked[p].Part, Action: New}
		if o.Part != "" {
			o.Action = Unchanged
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
