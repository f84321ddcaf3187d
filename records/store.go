package records

import (
	"context"
	"encoding/json"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/interlock-cad/interlock/internal/api"
	"github.com/interlock-cad/interlock/internal/db"
	"github.com/interlock-cad/interlock/internal/journal"
	"github.com/interlock-cad/interlock/internal/problem"
)

// The built-in types.
const (
	EntityType  = "_entity@1"
	GroupType   = "_group@1"
	ItemType    = "interlock/item@1"
	ProjectType = "interlock/project@1"
)

// Record is a stored document.
type Record struct {
	ID          string          `json:"id"`
	TypeID      string          `json:"typeId"`
	EntityID    *string         `json:"entityId,omitempty"`
	Content     json.RawMessage `json:"content"`
	Version     int             `json:"version"`
	Permissions []Grant         `json:"permissions"`
	CreatedAt   time.Time       `json:"createdAt"`
	UpdatedAt   time.Time       `json:"updatedAt"`
}

// Draft is a record to create.
type Draft struct {
	ID      string
	TypeID  string
	Author  string // an entity id; empty for the server's own records
	Content any
	Grants  []Grant
}

// Create stores a new record at version 1.
func Create(ctx context.Context, tx pgx.Tx, d Draft) error {
	if err := checkGrants(ctx, tx, d.Grants); err != nil {
		return err
	}
	readers, writers := access(d.Author, d.Grants)
	_, err := tx.Exec(ctx, `
		INSERT INTO records (id, type_id, entity_id, updated_by, content, permissions, readers, writers)
		VALUES ($1, $2, $3, $3, $4, coalesce($5::jsonb, '[]'), $6, $7)`,
		d.ID, d.TypeID, db.Null(d.Author), d.Content, d.Grants, readers, writers)
	return err
}

// Update replaces a record's content and keeps the old as a version. The caller
// has checked the right to write.
func Update(ctx context.Context, tx pgx.Tx, id, editor string, content any) error {
	_, err := tx.Exec(ctx, `
		WITH old AS (SELECT * FROM records WHERE id = $1 AND content <> $3 FOR NO KEY UPDATE),
		kept AS (
			INSERT INTO record_versions (record_id, version, content, entity_id, updated_at)
			SELECT id, version, content, updated_by, updated_at FROM old
		)
		UPDATE records r SET content = $3, version = old.version + 1, updated_by = $2, updated_at = now()
		FROM old WHERE r.id = old.id`, id, editor, content)
	return err
}

// Get returns a record that the caller may read.
func Get(ctx context.Context, q db.Querier, caller api.Caller, id string) (Record, error) {
	return db.One[Record](ctx, q, problem.NotFound("there is no record %q", id), `
		SELECT id, type_id, entity_id, content, version, permissions, created_at, updated_at
		FROM records WHERE id = $1 AND readers && $2`, id, caller.Principals)
}

// SetPermissions replaces a record's grants, for its author or an admin.
func SetPermissions(ctx context.Context, tx pgx.Tx, caller api.Caller, id string, grants []Grant) error {
	record, err := Get(ctx, tx, caller, id)
	if err != nil {
		return err
	}
	var author string
	if record.EntityID != nil {
		author = *record.EntityID
	}
	if caller.ID != author && caller.Role != api.Admin {
		return problem.Forbidden("only its author or an admin may change a record's permissions")
	}
	if err := checkGrants(ctx, tx, grants); err != nil {
		return err
	}
	readers, writers := access(author, grants)
	if _, err := tx.Exec(ctx, `UPDATE records SET permissions = $2, readers = $3, writers = $4 WHERE id = $1`,
		id, grants, readers, writers); err != nil {
		return err
	}
	return journal.Record(ctx, tx, caller.Username, "record.permissions_changed", id,
		map[string]any{"record_id": id, "permissions": grants})
}

type version struct {
	Version   int             `json:"version"`
	Content   json.RawMessage `json:"content"`
	EntityID  *string         `json:"entityId,omitempty"`
	UpdatedAt time.Time       `json:"updatedAt"`
}

func versions(ctx context.Context, q db.Querier, id string) ([]version, error) {
	return db.All[version](ctx, q, `
		SELECT version, content, entity_id, updated_at FROM record_versions WHERE record_id = $1 ORDER BY version DESC`, id)
}
