package blobs

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"iter"
	"os"
	"path/filepath"

	"github.com/interlock-cad/interlock/internal/durable"
	"github.com/interlock-cad/interlock/internal/recordrules"
)

// Disk is a Store in a directory. Files given to Put must be on its file system.
type Disk struct{ root string }

// OpenDisk returns the store under root, which it creates if need be.
func OpenDisk(root string) (*Disk, error) {
	if err := os.MkdirAll(root, 0o700); err != nil {
		return nil, err
	}
	return &Disk{root}, durable.SyncDir(filepath.Dir(root))
}

// DiskAt returns the store under root, for reading.
func DiskAt(root string) *Disk { return &Disk{root} }

func (d *Disk) path(hash string) string { return filepath.Join(d.root, hash[:2], hash) }

// Put implements Store.
func (d *Disk) Put(_ context.Context, hash, path string) error {
	shard := filepath.Dir(d.path(hash))
	if err := os.Mkdir(shard, 0o700); err != nil && !errors.Is(err, fs.ErrExist) {
		return err
	}
	if err := durable.Rename(path, d.path(hash)); err != nil {
		return err
	}
	// Every time: another upload may have made the shard and not synced it yet.
	return durable.SyncDir(d.root)
}

// putAll is Put for many files, with one flush for their contents and one for their names.
func (d *Disk) putAll(files []*Spooled) error {
	paths := make([]string, len(files))
	for i, f := range files {
		paths[i] = f.Path
	}
	if err := durable.SyncAll(paths); err != nil {
		return err
	}
	dirs := []string{d.root}
	for _, f := range files {
		if shard := filepath.Dir(d.path(f.Hash)); shard != dirs[len(dirs)-1] {
			if err := os.Mkdir(shard, 0o700); err != nil && !errors.Is(err, fs.ErrExist) {
				return err
			}
			dirs = append(dirs, shard)
		}
		if err := os.Rename(f.Path, d.path(f.Hash)); err != nil {
			return err
		}
	}
	return durable.SyncAll(dirs)
}

// Open implements Store.
func (d *Disk) Open(_ context.Context, hash string) (io.ReadSeekCloser, error) {
	f, err := os.Open(d.path(hash))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, ErrNotStored
	}
	if err != nil {
		return nil, err
	}
	return f, nil
}

// Delete implements Store.
func (d *Disk) Delete(_ context.Context, hash string) error {
	if err := os.Remove(d.path(hash)); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}

// List implements Store.
func (d *Disk) List(ctx context.Context) iter.Seq2[Object, error] {
	return func(yield func(Object, error) bool) {
		for shard := range 256 {
			dir := filepath.Join(d.root, fmt.Sprintf("%02x", shard))
			entries, err := os.ReadDir(dir)
			if err := cmp.Or(durable.IgnoreMissing(err), ctx.Err()); err != nil {
				yield(Object{}, err)
				return
			}
			for _, e := range entries {
				if !recordrules.IsHash(e.Name()) || d.path(e.Name()) != filepath.Join(dir, e.Name()) {
					continue
				}
				// One that has gone meanwhile is left out.
				if info, err := e.Info(); err == nil && !yield(Object{e.Name(), info.ModTime()}, nil) {
					return
				}
			}
		}
	}
}

// ReadOwner implements Store.
func (d *Disk) ReadOwner(context.Context) ([]byte, error) {
	f, err := os.Open(filepath.Join(d.root, ownerName))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, ErrNotStored
	} else if err != nil {
		return nil, err
	}
	defer f.Close()
	return io.ReadAll(io.LimitReader(f, maxOwnerBytes))
}

// WriteOwner implements Store. The file stays readable for the server if root writes it.
func (d *Disk) WriteOwner(_ context.Context, content []byte) error {
	return durable.Write(filepath.Join(d.root, ownerName), 0o644, func(w io.Writer) error {
		_, err := w.Write(content)
		return err
	})
}

// Ping implements Store.
func (d *Disk) Ping(context.Context) error {
	_, err := os.Stat(d.root)
	return err
}
