package items

import (
	"context"
	"errors"

	"github.com/jackc/pgx/v5"

	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/db"
	"github.com/interlock-cad/interlock/internal/server/journal"
	"github.com/interlock-cad/interlock/internal/text"
)

// Path is the part of an input that names an item.
type Path struct {
	PartNumber string `path:"pn" doc:"The part number, URL-escaped, in any letter case."`
}

// Ref identifies an item that the caller was found to have access to.
type Ref struct {
	ID         string
	PartNumber string
	writable   bool
}

// Find returns the item if the caller may read it.
func Find(ctx context.Context, q db.Querier, caller api.Caller, partNumber string) (Ref, error) {
	var item Ref
	err := q.QueryRow(ctx, `
		SELECT id, part_number, writers && $2 FROM items JOIN records USING (id) WHERE part_key = $1 AND readers && $2`,
		text.Key(partNumber), caller.Principals).Scan(&item.ID, &item.PartNumber, &item.writable)
	if errors.Is(err, pgx.ErrNoRows) {
		err = problem.NotFound("there is no item %q", partNumber)
	}
	return item, err
}

// FindWritable returns the item if the caller may change it.
func FindWritable(ctx context.Context, q db.Querier, caller api.Caller, partNumber string) (Ref, error) {
	item, err := Find(ctx, q, caller, partNumber)
	if err == nil && !item.writable {
		err = problem.Forbidden("%s may read %s but not change it; ask its author or an admin", caller.Username, item.PartNumber)
	}
	return item, err
}

// Edit is FindWritable followed by Lock.
func Edit(ctx context.Context, tx pgx.Tx, caller api.Caller, partNumber string) (Ref, error) {
	item, err := FindWritable(ctx, tx, caller, partNumber)
	if err != nil {
		return item, err
	}
	return item, Lock(ctx, tx, item.ID)
}

// Lock takes the row locks of items and of the assemblies above them, in the one order that everyone
// uses. It gives each a new version, so that no node goes on deciding from what it remembers of them.
func Lock(ctx context.Context, tx pgx.Tx, ids ...string) error {
	_, err := tx.Exec(ctx, `SELECT lock_items($1)`, ids)
	return err
}

// Topic returns the journal topic of an "item", a "project" or a "category".
func Topic(kind, name string) string { return kind + ":" + text.Key(name) }

// TellViewers appends an event for the item's viewers and for e.Topics. It adds
// item_id and part_number to the data.
func TellViewers(ctx context.Context, tx pgx.Tx, itemID string, e journal.Entry) error {
	_, err := tx.Exec(ctx, `SELECT tell_viewers($1, $2, $3, $4, $5, coalesce($6::text[], '{}'))`,
		itemID, e.Stream, e.Type, db.Null(e.Actor), e.Data, e.Topics)
	return err
}
