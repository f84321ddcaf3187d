package workspace

import (
	"cmp"
	"context"
	"slices"

	"github.com/interlock-cad/interlock/client"
)

// update makes the server's file with the given hash the base of a local one.
func (w *Workspace) update(ctx context.Context, f File, hash string, size int64, record func(*File)) (o Outcome, err error) {
	o = Outcome{Path: f.Path, Part: f.Part}
	if f, err = w.catchUp(ctx, f); err == nil && !w.isHeld(f.Part) {
		f, err = w.FollowOrigin(ctx, f)
	}
	if err != nil {
		return o, err
	}
	switch exists := w.exists(f.Path); {
	case hash == f.Base && exists:
		settled := f
		if record(&settled); settled.Delivered == f.Delivered && settled.Working == f.Working {
			return o, nil
		}
		return o, w.edit(ctx, f.Part, func(now *File) error {
			if now.Base == hash {
				record(now)
			}
			return nil
		})
	case w.isHeld(f.Part):
		return o.note(Left, "it is open in FreeCAD, where the add-on brings the change"), nil
	case !exists && w.isBeingSaved(f.Path):
		return o, errChanged
	}
	s, err := w.stage(ctx, f, hash, size)
	if err != nil {
		return o, err
	}
	var aside string
	if err := w.edit(ctx, f.Part, func(now *File) error {
		queued, err := w.queued(ctx)
		if err != nil || now.Base != f.Base || queued[slot(f.Part)] != "" || w.isHeld(f.Part) {
			return cmp.Or(err, errChanged)
		}
		record(now)
		if aside, err = w.install(now, s); now.Stamped {
			now.Origin = OriginOf(w.abs(now.Path))
		}
		return err
	}); err != nil {
		return o, err
	}
	return s.outcome(o, aside), nil
}

// catchUp notices that a kept push has been resolved since, which makes it the base.
func (w *Workspace) catchUp(ctx context.Context, f File) (File, error) {
	if f.Kept == nil {
		return f, nil
	}
	checkpoints, err := w.opts.API.Checkpoints(ctx, f.Part)
	if err != nil || !slices.ContainsFunc(checkpoints, func(cp client.Checkpoint) bool { return cp.Hash == f.Kept.Hash && cp.HeadHash != "" }) {
		return f, err
	}
	err = w.edit(ctx, f.Part, func(now *File) error {
		if now.Kept != nil && now.Kept.Hash == f.Kept.Hash {
			now.Base, now.Working, now.Uncommitted, now.Kept = f.Kept.Hash, true, true, nil
		}
		f = *now
		return nil
	})
	return f, err
}
