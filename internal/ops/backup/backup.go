package backup

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/interlock-cad/interlock/internal/durable"
	"github.com/interlock-cad/interlock/internal/server/blobs"
	"github.com/interlock-cad/interlock/internal/server/config"
	"github.com/interlock-cad/interlock/internal/server/storage"
	"github.com/interlock-cad/interlock/migrations"
)

// source is a server's data, from which no bytes are swept until it is closed.
type source struct {
	conn   *pgx.Conn
	store  blobs.Store
	schema int64
}

// reading calls read with the data of a server, which may be running.
func reading(ctx context.Context, cfg config.Config, log *slog.Logger, read func(source) (Report, error)) (r Report, err error) {
	pool, release, err := connect(ctx, cfg, storage.Visit, log)
	if err != nil {
		return r, err
	}
	defer release()
	var s source
	if s.schema, err = migrations.Version(ctx, pool); err != nil || s.schema == 0 {
		return r, cmp.Or(err, errors.New("no server has used this database"))
	}
	if s.store, err = storage.Store(ctx, cfg, storage.Visit); err != nil {
		return r, err
	}
	conn, err := pool.Acquire(ctx)
	if err != nil {
		return r, err
	}
	defer conn.Release()
	s.conn = conn.Conn()
	if err := blobs.HoldSweeps(ctx, s.conn); err != nil {
		return r, err
	}
	if r, err = read(s); err != nil {
		return r, err
	}
	return r, r.explain(ctx, pool)
}

// Verify reads every blob that a server refers to.
func Verify(ctx context.Context, cfg config.Config, log *slog.Logger) (Report, error) {
	return reading(ctx, cfg, log, func(s source) (Report, error) {
		list, err := blobs.Referenced(ctx, s.conn)
		if err != nil {
			return Report{}, err
		}
		return check(ctx, s.store, list)
	})
}

// Create adds a snapshot of a server to the backups in dir. Damaged blobs do not stop it.
// If there are none, and keep is not 0, it then prunes dir to that many snapshots.
func Create(ctx context.Context, cfg config.Config, log *slog.Logger, dir string, keep int) (Report, error) {
	return reading(ctx, cfg, log, func(s source) (r Report, err error) {
		copies, err := openCopies(ctx, cfg, dir)
		if err != nil {
			return r, err
		}
		unlock, err := durable.Lock(ctx, filepath.Join(dir, "lock"))
		if err != nil {
			return r, err
		}
		defer unlock()
		spool := filepath.Join(dir, "unfinished")
		if err := errors.Join(os.RemoveAll(spool), os.Mkdir(spool, 0o700)); err != nil {
			return r, err
		}
		defer os.RemoveAll(spool)

		draft, name := filepath.Join(spool, "snapshot"), filepath.Join(dir, time.Now().UTC().Format(nameLayout))
		if err := durable.Write(draft, 0o600, func(w io.Writer) error {
			return pgx.BeginTxFunc(ctx, s.conn, pgx.TxOptions{IsoLevel: pgx.RepeatableRead, AccessMode: pgx.ReadOnly},
				func(tx pgx.Tx) error { return dump(ctx, tx, w, s.schema) })
		}); err != nil {
			return r, err
		}
		made, err := openWhole(draft)
		if err != nil {
			return r, err
		}
		made.Close()
		if r, err = copyBlobs(ctx, s.store, copies, made.Blobs, spool); err != nil {
			return r, err
		}
		r.Snapshot, made.Path = name, name
		if err := durable.Rename(draft, name); err != nil || keep == 0 || len(r.Damaged) > 0 {
			return r, err
		}
		pruned, err := prune(ctx, made, keep)
		if err != nil {
			return r, fmt.Errorf("backed up to %s, but pruning failed: %w", name, err)
		}
		r.Pruned = &pruned
		return r, nil
	})
}

// openCopies opens the blobs of a folder of backups. They must not be a server's, or each would delete the other's.
func openCopies(ctx context.Context, cfg config.Config, dir string) (*blobs.Disk, error) {
	root := filepath.Join(dir, "blobs")
	copies, err := blobs.OpenDisk(root)
	if err != nil {
		return nil, err
	}
	here, _ := os.Stat(root)
	live, _ := os.Stat(storage.BlobDir(cfg))
	if _, err := copies.ReadOwner(ctx); err == nil || cfg.S3.Endpoint == "" && os.SameFile(here, live) {
		return nil, fmt.Errorf("%s is a server's data directory; give the backups a folder of their own", dir)
	}
	return copies, nil
}

// copyBlobs reads each copy that is already there, and fetches those that are missing or damaged.
func copyBlobs(ctx context.Context, from, copies blobs.Store, list []blobs.Blob, spool string) (Report, error) {
	var mended atomic.Int64
	r, err := visit(ctx, list, func(ctx context.Context, b blobs.Blob) error {
		flaw := blobs.Read(ctx, copies, b.Hash, io.Discard)
		if flaw == nil {
			return nil
		}
		err := transfer(ctx, from, copies, b.Hash, spool)
		if err == nil && !errors.Is(flaw, blobs.ErrNotStored) {
			mended.Add(1)
		}
		return err
	})
	r.Mended = int(mended.Load())
	return r, err
}
