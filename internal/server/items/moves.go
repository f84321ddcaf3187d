package items

import (
	"context"
	"slices"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/db"
	"github.com/interlock-cad/interlock/internal/text"
)

// NoteMove records what the move at a time did to an item. It must come before [MoveHead].
func NoteMove(ctx context.Context, tx pgx.Tx, itemID string, at time.Time, was, now File) error {
	_, err := tx.Exec(ctx, `INSERT INTO moves (item_id, at, old_name, new_name, old_key, rewritten) VALUES ($1, $2, $3, $4, $5, $6)`,
		itemID, at, was.Filename, now.Filename, text.Key(was.Filename), was.Hash != now.Hash)
	return err
}

// WasNamed reports whether an item has been moved away from a name.
func WasNamed(ctx context.Context, q db.Querier, itemID, filename string) (bool, error) {
	return db.Value[bool](ctx, q, `SELECT EXISTS (SELECT FROM moves WHERE item_id = $1 AND old_name = $2 AND new_name <> $2)`, itemID, filename)
}

// Step is one move of files, as an item saw it.
type Step struct {
	From  string            `json:"from" doc:"The item's own file name before."`
	To    string            `json:"to" doc:"And after; the same if it stayed."`
	Paths map[string]string `json:"paths" doc:"The new path for the old one of each other file that moved."`
}

// sharesProject is the condition that the items m.item_id and $1 are in one project, or both in none.
const sharesProject = `(
	SELECT count(*) = 0 OR count(*) > count(DISTINCT topic) FROM item_topics WHERE item_id IN (m.item_id, $1) AND topic LIKE 'project:%')`

// MovesSince returns the steps, oldest first, that one of an item's files has missed: those that rewrote
// the item's head, or with all set, every one in its projects. Files that the caller may not read are left out.
func MovesSince(ctx context.Context, q db.Querier, caller api.Caller, itemID, hash string, all bool) ([]Step, error) {
	type row struct {
		At       time.Time
		Own      bool
		Old, New string
		Needed   bool
	}
	rows, err := db.All[row](ctx, q, `
		WITH since AS (SELECT links_as_of FROM item_files WHERE item_id = $1 AND hash = $2),
		own AS (SELECT * FROM moves WHERE item_id = $1 AND at > (TABLE since))
		SELECT at, true, old_name, new_name, rewritten OR $4 FROM own
		UNION ALL
		SELECT at, false, old_name, new_name, true FROM (
			SELECT * FROM moves WHERE at IN (SELECT at FROM own WHERE rewritten)
			UNION SELECT * FROM moves m WHERE $4 AND at > (TABLE since) AND `+sharesProject+`) m
		JOIN records ON id = item_id WHERE item_id <> $1 AND old_name <> new_name AND readers && $3
		ORDER BY 1 DESC, 2 DESC`, itemID, hash, caller.Principals, all)
	if err != nil || len(rows) == 0 {
		return []Step{}, err
	}
	head, err := Head(ctx, q, itemID)
	steps, name, at := []Step{}, head.Filename, time.Time{}
	for _, r := range rows { // backwards in time, from the name that it has now
		if !r.At.Equal(at) && r.Needed {
			steps = append(steps, Step{name, name, map[string]string{}})
		}
		switch at = r.At; {
		case r.Own && r.Needed:
			steps[len(steps)-1].From, steps[len(steps)-1].To, name = r.Old, r.New, r.Old
		case r.Own:
			name = r.Old
		default:
			steps[len(steps)-1].Paths[r.Old] = r.New
		}
	}
	slices.Reverse(steps)
	return steps, err
}

// Forwarding says where the file is now that a link no longer finds.
type Forwarding struct{ Path, Now string }

// LinksToOldNames returns those of an item's links that lead to where a file of its projects used to be.
func LinksToOldNames(ctx context.Context, q db.Querier, caller api.Caller, itemID string) ([]Forwarding, error) {
	return db.All[Forwarding](ctx, q, `
		SELECT DISTINCT ON (l.path) l.path, h.filename
		FROM item_links l JOIN moves m ON m.old_key = l.path_key JOIN heads h ON h.item_id = m.item_id JOIN records r ON r.id = m.item_id
		WHERE l.item_id = $1 AND h.path_key <> l.path_key AND readers && $2 AND `+sharesProject+`
		  AND NOT EXISTS (SELECT FROM heads WHERE item_id = l.used_id AND path_key = l.path_key)
		ORDER BY l.path, m.at DESC LIMIT 20`, itemID, caller.Principals)
}

// WithUnsettledLinks returns those of some items for which a link leads to them but does not have
// their path, or has their name but leads elsewhere. For the others, [Relink] would find nothing new.
func WithUnsettledLinks(ctx context.Context, q db.Querier, ids []string) ([]string, error) {
	return db.Column[string](ctx, q, `
		SELECT item_id FROM heads h WHERE item_id = ANY ($1) AND (
			EXISTS (SELECT FROM item_links l WHERE used_id = h.item_id AND l.path_key <> h.path_key) OR
			EXISTS (SELECT FROM item_links l WHERE l.name_key = h.name_key AND used_id IS DISTINCT FROM h.item_id))
		ORDER BY item_id`, ids)
}

// Link leads from an assembly's head to a part.
type Link struct {
	AssemblyID, Assembly, Filename string // of the assembly
	Readable, Writable             bool   // the assembly is, for the caller
	Path, PartID                   string
	Exact                          bool // the part has that path, not only its last step
}

// LinksInto returns the links that lead to some items, by assembly.
func LinksInto(ctx context.Context, q db.Querier, caller api.Caller, ids []string) ([]Link, error) {
	return db.All[Link](ctx, q, `
		SELECT l.item_id, part_number, own.filename, readers && $2, writers && $2, path, used_id, l.path_key = used.path_key
		FROM item_links l JOIN items i ON i.id = l.item_id JOIN records r ON r.id = l.item_id
		JOIN heads own ON own.item_id = l.item_id JOIN heads used ON used.item_id = used_id
		WHERE used_id = ANY ($1) ORDER BY part_key, path`, ids, caller.Principals)
}

// Name returns the assembly as a message may call it.
func (l Link) Name() string {
	if !l.Readable {
		return "an assembly that you may not read"
	}
	return l.Filename
}
