package workspace

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/durable"
)

// head returns a tracked file, with its kept push settled, and the item's head.
func (w *Workspace) head(ctx context.Context, part string) (f File, head client.File, err error) {
	if err := w.Outbox.Flush(ctx); err != nil {
		return f, head, err
	}
	if f, err = w.File(part); err != nil {
		return f, head, err
	}
	item, err := w.opts.API.Item(ctx, part)
	if err != nil || item.Head == nil {
		return f, head, cmp.Or(err, fmt.Errorf("%s has no file yet", part))
	}
	f, err = w.catchUp(ctx, f)
	return f, *item.Head, err
}

// Pull brings a file up to the head, whatever its subscription delivers.
func (w *Workspace) Pull(ctx context.Context, part string) (Outcome, error) {
	unlock, err := w.lockSync(ctx)
	if err != nil {
		return Outcome{}, err
	}
	defer unlock()
	f, head, err := w.head(ctx, part)
	if err != nil {
		return Outcome{}, err
	}
	v, renamed := &survey{scan: &scan{}}, f.Filename != head.Filename
	if renamed {
		if v, err = w.surveyHere(); err != nil {
			return Outcome{}, err
		}
	}
	// A file that follows its head for its name's sake goes on doing so.
	o, err := w.newSyncer(v).bringTo(ctx, f, entryOf(f.Part, head), func(f *File) { f.Working = f.Working || renamed || f.Delivered != head.Hash })
	o.Action = cmp.Or(o.Action, Unchanged)
	return o, err
}

// StagePull is Pull for a program that has the file open. It prepares the file at
// Temp, if there is anything to change, and leaves the program to put it in place,
// load it, and call Adopt: only that program can know that nothing was edited meanwhile.
func (w *Workspace) StagePull(ctx context.Context, part string) (Staged, error) {
	unlock, err := w.lockSync(ctx)
	if err != nil {
		return Staged{}, err
	}
	defer unlock()
	f, head, err := w.head(ctx, part)
	if err != nil || head.Hash == f.Base {
		return Staged{Hash: head.Hash}, err
	}
	s, err := w.stage(ctx, f, head.Hash, head.Size)
	switch {
	case err != nil:
		return s, err
	case s.conflicts != nil:
		return s, fmt.Errorf("your change cannot be merged with the head, since %w. Push it, and choose sides with `interlock resolve`", s.conflicts)
	case s.Merged:
		err = durable.Write(w.abs(backupPath(f.Path, s.local)), 0o600, func(out io.Writer) error {
			content, err := w.root.ReadFile(f.Path)
			_, writeErr := out.Write(content)
			return errors.Join(err, writeErr)
		})
	}
	if s.Temp != "" {
		s.Temp = w.abs(s.Temp)
	}
	return s, err
}

// Adopt records that a staged file is in place.
func (w *Workspace) Adopt(ctx context.Context, part, hash string) error {
	return w.edit(ctx, part, func(f *File) error {
		f.Base, f.Working, f.Kept = hash, f.Delivered != hash, nil
		return nil
	})
}

// Incoming is what the head has that a local file lacks.
type Incoming struct {
	Behind         bool     `json:"behind"` // even if there are no changes to name
	Changes        []string `json:"changes"`
	NeedsRecompute bool     `json:"needs_recompute"`
}

// Incoming compares a file's base with the head.
func (w *Workspace) Incoming(ctx context.Context, part string) (in Incoming, err error) {
	queued, err := w.queued(ctx)
	if err != nil || queued[slot(part)] != "" { // the head is about to move
		return in, err
	}
	f, head, err := w.head(ctx, part)
	if in.NeedsRecompute = head.NeedsRecompute; err != nil || head.Hash == f.Base {
		return in, err
	}
	in.Behind = true
	changes, err := w.opts.API.Diff(ctx, part, f.Base, head.Hash)
	for _, c := range changes {
		in.Changes = append(in.Changes, c.Text)
	}
	if client.Code(err) != "" && !client.IsTemporary(err) {
		in.Changes, err = []string{"The file has changed."}, nil
	}
	return in, err
}
