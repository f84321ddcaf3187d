package records

import (
	"context"
	"strings"
	"unicode/utf8"

	"github.com/jackc/pgx/v5"

	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/recordrules"
	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/db"
	"github.com/interlock-cad/interlock/internal/text"
)

// nameFields has, for each type whose records are known by a unique name, the field that holds it.
var nameFields = map[string]string{recordrules.ProjectType: "tag", recordrules.StreamType: "name", recordrules.NamespaceType: "name"}

const maxNameLength = 200

func nameOf(r *recordrules.Record) (field, name string) {
	if field = nameFields[r.TypeID]; field != "" {
		content, _ := recordrules.DecodeObject("", r.Content)
		name, _ = content[field].(string)
	}
	return field, name
}

// nameKey folds a project's tag, which people type. Programs choose the other names.
func nameKey(typeID, name string) string {
	if typeID == recordrules.ProjectType {
		return text.Key(name)
	}
	return name
}

// CheckName refuses what cannot be the name of a project, stream or namespace.
func CheckName(field, name string) error {
	if text.Check(name, false) != nil || utf8.RuneCountInString(name) > maxNameLength {
		return problem.Invalid(field, "must be at most %d printable characters", maxNameLength)
	}
	return api.CheckPathName(field, strings.TrimSpace(name))
}

func claimName(ctx context.Context, tx pgx.Tx, r *recordrules.Record) error {
	field, name := nameOf(r)
	if field == "" {
		return nil
	}
	if err := CheckName("content."+field, name); err != nil {
		return err
	}
	if r.TypeID == recordrules.StreamType && strings.HasPrefix(name, "$") {
		return problem.Forbidden("a stream whose name begins with $ is the server's own")
	}
	_, err := tx.Exec(ctx, `INSERT INTO record_names (type_id, key, name, record_id) VALUES ($1, $2, $3, $4)`, r.TypeID, nameKey(r.TypeID, name), name, r.ID)
	if db.IsDuplicate(err) {
		return problem.Conflict(problem.CodeAlreadyExists, "the %s %q is taken", field, name)
	}
	return err
}

// Named is a record that is known by a name, as one caller finds it.
type Named struct {
	ID, Name           string // ID is empty if there is none
	Readable, Writable bool
}

// Allows refuses a caller who may not read, or if write is set write, the thing that what describes.
func (n Named) Allows(write bool, what, name string) error {
	switch {
	case !n.Readable:
		return problem.NotFound("there is no %s %q that you may see", what, name)
	case write && !n.Writable:
		return problem.Forbidden("you may read the %s %q but not change it; ask its owner", what, name)
	}
	return nil
}

// FindNamed looks up a project, stream or namespace.
func FindNamed(ctx context.Context, q db.Querier, caller api.Caller, typeID, name string) (Named, error) {
	return db.One[Named](ctx, q, nil, `
		SELECT id, name, readers && $3, writers && $3 FROM record_names n JOIN records r ON r.id = record_id
		WHERE n.type_id = $1 AND key = $2`, typeID, nameKey(typeID, name), caller.Principals)
}

// EnsureNamed is FindNamed, but creates what is missing, with the caller as its author.
func EnsureNamed(ctx context.Context, tx pgx.Tx, caller api.Caller, typeID, name string, grants []recordrules.Grant) (Named, error) {
	found, err := FindNamed(ctx, tx, caller, typeID, name)
	if err != nil || found.ID != "" {
		return found, err
	}
	// Those who race to be the first take turns.
	if _, err := tx.Exec(ctx, `SELECT pg_advisory_xact_lock(hashtext($1), hashtext($2))`, typeID, nameKey(typeID, name)); err != nil {
		return found, err
	}
	if found, err = FindNamed(ctx, tx, caller, typeID, name); err != nil || found.ID != "" {
		return found, err
	}
	r := recordrules.Record{ID: db.NewID(), TypeID: typeID, Content: recordrules.Encode(map[string]string{nameFields[typeID]: name}), Permissions: grants}
	return Named{r.ID, name, true, true}, Create(ctx, tx, caller, &r)
}
