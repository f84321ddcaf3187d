package records

import (
	"cmp"
	"context"
	"slices"
	"strconv"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/recordrules"
	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/db"
	"github.com/interlock-cad/interlock/internal/server/journal"
	"github.com/interlock-cad/interlock/internal/server/payload"
)

const columns = `id, type_id, created_at, updated_at, content, version, parent_id, entity_id, updated_by, app_id,
	deleted_at, permissions, associations, ''`

func errMissing(id string) error { return problem.NotFound("there is no record %.80q", id) }

// Get returns a record as it is stored, if the caller may read it; deleted or not.
func Get(ctx context.Context, q db.Querier, caller api.Caller, id string) (recordrules.Record, error) {
	return db.One[recordrules.Record](ctx, q, errMissing(id), `SELECT `+columns+` FROM records WHERE id = $1 AND readers && $2`, id, caller.Principals)
}

// Lock returns a record that the caller may write, and locks it.
func Lock(ctx context.Context, tx pgx.Tx, caller api.Caller, id string) (recordrules.Record, error) {
	r, err := db.One[recordrules.Record](ctx, tx, errMissing(id),
		`SELECT `+columns+` FROM records WHERE id = $1 AND readers && $2 FOR NO KEY UPDATE`, id, caller.Principals)
	if _, writers := access(&r); err == nil && !slices.ContainsFunc(caller.Principals, func(p string) bool { return slices.Contains(writers, p) }) {
		err = problem.Forbidden("%s may read this record but not change it; ask its author or an admin", caller.Username)
	}
	return r, err
}

// Create stores a new record at version 1, with the caller as its author. Its
// content has been checked.
func Create(ctx context.Context, tx pgx.Tx, caller api.Caller, r *recordrules.Record) (err error) {
	return CreateAll(ctx, tx, caller, []*recordrules.Record{r})
}

// CreateAll is Create for several records, of which at most one has a handle.
func CreateAll(ctx context.Context, tx pgx.Tx, caller api.Caller, all []*recordrules.Record) error {
	var checked []recordrules.Grant
	for _, r := range all {
		if err := checkGrants(ctx, tx, r.Permissions, checked); err != nil {
			return err
		}
		if err := claimHandle(ctx, tx, r, ""); err != nil {
			return err
		}
		checked = r.Permissions
	}
	now, err := db.Value[time.Time](ctx, tx, `SELECT clock_timestamp()`)
	if err != nil {
		return err
	}
	for _, r := range all {
		r.CreatedAt, r.UpdatedAt, r.Version, r.EntityID, r.UpdatedBy, r.DeletedAt = now, now, 1, caller.ID, caller.ID, nil
	}
	return insert(ctx, tx, caller, all...)
}

func insert(ctx context.Context, tx pgx.Tx, caller api.Caller, all ...*recordrules.Record) error {
	var batch pgx.Batch
	for _, r := range all {
		r.Permissions, r.Associations, r.Warning = append([]recordrules.Grant{}, r.Permissions...), append([]recordrules.Association{}, r.Associations...), ""
		readers, writers := access(r)
		batch.Queue(`
			INSERT INTO records (id, type_id, created_at, updated_at, content, version, parent_id, entity_id, updated_by, app_id,
			                     deleted_at, permissions, associations, readers, writers, terms)
			SELECT $1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14, $15, $16
			WHERE NOT EXISTS (SELECT FROM erased_records WHERE id = $1) ON CONFLICT DO NOTHING`,
			r.ID, r.TypeID, r.CreatedAt, r.UpdatedAt, r.Content, r.Version, r.ParentID, r.EntityID, r.UpdatedBy, r.AppID,
			r.DeletedAt, r.Permissions, r.Associations, readers, writers, recordrules.Terms(*r),
		).Exec(func(tag pgconn.CommandTag) error {
			if tag.RowsAffected() == 0 {
				return problem.Conflict(problem.CodeAlreadyExists, "the id %s is taken", r.ID)
			}
			return nil
		})
	}
	if err := tx.SendBatch(ctx, &batch).Close(); err != nil {
		return err
	}
	for _, r := range all {
		if err := claimName(ctx, tx, r); err != nil {
			return err
		}
		if err := derive(ctx, tx, caller, r, &recordrules.Record{}); err != nil {
			return err
		}
	}
	return nil
}

// Update stores r as the version after old, which Lock returned. Its content has been checked.
func Update(ctx context.Context, tx pgx.Tx, caller api.Caller, old recordrules.Record, r *recordrules.Record) error {
	if !slices.Equal(r.Permissions, old.Permissions) {
		if err := cmp.Or(mustOwn(caller, &old, "change a record's permissions"), checkGrants(ctx, tx, r.Permissions, old.Permissions)); err != nil {
			return err
		}
		detail := map[string]any{"record_id": r.ID, "permissions": r.Permissions}
		if err := journal.Record(ctx, tx, caller.Username, "record.permissions_changed", r.ID, detail); err != nil {
			return err
		}
	}
	if field, name := nameOf(&old); field != "" {
		if _, now := nameOf(r); now != name {
			return problem.Invalid("content."+field, "cannot change")
		}
	}
	if err := claimHandle(ctx, tx, r, old.Handle()); err != nil {
		return err
	}
	if err := keepVersion(ctx, tx, old.ID, old.AsVersion()); err != nil {
		return err
	}
	r.Version, r.UpdatedBy, r.Warning = old.Version+1, caller.ID, ""
	readers, writers := access(r)
	if err := tx.QueryRow(ctx, `
		UPDATE records SET type_id = $2, content = $3, version = $4, updated_by = $5, deleted_at = $6, permissions = $7,
		       associations = $8, readers = $9, writers = $10, terms = $11, updated_at = clock_timestamp()
		WHERE id = $1 RETURNING updated_at`,
		r.ID, r.TypeID, r.Content, r.Version, r.UpdatedBy, r.DeletedAt, r.Permissions, r.Associations, readers, writers, recordrules.Terms(*r),
	).Scan(&r.UpdatedAt); err != nil {
		return err
	}
	return derive(ctx, tx, caller, r, &old)
}

func keepVersion(ctx context.Context, tx pgx.Tx, id string, v recordrules.Version) error {
	_, err := tx.Exec(ctx, `INSERT INTO record_versions (record_id, version, type_id, content, updated_at, entity_id) VALUES ($1, $2, $3, $4, $5, $6)`,
		id, v.Version, v.TypeID, v.Content, v.UpdatedAt, v.EntityID)
	return err
}

// derive brings up to date what follows from a record: the bytes that it refers to, and a group's members.
func derive(ctx context.Context, tx pgx.Tx, caller api.Caller, r, old *recordrules.Record) error {
	// Each version keeps its own references, so that history can be restored.
	if err := referFromVersion(ctx, tx, caller, r.ID, r.AsVersion()); err != nil {
		return err
	}
	attached := func(r *recordrules.Record) []string { return recordrules.Record{Associations: r.Associations}.Files() }
	if !slices.Equal(attached(r), attached(old)) {
		if err := payload.Refer(ctx, tx, caller, r.ID, "attachments", attached(r)); err != nil {
			return err
		}
	}
	if r.TypeID != recordrules.GroupType {
		return nil
	}
	ids, _ := members(r)
	if r.DeletedAt != nil {
		ids = nil
	}
	return setMembers(ctx, tx, r.ID, ids)
}

func referFromVersion(ctx context.Context, tx pgx.Tx, caller api.Caller, id string, v recordrules.Version) error {
	if hashes := payload.HashesIn(v.Content); hashes != nil {
		return payload.Refer(ctx, tx, caller, id, "version "+strconv.Itoa(v.Version), hashes)
	}
	return nil
}

// erase removes a locked record with its history.
func erase(ctx context.Context, tx pgx.Tx, id string) error {
	if err := setMembers(ctx, tx, id, nil); err != nil {
		return err
	}
	_, err := tx.Exec(ctx, `WITH erased AS (DELETE FROM records WHERE id = $1) INSERT INTO erased_records (id) VALUES ($1)`, id)
	return err
}
