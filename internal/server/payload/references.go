package payload

import (
	"context"
	"encoding/json"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/recordrules"
	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/blobs"
)

// Refer records that one slot of a record (a version, a key, an event) refers to
// these bytes and no others. The caller must be able to read each of them.
func Refer(ctx context.Context, tx pgx.Tx, caller api.Caller, recordID, slot string, hashes []string) error {
	slices.Sort(hashes)
	hashes = slices.Compact(hashes)
	for _, hash := range hashes {
		if hash == "" {
			return problem.Invalid("$blob", "must be {hash, size, mime}, with a SHA-256 in lower-case hex")
		}
		if blob, err := blobs.Find(ctx, tx, caller.ID, caller.Principals, hash); err != nil {
			return err
		} else if blob.Hash == "" {
			return problem.Invalid("fileId", "there is no file %s that you may read; upload it first", hash)
		}
	}
	_, err := tx.Exec(ctx, `
		WITH dropped AS (DELETE FROM blob_references WHERE record_id = $1 AND slot = $2 AND hash <> ALL (coalesce($3::text[], '{}')))
		INSERT INTO blob_references (record_id, slot, hash) SELECT $1, $2, unnest($3) ON CONFLICT DO NOTHING`, recordID, slot, hashes)
	return err
}

// HashesIn returns the hashes that a stored value refers to.
func HashesIn(value json.RawMessage) (hashes []string) {
	for _, ref := range recordrules.BlobRefs(value) {
		hashes = append(hashes, ref.Hash)
	}
	return hashes
}
