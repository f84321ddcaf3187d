package items

import (
	"context"
	"path"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/db"
	"github.com/interlock-cad/interlock/internal/text"
)

// maxPathLength is as long as a file name may be. A longer link leads to no item.
const maxPathLength = 4000

// LinkedPaths returns the paths that a file's links lead to. The links are as the file
// has them: relative to its own folder, as a rule.
func LinkedPaths(filename string, links []string) (paths []string) {
	for _, link := range links {
		if link = strings.ReplaceAll(link, `\`, "/"); !path.IsAbs(link) && !strings.Contains(link, ":") {
			link = path.Join(path.Dir(filename), link)
		}
		paths = append(paths, link)
	}
	return paths
}

// LinksTo reports whether the paths are those that the item is known to link to.
func LinksTo(ctx context.Context, q db.Querier, itemID string, paths []string) (bool, error) {
	return db.Value[bool](ctx, q, `
		SELECT ARRAY(SELECT path FROM item_links WHERE item_id = $1 ORDER BY path COLLATE "C") = $2`, itemID, storable(paths))
}

// LinkPaths returns the paths that an item is known to link to.
func LinkPaths(ctx context.Context, q db.Querier, itemID string) ([]string, error) {
	return db.Column[string](ctx, q, `SELECT path FROM item_links WHERE item_id = $1`, itemID)
}

// MissingLink leads to no file of its assembly's projects. Another project's file at that path is in none of their folders.
type MissingLink struct {
	Path    string
	Retired bool // one of them had a file there
}

// MissingLinks returns an item's first few, as far as the caller can see, but for those with some paths.
func MissingLinks(ctx context.Context, q db.Querier, caller api.Caller, itemID string, except []string) ([]MissingLink, error) {
	return db.All[MissingLink](ctx, q, `
		WITH own AS (SELECT ARRAY(SELECT topic FROM item_topics WHERE item_id = $1 AND topic LIKE 'project:%') AS projects),
		missing AS (
			SELECT path, projects FROM item_links l, own
			WHERE l.item_id = $1 AND path NOT IN (SELECT unnest($3::text[])) AND NOT EXISTS (
				SELECT FROM candidates(l) c JOIN heads h USING (item_id) JOIN records r ON r.id = c.item_id
				WHERE (exact OR h.path_key = h.name_key) AND (same_project OR projects = '{}') AND readers && $2)
			ORDER BY path LIMIT 20)
		SELECT path, EXISTS (
			SELECT FROM retirements gone JOIN heads h USING (item_id) JOIN records r ON r.id = item_id
			WHERE lower(filename) = lower(path) AND (gone.topics && projects OR projects = '{}') AND readers && $2)
		FROM missing ORDER BY path`, itemID, caller.Principals, except)
}

// StrayLink leads out of its assembly's projects, though the caller has made an item with that path in one of them.
type StrayLink struct{ AssemblyID, Assembly, Path string }

// StrayLinks returns those of an item, and those that have its path. The caller's next push of the assembly moves them.
func StrayLinks(ctx context.Context, q db.Querier, caller api.Caller, itemID string) ([]StrayLink, error) {
	return db.All[StrayLink](ctx, q, `
		SELECT l.item_id, part_number, path
		FROM (SELECT * FROM item_links WHERE item_id = $1
		      UNION SELECT l.* FROM item_links l JOIN heads h USING (name_key, path_key) WHERE h.item_id = $1) l
		JOIN items i ON i.id = l.item_id JOIN records r ON r.id = i.id
		WHERE writers && $2 AND CASE WHEN EXISTS (
			SELECT FROM item_topics a JOIN item_topics b USING (topic) WHERE a.item_id = l.item_id AND b.item_id = used_id AND topic LIKE 'project:%')
			THEN false ELSE EXISTS (
			SELECT FROM candidates(l::item_links) c JOIN records made ON made.id = c.item_id WHERE exact AND same_project AND made.entity_id = $3) END
		ORDER BY 2, 3 LIMIT 20`, itemID, caller.Principals, caller.ID)
}

// Sought returns those of some items whose file name a link has. The caller has called [LockLinks].
func Sought(ctx context.Context, tx pgx.Tx, itemIDs []string) ([]string, error) {
	return db.Column[string](ctx, tx, `
		SELECT item FROM unnest($1::text[]) item
		WHERE (SELECT true FROM item_links WHERE name_key = (SELECT name_key FROM heads WHERE item_id = item) LIMIT 1)`, itemIDs)
}

// Use is a change in whether an assembly uses a part, at any depth.
type Use struct {
	PartID, AssemblyID string
	Joined             bool // or else parted
}

// Follower is told of each change of uses, whatever caused it. The items are locked.
type Follower func(context.Context, pgx.Tx, []Use) error

// Relink records the paths that a locked item's head links to. It must follow each
// move of the head that changes them, or its file name.
func Relink(ctx context.Context, tx pgx.Tx, caller api.Caller, itemID string, paths []string, follow Follower) error {
	paths = storable(paths)
	byPath, byName := make([]string, len(paths)), make([]string, len(paths))
	for i, p := range paths {
		byPath[i], byName[i] = pathKeys(p)
	}
	if err := LockLinks(ctx, tx); err != nil {
		return err
	}
	dropped, err := db.Column[*string](ctx, tx, `
		WITH added AS (
			INSERT INTO item_links (item_id, path, path_key, name_key)
			SELECT $1::text, * FROM unnest($2::text[], $3::text[], $4::text[])
			EXCEPT SELECT item_id, path, path_key, name_key FROM item_links WHERE item_id = $1)
		DELETE FROM item_links WHERE item_id = $1 AND NOT EXISTS (SELECT FROM unnest($2) kept WHERE kept = path) RETURNING used_id`,
		itemID, paths, byPath, byName)
	if err != nil {
		return err
	}
	return resolveLinks(ctx, tx, caller, itemID, dropped, false, follow)
}

// resolveLinks finds anew where the links lead that a change to an item with a file can affect.
func resolveLinks(ctx context.Context, tx pgx.Tx, caller api.Caller, itemID string, touched []*string, otherProjects bool, follow Follower) error {
	changed, err := db.All[Use](ctx, tx, `SELECT changed.* FROM heads, relink(item_id, $2, $3, $4) changed WHERE item_id = $1`,
		itemID, touched, caller.Principals, otherProjects)
	if err != nil || len(changed) == 0 {
		return err
	}
	var ids []string
	for _, use := range changed {
		ids = append(ids, use.PartID, use.AssemblyID)
	}
	if err := Lock(ctx, tx, ids...); err != nil {
		return err
	}
	return follow(ctx, tx, changed)
}

// storable returns, sorted and once each, the paths that an item could have.
func storable(paths []string) []string {
	kept := []string{}
	for _, p := range slices.Compact(slices.Sorted(slices.Values(paths))) {
		if len(p) <= maxPathLength && text.Check(p, false) == nil {
			kept = append(kept, p)
		}
	}
	return kept
}

// pathKeys returns a path and its last part as links are matched, which is without
// regard to letter case: the file may have been saved on Windows.
func pathKeys(filename string) (pathKey, nameKey string) {
	return text.Key(filename), text.Key(path.Base(filename))
}
