package items

import (
	"context"
	"path"

	"github.com/jackc/pgx/v5"

	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/db"
	"github.com/interlock-cad/interlock/internal/text"
)

// LockLinks makes tx the only one to change paths and links.
func LockLinks(ctx context.Context, tx pgx.Tx) error {
	_, err := tx.Exec(ctx, `SELECT lock_links()`)
	return err
}

// Place is the path that an item is to have.
type Place struct{ ItemID, Path string }

// occupant is a file among those of one project, or of none.
type occupant struct {
	Project, ItemID, Path string
	PartNumber            string // empty if the caller may not read it
	Awaited               bool   // its first push is still to come
}

// spot is a path in a project, without regard to letter case.
type spot struct{ project, key string }

// occupancy has a file at each path, and one below each folder.
type occupancy struct{ files, folders map[spot]occupant }

func (o occupancy) add(file occupant) {
	key := text.Key(file.Path)
	o.files[spot{file.Project, key}] = file
	for dir := path.Dir(key); dir != "." && dir != "/"; dir = path.Dir(dir) {
		o.folders[spot{file.Project, dir}] = file
	}
}

// inTheWay returns a file that has the path, lies below it, or is where it needs a folder.
func (o occupancy) inTheWay(file occupant) (other occupant, found bool) {
	key := text.Key(file.Path)
	other, found = o.folders[spot{file.Project, key}]
	for ; !found && key != "." && key != "/"; key = path.Dir(key) {
		other, found = o.files[spot{file.Project, key}]
	}
	return other, found
}

// CheckPlaces refuses paths that other files have: in the item's projects, or in those of an assembly that
// uses it, where its link would find the wrong one. The items of no project count as one, as far as the caller sees them.
func CheckPlaces(ctx context.Context, q db.Querier, caller api.Caller, places []Place) error {
	ids, paths := make([]string, len(places)), make([]string, len(places))
	for i, p := range places {
		ids[i], paths[i] = p.ItemID, p.Path
	}
	coming, err := db.All[occupant](ctx, q, `
		SELECT coalesce(topic, ''), id, path, part_number, false
		FROM unnest($1::text[], $2::text[]) WITH ORDINALITY place (id, path, n) JOIN items USING (id) LEFT JOIN LATERAL (
			SELECT DISTINCT topic FROM (
				SELECT regexp_replace(topic, '^parts:', '') FROM item_topics WHERE item_id = place.id
				UNION ALL SELECT unnest(topics) FROM retirements WHERE item_id = place.id) t (topic)
			WHERE topic LIKE 'project:%') projects ON true
		ORDER BY n`, ids, paths)
	if err != nil {
		return err
	}
	projects := make([]string, len(coming))
	for i, file := range coming {
		projects[i] = file.Project
	}
	staying, err := db.All[occupant](ctx, q, `
		WITH wanted AS (SELECT DISTINCT unnest($1::text[]) AS topic),
		named AS NOT MATERIALIZED (SELECT item_id, filename, false AS awaited FROM heads UNION ALL SELECT item_id, filename, true FROM awaited_files)
		SELECT topic, item_id, filename, CASE WHEN readers && $3 THEN part_number ELSE '' END, awaited FROM (
			SELECT topic, item_id FROM wanted JOIN item_topics USING (topic)
			UNION ALL
			SELECT '', item_id FROM named h WHERE '' IN (TABLE wanted)
			   AND NOT EXISTS (SELECT FROM item_topics t WHERE t.item_id = h.item_id AND topic LIKE 'project:%')) files
		JOIN named USING (item_id) JOIN items i ON i.id = item_id JOIN records r ON r.id = item_id
		WHERE retired_at IS NULL AND item_id NOT IN (SELECT unnest($2::text[])) AND (topic <> '' OR readers && $3)`, projects, ids, caller.Principals)
	if err != nil {
		return err
	}
	taken := occupancy{map[spot]occupant{}, map[spot]occupant{}}
	for _, file := range staying {
		taken.add(file)
	}
	for _, file := range coming {
		switch other, found := taken.inTheWay(file); {
		case found && other.PartNumber == "":
			return problem.Conflict(problem.CodeAlreadyExists, "the path %s is taken in the project, by a file that you may not read", file.Path)
		case found && other.Awaited:
			return problem.Conflict(problem.CodeAlreadyExists, "the path %s is taken: the item %s awaits its first push, of %s", file.Path, other.PartNumber, other.Path)
		case found:
			return problem.Conflict(problem.CodeAlreadyExists, "the path %s is taken: the item %s is at %s (letter case does not count)",
				file.Path, other.PartNumber, other.Path)
		}
		taken.add(file)
	}
	return nil
}
