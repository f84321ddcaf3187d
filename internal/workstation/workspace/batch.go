package workspace

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"path"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/durable"
	"github.com/interlock-cad/interlock/internal/freecad/delta"
)

// Files that are new to the folder come in batches, each with one request, two flushes and
// one commit. Whatever goes wrong with one, it is left to be fetched alone, which names the cause.
const (
	batchFiles    = 250
	batchBytes    = 32 << 20 // a file over this comes alone, and so can be resumed
	batchesAtOnce = 4
)

// newcomer is a file that is new to the folder, with nothing in its place.
type newcomer struct {
	client.Entry
	path string
	temp string // once it has been downloaded
	done bool
}

// fetchNew adds files to the folder, and marks those that it has added as done.
func (w *Workspace) fetchNew(ctx context.Context, all []*newcomer) {
	var batches errgroup.Group
	batches.SetLimit(batchesAtOnce)
	for len(all) > 0 && ctx.Err() == nil {
		n, size := 0, int64(0)
		for ; n < min(len(all), batchFiles) && size < batchBytes; n++ {
			size += all[n].Size
		}
		batch := all[:n]
		all = all[n:]
		batches.Go(func() error { return w.addBatch(ctx, w.downloadBatch(ctx, batch)) })
	}
	_ = batches.Wait()
}

// downloadBatch returns the files that have arrived whole.
func (w *Workspace) downloadBatch(ctx context.Context, batch []*newcomer) (arrived []*newcomer) {
	entries, buffer := make([]client.Entry, len(batch)), make([]byte, 128<<10)
	for i, n := range batch {
		entries[i] = n.Entry
	}
	_ = w.opts.API.DownloadMany(ctx, entries, func(i int, content io.Reader) error {
		n := batch[i]
		n.temp = path.Join(stateDir, "partial", slotName(n.PartNumber)+".new")
		_ = os.Remove(w.abs(n.temp)) // a crash may have left it as a second name of a file in the folder
		f, err := os.OpenFile(w.abs(n.temp), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
		if err != nil {
			return err
		}
		_, err = io.CopyBuffer(struct{ io.Writer }{f}, content, buffer)
		if err = errors.Join(err, f.Close()); err != nil {
			return errors.Join(err, os.Remove(f.Name()))
		}
		arrived = append(arrived, n)
		return nil
	})
	return arrived
}

// addBatch puts downloaded files in place. Their bytes are on disk before their names, and those before the state.
func (w *Workspace) addBatch(ctx context.Context, batch []*newcomer) error {
	var temps []string
	for _, n := range batch {
		temps = append(temps, w.abs(n.temp))
	}
	if err := durable.SyncAll(temps); err != nil {
		return err
	}
	dirs, prints := map[string]bool{}, []*fingerprint{}
	batch = slices.DeleteFunc(batch, func(n *newcomer) bool {
		p, err := w.placeNew(n, dirs)
		if err == nil {
			prints = append(prints, p)
		}
		return err != nil
	})
	if err := durable.SyncAll(slices.Collect(maps.Keys(dirs))); err != nil {
		return err
	}
	parts := make([]string, len(batch))
	for i, n := range batch {
		parts[i] = n.PartNumber
	}
	if err := w.editMany(ctx, parts, func(i int, f *File) error {
		if f.Part != "" {
			return fmt.Errorf("%s: %w", f.Path, errChanged)
		}
		n := batch[i]
		*f = File{Part: n.PartNumber, ItemID: n.ItemID, Path: n.path, Filename: n.Filename, Base: n.Hash, Delivered: n.Hash}
		return nil
	}); err != nil {
		return err
	}
	for _, n := range batch {
		n.done = true
	}
	w.remember(w.clock(), prints)
	return nil
}

// placeNew gives a downloaded file its name, and adds to dirs those that it changed.
func (w *Workspace) placeNew(n *newcomer, dirs map[string]bool) (*fingerprint, error) {
	if dir := path.Dir(n.path); !dirs[w.abs(dir)] {
		if err := w.root.MkdirAll(dir, 0o777); err != nil {
			return nil, err
		}
		for dirs[w.Dir] = true; dir != "."; dir = path.Dir(dir) {
			dirs[w.abs(dir)] = true
		}
	}
	if n.Size >= delta.MinSize {
		w.keepBase(n.PartNumber, w.abs(n.temp))
	}
	written := stampOf(w.abs(n.temp))
	if err := w.renameIfFree(n.temp, n.path, func() error { return nil }); err != nil { // the batch is flushed as a whole
		return nil, err
	}
	p := &fingerprint{path: n.path, hash: n.Hash, stamp: stampOf(w.abs(n.path))}
	if written.Changed = p.Changed; written != p.stamp {
		p.err = errChanged
	}
	return p, nil
}
