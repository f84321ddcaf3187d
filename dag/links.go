package dag

import (
	"context"
	"path"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/interlock-cad/interlock/internal/api"
	"github.com/interlock-cad/interlock/internal/db"
	"github.com/interlock-cad/interlock/internal/items"
	"github.com/interlock-cad/interlock/internal/text"
)

// maxPathLength is as long as a file name may be. A longer link leads to no item.
const maxPathLength = 4000

// SetLinks records the other files that a locked item's head uses. The links are as
// the file has them: relative to the folder of filename, as a rule.
func SetLinks(ctx context.Context, tx pgx.Tx, itemID, filename string, links []string) error {
	var paths, pathKeys, nameKeys []string
	for _, link := range links {
		if len(link) > maxPathLength || text.Check(link, false) != nil {
			continue
		}
		if link = strings.ReplaceAll(link, `\`, "/"); !path.IsAbs(link) && !strings.Contains(link, ":") {
			link = path.Join(path.Dir(filename), link)
		}
		pathKey, nameKey := items.PathKeys(link)
		paths, pathKeys, nameKeys = append(paths, link), append(pathKeys, pathKey), append(nameKeys, nameKey)
	}
	_, err := tx.Exec(ctx, `
		WITH old AS (DELETE FROM item_links WHERE item_id = $1)
		INSERT INTO item_links (item_id, path, path_key, name_key) SELECT DISTINCT $1::text, * FROM unnest($2::text[], $3::text[], $4::text[])`,
		itemID, paths, pathKeys, nameKeys)
	return err
}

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

// linked lists the readable items among ids, an SQL expression in the item's id $1 and the flag $3.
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
	item, out, err := s.linked(ctx, c, in, `CASE WHEN $3 THEN parts_of($1) ELSE ARRAY(SELECT used_id FROM item_uses WHERE item_id = $1) END`)
	if err != nil {
		return out, err
	}
	out.Missing, err = db.Column[string](ctx, s.db, `
		SELECT path FROM item_uses WHERE item_id = $1 AND NOT EXISTS (SELECT FROM records WHERE id = used_id AND readers && $2) ORDER BY path`,
		item.ID, c.Principals)
	return out, err
}

func (s *Store) whereUsed(ctx context.Context, c *api.Call, in *linksInput) (linkedItems, error) {
	_, out, err := s.linked(ctx, c, in, `CASE WHEN $3 THEN users_of($1) ELSE ARRAY(
		SELECT item_id FROM item_uses WHERE name_key = (SELECT name_key FROM heads WHERE item_id = $1) AND used_id = $1) END`)
	return out, err
}
