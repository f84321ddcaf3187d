package bundles

import (
	"cmp"
	"context"
	"reflect"

	"github.com/jackc/pgx/v5"

	"github.com/interlock-cad/interlock/dag"
	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/recordrules"
	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/auth"
	"github.com/interlock-cad/interlock/internal/server/blobs"
	"github.com/interlock-cad/interlock/internal/server/budget"
	"github.com/interlock-cad/interlock/internal/server/db"
	"github.com/interlock-cad/interlock/internal/server/items"
	"github.com/interlock-cad/interlock/internal/server/journal"
	"github.com/interlock-cad/interlock/internal/text"
	"github.com/interlock-cad/interlock/records"
	"github.com/interlock-cad/interlock/sessions"
)

type imported struct {
	Imported []string `json:"imported"`
	Present  []string `json:"present" doc:"Items that were here already, with the same history."`
}

// importer takes in a whole manifest or none of it.
type importer struct {
	tx     pgx.Tx
	caller api.Caller
	graphs *dag.Store
	watch  records.Watcher
	users  map[string]string // ids by username
}

func (im *importer) all(ctx context.Context, m Manifest) (imported, error) {
	out := imported{[]string{}, []string{}}
	if m.Format != format {
		return out, problem.Invalid("format", "the bundle is of format %d, which needs a newer interlock", m.Format)
	}
	for _, it := range m.Items {
		end := budget.Scope(ctx)
		present, err := im.present(ctx, it)
		if present {
			out.Present = append(out.Present, it.PartNumber)
		} else if err == nil {
			out.Imported, err = append(out.Imported, it.PartNumber), im.watch(ctx, im.tx, it.ID, func() error { return im.item(ctx, it) })
		}
		if end(); db.IsDuplicate(err) {
			err = problem.Invalid("items", "%s repeats a revision, or a checkpoint that is here already", it.PartNumber)
		}
		if err != nil {
			return out, err
		}
	}
	return out, nil
}

// present reports whether the item is here as it is in the bundle. One that is here otherwise is an error.
func (im *importer) present(ctx context.Context, it item) (bool, error) {
	ids, err := db.Column[string](ctx, im.tx, `SELECT id FROM items WHERE part_key = $1`, text.Key(it.PartNumber))
	if err != nil || len(ids) == 0 {
		return false, err
	}
	have, err := exportItem(ctx, im.tx, ids[0])
	have.Checkpoints, it.Checkpoints = nil, nil // which expire
	if err == nil && !reflect.DeepEqual(asValue(have), asValue(it)) {
		err = problem.Conflict(problem.CodeAlreadyExists, "the item %s is here with another history; nothing was imported", it.PartNumber)
	}
	return err == nil, err
}

// asValue strips an item of how its JSON happens to be written.
func asValue(it item) any {
	value, _ := recordrules.Decode(recordrules.Encode(it))
	return value
}

// user returns the account with a username. One that is missing is made, disabled,
// so that history keeps its authors.
func (im *importer) user(ctx context.Context, name string) (id string, err error) {
	if id = im.users[name]; id == "" {
		id, err = auth.EnsureAuthor(ctx, im.tx, im.caller.Username, name)
		im.users[name] = id
	}
	return id, err
}

func (im *importer) item(ctx context.Context, it item) error {
	for _, step := range []func(context.Context, item) error{im.record, im.head, im.revisions, im.checkpoints} {
		if err := step(ctx, it); err != nil {
			return err
		}
	}
	if err := it.DAG.Check("dag."); err != nil {
		return err
	}
	if err := im.graphs.Replace(ctx, im.tx, it.ID, &it.DAG); err != nil {
		return err
	}
	if it.RetiredAt != nil {
		if err := items.Retire(ctx, im.tx, im.caller, it.ID, it.RetiredAt, sessions.FollowUses); err != nil {
			return err
		}
	}
	return journal.Record(ctx, im.tx, im.caller.Username, "item.imported", it.ID, map[string]any{"revisions": len(it.Revisions)})
}

func (im *importer) record(ctx context.Context, it item) (err error) {
	id := func(name string) (id string) {
		if name != "" && err == nil {
			id, err = im.user(ctx, name)
		}
		return id
	}
	var history []recordrules.Version
	for _, v := range it.Versions {
		history = append(history, recordrules.Version{Version: v.Version, TypeID: recordrules.ItemType, Content: v.Content, UpdatedAt: v.UpdatedAt, EntityID: id(v.User)})
	}
	now := history[len(history)-1]
	r := recordrules.Record{
		ID: it.ID, TypeID: now.TypeID, Content: now.Content, Version: now.Version, EntityID: id(it.Author), UpdatedBy: now.EntityID,
		CreatedAt: it.CreatedAt, UpdatedAt: now.UpdatedAt, Associations: it.Associations,
	}
	for _, a := range it.Access {
		r.Permissions = append(r.Permissions, map[string]recordrules.Grant{
			"public": {Access: "public"}, "everyone": records.OpenToAll(a.Write)[0],
			"user": {Access: "entity", EntityID: id(a.User), Read: true, Write: a.Write},
		}[a.To])
	}
	if err != nil {
		return err
	}
	if err := records.Import(ctx, im.tx, im.caller, &r, history[:len(history)-1]); err != nil {
		return err
	}
	return items.Index(ctx, im.tx, im.caller, &r, sessions.FollowUses)
}

// attach makes uploaded bytes one of an item's files. One that was accepted may serve as a base.
func (im *importer) attach(ctx context.Context, itemID string, f Stored, accepted bool) error {
	blob, err := blobs.Find(ctx, im.tx, im.caller.ID, im.caller.Principals, f.Hash)
	if err != nil || blob != (blobs.Blob{Hash: f.Hash, Size: f.Size}) || f.Hash == "" {
		return cmp.Or(err, error(problem.Conflict(problem.CodeBlobMissing, "the bundle's file %s (%.64s) has not been uploaded", f.Filename, f.Hash)))
	}
	if clean, err := items.CleanFilename(f.Filename); err != nil || clean != f.Filename {
		return problem.Invalid("filename", "%q is not a clean relative path", f.Filename)
	}
	if err := items.Attach(ctx, im.tx, itemID, blob, ""); err != nil || !accepted {
		return err
	}
	_, err = im.tx.Exec(ctx, `UPDATE item_files SET accepted = true WHERE item_id = $1 AND hash = $2`, itemID, f.Hash)
	return err
}

func (im *importer) head(ctx context.Context, it item) error {
	for _, l := range it.Latest {
		if err := im.attach(ctx, it.ID, l.Stored, true); err != nil {
			return err
		}
		if _, err := im.tx.Exec(ctx, `
			INSERT INTO latest_files (item_id, hash, size, filename, revision, checkpoint_id, checkpoint_context, checkpoint_user)
			VALUES ($1, $2, $3, $4, $5, $6, $7, $8)`,
			it.ID, l.Hash, l.Size, l.Filename, l.Revision, l.CheckpointID, l.CheckpointContext, l.CheckpointUser); err != nil {
			return err
		}
	}
	if it.Head == nil {
		return nil
	}
	if err := im.attach(ctx, it.ID, Stored{it.Head.Hash, it.Head.Size, it.Head.Filename}, true); err != nil {
		return err
	}
	if err := items.MoveHead(ctx, im.tx, it.ID, *it.Head, 0); err != nil {
		return err
	}
	return items.Relink(ctx, im.tx, im.caller, it.ID, it.Links, sessions.FollowUses)
}

func (im *importer) revisions(ctx context.Context, it item) error {
	for _, r := range it.Revisions {
		author, err := im.user(ctx, r.User)
		if err := cmp.Or(err, im.attach(ctx, it.ID, r.Stored, true)); err != nil {
			return err
		}
		if _, err := im.tx.Exec(ctx, `
			INSERT INTO revisions (item_id, revision, status, hash, size, filename, needs_recompute, account_id, comment, created_at)
			VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10)`,
			it.ID, r.Number, r.Status, r.Hash, r.Size, r.Filename, r.NeedsRecompute, author, r.Comment, r.CreatedAt); err != nil {
			return err
		}
	}
	return nil
}

func (im *importer) checkpoints(ctx context.Context, it item) error {
	for _, c := range it.Checkpoints {
		author, err := im.user(ctx, c.User)
		if err := cmp.Or(err, im.attach(ctx, it.ID, c.Stored, c.HeadHash != nil)); err != nil {
			return err
		}
		if _, err := im.tx.Exec(ctx, `
			INSERT INTO checkpoints (id, item_id, account_id, context, hash, size, filename, base_hash, head_hash, announced, refusal, kept, preserved, created_at)
			VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14)`,
			c.ID, it.ID, author, c.Context, c.Hash, c.Size, c.Filename, c.BaseHash, c.HeadHash, c.Announced, c.Refusal, c.Kept, c.Preserved, c.CreatedAt); err != nil {
			return err
		}
	}
	return nil
}
