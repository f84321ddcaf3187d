package db

import (
	"context"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

// Pipeline runs the statements of write in one round trip, in order, once write has returned.
// So write may only call Exec, and learns nothing from it.
func Pipeline(ctx context.Context, tx pgx.Tx, write func(pgx.Tx) error) error {
	var p pipeline
	if err := write(&p); err != nil {
		return err
	}
	return tx.SendBatch(ctx, &p.batch).Close()
}

type pipeline struct {
	pgx.Tx // nil: anything else would overtake the statements that wait
	batch  pgx.Batch
}

func (p *pipeline) Exec(_ context.Context, sql string, args ...any) (pgconn.CommandTag, error) {
	p.batch.Queue(sql, args...)
	return pgconn.CommandTag{}, nil
}
