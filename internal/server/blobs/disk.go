package blobs

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/interlock-cad/interlock/internal/durable"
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

// Has reports whether there is an object of the blob's name and size.
func (d *Disk) Has(b Blob) bool {
	info, err := os.Stat(d.path(b.Hash))
	return err == nil && info.Size() == b.Size
}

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

// Ping implements Store.
func (d *Disk) Ping(context.Context) error {
	_, err := os.Stat(d.root)
	return err
}
