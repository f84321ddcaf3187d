package subscriptions

import (
	"context"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/db"
)

// heartbeatGap is the least time between two commits of heartbeats.
const heartbeatGap = 100 * time.Millisecond

// Touch records a heartbeat from each workstation, in one statement. It passes
// over a row that is being written, which the next round will reach.
func Touch(ctx context.Context, q db.Querier, ids ...string) error {
	_, err := q.Exec(ctx, `
		UPDATE workstations SET last_seen = now()
		WHERE id IN (SELECT id FROM workstations WHERE id = ANY ($1) FOR NO KEY UPDATE SKIP LOCKED)`, ids)
	return err
}

type beat struct {
	token       []byte
	workstation string
}

// recordBeats authenticates and records heartbeats in one statement, and says which.
func (s *Service) recordBeats(ctx context.Context, beats []beat) ([]bool, error) {
	tokens, ids := make([][]byte, len(beats)), make([]string, len(beats))
	for i, b := range beats {
		tokens[i], ids[i] = b.token, b.workstation
	}
	heard, err := db.Column[int](ctx, s.db, `
		WITH heard AS (
			SELECT n, w.id FROM unnest($1::bytea[], $2::text[]) WITH ORDINALITY b (token, station, n), LATERAL (
				SELECT w.id FROM workstations w JOIN callers c ON c.id = w.account_id JOIN live_tokens t ON t.account_id = c.id
				WHERE w.id = station AND t.hash = token FOR NO KEY UPDATE OF w SKIP LOCKED) w),
		touched AS (UPDATE workstations SET last_seen = now() WHERE id = ANY (ARRAY(SELECT id FROM heard)))
		SELECT n FROM heard`, tokens, ids)
	recorded := make([]bool, len(beats))
	for _, n := range heard {
		recorded[n-1] = true
	}
	return recorded, err
}

func (s *Service) heartbeat(ctx context.Context, c *api.Call, in *idPath) (none api.None, err error) {
	if !c.HasKey() {
		if recorded, err := s.beats.Do(ctx, beat{c.TokenHash(), in.ID}); recorded || err != nil {
			return none, err
		}
	}
	if err := c.OrUnauthorized(ctx, nil); err != nil {
		return none, err
	}
	return api.Commit(ctx, c, func(ctx context.Context, tx pgx.Tx) (api.None, error) {
		if _, err := findWorkstation(ctx, tx, c.Caller, in.ID, exclusive); err != nil {
			return none, err
		}
		return none, Touch(ctx, tx, in.ID)
	})
}
