package checkpoints

import (
	"context"

	"github.com/jackc/pgx/v5"

	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/blobs"
	"github.com/interlock-cad/interlock/internal/server/items"
	"github.com/interlock-cad/interlock/internal/server/journal"
	"github.com/interlock-cad/interlock/internal/text"
	"github.com/interlock-cad/interlock/records"
)

// itemTables have rows that belong to an item, in an order in which those can be deleted.
var itemTables = []string{
	"merges", "checkpoints", "last_pushes", "latest_files", "revisions", "heads", "item_files",
	"dag_nodes", "first_claims", "moves", "retirements", "item_topics",
}

// purge retires an item, if it is not yet, and erases it with its history. Only the audit trail remembers it.
func (s *Service) purge(ctx context.Context, c *api.Call, in *items.Path) (api.None, error) {
	none, err := api.Commit(ctx, c, func(ctx context.Context, tx pgx.Tx) (api.None, error) {
		if _, err := s.retire(ctx, tx, c, &struct{ Body partList }{partList{[]string{in.PartNumber}}}); err != nil {
			return api.None{}, err
		}
		return api.None{}, erase(ctx, tx, c.Caller, in.PartNumber)
	})
	if err == nil {
		s.cfg.Vault.SweepDisowned(ctx)
	}
	return none, err
}

// erase removes a locked, retired item.
func erase(ctx context.Context, tx pgx.Tx, caller api.Caller, partNumber string) error {
	item, err := items.Find(ctx, tx, caller, partNumber)
	if err != nil {
		return err
	}
	record, err := records.Lock(ctx, tx, caller, item.ID)
	if err != nil {
		return err
	}
	event := purgedEvent{Subject: items.Subject{ItemID: item.ID, PartNumber: item.PartNumber}, PartKey: text.Key(item.PartNumber)}
	var readers, topics, hashes []string
	if err := tx.QueryRow(ctx, `
		SELECT readers, topics, coalesce((SELECT filename FROM heads WHERE item_id = $1), ''),
		       ARRAY(SELECT hash FROM item_files WHERE item_id = $1 UNION SELECT hash FROM blob_references WHERE record_id = $1)
		FROM records JOIN retirements ON item_id = id WHERE id = $1`, item.ID).Scan(&readers, &topics, &event.Filename, &hashes); err != nil {
		return err
	}
	for _, table := range itemTables {
		if _, err := tx.Exec(ctx, `DELETE FROM `+table+` WHERE item_id = $1`, item.ID); err != nil {
			return err
		}
	}
	if _, err := tx.Exec(ctx, `DELETE FROM items WHERE id = $1`, item.ID); err != nil {
		return err
	}
	if _, err := tx.Exec(ctx, `WITH erased AS (DELETE FROM records WHERE id = $1) INSERT INTO erased_records (id) VALUES ($1)`, item.ID); err != nil {
		return err
	}
	if err := blobs.Disown(ctx, tx, hashes); err != nil {
		return err
	}
	if err := records.Announce(ctx, tx, caller, &record, "deleted", journal.Records); err != nil {
		return err
	}
	return journal.Append(ctx, tx, journal.Entry{
		Stream: journal.Audit, Type: "item.purged", Actor: caller.Username, RecordID: item.ID, LastReaders: readers,
		Topics: append(topics, journal.Everything, journal.History), Data: event,
	})
}
