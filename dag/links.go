package dag

import (
	"context"

	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/db"
	"github.com/interlock-cad/interlock/internal/server/items"
)

type linksInput struct {
	items.Path
	Recursive bool `query:"recursive" doc:"Follow links through other items too."`
}

type linkedItem struct {
	ItemID     string `json:"item_id"`
	PartNumber string `json:"part_number"`
	Filename   string `json:"filename"`
}

type linkedItems struct {
	Items   []linkedItem `json:"items"`
	Missing []string     `json:"missing,omitzero" doc:"Linked paths that are no item that the caller may read."`
}

// linked lists the readable items among ids, an SQL expression in the item's id $1, the principals $2 and the flag $3.
func (s *Store) linked(ctx context.Context, c *api.Call, in *linksInput, ids string) (item items.Ref, out linkedItems, err error) {
	if item, err = items.Find(ctx, s.db, c.Caller, in.PartNumber); err != nil {
		return item, out, err
	}
	out.Items, err = db.All[linkedItem](ctx, s.db, `
		SELECT id, part_number, filename FROM items JOIN records USING (id) JOIN heads ON item_id = id
		WHERE readers && $2 AND id IN (SELECT unnest(`+ids+`)) ORDER BY part_key`, item.ID, c.Principals, in.Recursive)
	return item, out, err
}

func (s *Store) uses(ctx context.Context, c *api.Call, in *linksInput) (linkedItems, error) {
	item, out, err := s.linked(ctx, c, in, `CASE WHEN $3 THEN readable_from($1, true, $2) ELSE ARRAY(SELECT used_id FROM item_links WHERE item_id = $1) END`)
	if err != nil {
		return out, err
	}
	out.Missing, err = db.Column[string](ctx, s.db, `
		SELECT path FROM item_links WHERE item_id = $1 AND NOT EXISTS (SELECT FROM records WHERE id = used_id AND readers && $2) ORDER BY path`,
		item.ID, c.Principals)
	return out, err
}

func (s *Store) whereUsed(ctx context.Context, c *api.Call, in *linksInput) (linkedItems, error) {
	_, out, err := s.linked(ctx, c, in, `CASE WHEN $3 THEN readable_from($1, false, $2) ELSE ARRAY(SELECT item_id FROM item_links WHERE used_id = $1) END`)
	return out, err
}
