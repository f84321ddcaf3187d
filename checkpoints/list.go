package checkpoints

import (
	"context"
	"strconv"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/db"
	"github.com/interlock-cad/interlock/internal/server/items"
	"github.com/interlock-cad/interlock/internal/server/journal"
)

type checkpoint struct {
	ID           string    `json:"id"`
	CheckpointID string    `json:"checkpoint_id" doc:"The same as id."`
	User         string    `json:"user"`
	Context      string    `json:"context"`
	Hash         string    `json:"file_hash"`
	Size         int64     `json:"file_size"`
	Filename     string    `json:"filename"`
	BaseHash     *string   `json:"base_hash"`
	HeadHash     *string   `json:"head_hash" doc:"The head that it produced, if any."`
	Refusal      *string   `json:"refusal" doc:"Why it could not move the head."`
	Pinned       bool      `json:"pinned"`
	CreatedAt    time.Time `json:"created_at"`
	DownloadURL  string    `json:"download_url" db:"-"`
	Serial       int64     `json:"-"`
	AccountID    string    `json:"-"`
}

// selectCheckpoints reads those of item $1 that the principals $2 may see.
const selectCheckpoints = `
	SELECT c.id, c.id, username, context, hash, size, filename, base_hash, head_hash, refusal, pinned, created_at, serial, account_id
	FROM checkpoints c JOIN accounts a ON a.id = account_id
	WHERE item_id = $1 AND (context <> 'autosave' OR ARRAY['admin', account_id] && $2) `

func findCheckpoint(ctx context.Context, q db.Querier, caller api.Caller, item items.Ref, id string) (checkpoint, error) {
	return db.One[checkpoint](ctx, q, problem.NotFound("%s has no checkpoint %.80q; it may have expired", item.PartNumber, id),
		selectCheckpoints+`AND c.id = $3`, item.ID, caller.Principals, id)
}

func (cp *checkpoint) link(c *api.Call, item items.Ref) {
	cp.DownloadURL = c.BaseURL() + items.FileURL(item.PartNumber, "checkpoint", cp.ID)
}

func (s *Service) latest(ctx context.Context, c *api.Call, in *items.Path) (checkpoint, error) {
	item, err := items.Find(ctx, s.db, c.Caller, in.PartNumber)
	if err != nil {
		return checkpoint{}, err
	}
	cp, err := db.One[checkpoint](ctx, s.db, problem.NotFound("%s has no announced checkpoint", item.PartNumber),
		selectCheckpoints+`AND announced ORDER BY serial DESC LIMIT 1`, item.ID, c.Principals)
	cp.link(c, item)
	return cp, err
}

type checkpointPage struct {
	Checkpoints []checkpoint `json:"checkpoints"`
	api.More
}

func (s *Service) list(ctx context.Context, c *api.Call, in *items.PagedPath) (page checkpointPage, err error) {
	item, err := items.Find(ctx, s.db, c.Caller, in.PartNumber)
	if err != nil {
		return page, err
	}
	below, err := in.Below()
	if err != nil {
		return page, err
	}
	found, err := api.Rows[checkpoint](ctx, s.db, &in.Page, selectCheckpoints+`AND serial < $3 ORDER BY serial DESC LIMIT $4`,
		item.ID, c.Principals, below, in.Fetch())
	for i := range found {
		found[i].link(c, item)
	}
	page.Checkpoints, page.More = api.Cut(in.Page, found, func(cp checkpoint) string { return strconv.FormatInt(cp.Serial, 10) })
	return page, err
}

type checkpointPath struct {
	items.Path
	ID string `path:"id"`
}

func (s *Service) delete(ctx context.Context, tx pgx.Tx, c *api.Call, in *checkpointPath) (none api.None, err error) {
	item, err := items.Find(ctx, tx, c.Caller, in.PartNumber)
	if err != nil {
		return none, err
	}
	cp, err := findCheckpoint(ctx, tx, c.Caller, item, in.ID)
	if err != nil {
		return none, err
	}
	if cp.AccountID != c.ID {
		return none, problem.Forbidden("this checkpoint is %s's, and only they may delete it", cp.User)
	}
	if _, err := tx.Exec(ctx, `DELETE FROM checkpoints WHERE id = $1`, cp.ID); err != nil {
		return none, err
	}
	return none, journal.Record(ctx, tx, c.Username, "checkpoint.deleted", item.ID, map[string]any{"checkpoint_id": cp.ID})
}
