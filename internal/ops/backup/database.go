package backup

import (
	"cmp"
	"context"
	"log/slog"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/interlock-cad/interlock/internal/server/config"
	"github.com/interlock-cad/interlock/internal/server/db"
	"github.com/interlock-cad/interlock/internal/server/storage"
)

// connect is storage.Database, with sessions that no timeout of the database's ends.
func connect(ctx context.Context, cfg config.Config, access storage.Access, log *slog.Logger) (_ *pgxpool.Pool, release func(), _ error) {
	usual, stop, err := storage.Database(ctx, cfg, access, log, nil)
	if err != nil {
		return nil, nil, err
	}
	settings := usual.Config()
	usual.Close()
	prepare := settings.AfterConnect
	settings.MaxConns = max(settings.MaxConns, 2) // one holds the sweeps
	settings.AfterConnect = func(ctx context.Context, conn *pgx.Conn) error {
		return cmp.Or(prepare(ctx, conn), db.LiftTimeouts(ctx, conn))
	}
	pool, err := pgxpool.NewWithConfig(ctx, settings)
	if err != nil {
		stop()
		return nil, nil, err
	}
	return pool, func() { pool.Close(); stop() }, nil
}
