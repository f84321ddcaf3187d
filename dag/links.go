package dag

import (
	"cmp"
	"context"
	"path"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/interlock-cad/interlock/internal/api"
	"github.com/interlock-cad/interlock/internal/db"
	"github.com/interlock-cad/interlock/internal/items"
	"github.com/interlock-cad/interlock/internal/text"
)

// maxPathLength is as long as a file name may be. A longer link leads to no item.
const maxPathLength = 4000

// Resolve returns the paths that a file's links lead to. The links are as the file
// has them: relative to its own folder, as a rule.
func Resolve(filename string, links []string) (paths []string) {
	for _, link := range links {
		if link = strings.ReplaceAll(link, `\`, "/"); !path.IsAbs(link) && !strings.Contains(link, ":") {
			link = path.Join(path.Dir(filename), link)
		}
		paths = append(paths, link)
	}
	return paths
}

// Relink runs moveHead, which gives a locked item a head with the given file name,
// and records the paths that this head links to.
func Relink(ctx context.Context, tx pgx.Tx, itemID, filename string, links []string, moveHead func() error) error {
	paths, pathKeys, nameKeys := []string{}, []string{}, []string{}
	for _, link := range slices.Compact(slices.Sorted(slices.Values(links))) {
		if len(link) <= maxPathLength && text.Check(link, false) == nil {
			pathKey, nameKey := items.PathKeys(link)
			paths, pathKeys, nameKeys = append(paths, link), append(pathKeys, pathKey), append(nameKeys, nameKey)
		}
	}
	same, err := db.Value[bool](ctx, tx, `
		SELECT EXISTS (SELECT FROM heads WHERE item_id = $1 AND filename = $2)
		       AND ARRAY(SELECT path FROM item_links WHERE item_id = $1 ORDER BY path COLLATE "C") = $3`, itemID, filename, paths)
	if err != nil || same {
		return cmp.Or(err, moveHead())
	}

	// A link that led to a namesake of the item may now lead to it, or the reverse.
	const affected = `
		SELECT unnest(parts_of(id) || id) FROM (
			SELECT $1::text AS id UNION SELECT item_id FROM heads WHERE name_key = (SELECT name_key FROM heads WHERE item_id = $1)) kin`
	if _, err := tx.Exec(ctx, `SELECT lock_links()`); err != nil {
		return err
	}
	before, err := db.Column[string](ctx, tx, affected, itemID)
	if err := cmp.Or(err, moveHead()); err != nil {
		return err
	}
	if _, err := tx.Exec(ctx, `
		WITH old AS (DELETE FROM item_links WHERE item_id = $1)
		INSERT INTO item_links (item_id, path, path_key, name_key) SELECT $1::text, * FROM unnest($2::text[], $3::text[], $4::text[])`,
		itemID, paths, pathKeys, nameKeys); err != nil {
		return err
	}
	_, err = tx.Exec(ctx, `SELECT refresh_part_topics($2::text[] || ARRAY(`+affected+`))`, itemID, before)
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
