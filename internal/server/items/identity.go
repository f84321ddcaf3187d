package items

import (
	"cmp"
	"context"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/recordrules"
	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/blobs"
	"github.com/interlock-cad/interlock/internal/server/db"
	"github.com/interlock-cad/interlock/internal/text"
	"github.com/interlock-cad/interlock/records"
)

// Scope is the part of an input that says among which items a path names a file.
type Scope struct {
	Project string   `json:"project,omitempty" maxLength:"200" doc:"By default, the items that are in no project."`
	Except  []string `json:"except,omitempty" maxItems:"10000" doc:"Part numbers that the caller knows as other files. None is found or given."`
}

// Paths finds a project's items by their paths, and part numbers for its new files.
type Paths struct {
	db      db.Querier
	caller  api.Caller
	project string
	except  map[string]bool   // by key
	holders map[string]holder // of the part numbers that have been looked up, by key
}

// NewPaths returns Paths whose answers may be out of date at once.
func NewPaths(q db.Querier, caller api.Caller, scope Scope) (*Paths, error) {
	p := &Paths{q, caller, text.Clean(scope.Project), map[string]bool{}, map[string]holder{}}
	for _, number := range scope.Except {
		p.except[text.Key(number)] = true
	}
	if scope.Project == "" {
		return p, nil
	}
	return p, records.CheckName("project", scope.Project)
}

// LockPaths is NewPaths that waits for others who add or move files, so that two who bring one path end with one item.
func LockPaths(ctx context.Context, tx pgx.Tx, caller api.Caller, scope Scope) (*Paths, error) {
	// An import makes the tables outgrow any plan that reads one whole, and one plan serves for batches of any size.
	if _, err := tx.Exec(ctx, `SET LOCAL enable_seqscan = off; SET LOCAL plan_cache_mode = force_generic_plan`); err != nil {
		return nil, err
	}
	if err := LockLinks(ctx, tx); err != nil {
		return nil, err
	}
	return NewPaths(tx, caller, scope)
}

// Occupant is the item at a path.
type Occupant struct {
	ID, PartNumber, Filename string
	Hash                     string // of its head; empty while its first push is awaited
}

// Find returns the occupants of those paths that have one which the caller may read. A path matches in
// any letter case. An exact match comes first, then one that has its file, and then the oldest.
func (p *Paths) Find(ctx context.Context, filenames []string) (map[string]Occupant, error) {
	keys := make([]string, len(filenames))
	for i, name := range filenames {
		keys[i], _ = pathKeys(name)
	}
	var topic *string
	if p.project != "" {
		topic = new(Topic("project", p.project))
	}
	type match struct {
		N int // counting the paths from 1
		Occupant
	}
	matches, err := db.All[match](ctx, p.db, `SELECT * FROM items_at($1, $2, $3) ORDER BY hash = '', id`, keys, topic, p.caller.Principals)
	found := map[string]Occupant{}
	for _, m := range matches {
		wanted := filenames[m.N-1]
		if best, has := found[wanted]; !p.except[text.Key(m.PartNumber)] && (!has || best.Filename != wanted && m.Filename == wanted) {
			found[wanted] = m.Occupant
		}
	}
	return found, err
}

// holder is the item that has a part number. The zero holder stands for none.
type holder struct {
	Key, ID  string
	Projects []string // their topics, if the caller may read it
	Empty    bool     // the caller may write it, and it neither has a file nor awaits one
}

func (p *Paths) lookUp(ctx context.Context, numbers []string) error {
	var keys []string
	for _, number := range numbers {
		key := text.Key(number)
		if _, known := p.holders[key]; !known {
			keys, p.holders[key] = append(keys, key), holder{}
		}
	}
	if len(keys) == 0 {
		return nil
	}
	found, err := db.All[holder](ctx, p.db, `
		SELECT key, h.* FROM unnest($1::text[]) key, LATERAL (
			SELECT i.id, CASE WHEN readers && $2 THEN ARRAY(SELECT topic FROM item_topics WHERE item_id = i.id AND topic LIKE 'project:%') END,
			       writers && $2 AND retired_at IS NULL
			       AND NOT EXISTS (SELECT FROM heads WHERE item_id = i.id) AND NOT EXISTS (SELECT FROM awaited_files WHERE item_id = i.id)
			FROM items i JOIN records r USING (id) WHERE part_key = key OFFSET 0) h`, keys, p.caller.Principals)
	for _, h := range found {
		p.holders[h.Key] = h
	}
	return err
}

// Choose returns a part number for each new file, no two alike. Where an item without
// a file has that number, the file is to be that item's, and the Ref has its ID.
func (p *Paths) Choose(ctx context.Context, filenames []string) ([]Ref, error) {
	var likely []string
	for _, name := range filenames {
		likely = append(append(likely, recordrules.UsualPartNumbers(name)...), recordrules.ProjectPartNumbers(p.project, name)...)
	}
	if err := p.lookUp(ctx, likely); err != nil {
		return nil, err
	}
	chosen := make([]Ref, len(filenames))
	for i, name := range filenames {
		number, err := recordrules.ChoosePartNumber(p.project, name, func(number string) (recordrules.Standing, error) {
			err := p.lookUp(ctx, []string{number})
			return p.standing(text.Key(number)), err
		})
		if err != nil {
			return nil, err
		}
		chosen[i], p.except[text.Key(number)] = Ref{ID: p.holders[text.Key(number)].ID, PartNumber: number}, true
	}
	return chosen, nil
}

func (p *Paths) standing(key string) recordrules.Standing {
	switch h := p.holders[key]; {
	case p.project != "" && len(h.Projects) > 0 && !slices.Contains(h.Projects, Topic("project", p.project)):
		return recordrules.Foreign
	case p.except[key], h.ID != "" && !h.Empty:
		return recordrules.Taken
	}
	return recordrules.Free
}

type pathClaim struct {
	Scope
	Filename string `json:"filename" maxLength:"1000" doc:"A relative path."`
	FileHash string `json:"file_hash,omitempty" doc:"If given, no item is made for an earlier file of one that has left this path: that is refused with old_copy."`
}

// PathRoutes registers the route that gives a file its item.
func PathRoutes(r *api.Router, watch Watcher) {
	api.Write(r, api.Op{Route: "POST /api/paths", Role: api.Editor, Summary: "Find a project's item at a path, or make one for it"},
		func(ctx context.Context, tx pgx.Tx, c *api.Call, in *struct{ Body pathClaim }) (item, error) {
			id, err := claimPath(ctx, tx, c.Caller, watch, in.Body)
			if err != nil {
				return item{}, err
			}
			return load(ctx, tx, id)
		})
}

func claimPath(ctx context.Context, tx pgx.Tx, caller api.Caller, watch Watcher, claim pathClaim) (itemID string, err error) {
	filename, err := CleanFilename(claim.Filename)
	if filename == "" {
		return "", cmp.Or(err, error(problem.Invalid("filename", "must not be blank")))
	}
	hash, err := blobs.ParseHash("file_hash", claim.FileHash)
	if err != nil {
		return "", err
	}
	paths, err := LockPaths(ctx, tx, caller, claim.Scope)
	if err != nil {
		return "", err
	}
	if found, err := paths.Find(ctx, []string{filename}); err != nil || len(found) > 0 {
		return found[filename].ID, err
	}
	if err := paths.refuseLeftOver(ctx, filename, hash); err != nil {
		return "", err
	}
	chosen, err := paths.Choose(ctx, []string{filename})
	if err == nil && chosen[0].ID == "" {
		chosen, err = Create(ctx, tx, caller, watch, paths.project, []string{chosen[0].PartNumber})
	} else if err == nil {
		err = adopt(ctx, tx, caller, watch, chosen[0].ID, paths.project)
	}
	if err != nil {
		return "", err
	}
	pathKey, _ := pathKeys(filename)
	_, err = tx.Exec(ctx, `INSERT INTO awaited_files (item_id, filename, path_key) VALUES ($1, $2, $3)`, chosen[0].ID, filename, pathKey)
	return chosen[0].ID, err
}

// refuseLeftOver refuses a file of one of the project's items, at a path from which that has been moved or retired.
func (p *Paths) refuseLeftOver(ctx context.Context, filename, hash string) error {
	if hash == "" {
		return nil
	}
	type former struct {
		PartNumber, Filename string
		Retired              bool
	}
	found, err := db.All[former](ctx, p.db, `
		SELECT part_number, filename, retired_at IS NOT NULL FROM (
			SELECT item_id FROM item_files f WHERE hash = $3 AND accepted AND (
				EXISTS (SELECT FROM heads WHERE item_id = f.item_id AND filename = $1) OR
				EXISTS (SELECT FROM revisions WHERE item_id = f.item_id AND filename = $1))
			UNION
			SELECT item_id FROM moves m WHERE old_key = $2 AND (
				EXISTS (SELECT FROM item_files WHERE item_id = m.item_id AND hash = $3 AND accepted) OR
				EXISTS (SELECT FROM head_moves WHERE item_id = m.item_id AND $3 IN (hash, head_hash)))) had
		JOIN heads h USING (item_id) JOIN items i ON i.id = item_id JOIN records r ON r.id = item_id, LATERAL (
			SELECT ARRAY(
				SELECT topic FROM (SELECT topic FROM item_topics WHERE item_id = i.id UNION ALL SELECT unnest(topics) FROM retirements WHERE item_id = i.id) t
				WHERE topic LIKE 'project:%') AS projects) own
		WHERE h.path_key IS DISTINCT FROM $2 AND readers && $5 AND CASE WHEN $4 THEN projects = '{}' ELSE $6 = ANY (projects) END
		ORDER BY 3, 1 LIMIT 1`, filename, text.Key(filename), hash, p.project == "", p.caller.Principals, Topic("project", p.project))
	switch {
	case err != nil || len(found) == 0:
		return err
	case found[0].Retired:
		return problem.Conflict(problem.CodeOldCopy, "it is a copy of the item %s, which has been deleted; `interlock undelete` brings that back", found[0].PartNumber)
	}
	return problem.Conflict(problem.CodeOldCopy, "it is a copy of the item %s, which has been moved to %s", found[0].PartNumber, found[0].Filename)
}

// adopt locks an item that has no file and, if it is in no project, puts it in the given one.
func adopt(ctx context.Context, tx pgx.Tx, caller api.Caller, watch Watcher, id, project string) error {
	if err := Lock(ctx, tx, id); err != nil {
		return err
	}
	it, err := load(ctx, tx, id)
	switch {
	case err != nil:
		return err
	case it.Head != nil:
		return problem.Conflict(problem.CodeAlreadyExists, "%s has just been given another file; try again", it.PartNumber)
	case project == "" || len(it.Projects) > 0:
		return nil
	}
	old, err := records.Lock(ctx, tx, caller, id)
	if err != nil {
		return err
	}
	r := old
	if err := (Details{Projects: []string{project}}).apply(ctx, tx, caller, &r); err != nil {
		return err
	}
	if err := watch(ctx, tx, []string{id}, func() error {
		if err := records.Update(ctx, tx, caller, old, &r); err != nil {
			return err
		}
		return Index(ctx, tx, caller, &r, nil) // it has no links to follow
	}); err != nil {
		return err
	}
	return announce(ctx, tx, caller, "updated", &r)
}
