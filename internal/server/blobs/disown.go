package blobs

import (
	"context"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/interlock-cad/interlock/internal/server/db"
)

// disownedAge is older than any upload.
const disownedAge = 100 * 365 * 24 * time.Hour

// Disown ends the grace of those blobs that no item or record refers to, so that the next sweep deletes them.
func Disown(ctx context.Context, tx pgx.Tx, hashes []string) error {
	_, err := tx.Exec(ctx, `
		WITH aged AS (
			UPDATE blobs b SET touched_at = now() - $2::interval - interval '1 day' WHERE hash = ANY ($1)
			   AND NOT EXISTS (SELECT FROM item_files f WHERE f.hash = b.hash)
			   AND NOT EXISTS (SELECT FROM blob_references r WHERE r.hash = b.hash)
			RETURNING hash)
		DELETE FROM uploads WHERE hash IN (TABLE aged)`, hashes, disownedAge)
	return err
}

// SweepDisowned deletes disowned blobs now, if it can. What it leaves, as during a backup, is the sweeper's.
func (v *Vault) SweepDisowned(ctx context.Context) {
	const batch = 1000
	ctx, cancel := context.WithTimeout(ctx, time.Minute)
	defer cancel()
	_ = db.InTx(ctx, v.pool, func(tx pgx.Tx) error {
		_, err := v.Sweep(ctx, tx, disownedAge, batch)
		return err
	})
}
