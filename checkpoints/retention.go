package checkpoints

import (
	"cmp"
	"context"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/interlock-cad/interlock/internal/server/db"
)

// insertCheckpoint records the push, with the code of its refusal if it was
// refused, and applies the cap.
func (p *push) insertCheckpoint(ctx context.Context, refusal string) (string, error) {
	id, moved := db.NewID(), refusal == "" && p.context != autosave
	var err error
	if moved {
		err = p.settleKept(ctx)
	} else if refusal != "" && p.context == autosave { // it frees the one before it, or a client on a timer would pin without end
		_, err = p.tx.Exec(ctx, `UPDATE checkpoints SET kept = false WHERE item_id = $1 AND account_id = $2 AND kept AND context = 'autosave'`,
			p.item.ID, p.caller.ID)
	}
	if err != nil {
		return id, err
	}
	var produced *string
	if moved {
		produced = &p.head.Hash
	}
	if _, err := p.tx.Exec(ctx, `
		INSERT INTO checkpoints (id, item_id, account_id, context, hash, size, filename, base_hash, head_hash, announced, refusal, kept)
		VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11::text, $11 IS NOT NULL)`,
		id, p.item.ID, p.caller.ID, p.context, p.file.Hash, p.file.Size, p.file.Filename,
		db.Null(cmp.Or(p.base, p.BaseHash)), produced, moved && effects[p.context].announces, db.Null(refusal)); err != nil {
		return id, err
	}
	// Autosaves rank last, so they go first; but the newest always stays.
	_, err = p.tx.Exec(ctx, `
		DELETE FROM checkpoints WHERE id IN (
			SELECT id FROM (
				SELECT id, row_number() OVER (ORDER BY context = 'autosave', serial DESC) AS rank
				FROM checkpoints WHERE item_id = $1 AND account_id = $2 AND NOT pinned) ranked
			WHERE rank > $3 AND id <> $4)`, p.item.ID, p.caller.ID, p.cfg.MaxPerItem, id)
	return id, err
}

// settleKept unpins the author's kept pushes whose work has now reached the head: this very
// file, or the one that it was edited from. Any other stays until they settle or delete it.
func (p *push) settleKept(ctx context.Context) error {
	_, err := p.tx.Exec(ctx, `
		UPDATE checkpoints SET kept = false, head_hash = CASE WHEN hash = $3 THEN $5 END
		WHERE item_id = $1 AND account_id = $2 AND kept AND hash IN ($3, $4)`, p.item.ID, p.caller.ID, p.file.Hash, p.BaseHash, p.head.Hash)
	return err
}

// supersedeCheckpoints deletes the author's checkpoints, now that they have made a revision, but for the pinned ones.
func (p *push) supersedeCheckpoints(ctx context.Context) error {
	if err := p.settleKept(ctx); err != nil {
		return err
	}
	_, err := p.tx.Exec(ctx, `DELETE FROM checkpoints WHERE item_id = $1 AND account_id = $2 AND NOT pinned`, p.item.ID, p.caller.ID)
	return err
}

// recordLineage notes the file as its author's last push, and what it is worth as a base.
func (p *push) recordLineage(ctx context.Context, accepted bool) error {
	if _, err := p.tx.Exec(ctx, `
		WITH superseded AS (DELETE FROM last_pushes WHERE item_id = $1 AND account_id = $2 AND $3 AND NOT accepted)
		INSERT INTO last_pushes (item_id, account_id, accepted, hash) VALUES ($1, $2, $3, $4)
		ON CONFLICT (item_id, account_id, accepted) DO UPDATE SET hash = $4`, p.item.ID, p.caller.ID, accepted, p.file.Hash); err != nil {
		return err
	}
	var err error
	switch {
	case accepted:
		_, err = p.tx.Exec(ctx, `
			WITH merged AS (DELETE FROM unmerged_files WHERE item_id = $1 AND hash = $2 AND account_id = $3)
			UPDATE item_files SET accepted = true, keep_until = now() + $4::interval,
			       links_as_of = coalesce((SELECT links_as_of FROM item_files WHERE item_id = $1 AND hash = $5), links_as_of)
			WHERE item_id = $1 AND hash = $2`,
			p.item.ID, p.file.Hash, p.caller.ID, p.cfg.TTL, p.base)
	case p.base != "" && p.base != p.file.Hash && p.head.Hash != p.file.Hash:
		_, err = p.tx.Exec(ctx, `
			INSERT INTO unmerged_files (item_id, hash, account_id, edited_from) VALUES ($1, $2, $3, $4)
			ON CONFLICT (item_id, hash, account_id) DO UPDATE SET edited_from = $4`, p.item.ID, p.file.Hash, p.caller.ID, p.base)
	}
	return err
}

// recordFirstPushes is recordLineage and recordMove for the heads of new items.
func recordFirstPushes(ctx context.Context, tx pgx.Tx, accountID string, itemIDs []string) error {
	_, err := tx.Exec(ctx, `
		WITH pushed AS (
			INSERT INTO last_pushes (item_id, account_id, accepted, hash)
			SELECT id, $2, true, (SELECT hash FROM heads WHERE item_id = id) FROM unnest($1::text[]) id RETURNING item_id, hash)
		INSERT INTO head_moves (item_id, account_id, hash, base_hash, head_hash, kind) SELECT item_id, $2, hash, '', hash, 'first' FROM pushed`, itemIDs, accountID)
	return err
}

// Preserve pins an account's newest checkpoint of a locked item against expiry
// and the cap. It returns the checkpoint's id, or nil if there is none.
func Preserve(ctx context.Context, tx pgx.Tx, itemID, accountID string) (*string, error) {
	return db.Value[*string](ctx, tx, `
		WITH pinned AS (
			UPDATE checkpoints SET preserved = true
			WHERE id = (SELECT id FROM checkpoints WHERE item_id = $1 AND account_id = $2 ORDER BY serial DESC LIMIT 1 FOR UPDATE)
			RETURNING id)
		SELECT (SELECT id FROM pinned)`, itemID, accountID)
}

// Expire deletes up to batch unpinned checkpoints older than ttl.
func Expire(ctx context.Context, tx pgx.Tx, ttl time.Duration, batch int) (int, error) {
	return db.Exec(ctx, tx, `
		DELETE FROM checkpoints WHERE id IN (
			SELECT id FROM checkpoints WHERE NOT pinned AND created_at < now() - $1::interval
			LIMIT $2 FOR UPDATE SKIP LOCKED)`, ttl, batch)
}

const unneeded = `f.keep_until < now() AND NOT EXISTS (SELECT FROM needed_files n WHERE n.item_id = f.item_id AND n.hash = f.hash)`

// DetachFiles removes the files that nothing needs from up to batch items. The
// blob sweeper then finds their bytes.
func DetachFiles(ctx context.Context, tx pgx.Tx, batch int) (int, error) {
	locked, err := db.Column[string](ctx, tx, `
		SELECT id FROM items WHERE id IN (SELECT item_id FROM item_files f WHERE `+unneeded+`)
		ORDER BY id LIMIT $1 FOR NO KEY UPDATE SKIP LOCKED`, batch)
	if err != nil {
		return 0, err
	}
	// Asked again under the locks: a push or a session may have come to need one.
	return db.Exec(ctx, tx, `DELETE FROM item_files f WHERE item_id = ANY ($1) AND `+unneeded, locked)
}
