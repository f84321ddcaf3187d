// Package db connects to Postgres and holds the few helpers that every query uses.
package db

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgtype"
	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/oklog/ulid/v2"
)

const (
	defaultConns   = 16
	connectTimeout = 5 * time.Second
	txAttempts     = 4
)

// Querier is a pool or a transaction. A function that must run inside a
// transaction asks for a pgx.Tx instead.
type Querier interface {
	Exec(ctx context.Context, sql string, args ...any) (pgconn.CommandTag, error)
	Query(ctx context.Context, sql string, args ...any) (pgx.Rows, error)
	QueryRow(ctx context.Context, sql string, args ...any) pgx.Row
	SendBatch(ctx context.Context, b *pgx.Batch) pgx.BatchResults
}

// Open connects to the database at url. The tracer may be nil.
func Open(ctx context.Context, url string, tracer pgx.QueryTracer) (*pgxpool.Pool, error) {
	cfg, err := pgxpool.ParseConfig(url)
	if err != nil {
		return nil, fmt.Errorf("database URL: %w", err)
	}
	if !strings.Contains(url, "pool_max_conns") {
		cfg.MaxConns = defaultConns
	}
	if cfg.ConnConfig.ConnectTimeout == 0 {
		cfg.ConnConfig.ConnectTimeout = connectTimeout
	}
	cfg.PingTimeout = connectTimeout // an idle connection may lead to a machine that has gone
	cfg.ConnConfig.Tracer = tracer
	cfg.AfterConnect = prepareSession
	pool, err := pgxpool.NewWithConfig(ctx, cfg)
	if err != nil {
		return nil, err
	}
	if err = checkSessions(ctx, cfg.ConnConfig.Config); err == nil {
		err = pool.Ping(ctx)
	}
	if err != nil {
		pool.Close()
		return nil, fmt.Errorf("connect to the database: %w", err)
	}
	return pool, nil
}

// prepareSession overrides the server defaults that would break a promise:
// deciding under a row lock needs read committed, an acknowledged write must be
// on disk, and a node that hangs must not keep its row locks.
func prepareSession(ctx context.Context, conn *pgx.Conn) error {
	conn.TypeMap().RegisterType(&pgtype.Type{
		Name: "timestamptz", OID: pgtype.TimestamptzOID, Codec: &pgtype.TimestamptzCodec{ScanLocation: time.UTC},
	})
	if enc := conn.PgConn().ParameterStatus("server_encoding"); enc != "UTF8" {
		return fmt.Errorf("the database's encoding is %s; create it with ENCODING 'UTF8'", enc)
	}
	return conn.PgConn().Exec(ctx, `
		SET timezone = 'UTC';
		SET jit = off;
		SET default_transaction_isolation = 'read committed';
		SET idle_in_transaction_session_timeout = '2min';
		SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') = 'off'`).Close()
}

// InTx runs fn in a transaction, and again if Postgres ended it to break a deadlock.
func InTx(ctx context.Context, pool *pgxpool.Pool, fn func(pgx.Tx) error) error {
	for attempt := 1; ; attempt++ {
		err := pgx.BeginFunc(ctx, pool, fn)
		if code(err) != "40P01" || attempt == txAttempts {
			return err
		}
	}
}

// Exec runs a statement and returns the number of rows that it affected.
func Exec(ctx context.Context, q Querier, sql string, args ...any) (int, error) {
	tag, err := q.Exec(ctx, sql, args...)
	return int(tag.RowsAffected()), err
}

// NewID returns an id in Crockford base-32 that sorts by time.
func NewID() string { return ulid.Make().String() }

// Null returns nil for the empty string, which makes it NULL in SQL and JSON.
func Null(s string) *string {
	if s == "" {
		return nil
	}
	return &s
}

// IsDuplicate reports whether err is a unique violation.
func IsDuplicate(err error) bool { return code(err) == "23505" }

// IsDangling reports whether err is a foreign key violation.
func IsDangling(err error) bool { return code(err) == "23503" }

// IsAway reports whether err means that the database could not serve the
// statement at all, so that trying again later may succeed.
func IsAway(err error) bool {
	if c := code(err); c != "" {
		switch c[:2] {
		case "08", "40", "53", "57", "58": // connection, rollback, resources, operator, system
			return true
		}
		if c == "25006" { // read-only: a standby, during failover
			return true
		}
	}
	var network net.Error
	var connect *pgconn.ConnectError
	return errors.As(err, &network) || errors.As(err, &connect) || pgconn.SafeToRetry(err) ||
		errors.Is(err, pgconn.ErrConnClosed) || errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, io.EOF)
}

func code(err error) string {
	if e, ok := errors.AsType[*pgconn.PgError](err); ok {
		return e.Code
	}
	return ""
}
