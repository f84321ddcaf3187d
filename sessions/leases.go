package sessions

import (
	"context"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/interlock-cad/interlock/internal/server/db"
)

// Leases is the rule by which sessions expire.
type Leases struct {
	Timeout time.Duration // how long a workstation may be silent
}

// Beat returns how often signs of life are recorded, the server's own included.
func (l Leases) Beat() time.Duration { return min(5*time.Second, l.Timeout/8) }

// Tick records that a server is up. If none was for a while, nobody could send
// a heartbeat in that time, so every lease gets it back.
func (l Leases) Tick(ctx context.Context, tx pgx.Tx) error {
	_, err := tx.Exec(ctx, `
		WITH last AS (SELECT ticked_at, clock_timestamp() AS now FROM lease_clock FOR UPDATE),
		ticked AS (UPDATE lease_clock SET ticked_at = last.now FROM last)
		UPDATE edit_sessions s SET renewed_at = least(last.now, h.last_heartbeat + (last.now - last.ticked_at))
		FROM last, holders h WHERE h.id = s.id AND last.now - last.ticked_at > $1::interval`, 3*l.Beat())
	return err
}

// Expire ends the overdue sessions of up to batch items.
func (l Leases) Expire(ctx context.Context, tx pgx.Tx, batch int) (int, error) {
	if err := l.Tick(ctx, tx); err != nil {
		return 0, err
	}
	locked, err := db.Column[string](ctx, tx, `
		SELECT item_id FROM (SELECT DISTINCT item_id FROM holders WHERE last_heartbeat < now() - $1::interval ORDER BY 1 OFFSET 0) overdue
		WHERE can_lock_item(item_id) LIMIT $2`, l.Timeout, batch)
	if err != nil || len(locked) == 0 {
		return 0, err
	}
	// Asked again under the locks: a holder may have renewed meanwhile.
	overdue, err := db.Column[string](ctx, tx, `
		SELECT id FROM holders WHERE item_id = ANY ($2) AND last_heartbeat < now() - $1::interval`, l.Timeout, locked)
	if err != nil {
		return 0, err
	}
	return endAll(ctx, tx, overdue, "expired", "")
}
