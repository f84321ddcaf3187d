// Package storage opens the database and the object store that a server's settings name.
package storage

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"path/filepath"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/interlock-cad/interlock/internal/s3"
	"github.com/interlock-cad/interlock/internal/server/blobs"
	"github.com/interlock-cad/interlock/internal/server/config"
	"github.com/interlock-cad/interlock/internal/server/db"
	"github.com/interlock-cad/interlock/internal/server/embedded"
	"github.com/interlock-cad/interlock/migrations"
)

// Access says what may be done to reach the embedded database.
type Access int

const (
	// Own runs it, creates it if there is none, and shares it with no other server.
	Own Access = iota
	// Visit joins the server that runs it, or else runs it. It creates nothing.
	Visit
)

// Database connects to the database, as it is: it runs no migration. The tracer may be nil.
func Database(ctx context.Context, cfg config.Config, access Access, log *slog.Logger, tracer pgx.QueryTracer) (_ *pgxpool.Pool, release func(), err error) {
	url, stop := cfg.DatabaseURL, func() {}
	if url == "" {
		start := embedded.Start
		if access == Visit {
			start = embedded.Visit
		}
		cluster, err := start(ctx, ClusterDir(cfg), log)
		if err != nil {
			return nil, nil, err
		}
		url, stop = cluster.URL("postgres"), cluster.Stop
	}
	pool, err := db.Open(ctx, url, tracer)
	if err != nil {
		stop()
		return nil, nil, err
	}
	return pool, func() { pool.Close(); stop() }, nil
}

// Store opens the object store. A visitor finds no objects in one that is missing.
func Store(ctx context.Context, cfg config.Config, access Access) (blobs.Store, error) {
	switch dir := BlobDir(cfg); {
	case cfg.S3.Endpoint != "":
		return blobs.OpenS3(ctx, s3.Config(cfg.S3), access == Own)
	case access == Visit:
		return blobs.DiskAt(dir), nil
	default:
		return blobs.OpenDisk(dir)
	}
}

// TakeOver makes the database the owner of the store, and returns how it stood before.
func TakeOver(ctx context.Context, cfg config.Config, log *slog.Logger) (before blobs.Ownership, _ error) {
	pool, release, err := Database(ctx, cfg, Visit, log, nil)
	if err != nil {
		return before, err
	}
	defer release()
	if schema, err := migrations.Version(ctx, pool); err != nil || schema < migrations.Latest() {
		return before, cmp.Or(err, errors.New("no server of this release has used the database; start one first"))
	}
	store, err := Store(ctx, cfg, Visit)
	if err != nil {
		return before, err
	}
	if before, err = blobs.CheckOwner(ctx, pool, store); err != nil || before.Owned {
		return before, err
	}
	return before, blobs.TakeOver(ctx, pool, store)
}

// BlobDir returns the home of the store on disk.
func BlobDir(cfg config.Config) string { return filepath.Join(cfg.Data, "blobs") }

// ClusterDir returns the home of the embedded database.
func ClusterDir(cfg config.Config) string { return filepath.Join(cfg.Data, "postgres") }

// SpoolDir returns where files wait on their way to the store.
func SpoolDir(cfg config.Config) string { return filepath.Join(cfg.Data, "spool") }
