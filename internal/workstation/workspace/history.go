package workspace

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/interlock-cad/interlock/client"
)

// FetchBase returns the path of a copy of the file that a local one was made from. Call remove when done with it.
func (w *Workspace) FetchBase(ctx context.Context, f File) (path string, remove func(), err error) {
	if f.Base == "" {
		return "", nil, fmt.Errorf("%s has not been pushed yet", f.Path)
	}
	if w.hasBase(f) {
		return w.basePath(f.Part), func() {}, nil
	}
	return w.download(ctx, f.Part, client.Version{Hash: f.Base})
}

func (w *Workspace) download(ctx context.Context, part string, v client.Version) (path string, remove func(), err error) {
	file, err := os.CreateTemp(w.private("partial"), "")
	if err != nil {
		return "", nil, err
	}
	remove = func() { _ = os.Remove(file.Name()) }
	_, err = w.opts.API.Download(ctx, part, v, file)
	if err = errors.Join(err, file.Close()); err != nil {
		remove()
	}
	return file.Name(), remove, err
}

// Revert makes an earlier file of an item its head, and brings the local one to that.
// What it replaces stays in the history. It refuses a file with changes that the server lacks.
func (w *Workspace) Revert(ctx context.Context, part string, to client.Version) (Outcome, error) {
	f, head, err := w.head(ctx, part)
	if err != nil {
		return Outcome{}, err
	}
	switch local, err := w.hash(f.Path); {
	case err != nil || local != "" && local != f.Base && !w.isVersion(ctx, part, local, to):
		return Outcome{}, cmp.Or(err, fmt.Errorf("%s has changes that are not shared; push them first, or delete it and sync", f.Path))
	case head.Hash != f.Base:
		return Outcome{}, fmt.Errorf("%s has changes on the server that you have not seen, and would undo; pull it first", f.Path)
	}
	pushed, err := w.opts.API.Revert(ctx, part, to, head.Hash)
	if err != nil {
		return Outcome{}, err
	}
	if err := w.edit(ctx, part, func(f *File) error { f.Uncommitted = f.Uncommitted || pushed.HeadHash != head.Hash; return nil }); err != nil {
		return Outcome{}, err
	}
	o, err := w.Pull(ctx, part)
	o.Notes = append(o.Notes, pushed.Warnings...)
	return o, err
}

// isVersion reports whether a hash is that of one of an item's files.
func (w *Workspace) isVersion(ctx context.Context, part, hash string, v client.Version) bool {
	found, err := w.opts.API.Download(ctx, part, v, io.Discard)
	return err == nil && found == hash
}
