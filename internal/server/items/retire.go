package items

import (
	"context"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/db"
)

// IsRetired reports whether an item is. Only its lock keeps the answer true.
func IsRetired(ctx context.Context, q db.Querier, itemID string) (bool, error) {
	return db.Value[bool](ctx, q, `SELECT EXISTS (SELECT FROM retirements WHERE item_id = $1)`, itemID)
}

// ErrRetired returns the refusal to change a retired item.
func ErrRetired(item Ref) *problem.Error {
	return problem.Conflict(problem.CodeRetired, "%s has been deleted; `interlock undelete` brings it back", item.PartNumber)
}

// RefuseRetired returns [ErrRetired] if the item is.
func RefuseRetired(ctx context.Context, q db.Querier, item Ref) error {
	retired, err := IsRetired(ctx, q, item.ID)
	if retired {
		return ErrRetired(item)
	}
	return err
}

// Retire takes a locked item out of all lists, links and deliveries, as of a time or else of now.
func Retire(ctx context.Context, tx pgx.Tx, caller api.Caller, itemID string, at *time.Time, follow Follower) error {
	if _, err := tx.Exec(ctx, `
		WITH dropped AS (DELETE FROM item_topics WHERE item_id = $1 AND topic NOT LIKE 'parts:%' RETURNING topic),
		unnamed AS (UPDATE heads SET path_key = NULL, name_key = NULL WHERE item_id = $1),
		marked AS (UPDATE items SET retired_at = coalesce($2, clock_timestamp()) WHERE id = $1)
		INSERT INTO retirements (item_id, topics, links)
		VALUES ($1, ARRAY(TABLE dropped), ARRAY(SELECT path FROM item_links WHERE item_id = $1 ORDER BY path COLLATE "C"))`, itemID, at); err != nil {
		return err
	}
	return Relink(ctx, tx, caller, itemID, nil, follow)
}

// Undelete gives a locked, retired item back its topics, its path and its links.
func Undelete(ctx context.Context, tx pgx.Tx, caller api.Caller, itemID string, follow Follower) error {
	head, err := Head(ctx, tx, itemID)
	if err != nil {
		return err
	}
	pathKey, nameKey := pathKeys(head.Filename)
	links, err := db.Value[[]string](ctx, tx, `
		WITH ended AS (DELETE FROM retirements WHERE item_id = $1 RETURNING topics, links),
		listed AS (INSERT INTO item_topics SELECT $1, unnest(topics) FROM ended ON CONFLICT DO NOTHING),
		named AS (UPDATE heads SET path_key = $2, name_key = $3 WHERE item_id = $1),
		marked AS (UPDATE items SET retired_at = NULL WHERE id = $1)
		SELECT links FROM ended`, itemID, pathKey, nameKey)
	if err != nil {
		return err
	}
	return Relink(ctx, tx, caller, itemID, links, follow)
}

// ReleasedUse is a part's place in the last released revision of an assembly.
type ReleasedUse struct {
	PartID, AssemblyID string
	Filename           string // of the revision; empty if the caller may not read it
	Revision           int
}

// ReleasedUses returns those of some parts in the assemblies that are not retired, and whose heads have moved on since.
func ReleasedUses(ctx context.Context, q db.Querier, caller api.Caller, partIDs []string) ([]ReleasedUse, error) {
	return db.All[ReleasedUse](ctx, q, `
		SELECT used_id, u.item_id, CASE WHEN readers && $2 THEN last.filename ELSE '' END, last.revision
		FROM revision_uses u JOIN items i ON i.id = u.item_id JOIN records r ON r.id = u.item_id, LATERAL (
			SELECT revision, hash, filename FROM revisions WHERE item_id = u.item_id AND status = 'released' ORDER BY revision DESC LIMIT 1) last
		WHERE used_id = ANY ($1) AND last.hash = u.hash AND retired_at IS NULL ORDER BY used_id, part_key`, partIDs, caller.Principals)
}
