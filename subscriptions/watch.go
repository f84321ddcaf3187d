package subscriptions

import (
	"context"

	"github.com/jackc/pgx/v5"

	"github.com/interlock-cad/interlock/internal/server/db"
	"github.com/interlock-cad/interlock/internal/server/items"
)

// lockScopes waits for the changes being watched. Without it, a workstation
// could subscribe too late to be told of one and ask for its diff too early to
// see it.
func lockScopes(ctx context.Context, tx pgx.Tx) error {
	_, err := tx.Exec(ctx, `SELECT pg_advisory_xact_lock(hashtext('interlock scopes'))`)
	return err
}

// Watch runs change and tells each workstation how the item's resolution differs
// for it afterwards. A record that is not an item resolves for nobody.
func (s *Service) Watch(ctx context.Context, tx pgx.Tx, itemID string, change func() error) error {
	return s.WatchAll(ctx, tx, []string{itemID}, change)
}

// WatchAll is Watch for a change to several items.
func (s *Service) WatchAll(ctx context.Context, tx pgx.Tx, itemIDs []string, change func() error) error {
	_, err := s.watch(ctx, tx, itemIDs, false, change)
	return err
}

// Checkpoint says which checkpoint produced an announced head.
type Checkpoint struct{ ID, Context, User string }

// Announce runs change, makes the head that results what the policy "latest"
// delivers, and returns the number of workstations told. For a revision, which
// change adds, from is the zero Checkpoint.
func (s *Service) Announce(ctx context.Context, tx pgx.Tx, itemID string, from Checkpoint, change func() error) (int, error) {
	return s.announce(ctx, tx, []string{itemID}, from, change)
}

// AnnounceRevisions is Announce for a change that adds a revision to each of several items.
func (s *Service) AnnounceRevisions(ctx context.Context, tx pgx.Tx, itemIDs []string, change func() error) error {
	_, err := s.announce(ctx, tx, itemIDs, Checkpoint{}, change)
	return err
}

func (s *Service) announce(ctx context.Context, tx pgx.Tx, itemIDs []string, from Checkpoint, change func() error) (int, error) {
	return s.watch(ctx, tx, itemIDs, true, func() error {
		if err := change(); err != nil {
			return err
		}
		_, err := tx.Exec(ctx, `
			INSERT INTO latest_files (item_id, hash, size, filename, revision, checkpoint_id, checkpoint_context, checkpoint_user)
			SELECT id, h.*, (SELECT coalesce(max(revision), 0) FROM revisions WHERE item_id = id), $2, $3, $4
			FROM unnest($1::text[]) id, LATERAL (SELECT hash, size, filename FROM heads WHERE item_id = id OFFSET 0) h
			ON CONFLICT (item_id) DO UPDATE
			SET hash = excluded.hash, size = excluded.size, filename = excluded.filename, revision = excluded.revision,
			    checkpoint_id = $2, checkpoint_context = $3, checkpoint_user = $4`,
			itemIDs, db.Null(from.ID), db.Null(from.Context), db.Null(from.User))
		return err
	})
}

// AnnounceQuietly is Announce for a head that only the policy "head" delivers.
func (s *Service) AnnounceQuietly(ctx context.Context, tx pgx.Tx, itemID string) (int, error) {
	return s.watch(ctx, tx, []string{itemID}, true, func() error { return nil })
}

// AnnounceInPlaceOf is Announce for a head that stands for an earlier one: it goes to those who were given that.
func (s *Service) AnnounceInPlaceOf(ctx context.Context, tx pgx.Tx, itemID, earlierHash string) (int, error) {
	return s.watch(ctx, tx, []string{itemID}, true, func() error {
		// If the earlier one was a revision, this is not: it is delivered as a checkpoint with no id.
		_, err := tx.Exec(ctx, `
			UPDATE latest_files l SET hash = h.hash, size = h.size, checkpoint_id = coalesce(checkpoint_id, '')
			FROM heads h WHERE h.item_id = $1 AND l.item_id = $1 AND l.hash = $2`, itemID, earlierHash)
		return err
	})
}

// watch takes the heads for news if they have moved, since that happened before change.
func (s *Service) watch(ctx context.Context, tx pgx.Tx, itemIDs []string, headMoved bool, change func() error) (told int, err error) {
	if err := items.Lock(ctx, tx, itemIDs...); err != nil {
		return 0, err
	}
	if _, err := tx.Exec(ctx, `SELECT pg_advisory_xact_lock_shared(hashtext('interlock scopes'))`); err != nil {
		return 0, err
	}
	before, err := resolutions(ctx, tx, itemIDs, headMoved)
	if err != nil {
		return 0, err
	}
	if err := change(); err != nil {
		return 0, err
	}
	after, err := resolutions(ctx, tx, itemIDs, false)
	if err != nil {
		return 0, err
	}
	news := make([]map[string]notice, len(itemIDs))
	for i, id := range itemIDs {
		news[i] = compare(before[id], after[id])
		told += len(news[i])
	}
	return told, s.sendAll(ctx, tx, news)
}

// resolutions returns each item's entry for each workstation that has it in scope.
func resolutions(ctx context.Context, tx pgx.Tx, itemIDs []string, withoutHead bool) (map[string]map[string]Entry, error) {
	type resolution struct {
		WorkstationID string
		Entry
	}
	// The subquery hides the number of items, so that one plan serves all calls.
	found, err := db.All[resolution](ctx, tx, `
		SELECT one.* FROM unnest((SELECT $1::text[])) item, LATERAL (
			SELECT g.workstation_id, `+entryColumns+` FROM governing g LEFT JOIN `+delivered+` ON g.policy <> $2 OR NOT $3
			WHERE g.item_id = item OFFSET 0) one`, itemIDs, followsHead, withoutHead)
	entries := map[string]map[string]Entry{}
	for _, r := range found {
		if entries[r.ItemID] == nil {
			entries[r.ItemID] = map[string]Entry{}
		}
		entries[r.ItemID][r.WorkstationID] = r.Entry
	}
	return entries, err
}

// notice is one event for a workstation.
type notice struct {
	event string
	guard string // the record that its hearer must be able to read, if any
	data  any    // comparable, so that equal notices can share a journal row
}

// compare returns what to tell each workstation whose resolution of an item differs.
func compare(before, after map[string]Entry) map[string]notice {
	news := map[string]notice{}
	for id, was := range before {
		if now, inScope := after[id]; !inScope || was.Hash != "" && now.Hash == "" {
			// Unguarded: losing the right to read is one way to lose an item.
			news[id] = notice{"subscription.update", "", scopeChange{was.ItemID, was.PartNumber, "removed"}}
		}
	}
	for id, now := range after {
		switch was, inScope := before[id]; {
		case !inScope:
			news[id] = notice{"subscription.update", now.ItemID, scopeChange{now.ItemID, now.PartNumber, "added"}}
		case now == was || now.Hash == "":
		case now.IsCheckpoint:
			news[id] = notice{"subscription.checkpoint", now.ItemID, now.linked("")}
		default:
			news[id] = notice{"subscription.revision", now.ItemID, now.linked("")}
		}
	}
	return news
}
