package blobs

import (
	"context"
	"errors"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/interlock-cad/interlock/internal/server/db"
)

const (
	// adoptionSample is how many objects are compared with the database. They come by hash, so at random.
	adoptionSample = 5000

	// neverAdopts is kept as a comment, which a dump carries along and every version of the schema can hold.
	neverAdopts = "this database adopts no store"
)

// NeverAdopt records that the database is not the one that filled any store without an owner.
func NeverAdopt(ctx context.Context, q db.Querier) error {
	_, err := q.Exec(ctx, `COMMENT ON TABLE blobs IS '`+neverAdopts+`'`)
	return err
}

// ClaimIfEmpty makes the database the owner of a store that has neither an owner nor objects.
func ClaimIfEmpty(ctx context.Context, q db.Querier, store Store) error {
	if _, err := store.ReadOwner(ctx); !errors.Is(err, ErrNotStored) {
		return err
	}
	if objects, err := sample(ctx, store, 1); err != nil || len(objects) > 0 {
		return err
	}
	return newClaim(ctx, q, store)
}

// adopt claims a store that has no owner file, such as one of the first release, unless
// something shows that another database filled it.
func adopt(ctx context.Context, tx pgx.Tx, store Store) error {
	if copied, err := isCopy(ctx, tx); err != nil {
		return err
	} else if copied {
		return ClaimIfEmpty(ctx, tx, store)
	}
	objects, err := sample(ctx, store, adoptionSample)
	if err != nil {
		return err
	}
	hashes, times := make([]string, len(objects)), make([]time.Time, len(objects))
	for i, o := range objects {
		hashes[i], times[i] = o.Hash, o.Written
	}
	// A row comes before its object. So an object without one, written since this database's last, is another's.
	shared, err := db.Value[bool](ctx, tx, `
		SELECT EXISTS (SELECT FROM unnest($1::text[], $2::timestamptz[]) o (hash, written)
		               WHERE NOT EXISTS (SELECT FROM blobs b WHERE b.hash = o.hash)
		                 AND written >= (SELECT coalesce(date_trunc('second', max(touched_at)), '-infinity') FROM blobs))`, hashes, times)
	if err != nil {
		return err
	} else if shared {
		return NeverAdopt(ctx, tx)
	}
	return newClaim(ctx, tx, store)
}

// isCopy reports whether the database was restored, by Interlock or from a dump.
func isCopy(ctx context.Context, q db.Querier) (bool, error) {
	self, err := identify(ctx, q)
	if err != nil {
		return false, err
	}
	// Each migration has a transaction of its own, whereas a dump's rows are loaded by one.
	return db.Value[bool](ctx, q, `
		SELECT obj_description('blobs'::regclass, 'pg_class') IS NOT DISTINCT FROM $1
		    OR EXISTS (SELECT FROM store_claims WHERE database <> $2)
		    OR (SELECT count(DISTINCT xmin::text) = 1 FROM schema_versions WHERE version_id IN (1, 2))`, neverAdopts, self)
}

func sample(ctx context.Context, store Store, most int) (objects []Object, _ error) {
	for o, err := range store.List(ctx) {
		if err != nil {
			return nil, err
		}
		if o.Hash == probeHash {
			continue
		}
		if objects = append(objects, o); len(objects) == most {
			break
		}
	}
	return objects, nil
}
