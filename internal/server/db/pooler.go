package db

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/jackc/pgx/v5/pgconn"
)

var errSharedSessions = errors.New("the database URL leads to a pooler, such as PgBouncer, in transaction mode. " +
	"Interlock needs sessions of its own for LISTEN, advisory locks and settings: set pool_mode = session, or connect to Postgres itself")

// checkSessions fails if two connections do not each keep a Postgres process to themselves.
func checkSessions(ctx context.Context, cfg pgconn.Config) error {
	var pids [2]string
	for i := range pids {
		conn, err := pgconn.ConnectConfig(ctx, cfg.Copy())
		if err != nil {
			return err
		}
		defer conn.Close(ctx)
		for range 3 { // a pooler may take its processes in turn
			results, err := conn.Exec(ctx, `SELECT pg_backend_pid()`).ReadAll()
			if err != nil {
				return err
			}
			switch pid := string(results[0].Rows[0][0]); {
			case pid == fmt.Sprint(conn.PID()): // nothing stands between
				return nil
			case pid != cmp.Or(pids[i], pid), pid == pids[1-i]:
				return errSharedSessions
			default:
				pids[i] = pid
			}
		}
	}
	return nil
}
