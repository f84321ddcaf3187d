package subscriptions

import (
	"context"

	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/items"
	"github.com/interlock-cad/interlock/internal/text"
)

// Entry is the file that a workstation should hold for an item. Its Hash is
// empty if the policy has nothing to deliver.
type Entry struct {
	ItemID            string `json:"item_id"`
	PartNumber        string `json:"part_number"`
	Filename          string `json:"filename"`
	Revision          int    `json:"revision" doc:"For a checkpoint, the last revision before it, or 0."`
	Hash              string `json:"file_hash"`
	Size              int64  `json:"file_size"`
	IsCheckpoint      bool   `json:"is_checkpoint"`
	CheckpointID      string `json:"checkpoint_id,omitempty"`
	CheckpointContext string `json:"checkpoint_context,omitempty"`
	CheckpointUser    string `json:"checkpoint_user,omitempty"`
	DownloadURL       string `json:"download_url" db:"-"`
}

// entryColumns reads an Entry from a subscription g and its delivered file f.
const entryColumns = `
	g.item_id, g.part_number, coalesce(f.filename, ''), coalesce(f.revision, 0), coalesce(f.hash, ''), coalesce(f.size, 0),
	f.checkpoint_id IS NOT NULL, coalesce(f.checkpoint_id, ''), coalesce(f.checkpoint_context, ''), coalesce(f.checkpoint_user, '') `

const delivered = ` LATERAL delivered_file(g.item_id, g.policy, g.pinned_revision) f `

func (e Entry) key() string { return text.Key(e.PartNumber) }

func (e Entry) linked(baseURL string) Entry {
	e.DownloadURL = baseURL + items.FileURL(e.PartNumber, "hash", e.Hash)
	return e
}

type entryPage struct {
	Items []Entry `json:"items"`
	api.More
}

// entries reads a page of the view source, where column is id.
func (s *Service) entries(ctx context.Context, c *api.Call, p api.Page, source, column, id string) (page entryPage, err error) {
	after, err := p.After()
	if err != nil {
		return page, err
	}
	found, err := api.Rows[Entry](ctx, s.db, &p, `SELECT `+entryColumns+` FROM `+source+` g, `+delivered+`
		WHERE g.`+column+` = $1 AND g.part_key > $2 ORDER BY g.part_key LIMIT $3`, id, after, p.Fetch())
	page.Items, page.More = api.Cut(p, found, Entry.key)
	for i, e := range page.Items {
		page.Items[i] = e.linked(c.BaseURL())
	}
	return page, err
}

type resolveOneInput struct {
	api.Page
	ID string `path:"id"`
}

func (s *Service) resolveOne(ctx context.Context, c *api.Call, in *resolveOneInput) (entryPage, error) {
	if _, err := findSubscription(ctx, s.db, c.Caller, in.ID); err != nil {
		return entryPage{}, err
	}
	return s.entries(ctx, c, in.Page, "coverage", "subscription_id", in.ID)
}

type workstationQuery struct {
	api.Page
	WorkstationID string `query:"workstation_id" required:"true"`
}

func (s *Service) resolveAll(ctx context.Context, c *api.Call, in *workstationQuery) (entryPage, error) {
	if _, err := findWorkstation(ctx, s.db, c.Caller, in.WorkstationID, noLock); err != nil {
		return entryPage{}, err
	}
	return s.entries(ctx, c, in.Page, "governing", "workstation_id", in.WorkstationID)
}
