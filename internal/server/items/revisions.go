package items

import (
	"context"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/db"
	"github.com/interlock-cad/interlock/internal/server/journal"
)

// Released is the status of a revision that is fit to build from.
const Released = "released"

// ErrNeedsRecompute returns the refusal to release a file whose shapes are out of date.
func ErrNeedsRecompute() *problem.Error {
	return problem.Conflict(problem.CodeNeedsRecompute,
		"a merged file cannot be released until it is recomputed; open the head in FreeCAD, recompute, and commit that")
}

// Revision is a permanent, numbered snapshot of the head.
type Revision struct {
	Number int    `json:"revision"`
	Status string `json:"status"`
	File
	User      string    `json:"user"`
	Comment   string    `json:"comment"`
	CreatedAt time.Time `json:"created_at"`
}

const selectRevisions = `
	SELECT revision, status, hash, size, filename, needs_recompute, username, comment, created_at
	FROM revisions JOIN accounts a ON a.id = account_id WHERE item_id = $1 `

// FindRevision returns one of the item's revisions.
func FindRevision(ctx context.Context, q db.Querier, item Ref, number int) (Revision, error) {
	return db.One[Revision](ctx, q, problem.NotFound("%s has no revision %d", item.PartNumber, number),
		selectRevisions+`AND revision = $2`, item.ID, number)
}

// AddRevision snapshots the head of a locked item, and returns the new number.
func AddRevision(ctx context.Context, tx pgx.Tx, caller api.Caller, itemID, status, comment string) (int, error) {
	numbers, err := AddRevisions(ctx, tx, caller, []string{itemID}, status, comment)
	return numbers[itemID], err
}

// AddRevisions is AddRevision for several items. It returns the numbers by item.
func AddRevisions(ctx context.Context, tx pgx.Tx, caller api.Caller, itemIDs []string, status, comment string) (map[string]int, error) {
	type revision struct {
		ItemID, PartNumber, Hash string
		Number                   int
	}
	added, err := db.All[revision](ctx, tx, `
		INSERT INTO revisions (item_id, revision, status, hash, size, filename, needs_recompute, account_id, comment)
		SELECT id, (SELECT coalesce(max(revision), 0) + 1 FROM revisions WHERE item_id = id), $2, h.*, $3, $4
		FROM unnest($1::text[]) id, LATERAL (SELECT hash, size, filename, needs_recompute FROM heads WHERE item_id = id OFFSET 0) h
		RETURNING item_id, (SELECT part_number FROM items WHERE id = item_id), hash, revision`, itemIDs, status, caller.ID, comment)
	if err != nil {
		return nil, err
	} else if len(added) < len(itemIDs) {
		return nil, pgx.ErrNoRows
	}
	numbers := map[string]int{}
	return numbers, db.Pipeline(ctx, tx, func(tx pgx.Tx) error {
		for _, r := range added {
			numbers[r.ItemID] = r.Number
			if err := journal.RecordHistory(ctx, tx, caller.Username, "revision.created", r.ItemID,
				revisionCreated{PartNumber: r.PartNumber, Revision: r.Number, Status: status, FileHash: r.Hash, Comment: comment}); err != nil {
				return err
			}
		}
		return nil
	})
}

func setStatus(ctx context.Context, tx pgx.Tx, caller api.Caller, itemID string, r Revision, status string) error {
	if status == r.Status {
		return nil
	}
	if status == Released && r.NeedsRecompute {
		return ErrNeedsRecompute()
	}
	if _, err := tx.Exec(ctx, `UPDATE revisions SET status = $3 WHERE item_id = $1 AND revision = $2`,
		itemID, r.Number, status); err != nil {
		return err
	}
	return journal.RecordHistory(ctx, tx, caller.Username, "revision.status_changed", itemID,
		statusChanged{Revision: r.Number, From: r.Status, Status: status})
}
