package workspace

import (
	"cmp"
	"context"
	"errors"
	"io"
	"os"
	"slices"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/durable"
)

// What a program needs that holds a file open, and keeps it in step with its window.

// Hash returns the SHA-256 of a tracked file, or "" if it is missing.
func (w *Workspace) Hash(f File) (string, error) { return w.hash(f.Path) }

// Head sends what waits, and returns a file with its item's head.
func (w *Workspace) Head(ctx context.Context, part string) (File, client.File, error) {
	return w.head(ctx, part)
}

// FollowsWork reports whether the folder wants work in progress, rather than only releases.
func (w *Workspace) FollowsWork(ctx context.Context) (bool, error) {
	id, err := w.Station(ctx)
	if err != nil {
		return false, err
	}
	subscriptions, err := w.opts.API.Subscriptions(ctx, id)
	return len(subscriptions) == 0 || slices.ContainsFunc(subscriptions, func(s client.Subscription) bool {
		return !s.Paused && (s.Policy == FollowHead || s.Policy == "latest")
	}), err
}

// Download writes one of an item's files to a path outside the folder.
func (w *Workspace) Download(ctx context.Context, part, hash, to string) error {
	base, _ := os.ReadFile(w.basePath(part))
	if len(base) > 0 {
		if hashOf(base) == hash {
			return os.WriteFile(to, base, 0o600)
		} else if content, err := w.opts.API.PatchFile(ctx, part, hash, base); err == nil {
			return os.WriteFile(to, content, 0o600)
		}
	}
	f, err := os.Create(to)
	if err != nil {
		return err
	}
	_, err = w.opts.API.Download(ctx, part, client.Version{Hash: hash}, f)
	return errors.Join(err, f.Close())
}

// Saving is a change to a file that is held open.
type Saving struct {
	From   string // a file to copy in its place, if it is not there already
	Over   string // the hash that the file must have for that; if it has another, nothing is changed
	Base   string // the new base, if any,
	BaseAt string // and a copy of it, if there is one
	Backup bool   // keep what is replaced
}

// ErrSavedMeanwhile means that a file is not as it was thought to be.
var ErrSavedMeanwhile = errors.New("the file was saved meanwhile")

// Save changes a file that is held open, and returns its hash. Its origin is from then on known to go with its base.
func (w *Workspace) Save(ctx context.Context, part string, s Saving) (hash string, err error) {
	err = w.edit(ctx, part, func(f *File) error {
		if hash, err = w.hash(f.Path); err != nil || f.Part == "" {
			return cmp.Or(err, errors.New("it is no longer in the folder"))
		}
		if s.From != "" && hash != "" && hash != s.Over {
			return ErrSavedMeanwhile
		}
		if s.Backup && hash != "" && hash != f.Base {
			if err := copyFile(w.abs(f.Path), w.abs(backupPath(f.Path, hash)), 0o600); err != nil {
				return err
			}
		}
		if s.From != "" {
			mode := os.FileMode(0o644)
			if info, err := w.root.Stat(f.Path); err == nil {
				mode = info.Mode().Perm()
			}
			if err := copyFile(s.From, w.abs(f.Path), mode); err != nil {
				return err
			}
			if hash, err = w.hash(f.Path); err != nil {
				return err
			}
		}
		if s.Base != "" {
			w.keepBase(part, s.BaseAt)
			f.Base, f.Working, f.Kept = s.Base, f.Delivered != s.Base, nil
		}
		f.Stamped, f.Origin = true, OriginOf(w.abs(f.Path))
		return nil
	})
	return hash, err
}

// SetPrivate says whether a file's changes are its author's alone for now. Only a push that names it then takes it.
func (w *Workspace) SetPrivate(ctx context.Context, part string, private bool) error {
	return w.edit(ctx, part, func(f *File) error { f.Private = private; return nil })
}

func copyFile(from, to string, mode os.FileMode) error {
	in, err := os.Open(from)
	if err != nil {
		return err
	}
	defer in.Close()
	return durable.Write(to, mode, func(out io.Writer) error {
		_, err := io.Copy(out, in)
		return err
	})
}
