package backup

import (
	"archive/zip"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/interlock-cad/interlock/internal/server/blobs"
	"github.com/interlock-cad/interlock/internal/server/db"
)

// leap is how far a restore moves every counter. What was given out after the backup is
// still in clients' hands, and must not come to mean something else.
const leap = 1_000_000_000

// tables lists the tables with data, as SQL names them.
func tables(ctx context.Context, tx pgx.Tx) ([]string, error) {
	return db.Column[string](ctx, tx, `
		SELECT quote_ident(tablename) FROM pg_tables WHERE schemaname = current_schema() AND tablename <> 'schema_versions' ORDER BY 1`)
}

func entryName(table string) string { return "tables/" + table }

// dump writes what a transaction sees as a snapshot, and returns the blobs that it needs.
func dump(ctx context.Context, tx pgx.Tx, w io.Writer, schema int64) ([]blobs.Blob, error) {
	names, err := tables(ctx, tx)
	if err != nil {
		return nil, err
	}
	archive := zip.NewWriter(w)
	for _, table := range names {
		entry, err := archive.Create(entryName(table))
		if err == nil {
			_, err = tx.Conn().PgConn().CopyTo(ctx, entry, `COPY `+table+` TO STDOUT`)
		}
		if err != nil {
			return nil, fmt.Errorf("back up the table %s: %w", table, err)
		}
	}
	m := manifest{Format: format, Schema: schema}
	if m.Blobs, err = blobs.Referenced(ctx, tx); err != nil {
		return nil, err
	}
	if m.Sequences, err = db.Value[map[string]int64](ctx, tx, `
		SELECT jsonb_object_agg(sequencename, coalesce(last_value, 0)) FROM pg_sequences
		WHERE schemaname = current_schema() AND sequencename NOT LIKE 'schema_versions%'`); err != nil {
		return nil, err
	}
	entry, err := archive.Create(manifestName)
	if err != nil {
		return nil, err
	}
	return m.Blobs, errors.Join(json.NewEncoder(entry).Encode(m), archive.Close())
}

// load fills a database that has the snapshot's schema and no accounts.
func (s *Snapshot) load(ctx context.Context, tx pgx.Tx) error {
	names, err := tables(ctx, tx)
	if err != nil {
		return err
	}
	all := strings.Join(names, ", ")
	if _, err := tx.Exec(ctx, `LOCK `+all); err != nil {
		return err
	}
	if err := checkUnused(ctx, tx); err != nil { // a server may have started since
		return err
	}
	// Triggers would repeat what the rows already show. Foreign keys are checked at the end.
	around, err := db.All[struct{ Before, After string }](ctx, tx, `
		SELECT format('ALTER TABLE %s DROP CONSTRAINT %I', conrelid::regclass, conname),
		       format('ALTER TABLE %s ADD CONSTRAINT %I %s', conrelid::regclass, conname, pg_get_constraintdef(oid))
		FROM pg_constraint WHERE contype = 'f' AND conrelid = ANY ($1::text[]::regclass[])
		UNION ALL
		SELECT format('ALTER TABLE %s DISABLE TRIGGER USER', name), format('ALTER TABLE %s ENABLE TRIGGER USER', name) FROM unnest($1::text[]) name`, names)
	if err != nil {
		return err
	}
	before, after := []string{`TRUNCATE ` + all}, []string{`ANALYZE ` + all}
	for _, step := range around {
		before, after = append(before, step.Before), append(after, step.After)
	}
	if _, err := tx.Exec(ctx, strings.Join(before, ";")); err != nil {
		return err
	}
	for _, table := range names {
		entry, err := s.archive.Open(entryName(table))
		if err == nil {
			_, err = tx.Conn().PgConn().CopyFrom(ctx, entry, `COPY `+table+` FROM STDIN`)
		}
		if err != nil {
			return fmt.Errorf("restore the table %s from %s: %w", table, s.Path, err)
		}
	}
	if _, err := tx.Exec(ctx, strings.Join(after, ";")); err != nil {
		return err
	}
	// A listener's place is now behind the horizon, so it is told to start afresh.
	_, err = tx.Exec(ctx, `
		WITH fences AS (UPDATE items SET fence = fence + $2),
		positions AS (UPDATE journal_bounds SET head = head + $2, horizon = head + $2)
		SELECT setval(quote_ident(key), value::bigint + $2) FROM jsonb_each_text($1)`, s.Sequences, int64(leap))
	return err
}

func checkUnused(ctx context.Context, q db.Querier) error {
	used, err := db.Value[bool](ctx, q, `SELECT to_regclass('accounts') IS NOT NULL`)
	if used {
		used, err = db.Value[bool](ctx, q, `SELECT EXISTS (SELECT FROM accounts)`)
	}
	if used {
		return errors.New("a server has already used this database, and a restore replaces nothing; give it an empty one, or a new --data")
	}
	return err
}
