package bundles

import (
	"cmp"
	"context"
	"fmt"
	"path"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/interlock-cad/interlock/dag"
	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/recordrules"
	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/budget"
	"github.com/interlock-cad/interlock/internal/server/db"
	"github.com/interlock-cad/interlock/internal/server/items"
	"github.com/interlock-cad/interlock/internal/text"
	"github.com/interlock-cad/interlock/records"
)

// fileWeight is about the bytes that it takes to remember a file.
const fileWeight = 512

type scope struct {
	Item    string `query:"item"`
	Project string `query:"project"`
}

// export writes a Manifest, with one item in memory at a time.
func export(ctx context.Context, tx pgx.Tx, caller api.Caller, in *scope, out *api.Output) error {
	if (in.Item == "") == (in.Project == "") {
		return problem.Invalid("item, project", "give one of the two")
	}
	topic := items.Topic("item", in.Item)
	if in.Project != "" {
		topic = items.Topic("project", in.Project)
	}
	ids, err := db.Column[string](ctx, tx, `
		SELECT id FROM (SELECT item_id FROM item_topics WHERE topic = $1 UNION SELECT item_id FROM retirements WHERE $1 = ANY (topics)) chosen
		JOIN items ON id = item_id JOIN records USING (id) WHERE readers && $2 ORDER BY part_key COLLATE "C"`, topic, caller.Principals)
	if err != nil || len(ids) == 0 {
		return cmp.Or(err, error(problem.NotFound("there is no item or project %q", in.Item+in.Project)))
	}
	packed, taken := map[string]bool{}, map[string]bool{}
	var files []file
	out.Text(fmt.Sprintf(`{"format":%d,"items":[`, format))
	for _, id := range ids {
		end := budget.Scope(ctx)
		it, err := exportItem(ctx, tx, id)
		if err != nil {
			return err
		}
		out.Item(it)
		before := len(files)
		for _, f := range it.files() {
			if taken[text.Key(f.Path)] { // two part numbers may make one folder name
				f.Path = "files/" + f.Hash
			}
			if !packed[f.Hash] {
				packed[f.Hash], taken[text.Key(f.Path)], files = true, true, append(files, f)
			}
		}
		end()
		if err := cmp.Or(out.Err(), budget.Charge(ctx, int64(len(files)-before)*fileWeight)); err != nil {
			return err
		}
	}
	out.Text(`],"files":[`)
	for _, f := range files {
		if err := tx.QueryRow(ctx, `SELECT size FROM blobs WHERE hash = $1`, f.Hash).Scan(&f.Size); err != nil {
			return err
		}
		out.Item(f)
	}
	out.Text("]}\n")
	return nil
}

// files lays an item's files out as a tree that a person can read.
func (it item) files() (files []file) {
	add := func(hash, filename string, steps ...string) {
		steps[len(steps)-1] += path.Ext(filename)
		for i, step := range steps {
			steps[i] = text.Portable(step)
		}
		files = append(files, file{Hash: hash, Path: path.Join("items", text.Portable(it.PartNumber), path.Join(steps...))})
	}
	for _, r := range it.Revisions {
		add(r.Hash, r.Filename, fmt.Sprint("rev", r.Number))
	}
	for _, c := range it.Checkpoints {
		add(c.Hash, c.Filename, "checkpoints", c.User, c.CreatedAt.Format("20060102T150405.000000Z"))
	}
	if it.Head != nil {
		add(it.Head.Hash, it.Head.Filename, "head")
	}
	for _, l := range it.Latest {
		add(l.Hash, l.Filename, "latest")
	}
	for _, v := range it.Versions {
		for _, hash := range (recordrules.Record{Content: v.Content, Associations: it.Associations}).Files() {
			add(hash, "", "attachments", hash)
		}
	}
	return files
}

func exportItem(ctx context.Context, tx pgx.Tx, id string) (it item, err error) {
	const username = `coalesce((SELECT username FROM accounts WHERE id = %s), '')`
	if err := tx.QueryRow(ctx, `SELECT id, part_number, `+fmt.Sprintf(username, "entity_id")+`, created_at, associations, retired_at FROM items JOIN records USING (id) WHERE id = $1`,
		id).Scan(&it.ID, &it.PartNumber, &it.Author, &it.CreatedAt, &it.Associations, &it.RetiredAt); err != nil {
		return it, err
	}
	// The far end of a relationship does not come along.
	it.Associations = slices.DeleteFunc(it.Associations, func(a recordrules.Association) bool { return a.Kind == recordrules.Relationship })

	var errs [8]error
	it.Versions, errs[0] = db.All[version](ctx, tx, `
		SELECT version, content, `+fmt.Sprintf(username, "v.entity_id")+`, updated_at FROM (
			SELECT version, content, entity_id, updated_at FROM record_versions WHERE record_id = $1
			UNION ALL SELECT version, content, updated_by, updated_at FROM records WHERE id = $1) v ORDER BY version`, id)
	it.Access, errs[1] = db.All[access](ctx, tx, `
		SELECT * FROM (
			SELECT CASE p WHEN 'public' THEN p ELSE 'everyone' END AS kind, '' AS name, p = ANY (writers)
			FROM records, unnest(ARRAY['public', $2]) p WHERE id = $1 AND p = ANY (readers)
			UNION ALL
			SELECT 'user', username, r.writers && mine FROM records r, accounts a,
			LATERAL (SELECT ARRAY(SELECT group_id FROM group_members WHERE entity_id = a.id) || a.id AS mine) m
			WHERE r.id = $1 AND a.id <> r.entity_id AND r.readers && mine) grants
		ORDER BY kind, name COLLATE "C"`, id, records.Everyone)
	it.Latest, errs[2] = db.All[latest](ctx, tx, `
		SELECT hash, size, filename, revision, checkpoint_id, checkpoint_context, checkpoint_user FROM latest_files WHERE item_id = $1`, id)
	it.Revisions, errs[3] = db.All[revision](ctx, tx, `
		SELECT hash, size, filename, revision, status, needs_recompute, username, comment, created_at
		FROM revisions JOIN accounts a ON a.id = account_id WHERE item_id = $1 ORDER BY revision`, id)
	it.Checkpoints, errs[4] = db.All[checkpoint](ctx, tx, `
		SELECT hash, size, filename, c.id, context, base_hash, head_hash, announced, refusal, kept, preserved, username, created_at
		FROM checkpoints c JOIN accounts a ON a.id = account_id WHERE item_id = $1 AND context <> 'autosave' ORDER BY serial`, id)
	it.Links, errs[5] = db.Column[string](ctx, tx, `
		SELECT path FROM (SELECT path FROM item_links WHERE item_id = $1 UNION ALL SELECT unnest(links) FROM retirements WHERE item_id = $1) links
		ORDER BY path COLLATE "C"`, id)
	it.DAG, errs[6] = dag.Load(ctx, tx, id)
	for i := range it.DAG.Nodes {
		it.DAG.Nodes[i].Dirty = false
	}
	var head items.File
	if head, errs[7] = items.Head(ctx, tx, id); head.Hash != "" {
		it.Head = &head
	}
	return it, cmp.Or(errs[:]...)
}
