package backup

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/interlock-cad/interlock/internal/durable"
	"github.com/interlock-cad/interlock/internal/server/blobs"
)

// Pruned counts what was removed from a folder of backups.
type Pruned struct {
	Snapshots int `json:"snapshots"`
	Blobs     int `json:"blobs"`
}

// prune leaves the snapshot just made and the newest sound others, keep in all, and the blobs that they need.
// A snapshot that someone has renamed stays too. The caller holds the folder's lock.
func prune(ctx context.Context, made *Snapshot, keep int) (p Pruned, err error) {
	dir, needed := filepath.Dir(made.Path), map[string]bool{}
	need := func(list []blobs.Blob) {
		for _, b := range list {
			needed[b.Hash] = true
		}
	}
	need(made.Blobs)
	entries, err := os.ReadDir(dir)
	if err != nil {
		return p, err
	}
	var surplus []string
	kept := 1
	for _, e := range slices.Backward(entries) {
		path, dated := filepath.Join(dir, e.Name()), isDated(e.Name())
		if path == made.Path || filepath.Ext(path) != filepath.Ext(nameLayout) {
			continue
		}
		if dated && kept >= keep {
			surplus = append(surplus, path)
			continue
		}
		s, err := openWhole(path)
		switch {
		case errors.Is(err, errNewer), errors.As(err, new(*fs.PathError)): // it may be sound, and what it needs is unknown
			return p, fmt.Errorf("nothing was pruned: %w", err)
		case err == nil:
			need(s.Blobs)
			s.Close()
			if dated {
				kept++
			}
		case dated:
			surplus = append(surplus, path)
		}
	}

	for _, path := range surplus {
		if err := os.Remove(path); err != nil {
			return p, err
		}
		p.Snapshots++
	}
	if err := durable.SyncDir(dir); err != nil { // so that no snapshot outlasts its blobs
		return p, err
	}
	copies := made.store()
	for o, err := range copies.List(ctx) {
		if err == nil && !needed[o.Hash] {
			err = copies.Delete(ctx, o.Hash)
			p.Blobs++
		}
		if err != nil {
			return p, err
		}
	}
	return p, nil
}
