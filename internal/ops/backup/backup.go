package backup

import (
	"cmp"
	"context"
	"errors"
	"io"
	"log/slog"
	"os"
	"path/filepath"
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
	pool, release, err := storage.Database(ctx, cfg, storage.Visit, log, nil)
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
func Create(ctx context.Context, cfg config.Config, log *slog.Logger, dir string) (Report, error) {
	return reading(ctx, cfg, log, func(s source) (r Report, err error) {
		copies, err := blobs.OpenDisk(filepath.Join(dir, "blobs"))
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
		var list []blobs.Blob
		if err := durable.Write(draft, 0o600, func(w io.Writer) error {
			return pgx.BeginTxFunc(ctx, s.conn, pgx.TxOptions{IsoLevel: pgx.RepeatableRead, AccessMode: pgx.ReadOnly}, func(tx pgx.Tx) (err error) {
				list, err = dump(ctx, tx, w, s.schema)
				return err
			})
		}); err != nil {
			return r, err
		}
		if r, err = visit(ctx, list, func(ctx context.Context, b blobs.Blob) error {
			if copies.Has(b) {
				return nil
			}
			return transfer(ctx, s.store, copies, b.Hash, spool)
		}); err != nil {
			return r, err
		}
		r.Snapshot = name
		return r, durable.Rename(draft, name)
	})
}
