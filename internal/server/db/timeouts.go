package db

import (
	"context"

	"github.com/jackc/pgx/v5"
)

// LiftTimeouts frees a session from the timeouts that a managed service may set. It is for work
// that takes as long as the data is large, such as a migration or a backup, and needs no privilege.
func LiftTimeouts(ctx context.Context, conn *pgx.Conn) error {
	return conn.PgConn().Exec(ctx, `
		SET statement_timeout = 0;
		SET lock_timeout = 0;
		SET idle_in_transaction_session_timeout = 0;
		SET idle_session_timeout = 0;
		SELECT set_config('transaction_timeout', '0', false) WHERE current_setting('transaction_timeout', true) IS NOT NULL`).Close()
}
