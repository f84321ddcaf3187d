package agent

import (
	"context"
	"errors"

	fcstd "github.com/interlock-cad/interlock/internal/freecad/document"
	"github.com/interlock-cad/interlock/internal/workstation/workspace"
)

// track begins to follow a document. It works out which file the window was made from, which
// after a recovery, or a sync that came while it opened, is not the one that the folder has.
func (a *agent) track(ctx context.Context, r Request, reply *Message) error {
	brief, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	if d := a.documents[r.Path]; d != nil {
		d.close(brief)
	}
	d, err := a.open(ctx, r.Path)
	if err != nil {
		return err
	}
	if d.copies, err = newCopies(); err == nil {
		reply.Tracked, err = d.begin(ctx, r)
	}
	if err != nil {
		d.close(brief)
		return err
	}
	a.keepCurrent(d.folder)
	return nil
}

func (d *document) begin(ctx context.Context, r Request) (*Tracked, error) {
	known, err := d.folder.File(d.Part)
	if err != nil {
		return nil, err
	}
	f, err := d.folder.FollowOrigin(ctx, known)
	if err != nil {
		return nil, err
	}
	file, err := d.copyOf(d.path)
	if err == nil {
		d.onDisk, err = d.folder.Hash(f)
	}
	if err = errors.Join(err, d.see(file)); err != nil {
		return nil, err
	}
	d.server[d.onDisk], d.Private, d.sent = file, f.Private, map[string]bool{d.onDisk: true}
	if f.Kept != nil && f.Kept.Hash == d.onDisk {
		d.kept = []string{f.Kept.CheckpointID}
	}

	origin, saving := workspace.OriginOf(file), workspace.Saving{}
	if base := d.folder.BaseIn(r.Origin, d.Part); base != "" && r.Origin != origin {
		d.stale, saving.Base = true, base
	} else if r.Loaded != "" && r.Loaded != d.onDisk {
		d.stale, saving.Base = true, r.Loaded
	}
	if saving.Backup = d.stale; saving.Base == f.Base {
		saving.Base = ""
	}
	if _, err := d.folder.Save(ctx, d.Part, saving); err != nil {
		return nil, err
	}
	d.look(ctx)

	// What the add-on did not save itself is not published merely for being opened.
	savedHere := known.Stamped && known.Origin == origin && d.folder.BaseIn(origin, d.Part) != "" && !r.SavedAs
	switch {
	case d.stale:
		d.kept, d.sent, d.Unshared = nil, map[string]bool{}, true // until the first snapshot shows
	case d.Unshared && !d.Private && !savedHere && d.kept == nil:
		d.agent.tell(true, "%s has changes that are not shared. It is Private until you share or drop them.", d.name())
		err = d.setPrivate(ctx, true)
	case d.Unshared && d.kept == nil:
		err = d.share(ctx, nil)
	}
	return &Tracked{Scratch: d.dir, Origin: d.Origin, Snapshot: d.stale || changesOnOpening(file, r.Release)}, err
}

// changesOnOpening reports whether a release of FreeCAD has to recompute or convert a file.
func changesOnOpening(path, release string) bool {
	doc, err := fcstd.Open(path)
	if err != nil {
		return false
	}
	defer doc.Close()
	return doc.Merged() || doc.Version() != release
}
