package checkpoints

import (
	"context"
	"strconv"
	"time"

	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/db"
	"github.com/interlock-cad/interlock/internal/server/items"
)

// headMove is one change of an item's head. It outlasts its checkpoint and its bytes.
type headMove struct {
	User         string    `json:"user"`
	CreatedAt    time.Time `json:"created_at"`
	Kind         string    `json:"kind" enum:"first,edit,revert,take_back,relink" doc:"A push, a commit and a resolve are each an edit. A relink follows a move of files."`
	Hash         string    `json:"file_hash" doc:"Of the file as it was pushed."`
	BaseHash     *string   `json:"base_hash" doc:"What that was made from."`
	BeforeHash   *string   `json:"before_hash" doc:"The head that it replaced, if there was one and that is known."`
	HeadHash     string    `json:"head_hash" doc:"The head that came of it."`
	Recomputed   []string  `json:"recomputed" doc:"The files that then took that head's place without an edit, oldest first."`
	RestoredHash *string   `json:"restored_hash" doc:"The file that a revert went back to."`
	Available    bool      `json:"available" doc:"The server has the bytes of the last recomputed file or, without one, of the head."`
	Serial       int64     `json:"-"`
}

type headMovePage struct {
	HeadMoves []headMove `json:"head_moves"`
	api.More
}

func (s *Service) listHeadMoves(ctx context.Context, c *api.Call, in *items.PagedPath) (page headMovePage, err error) {
	item, err := items.Find(ctx, s.db, c.Caller, in.PartNumber)
	if err != nil {
		return page, err
	}
	below, err := in.Below()
	if err != nil {
		return page, err
	}
	found, err := api.Rows[headMove](ctx, s.db, &in.Page, `
		SELECT username, m.created_at, m.kind, hash, nullif(base_hash, ''), before_hash, head_hash, recomputed, restored_hash,
		       EXISTS (SELECT FROM item_files f WHERE f.item_id = m.item_id AND private_to IS NULL
		               AND f.hash = coalesce(recomputed[cardinality(recomputed)], head_hash)), m.serial
		FROM head_moves m JOIN accounts a ON a.id = account_id
		WHERE item_id = $1 AND m.serial < $2 ORDER BY m.serial DESC LIMIT $3`, item.ID, below, in.Fetch())
	page.HeadMoves, page.More = api.Cut(in.Page, found, func(m headMove) string { return strconv.FormatInt(m.Serial, 10) })
	return page, err
}

// recordMove adds the push to the item's past, if it changes the head.
func (p *push) recordMove(ctx context.Context) error {
	if p.result.Hash == p.onto.Hash {
		return nil
	}
	_, err := p.tx.Exec(ctx, `
		INSERT INTO head_moves (item_id, account_id, hash, base_hash, head_hash, relinked, kind, before_hash, restored_hash)
		VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9)`,
		p.item.ID, p.caller.ID, p.file.Hash, p.base, p.result.Hash, p.relinked, p.kindOfMove(), db.Null(p.onto.Hash), db.Null(p.restored))
	return err
}

func (p *push) kindOfMove() string {
	switch {
	case p.onto.Hash == "":
		return "first"
	case p.relinked:
		return "relink"
	case p.restored != "":
		return "revert"
	case p.goesBack:
		return "take_back"
	}
	return "edit"
}

// origin is who made a file the head, and when.
type origin struct {
	User string
	At   *time.Time
}

// originOf returns the first move that left a file as the head, or nothing if none did.
func originOf(ctx context.Context, q db.Querier, itemID, hash string) (origin, error) {
	return db.One[origin](ctx, q, nil, `
		SELECT username, m.created_at FROM head_moves m JOIN accounts a ON a.id = account_id
		WHERE item_id = $1 AND (head_hash = $2 OR $2 = ANY (recomputed)) ORDER BY m.serial LIMIT 1`, itemID, hash)
}
