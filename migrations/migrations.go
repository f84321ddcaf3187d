// Package migrations holds the database schema and brings a database up to it.
//
// Tables change by migrations, and a released one is never edited. Functions, views and
// triggers have their current text beside the package that owns them, and are defined
// anew after the migrations. So a migration may not count on one. It drops those that
// go, or whose arguments or columns change, if they exist.
package migrations

import (
	"cmp"
	"context"
	"embed"
	"fmt"

	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/jackc/pgx/v5/stdlib"
	"github.com/pressly/goose/v3"
	"github.com/pressly/goose/v3/lock"

	"github.com/interlock-cad/interlock/internal/server/db"
)

//go:embed *.sql
var files embed.FS

// Apply runs the migrations that the database lacks, and defines the functions and views.
// Nodes that start together take turns. A database that a newer release has migrated is refused.
func Apply(ctx context.Context, pool *pgxpool.Pool) error { return ApplyUpTo(ctx, pool, Latest()) }

// Latest returns the version of this binary's schema.
func Latest() int64 {
	entries, _ := files.ReadDir(".")
	return int64(len(entries))
}

// Version returns that of a database's schema: 0 if it has none, an error if it is past Latest.
func Version(ctx context.Context, q db.Querier) (int64, error) {
	if exists, err := db.Value[bool](ctx, q, `SELECT to_regclass('schema_versions') IS NOT NULL`); !exists {
		return 0, err
	}
	have, err := db.Value[int64](ctx, q, `SELECT coalesce(max(version_id), 0) FROM schema_versions`)
	if have > Latest() {
		err = fmt.Errorf("the database has schema version %d, newer than this binary's %d: upgrade interlock", have, Latest())
	}
	return have, err
}

// ApplyUpTo is Apply for an earlier schema, such as a backup's.
func ApplyUpTo(ctx context.Context, pool *pgxpool.Pool, want int64) error {
	handle := stdlib.OpenDB(*pool.Config().ConnConfig, stdlib.OptionAfterConnect(db.LiftTimeouts))
	defer handle.Close()

	// The lock is taken here, not by goose, which creates its version table
	// before it locks.
	locker, err := lock.NewPostgresSessionLocker(lock.WithLockTimeout(1, 600))
	if err != nil {
		return err
	}
	conn, err := handle.Conn(ctx)
	if err != nil {
		return err
	}
	defer conn.Close() // closing handle then ends the session, and with it the lock
	if err := locker.SessionLock(ctx, conn); err != nil {
		return fmt.Errorf("wait for another node's migrations: %w", err)
	}

	provider, err := goose.NewProvider(goose.DialectPostgres, handle, files, goose.WithTableName("schema_versions"))
	if err != nil {
		return err
	}
	if have, err := Version(ctx, pool); err != nil || have > want {
		return cmp.Or(err, fmt.Errorf("the database has schema version %d, where %d is needed; use an empty one", have, want))
	}
	if _, err := provider.UpTo(ctx, want); err != nil {
		return fmt.Errorf("migrate the database: %w", err)
	}
	if want < Latest() {
		return nil
	}
	if err := define(ctx, pool); err != nil {
		return fmt.Errorf("define the database's functions and views: %w", err)
	}
	return nil
}
