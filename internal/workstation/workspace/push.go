package workspace

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"io"
	"math"
	"path"
	"slices"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/client/outbox"
	"github.com/interlock-cad/interlock/internal/destinations"
	"github.com/interlock-cad/interlock/internal/workstation/sinks"
)

// quiet is the context of a push that moves the head and tells no subscriber.
const quiet = "sketch_close"

// Push saves a file to the destinations of checkpoints or revisions. The server's
// copy goes through the outbox, naming its base; if deliver is set, Push then waits
// for the answer. A checkpoint of a file that has not changed is not made.
//
// The content is the file's own, unless op has some: an autosave is of a copy.
func (w *Workspace) Push(ctx context.Context, f File, op outbox.Op, deliver bool) (Outcome, error) {
	o := Outcome{Path: f.Path, Part: f.Part, Action: Saved}
	if f.Lost && deliver {
		var err error
		if f, err = w.recreate(ctx, f); err != nil {
			return o, err
		}
	}
	if f.Base == "" {
		o.Notes = nameNotes(f.Path)
	}
	if op.Target = f.Part; op.Push.Content == nil {
		if _, err := w.FollowOrigin(ctx, f); err != nil {
			return o, err
		}
		file, err := w.root.Open(f.Path)
		if err != nil {
			return o, err
		}
		defer file.Close()
		op.Push.Content = file
	}
	sum := sha256.New()
	size, err := io.Copy(sum, io.NewSectionReader(op.Push.Content, 0, math.MaxInt64))
	if err != nil {
		return o, err
	}
	hash := hex.EncodeToString(sum.Sum(nil))
	// The same bytes go again only to tell subscribers of what went up quietly.
	tellsNews := f.Unannounced && op.Push.Context != quiet && !op.IsAutosave()
	if base, err := w.Base(ctx, f.Part); err != nil || base == hash && op.Kind == outbox.Checkpoint && !tellsNews {
		o.Action = Unchanged
		return o, err
	}

	kind := destinations.Checkpoints
	if op.Kind == outbox.Revision {
		kind = destinations.Revisions
	}
	report, err := w.opts.Router.Save(ctx, sinks.Data{
		Kind: kind, Content: io.NewSectionReader(op.Push.Content, 0, size),
		Path: []string{"items", f.Part, kind, sinks.Stamp() + "-" + hash[:8] + path.Ext(f.Path)},
		ToServer: func() (err error) {
			if op, err = w.enqueue(ctx, op); err != nil {
				return err
			}
			if o.Action = Queued; deliver {
				o, err = w.await(ctx, op, o)
			}
			return err
		},
	})
	if o.Notes = append(o.Notes, report.Notes()...); report.Failed() && o.Action != Refused {
		o.Action = Failed
	}
	return o, err
}

// Base returns the hash that a file's next push would name: that of its last push
// which still waits, or else of the last that was accepted.
func (w *Workspace) Base(ctx context.Context, part string) (string, error) {
	// In this order: a push leaves the queue only after it has become the base.
	queued, err := w.queued(ctx)
	f, fileErr := w.File(part)
	return cmp.Or(queued[slot(part)], f.Base), cmp.Or(err, fileErr)
}

func (w *Workspace) enqueue(ctx context.Context, op outbox.Op) (_ outbox.Op, err error) {
	err = w.edit(ctx, op.Target, func(f *File) (err error) {
		if op.Push.BaseHash, err = w.Base(ctx, op.Target); err != nil {
			return err
		}
		if op.Push.BaseHash == "" {
			op.Push.Filename, op.Push.First = f.Filename, true
		}
		if op, err = w.Outbox.Add(ctx, op); !op.IsAutosave() {
			f.Unannounced = op.Push.Context == quiet
		}
		return err
	})
	return op, err
}

// await flushes the outbox, and finds out what became of an operation. Another
// process may have been the one to send it.
func (w *Workspace) await(ctx context.Context, op outbox.Op, o Outcome) (Outcome, error) {
	if err := w.Outbox.Flush(ctx); client.Code(err) == client.CodeUnauthorized { // which no waiting mends
		return o.note(Failed, "%v. It goes once you have logged in again", err), nil
	} else if errors.Is(err, outbox.ErrStalled) {
		return o.note(Queued, "%v", err), nil
	} else if err != nil {
		return o, err
	}
	ops, err := w.Outbox.List(ctx)
	f, fileErr := w.File(op.Target)
	if i := slices.IndexFunc(ops, func(left outbox.Op) bool { return left.ID == op.ID && left.Refusal != nil }); i >= 0 {
		if refusal := ops[i].Refusal; refusal.Code == client.CodeOldCopy { // it has no new work to keep
			return o.note(Refused, "%v", refusal), w.Outbox.Drop(ctx, op.ID)
		} else if local, _ := w.hash(f.Path); refusal.Code == client.CodeNotFound && local == op.Hash {
			return o.note(Refused, "the server no longer has this item, or hides it from you; sync, and push it again"), w.Outbox.Drop(ctx, op.ID)
		}
		o.Action = Refused
		return o, ops[i].Refusal
	}
	if o.Action = Pushed; f.Kept != nil && f.Kept.Hash == op.Hash {
		o = o.note(Refused, "%s", f.Kept.Message)
	}
	return o, cmp.Or(err, fileErr)
}

// PushAside pushes a change that a sync set aside, from the base that it had then,
// so that its conflicts can be settled on the server. Of push, it uses the options.
func (w *Workspace) PushAside(ctx context.Context, f File, rel string, push client.Push) (Outcome, error) {
	o := Outcome{Path: rel, Part: f.Part, Action: Pushed}
	if f.Asides[rel] == "" {
		return o, errors.New(asideNote(f, rel))
	}
	content, err := w.root.Open(rel)
	if err != nil {
		return o, err
	}
	defer content.Close()
	push = client.Push{Content: content, BaseHash: f.Asides[rel], AllowNewerRelease: push.AllowNewerRelease, RefuseOldCopy: push.RefuseOldCopy}
	pushed, err := w.opts.API.Checkpoint(ctx, f.Part, push)
	if client.Code(err) != "" {
		return o.note(Refused, "%v", err), nil
	}
	o.Notes = pushed.Warnings
	return o, err
}

// ForgetKept records that a kept push has been deleted from the server.
func (w *Workspace) ForgetKept(ctx context.Context, part, checkpointID string) error {
	return w.edit(ctx, part, func(f *File) error {
		if f.Kept != nil && f.Kept.CheckpointID == checkpointID {
			f.Kept = nil
		}
		return nil
	})
}
