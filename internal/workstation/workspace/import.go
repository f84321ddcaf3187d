package workspace

import (
	"cmp"
	"context"
	"errors"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/client/outbox"
	"github.com/interlock-cad/interlock/internal/durable"
	"github.com/interlock-cad/interlock/internal/freecad/document"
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
	outcomes = untracked(found.skipped, tracked)
	for _, rel := range w.partsFirst(found.paths, tracked) {
		o, err := w.importFile(ctx, rel, tracked[rel], project, h.Project, status)
		if client.IsTemporary(err) || ctx.Err() != nil || isDenied(err) {
			return outcomes, err
		} else if err != nil {
			o = o.note(Failed, "%v", err)
		}
		outcomes = append(outcomes, o)
	}
	return outcomes, nil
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

// partsFirst puts each new assembly after the files that it uses. A link stays with the item that it first
// finds, and before its own part has arrived, that may be another project's.
func (w *Workspace) partsFirst(paths []string, tracked map[string]File) (ordered []string) {
	waiting := map[string]string{}
	for _, rel := range paths {
		waiting[fold(rel)] = rel
	}
	placed := map[string]bool{}
	var place func(rel string)
	place = func(rel string) {
		if rel == "" || placed[rel] {
			return
		}
		if placed[rel] = true; tracked[rel].Part == "" && strings.EqualFold(path.Ext(rel), ".FCStd") {
			for _, link := range linksOf(w.abs(rel)) {
				place(waiting[fold(path.Join(path.Dir(rel), filepath.ToSlash(link)))])
			}
		}
		ordered = append(ordered, rel)
	}
	for _, rel := range paths {
		place(rel)
	}
	return ordered
}

func linksOf(path string) []string {
	doc, err := document.Open(path)
	if err != nil {
		return nil // the server says what is wrong with it
	}
	defer doc.Close()
	return doc.Links()
}

func (w *Workspace) importFile(ctx context.Context, rel string, f File, project, otherwise, status string) (o Outcome, err error) {
	o = Outcome{Path: rel, Part: f.Part, Action: Unchanged}
	if f.Part == "" {
		if f, err = w.Track(ctx, rel, cmp.Or(project, otherwise)); err != nil {
			return o, err
		}
	}
	if base, err := w.Base(ctx, f.Part); err != nil || base != "" && !f.Lost {
		if o.Part = f.Part; err != nil || project == "" {
			return o, err
		}
		item, err := w.opts.API.Item(ctx, f.Part)
		if f.Lost = client.Code(err) == client.CodeNotFound; !f.Lost {
			return o, cmp.Or(err, w.join(ctx, item, project))
		}
	}
	if o, err = w.Push(ctx, f, outbox.Op{Kind: outbox.Revision, Push: client.Push{Comment: "Imported", Status: status}}, true); o.Action == Pushed {
		o.Action = Added
	}
	return o, err
}
