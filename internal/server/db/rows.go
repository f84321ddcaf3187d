package db

import (
	"context"
	"errors"

	"github.com/jackc/pgx/v5"

	"github.com/interlock-cad/interlock/internal/server/budget"
)

// PageBytes is about the most that [Some] reads: it stops after the row that passes it.
const PageBytes = 4 << 20

// A row is charged to the context's budget.Meter as it is scanned.
const (
	rowCopies    = 4  // its own, and those made in encoding an answer
	columnWeight = 32 // for the field that a column fills
)

func rowSize(row pgx.CollectableRow) (n int) {
	for _, value := range row.RawValues() {
		n += len(value)
	}
	return n
}

func charged[T any](ctx context.Context, scan pgx.RowToFunc[T]) pgx.RowToFunc[T] {
	return func(row pgx.CollectableRow) (v T, err error) {
		if err := budget.Charge(ctx, int64(rowCopies*rowSize(row)+columnWeight*len(row.RawValues()))); err != nil {
			return v, err
		}
		return scan(row)
	}
}

// All scans every row into a T, column by field in order. No rows is an empty slice.
func All[T any](ctx context.Context, q Querier, sql string, args ...any) ([]T, error) {
	rows, _ := q.Query(ctx, sql, args...) // rows carries the error
	return pgx.CollectRows(rows, charged(ctx, pgx.RowToStructByPos[T]))
}

// Some is All up to [PageBytes], and reports whether it left rows out.
func Some[T any](ctx context.Context, q Querier, sql string, args ...any) (found []T, more bool, err error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	rows, _ := q.Query(ctx, sql, args...)
	defer rows.Close()
	_, inTx := q.(pgx.Tx)
	found, scan := []T{}, charged(ctx, pgx.RowToStructByPos[T])
	for size := 0; rows.Next(); size += rowSize(rows) {
		switch {
		case size > 4*PageBytes && !inTx:
			// The rest may be gigabytes. Giving up the connection costs less than receiving them.
			cancel()
			_ = rows.Conn().PgConn().Conn().Close()
			return found, true, err
		case size > PageBytes:
			more = true
		case err == nil:
			var row T
			row, err = scan(rows)
			found = append(found, row)
		}
	}
	return found, more, errors.Join(err, rows.Err())
}

// One scans the first row like All. With no row it returns missing.
func One[T any](ctx context.Context, q Querier, missing error, sql string, args ...any) (T, error) {
	rows, _ := q.Query(ctx, sql, args...)
	v, err := pgx.CollectOneRow(rows, charged(ctx, pgx.RowToStructByPos[T]))
	if errors.Is(err, pgx.ErrNoRows) {
		err = missing
	}
	return v, err
}

// Column returns the values of a query with one column.
func Column[T any](ctx context.Context, q Querier, sql string, args ...any) ([]T, error) {
	rows, _ := q.Query(ctx, sql, args...)
	return pgx.CollectRows(rows, charged(ctx, pgx.RowTo[T]))
}

// Value returns the result of a query with one row and one column.
func Value[T any](ctx context.Context, q Querier, sql string, args ...any) (T, error) {
	rows, _ := q.Query(ctx, sql, args...)
	return pgx.CollectOneRow(rows, charged(ctx, pgx.RowTo[T]))
}
