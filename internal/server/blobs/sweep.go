package blobs

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"
	"golang.org/x/sync/errgroup"

	"github.com/interlock-cad/interlock/internal/server/db"
)

const deletesAtOnce = 16

// sweepLock is held alone by a sweep, and together by those who need none to happen.
const sweepLock = `hashtext('interlock blob sweep')`

// HoldSweeps keeps every node from deleting bytes for as long as conn is open.
func HoldSweeps(ctx context.Context, conn *pgx.Conn) error {
	_, err := conn.Exec(ctx, `SELECT pg_advisory_lock_shared(`+sweepLock+`)`)
	return err
}

// ForgetUploads ends the protection of up to batch uploads older than grace.
func ForgetUploads(ctx context.Context, tx pgx.Tx, grace time.Duration, batch int) (int, error) {
	return db.Exec(ctx, tx, `
		DELETE FROM uploads WHERE (hash, account_id) IN (
			SELECT hash, account_id FROM uploads WHERE created_at < now() - $1::interval
			LIMIT $2 FOR UPDATE SKIP LOCKED)`, grace, batch)
}

// Swept is the outcome of a sweep whose transaction should commit.
type Swept struct {
	Deleted int
	More    bool  // another sweep may find work at once
	Failure error // why an object could not be deleted
}

// Sweep deletes up to batch blobs that nothing refers to and that nobody has uploaded within grace,
// if the database owns the store. It does as many as ctx's deadline leaves time for.
func (v *Vault) Sweep(ctx context.Context, tx pgx.Tx, grace time.Duration, batch int) (s Swept, err error) {
	if free, err := db.Value[bool](ctx, tx, `SELECT pg_try_advisory_xact_lock(`+sweepLock+`)`); !free {
		return s, err
	}
	orphans, err := lockOrphans(ctx, tx, grace, batch)
	if err != nil || len(orphans) == 0 {
		return s, err
	}
	if ownership, err := CheckOwner(ctx, tx, v.store); err != nil || !ownership.Owned {
		return s, cmp.Or(err, ownership.Err())
	}

	var deleted, failed []string
	outcomes := v.deleteObjects(ctx, orphans)
	for i, hash := range orphans {
		switch o := outcomes[i]; {
		case o.err != nil:
			failed, s.Failure = append(failed, hash), fmt.Errorf("delete blob %s: %w", hash, o.err)
		case o.tried:
			deleted = append(deleted, hash)
		}
	}
	s.Deleted = len(deleted)
	s.More = len(deleted) > 0 && (len(orphans) == batch || len(deleted)+len(failed) < len(orphans))
	// Those that failed go to the end of the queue, so that they hold up no others.
	_, err = tx.Exec(ctx, `
		WITH later AS (UPDATE blobs SET touched_at = now() - $3::interval WHERE hash = ANY ($2))
		DELETE FROM blobs WHERE hash = ANY ($1)`, deleted, failed, grace)
	return s, err
}

// lockOrphans returns blobs to which nothing refers, or can come to refer while tx lasts.
func lockOrphans(ctx context.Context, tx pgx.Tx, grace time.Duration, batch int) ([]string, error) {
	const unused = `NOT EXISTS (SELECT FROM referenced_blobs r WHERE r.hash = b.hash)`
	locked, err := db.Column[string](ctx, tx, `
		SELECT hash FROM blobs b WHERE touched_at < now() - $1::interval AND `+unused+`
		ORDER BY touched_at LIMIT $2 FOR UPDATE SKIP LOCKED`, grace, batch)
	if err != nil || len(locked) == 0 {
		return nil, err
	}
	// That statement did not see a reference that committed while it ran. The foreign keys
	// have the last word, in a delete that is taken back, before any object is touched.
	trial, err := tx.Begin(ctx)
	if err != nil {
		return nil, err
	}
	orphans, err := db.Column[string](ctx, trial, `DELETE FROM blobs b WHERE hash = ANY ($1) AND `+unused+` RETURNING hash`, locked)
	return orphans, cmp.Or(err, trial.Rollback(ctx))
}

type deletion struct {
	tried bool
	err   error
}

// deleteObjects starts deletes for a quarter of the time that ctx has left, and gives up on them after
// three quarters. The rest is for the commit.
func (v *Vault) deleteObjects(ctx context.Context, hashes []string) []deletion {
	start, left := time.Now(), time.Minute
	if deadline, ok := ctx.Deadline(); ok {
		left = deadline.Sub(start)
	}
	ctx, cancel := context.WithTimeout(ctx, left*3/4)
	defer cancel()
	outcomes := make([]deletion, len(hashes))
	var workers errgroup.Group
	workers.SetLimit(deletesAtOnce)
	for i, hash := range hashes {
		workers.Go(func() error {
			if i < deletesAtOnce || time.Since(start) < left/4 {
				outcomes[i] = deletion{true, v.store.Delete(ctx, hash)}
			}
			return nil
		})
	}
	_ = workers.Wait() // the errors are in outcomes
	return outcomes
}
