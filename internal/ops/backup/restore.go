package backup

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"os"

	"github.com/jackc/pgx/v5"

	"github.com/interlock-cad/interlock/internal/server/blobs"
	"github.com/interlock-cad/interlock/internal/server/config"
	"github.com/interlock-cad/interlock/internal/server/storage"
	"github.com/interlock-cad/interlock/migrations"
)

// ErrDamagedBlobs means that a restore was given up for the blobs in its report.
var ErrDamagedBlobs = errors.New("the backup has damaged blobs")

// Restore makes the snapshot the data of a server that has none. One that fails may be run again.
func (s *Snapshot) Restore(ctx context.Context, cfg config.Config, log *slog.Logger, skipDamaged bool) (r Report, err error) {
	pool, release, err := connect(ctx, cfg, storage.Own, log)
	if err != nil {
		return r, err
	}
	defer release()
	if err := checkUnused(ctx, pool); err != nil {
		return r, err
	}
	store, err := storage.Store(ctx, cfg, storage.Own)
	if err == nil {
		err = errors.Join(os.MkdirAll(storage.SpoolDir(cfg), 0o700), blobs.ClaimIfEmpty(ctx, pool, store))
	}
	if err != nil {
		return r, err
	}
	if r, err = visit(ctx, s.Blobs, func(ctx context.Context, b blobs.Blob) error {
		if blobs.Read(ctx, store, b.Hash, io.Discard) == nil { // the bucket may have outlived the database
			return nil
		}
		return transfer(ctx, s.store(), store, b.Hash, storage.SpoolDir(cfg))
	}); err != nil {
		return r, err
	}
	if r.Snapshot = s.Path; len(r.Damaged) > 0 && !skipDamaged {
		return r, ErrDamagedBlobs
	}

	if err := migrations.ApplyUpTo(ctx, pool, s.Schema); err != nil {
		return r, err
	}
	if err := pgx.BeginFunc(ctx, pool, func(tx pgx.Tx) error { return s.load(ctx, tx) }); err != nil {
		return r, err
	}
	if err := migrations.Apply(ctx, pool); err != nil {
		return r, err
	}
	if ownership, err := blobs.CheckOwner(ctx, pool, store); err != nil {
		return r, err
	} else if !ownership.Owned {
		r.Warning = ownership.Err().Error()
	}
	return r, r.explain(ctx, pool)
}
