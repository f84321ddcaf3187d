package backup

import (
	"archive/zip"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/interlock-cad/interlock/internal/server/blobs"
	"github.com/interlock-cad/interlock/internal/server/db"
	"github.com/interlock-cad/interlock/migrations"
)

// leap is how far a restore moves every counter. What was given out after the backup is
// still in clients' hands, and must not come to mean something else.
const leap = 1_000_000_000

// relations lists Interlock's own tables, as SQL names them, and its sequences. The claims to stores
// are left out, since a restored database has none.
func relations(ctx context.Context, tx pgx.Tx, schema int64) (tables, sequences []string, err error) {
	err = tx.QueryRow(ctx, `
		WITH own AS (SELECT oid, relname, relkind FROM pg_class WHERE oid = ANY ($1::text[]::regclass[]) AND relname <> 'store_claims')
		SELECT ARRAY(SELECT quote_ident(relname) FROM own WHERE relkind <> 'S' ORDER BY 1),
		       ARRAY(SELECT relname::text FROM pg_class WHERE relkind = 'S' AND oid IN (
		           SELECT oid FROM own UNION ALL
		           SELECT objid FROM pg_depend WHERE classid = 'pg_class'::regclass AND refclassid = classid AND refobjid IN (SELECT oid FROM own)))`,
		migrations.Relations(schema)).Scan(&tables, &sequences)
	return tables, sequences, err
}

func entryName(table string) string { return "tables/" + table }

// dump writes what a transaction sees as a snapshot.
func dump(ctx context.Context, tx pgx.Tx, w io.Writer, schema int64) error {
	tables, sequences, err := relations(ctx, tx, schema)
	if err != nil {
		return err
	}
	// A policy on rows must fail the backup, and not thin it out. A migration must wait for it.
	if _, err := tx.Exec(ctx, `SET LOCAL row_security = off; LOCK `+strings.Join(tables, ", ")+` IN ACCESS SHARE MODE`); err != nil {
		return err
	}
	if now, err := migrations.Version(ctx, tx); err != nil || now != schema {
		return cmp.Or(err, errors.New("the database is being upgraded; back up again"))
	}
	archive := zip.NewWriter(w)
	for _, table := range tables {
		entry, err := archive.Create(entryName(table))
		if err == nil {
			_, err = tx.Conn().PgConn().CopyTo(ctx, entry, `COPY `+table+` TO STDOUT`)
		}
		if err != nil {
			return fmt.Errorf("back up the table %s: %w", table, err)
		}
	}
	m := manifest{Format: format, Schema: schema, Sequences: map[string]int64{}}
	if m.Blobs, err = blobs.Referenced(ctx, tx); err != nil {
		return err
	}
	for _, name := range sequences {
		if m.Sequences[name], err = db.Value[int64](ctx, tx, `SELECT last_value FROM `+pgx.Identifier{name}.Sanitize()); err != nil {
			return fmt.Errorf("back up the sequence %s: %w", name, err)
		}
	}
	entry, err := archive.Create(manifestName)
	if err != nil {
		return err
	}
	return errors.Join(json.NewEncoder(entry).Encode(m), archive.Close())
}

// load fills a database that has the snapshot's schema and no accounts.
func (s *Snapshot) load(ctx context.Context, tx pgx.Tx) error {
	names, sequences, err := relations(ctx, tx, s.Schema)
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
	if err := blobs.NeverAdopt(ctx, tx); err != nil {
		return err
	}
	// A listener's place is now behind the horizon, so it is told to start afresh.
	_, err = tx.Exec(ctx, `
		WITH fences AS (UPDATE items SET fence = fence + $2),
		positions AS (UPDATE journal_bounds SET head = head + $2, horizon = head + $2)
		SELECT setval(quote_ident(key), value::bigint + $2) FROM jsonb_each_text($1) WHERE key = ANY ($3)`, s.Sequences, int64(leap), sequences)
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
