package items

import (
	"context"
	"io/fs"
	"net/url"
	"path"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/server/blobs"
	"github.com/interlock-cad/interlock/internal/server/db"
	"github.com/interlock-cad/interlock/internal/text"
)

// File is one state of an item's file. The zero File stands for none.
type File struct {
	_              struct{} `nullable:"true" db:"-"`
	Hash           string   `json:"file_hash"`
	Size           int64    `json:"file_size"`
	Filename       string   `json:"filename"`
	NeedsRecompute bool     `json:"needs_recompute"`
}

// FileURL returns the path, from the server's root, that serves one of an item's files.
func FileURL(partNumber, selector, value string) string {
	return "/api/items/" + url.PathEscape(partNumber) + "/file?" + selector + "=" + value
}

// Head returns the item's shared working state, or the zero File before its first push.
func Head(ctx context.Context, q db.Querier, itemID string) (File, error) {
	return db.One[File](ctx, q, nil, `SELECT hash, size, filename, needs_recompute FROM heads WHERE item_id = $1`, itemID)
}

// Attach makes stored bytes one of the item's files. With privateTo set, only
// that account and admins may read them, unless they are shared already.
func Attach(ctx context.Context, tx pgx.Tx, itemID string, blob blobs.Blob, privateTo string) error {
	_, err := tx.Exec(ctx, `
		INSERT INTO item_files AS f (item_id, hash, size, private_to, keep_until)
		VALUES ($1, $2, $3, CASE WHEN $4 <> '' THEN ARRAY['admin', $4] END, now())
		ON CONFLICT (item_id, hash) DO UPDATE SET private_to = CASE
			WHEN f.private_to IS NULL OR $4 = '' THEN NULL
			ELSE array_remove(f.private_to, $4) || $4::text END`,
		itemID, blob.Hash, blob.Size, privateTo)
	return err
}

// MoveHead makes an attached file the head. The head that it replaces stays
// retrievable for at least keep.
func MoveHead(ctx context.Context, tx pgx.Tx, itemID string, f File, keep time.Duration) error {
	pathKey, nameKey := pathKeys(f.Filename)
	_, err := tx.Exec(ctx, `
		WITH retained AS (
			UPDATE item_files SET accepted = true, keep_until = now() + $8::interval,
			       links_as_of = CASE hash WHEN $2 THEN clock_timestamp() ELSE links_as_of END
			WHERE item_id = $1 AND hash IN ($2, (SELECT hash FROM heads WHERE item_id = $1))
		), arrived AS (DELETE FROM awaited_files WHERE item_id = $1),
		remembered AS (
			INSERT INTO revision_uses
			SELECT item_id, h.hash, used_id FROM heads h JOIN item_links USING (item_id)
			WHERE item_id = $1 AND h.hash <> $2 AND used_id IS NOT NULL AND EXISTS (SELECT FROM revisions r WHERE r.item_id = $1 AND r.hash = h.hash)
			ON CONFLICT DO NOTHING)
		INSERT INTO heads (item_id, hash, size, filename, needs_recompute, path_key, name_key) VALUES ($1, $2, $3, $4, $5, $6, $7)
		ON CONFLICT (item_id) DO UPDATE SET hash = $2, size = $3, filename = $4, needs_recompute = $5, path_key = $6, name_key = $7`,
		itemID, f.Hash, f.Size, f.Filename, f.NeedsRecompute, pathKey, nameKey, keep)
	return err
}

// AddHeads is Attach and MoveHead for the first files of new items.
func AddHeads(ctx context.Context, tx pgx.Tx, itemIDs []string, files []File, keep time.Duration) error {
	n := len(files)
	hashes, sizes, names, stale := make([]string, n), make([]int64, n), make([]string, n), make([]bool, n)
	byPath, byName := make([]string, n), make([]string, n)
	for i, f := range files {
		hashes[i], sizes[i], names[i], stale[i] = f.Hash, f.Size, f.Filename, f.NeedsRecompute
		byPath[i], byName[i] = pathKeys(f.Filename)
	}
	_, err := tx.Exec(ctx, `
		WITH attached AS (
			INSERT INTO item_files (item_id, hash, size, accepted, keep_until)
			SELECT *, true, now() + $8::interval FROM unnest($1::text[], $2::text[], $3::bigint[]))
		INSERT INTO heads (item_id, hash, size, filename, needs_recompute, path_key, name_key)
		SELECT * FROM unnest($1, $2, $3, $4::text[], $5::boolean[], $6::text[], $7::text[])`,
		itemIDs, hashes, sizes, names, stale, byPath, byName, keep)
	return err
}

// CleanFilename returns a relative path with forward slashes, or "" for "".
func CleanFilename(name string) (string, error) {
	if name == "" {
		return "", nil
	}
	clean := path.Clean(strings.ReplaceAll(text.Clean(name), `\`, "/"))
	if drive := len(clean) > 1 && clean[1] == ':'; drive || clean == "." || !fs.ValidPath(clean) {
		return "", problem.Invalid("filename", "%q is not a relative path that stays inside its folder", name)
	}
	return clean, nil
}
