package backup

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	"golang.org/x/sync/errgroup"

	"github.com/interlock-cad/interlock/internal/server/blobs"
	"github.com/interlock-cad/interlock/internal/server/db"
)

const blobsAtOnce = 8

// Report is the outcome of going through blobs.
type Report struct {
	Snapshot string   `json:"snapshot,omitempty"`
	Blobs    int      `json:"blobs"`
	Bytes    int64    `json:"bytes"`
	Damaged  []Damage `json:"damaged"`

	Mended  int     `json:"mended,omitempty"` // damaged copies that a backup replaced
	Pruned  *Pruned `json:"pruned,omitempty"`
	Warning string  `json:"warning,omitempty"`
}

// Damage is a blob that cannot be had.
type Damage struct {
	Hash    string   `json:"hash"`
	Missing bool     `json:"missing"`           // if not, its bytes are wrong
	UsedBy  []string `json:"used_by,omitempty"` // part numbers and record ids
}

// visit calls do for each blob. It goes on past damage, and stops at any other error.
func visit(ctx context.Context, list []blobs.Blob, do func(context.Context, blobs.Blob) error) (Report, error) {
	report, outcomes := Report{Blobs: len(list), Damaged: []Damage{}}, make([]error, len(list))
	workers, working := errgroup.WithContext(ctx)
	workers.SetLimit(blobsAtOnce)
	for i, b := range list {
		if working.Err() != nil {
			break
		}
		workers.Go(func() error {
			err := do(working, b)
			if outcomes[i] = err; err == nil || errors.Is(err, blobs.ErrNotStored) || errors.Is(err, blobs.ErrDamaged) {
				return nil
			}
			return fmt.Errorf("blob %s: %w", b.Hash, err)
		})
	}
	if err := cmp.Or(workers.Wait(), ctx.Err()); err != nil {
		return report, err
	}
	for i, b := range list {
		if report.Bytes += b.Size; outcomes[i] != nil {
			report.Damaged = append(report.Damaged, Damage{Hash: b.Hash, Missing: errors.Is(outcomes[i], blobs.ErrNotStored)})
		}
	}
	return report, nil
}

func check(ctx context.Context, store blobs.Store, list []blobs.Blob) (Report, error) {
	return visit(ctx, list, func(ctx context.Context, b blobs.Blob) error { return blobs.Read(ctx, store, b.Hash, io.Discard) })
}

// transfer copies a blob, if it is sound, by way of a file in spool.
func transfer(ctx context.Context, from, to blobs.Store, hash, spool string) error {
	f, err := os.CreateTemp(spool, "copy-")
	if err != nil {
		return err
	}
	defer os.Remove(f.Name())
	if err := errors.Join(blobs.Read(ctx, from, hash, f), f.Close()); err != nil {
		return err
	}
	return to.Put(ctx, hash, f.Name())
}

// explain says what each damaged blob belongs to.
func (r *Report) explain(ctx context.Context, q db.Querier) (err error) {
	for i, d := range r.Damaged {
		if r.Damaged[i].UsedBy, err = db.Column[string](ctx, q, `
			SELECT part_number FROM item_files JOIN items ON id = item_id WHERE hash = $1
			UNION SELECT record_id FROM blob_references WHERE hash = $1 ORDER BY 1 LIMIT 20`, d.Hash); err != nil {
			return err
		}
	}
	return nil
}
