package workspace

import (
	"cmp"
	"context"
	"crypto/rand"
	"path"
	"slices"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/durable"
	"github.com/interlock-cad/interlock/internal/freecad/document"
	"github.com/interlock-cad/interlock/internal/freecad/relink"
)

// followMoves rewrites a base, and a file that was edited from it, as moves rewrote the server's file between
// that base and the one to merge with. Done releases what it returns.
func (w *Workspace) followMoves(ctx context.Context, f File, theirHash string, base, ours *document.Document) (docs [2]*document.Document, done func(), err error) {
	var temps []string
	var opened document.Files
	docs, done = [2]*document.Document{base, ours}, func() {
		opened.Close()
		for _, temp := range temps {
			_ = w.root.Remove(temp)
		}
	}
	missed, err := w.opts.API.MovesSince(ctx, f.Part, f.Base)
	if client.Code(err) == client.CodeNotFound { // the first release moves nothing
		err = nil
	}
	if len(missed) == 0 {
		return docs, done, err
	}
	later, err := w.opts.API.MovesSince(ctx, f.Part, theirHash) // a release may be from before them too
	if err != nil {
		return docs, done, err
	}
	var moves []relink.Move
	for _, step := range missed[:max(len(missed)-len(later), 0)] {
		moves = append(moves, relink.NewMove(step.From, step.To, step.Paths))
	}
	var drafts [2]document.Draft
	drafts[0], drafts[1] = relink.ApplyToEdit(base, ours, moves...)
	for i, draft := range drafts {
		if !draft.Changed() {
			continue
		}
		temp, err := w.writeDraft(draft)
		if temps = append(temps, temp); err != nil {
			return docs, done, err
		}
		doc, err := document.Open(w.abs(temp))
		if err != nil {
			return docs, done, err
		}
		docs[i], opened = doc.Document, append(opened, doc)
	}
	return docs, done, nil
}

func (w *Workspace) writeDraft(draft document.Draft) (rel string, err error) {
	rel = path.Join(stateDir, "partial", rand.Text())
	return rel, durable.Write(w.abs(rel), 0o644, draft.Write)
}

// mendLinks follows the pass's moves in work that the server could not rewrite, since it had not seen it:
// new files, modified ones, and those pushed since their last revision.
func (s *syncer) mendLinks(ctx context.Context) error {
	if len(s.renamed) == 0 {
		return nil
	}
	v, err := s.surveyHere()
	if err != nil {
		return err
	}
	files := v.files
	for _, rel := range v.paths {
		files = append(files, File{Path: rel})
	}
	files = slices.DeleteFunc(files, func(f File) bool { return !isFreeCADName(f.Path) })
	paths, was := make([]string, len(files)), map[string]string{}
	for i, f := range files {
		paths[i] = f.Path
	}
	for from, to := range s.renamed {
		was[to] = from
	}
	prints, err := s.fingerprints(paths)
	if err != nil {
		return err
	}
	for i, f := range files {
		if hash := prints[i].hash; hash != "" && (hash != f.Base || f.Uncommitted) && (f.Part == "" || !s.isHeld(f.Part)) {
			o, err := s.mend(f, hash, relink.NewMove(cmp.Or(was[f.Path], f.Path), f.Path, s.renamed))
			if err := s.note(ctx, o, err); err != nil {
				return err
			}
		}
	}
	return nil
}

func (w *Workspace) mend(f File, hash string, m relink.Move) (Outcome, error) {
	o := Outcome{Path: f.Path, Part: f.Part}
	doc, err := document.Open(w.abs(f.Path))
	if err != nil {
		return o, nil //nolint:nilerr // what cannot be read has no links to follow
	}
	var temp string
	if draft := relink.Mend(doc.Document, m, w.exists); draft.Changed() {
		temp, err = w.writeDraft(draft)
	}
	if _ = doc.Close(); err != nil || temp == "" {
		return o, err
	}
	if _, err := w.install(&File{Path: f.Path}, Staged{Temp: temp, Merged: true, local: hash}); err != nil {
		return o, err
	}
	return o.note(Updated, "its links follow the move; push it to share that"), nil
}
