package sessions

import (
	"context"
	"encoding/json"

	"github.com/jackc/pgx/v5"

	"github.com/interlock-cad/interlock/internal/server/db"
	"github.com/interlock-cad/interlock/internal/server/items"
	"github.com/interlock-cad/interlock/internal/server/journal"
)

// overlap is a warning to one session about another.
type overlap struct {
	SessionID, OtherID string
	Conflict           json.RawMessage // nil if the other is on a linked item
}

// FollowGraph runs change, which alters a locked item's graph. It then computes anew
// the cones that came from the graph, and tells the holders of the overlaps that have
// appeared or ended.
func FollowGraph(ctx context.Context, tx pgx.Tx, itemID string, change func() error) error {
	overlaps := func() ([]overlap, error) {
		return db.All[overlap](ctx, tx, `SELECT session_id, other_id, conflict FROM conflicts WHERE item_id = $1 ORDER BY 1, 2`, itemID)
	}
	return follow(ctx, tx, itemID, overlaps, func() error {
		if err := change(); err != nil {
			return err
		}
		_, err := tx.Exec(ctx, `UPDATE edit_sessions SET cone = forward_cone(item_id, object_id) WHERE item_id = $1 AND NOT cone_sent`, itemID)
		return err
	})
}

// FollowLinks runs change, which alters a locked item's links to other files or its own
// file name. It tells the holders on that item, on the assemblies that were above it
// beforehand and on their parts of the overlaps that have appeared or ended.
func FollowLinks(ctx context.Context, tx pgx.Tx, itemID string, change func() error) error {
	above, err := db.Value[[]string](ctx, tx, `SELECT users_of($1) || $1`, itemID)
	if err != nil {
		return err
	}
	overlaps := func() ([]overlap, error) {
		return db.All[overlap](ctx, tx, `
			WITH linked AS (SELECT session_id, other_id FROM linked_sessions WHERE item_id = ANY ($1))
			SELECT session_id, other_id, NULL FROM linked UNION SELECT other_id, session_id, NULL FROM linked ORDER BY 1, 2`, above)
	}
	return follow(ctx, tx, itemID, overlaps, change)
}

// follow runs change, and announces how the overlaps differ afterwards.
func follow(ctx context.Context, tx pgx.Tx, itemID string, overlaps func() ([]overlap, error), change func() error) error {
	before, err := overlaps()
	if err != nil {
		return err
	}
	if err := change(); err != nil {
		return err
	}
	after, err := overlaps()
	if err != nil {
		return err
	}
	if err := tellMissing(ctx, tx, itemID, before, after, "edit.interference_resolved", "resolved_conflict"); err != nil {
		return err
	}
	return tellMissing(ctx, tx, itemID, after, before, "edit.interference_detected", "conflict")
}

// tellMissing sends an event for each overlap that is in these and not in those.
func tellMissing(ctx context.Context, tx pgx.Tx, itemID string, these, those []overlap, event, field string) error {
	known := map[[2]string]bool{}
	for _, o := range those {
		known[[2]string{o.SessionID, o.OtherID}] = true
	}
	for _, o := range these {
		var err error
		switch {
		case known[[2]string{o.SessionID, o.OtherID}]:
		case o.Conflict == nil:
			_, err = tx.Exec(ctx, `SELECT tell_linked($1, $2, $3, $4)`, o.SessionID, o.OtherID, event, field)
		default:
			err = items.TellViewers(ctx, tx, itemID, journal.Entry{
				Stream: journal.Live, Type: event, Data: map[string]any{"session_id": o.SessionID, field: o.Conflict},
			})
		}
		if err != nil {
			return err
		}
	}
	return nil
}
