package workspace

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path"
	"runtime"
	"slices"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/durable"
	"github.com/interlock-cad/interlock/internal/text"
)

// syncer is one pass over the folder.
type syncer struct {
	*Workspace
	owners map[string]string // the part at each path, without regard to case or Unicode form
}

// Sync sends what waits, and brings the folder up to date with a workstation's
// subscriptions. A file that fails does not stop the others; a lost server does.
func (w *Workspace) Sync(ctx context.Context, workstationID string) (outcomes []Outcome, err error) {
	unlock, err := durable.Lock(ctx, w.private("sync.lock"))
	if err != nil {
		return nil, err
	}
	defer unlock()
	if err := w.Outbox.Flush(ctx); err != nil {
		return nil, err
	}
	entries, err := w.opts.API.Subscribed(ctx, workstationID)
	if err != nil {
		return nil, err
	}
	files, err := w.Files()
	if err != nil {
		return nil, err
	}
	h, err := w.header()
	if err != nil {
		return nil, err
	}
	heads, err := w.heads(ctx, files)
	if err == nil {
		files, err = w.noteLosses(ctx, files, heads)
	}
	if err != nil {
		return nil, err
	}
	subscriptions, err := w.opts.API.Subscriptions(ctx, workstationID)
	if err != nil {
		return nil, err
	}
	paused := slices.ContainsFunc(subscriptions, func(s client.Subscription) bool { return s.Paused })
	s, subscribed := syncer{w, map[string]string{}}, map[string]bool{}
	for _, f := range files {
		s.owners[text.Key(f.Path)] = f.Part
	}
	for _, e := range entries {
		subscribed[slot(e.PartNumber)] = true
	}
	report := func(o Outcome, err error) error {
		switch {
		case client.IsTemporary(err) || ctx.Err() != nil:
			return cmp.Or(err, ctx.Err())
		case errors.Is(err, errChanged):
			o = o.note(Left, "it was saved during the sync; the next will take it up")
		case err != nil:
			o = o.note(Failed, "%v", err)
		}
		if o.Action != "" {
			outcomes = append(outcomes, o)
		}
		return nil
	}
	// What leaves goes first: another item may be coming to take its name. Nothing does while
	// a subscription is paused, since what that would deliver is not known.
	for _, f := range files {
		if !subscribed[slot(f.Part)] && (!paused || f.Delivered == "") {
			if err := report(s.unsubscribed(ctx, f, heads[slot(f.Part)], h.Workstation == workstationID)); err != nil {
				return outcomes, err
			}
		}
	}
	for _, e := range entries {
		if err := report(s.deliver(ctx, e, heads[slot(e.PartNumber)])); err != nil {
			return outcomes, err
		}
	}

	if h.Workstation != workstationID {
		h.Workstation = workstationID
		err = durable.WriteJSON(w.private("workspace.json"), h)
	}
	w.sweep()
	return outcomes, errors.Join(err, w.report(ctx, workstationID, entries))
}

// heads returns, by slot, the heads of the files that follow theirs.
func (w *Workspace) heads(ctx context.Context, files []File) (map[string]*client.File, error) {
	heads, working := map[string]*client.File{}, slices.DeleteFunc(slices.Clone(files), func(f File) bool { return !f.Working })
	if len(working) > 20 {
		items, err := w.opts.API.Items(ctx, client.ItemFilter{})
		for _, item := range items {
			heads[slot(item.PartNumber)] = item.Head
		}
		return heads, err
	}
	for _, f := range working {
		item, err := w.opts.API.Item(ctx, f.Part)
		if heads[slot(f.Part)] = item.Head; err != nil && client.Code(err) != client.CodeNotFound {
			return nil, err
		}
	}
	return heads, nil
}

// report tells the server what the folder holds, which keeps each base from being swept.
func (w *Workspace) report(ctx context.Context, workstationID string, entries []client.Entry) error {
	files, err := w.Files()
	if err != nil {
		return err
	}
	delivered := map[string]client.Entry{}
	for _, e := range entries {
		delivered[slot(e.PartNumber)+e.Hash] = e
	}
	var held []client.Entry
	for _, f := range files {
		if e := delivered[slot(f.Part)+f.Base]; f.Base != "" {
			held = append(held, client.Entry{PartNumber: f.Part, Hash: f.Base, Revision: e.Revision, IsCheckpoint: e.IsCheckpoint})
		}
	}
	if err := w.opts.API.SyncReport(ctx, workstationID, held); err != nil {
		return err
	}
	return w.opts.API.SyncAck(ctx, workstationID, client.Delta{})
}

// unsubscribed deals with a tracked file that no subscription delivers.
func (s syncer) unsubscribed(ctx context.Context, f File, head *client.File, sameWorkstation bool) (Outcome, error) {
	o := Outcome{Path: f.Path, Part: f.Part}
	if f.Lost && s.exists(f.Path) {
		return o.note(Lost, lostNote), nil
	}
	if f.Delivered == "" {
		if head == nil || head.Hash == f.Base { // one that is missing stays so: nothing asks for it
			return o, nil
		}
		return s.update(ctx, f, head.Hash, head.Size, func(*File) {})
	}
	onServer, err := s.opts.API.HasFile(ctx, f.Part, f.Base)
	if err != nil {
		return o, err
	}
	err = s.edit(ctx, f.Part, func(f *File) error {
		local, err := s.hash(f.Path)
		if err != nil {
			return err
		}
		if local != "" && (local != f.Base || f.Working || !sameWorkstation || s.isHeld(f.Part)) {
			f.Delivered, f.Working = "", true
			o = o.note(Left, "it is no longer subscribed to, but may have work of yours in it")
			return nil
		}
		if local != "" {
			aside, err := s.setAside(f.Path, local)
			if backup := backupPath(f.Path, local); err == nil && !onServer {
				o, err = o.note(Removed, "the server no longer offers it; a copy stays for a month at %s", backup), s.root.Rename(aside, backup)
			} else if err == nil {
				err = s.root.Remove(aside)
			}
			if err != nil {
				return err
			}
		}
		for dir := path.Dir(f.Path); dir != "." && s.root.Remove(dir) == nil; { // as long as they are empty
			dir = path.Dir(dir)
		}
		delete(s.owners, text.Key(f.Path))
		*f, o.Action = File{}, Removed
		return nil
	})
	return o, err
}

// deliver brings one subscribed item up to date.
func (s syncer) deliver(ctx context.Context, e client.Entry, head *client.File) (Outcome, error) {
	f, err := s.File(e.PartNumber)
	if err != nil {
		return Outcome{Part: e.PartNumber}, err
	}
	hash, size, filename := e.Hash, e.Size, e.Filename
	if f.Working && head == nil { // it began to while this pass was under way
		return Outcome{}, nil
	} else if f.Working {
		hash, size, filename = head.Hash, head.Size, head.Filename
	}
	var notes []string
	if f.Filename != filename {
		if f, notes, err = s.place(ctx, e.PartNumber, filename); err != nil {
			return Outcome{Path: filename, Part: e.PartNumber}, err
		}
	}
	o, err := s.update(ctx, f, hash, size, func(f *File) { f.Delivered, f.Working = e.Hash, hash != e.Hash })
	if o.Notes = append(notes, o.Notes...); o.Action == "" && notes != nil {
		o.Action = Updated
	}
	return o, err
}

// place finds a path for an item that is new here, or has a new name, and moves its file there.
func (s syncer) place(ctx context.Context, part, filename string) (placed File, notes []string, err error) {
	rel, err := localPath(filename, runtime.GOOS == "windows")
	if err != nil {
		return placed, nil, err
	}
	// Two names that differ only in case or Unicode form are one file on Windows and macOS.
	for owner := s.owners[text.Key(rel)]; owner != "" && slot(owner) != slot(part); owner = s.owners[text.Key(rel)] {
		rel = marked(rel, part)
	}
	if rel != filename {
		notes = append(notes, fmt.Sprintf("its name, %s, is taken or not allowed here; links to it will not find it", filename))
	}
	err = s.edit(ctx, part, func(f *File) error {
		if f.Part != "" && f.Path != rel && s.exists(f.Path) && !s.sameFile(f.Path, rel) {
			if s.isHeld(part) {
				return errors.New("it has a new name, and is open in FreeCAD")
			}
			if err := s.moveIn(f.Path, rel); err != nil {
				return fmt.Errorf("it is now named %s, and cannot be moved there: %s", rel, err.Error())
			}
			notes = append(notes, "it was "+f.Path)
		}
		delete(s.owners, text.Key(f.Path))
		f.Part, f.Path, f.Filename = part, rel, filename
		placed, s.owners[text.Key(rel)] = *f, part
		return nil
	})
	return placed, notes, err
}

// update makes the server's file with the given hash the base of a local one.
func (w *Workspace) update(ctx context.Context, f File, hash string, size int64, record func(*File)) (o Outcome, err error) {
	o = Outcome{Path: f.Path, Part: f.Part}
	if f, err = w.catchUp(ctx, f); err != nil {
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
		return o.note(Left, "it is open in FreeCAD; pull the change from the Interlock panel"), nil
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
		aside, err = w.install(now, s)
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
