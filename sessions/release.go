package sessions

import (
	"context"

	"github.com/jackc/pgx/v5"

	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/db"
	"github.com/interlock-cad/interlock/internal/server/items"
	"github.com/interlock-cad/interlock/internal/text"
)

// A holder may always let go, whatever has become of their role or grants.
func (s *Service) release(ctx context.Context, c *api.Call, in *Path) (none api.None, err error) {
	if out := s.tryBatch(ctx, c, request{release: true, part: text.Key(in.PartNumber), sessionID: in.ID}); out.done || out.err != nil {
		return none, out.err
	}
	if err := c.OrUnauthorized(ctx, nil); err != nil {
		return none, err
	}
	return api.Commit(ctx, c, func(ctx context.Context, tx pgx.Tx) (api.None, error) {
		own, err := db.Column[string](ctx, tx, `
			SELECT item_id FROM edit_sessions s JOIN items i ON i.id = item_id WHERE s.id = $1 AND part_key = $2 AND account_id = $3`,
			in.ID, text.Key(in.PartNumber), c.ID)
		if err == nil {
			err = items.Lock(ctx, tx, own...)
		}
		if err != nil {
			return none, err
		}
		if len(own) > 0 {
			if ended, err := endAll(ctx, tx, []string{in.ID}, "released", c.Username); ended > 0 || err != nil {
				return none, err
			}
		}
		session, err := lockAndFind(ctx, tx, c.Caller, *in)
		if err != nil {
			return none, err
		}
		return none, session.ErrNotYours()
	})
}

// End ends a session on a locked item, with its events.
func End(ctx context.Context, tx pgx.Tx, id, reason, actor string) error {
	_, err := endAll(ctx, tx, []string{id}, reason, actor)
	return err
}

// ReleaseWorkstation ends all of a workstation's sessions, and its presence.
func ReleaseWorkstation(ctx context.Context, tx pgx.Tx, workstationID, actor string) error {
	var ids, held []string
	err := tx.QueryRow(ctx, `SELECT array_agg(id), array_agg(item_id) FROM edit_sessions WHERE workstation_id = $1`, workstationID).Scan(&ids, &held)
	if err == nil {
		err = items.Lock(ctx, tx, held...)
	}
	if err == nil {
		_, err = endAll(ctx, tx, ids, "workstation_deleted", actor)
	}
	if err == nil {
		_, err = endPresences(ctx, tx, `workstation_id = $1`, workstationID)
	}
	return err
}

// endAll ends sessions on locked items, and returns how many of them were still there.
func endAll(ctx context.Context, tx pgx.Tx, ids []string, reason, actor string) (int, error) {
	live, err := db.All[struct{ ID, Part string }](ctx, tx, `
		SELECT s.id, part_key FROM edit_sessions s JOIN items i ON i.id = item_id WHERE s.id = ANY ($1) ORDER BY s.id`, ids)
	if err != nil || len(live) == 0 {
		return 0, err
	}
	requests := make([]request, len(live))
	for i, session := range live {
		requests[i] = request{release: true, part: session.Part, sessionID: session.ID}
	}
	known, c := newKnowledge(), newChanges()
	if err := known.read(ctx, tx, requests); err != nil {
		return 0, err
	}
	for _, r := range requests {
		around, _ := known.around(r.part)
		c.end(around, around.lock(r.sessionID), reason, actor)
	}
	return len(live), c.commitLocked(ctx, tx)
}
