package records

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/recordrules"
	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/db"
	"github.com/interlock-cad/interlock/internal/server/journal"
)

// Everyone is the id of the built-in group of all accounts.
const Everyone = "00000000000000000000000001"

// Principals that are not record ids. The view callers hands them out.
const (
	admins = "admin"
	public = "public"
)

// OpenToAll returns the grants of a record that every account may read and,
// if write is set, change as far as its role allows.
func OpenToAll(write bool) []recordrules.Grant {
	return []recordrules.Grant{{Access: "group", GroupID: Everyone, Read: true, Write: write}}
}

// grantee returns the principal that g names and the type of record it must be.
func grantee(g recordrules.Grant) (id, field, typeID string) {
	if g.Access == "group" {
		return g.GroupID, "groupId", recordrules.GroupType
	}
	return g.EntityID, "entityId", recordrules.EntityType
}

// members returns a group's members, and those of them who may change it.
func members(r *recordrules.Record) (all, managers []string) {
	for _, a := range r.Associations {
		if r.TypeID == recordrules.GroupType && a.Kind == recordrules.Relationship && (a.Label == "member" || a.Label == "admin") {
			if all = append(all, a.RecordID); a.Label == "admin" {
				managers = append(managers, a.RecordID)
			}
		}
	}
	return all, managers
}

// access returns the principals that may read and write a record.
func access(r *recordrules.Record) (readers, writers []string) {
	readers, writers = members(r)
	if writers = append(writers, admins); r.EntityID != "" {
		writers = append(writers, r.EntityID)
	}
	for _, g := range r.Permissions {
		switch id, _, _ := grantee(g); {
		case g.Access == public:
			readers = append(readers, public)
		case g.Write:
			writers = append(writers, id)
		case g.Read:
			readers = append(readers, id)
		}
	}
	return append(readers, writers...), writers
}

// checkGrants refuses a new grant to nobody, which would be a silent lock-out.
func checkGrants(ctx context.Context, q db.Querier, grants, before []recordrules.Grant) error {
	for i, g := range grants {
		if g.Access == public || slices.Contains(before, g) {
			continue
		}
		id, field, typeID := grantee(g)
		known, err := db.Value[bool](ctx, q, `SELECT EXISTS (SELECT FROM records WHERE id = $1 AND type_id = $2)`, id, typeID)
		if err != nil {
			return err
		}
		if !known {
			return problem.Invalid(fmt.Sprintf("permissions[%d].%s", i, field), "there is no %s %.80q", g.Access, id)
		}
	}
	return nil
}

// mustOwn refuses all but a record's author and admins.
func mustOwn(caller api.Caller, r *recordrules.Record, action string) error {
	if caller.ID != r.EntityID && caller.Role != api.Admin {
		return problem.Forbidden("only its author or an admin may %s", action)
	}
	return nil
}

// setMembers stores a group's members, and has the streams of those who came or went look again.
func setMembers(ctx context.Context, tx pgx.Tx, groupID string, ids []string) error {
	changed, err := db.Column[string](ctx, tx, `
		WITH gone AS (DELETE FROM group_members WHERE group_id = $1 AND entity_id <> ALL (coalesce($2::text[], '{}')) RETURNING entity_id),
		came AS (INSERT INTO group_members (group_id, entity_id) SELECT DISTINCT $1::text, unnest($2) ON CONFLICT DO NOTHING RETURNING entity_id)
		SELECT entity_id FROM gone UNION SELECT entity_id FROM came`, groupID, ids)
	for _, id := range changed {
		err = cmp.Or(err, journal.Recheck(ctx, tx, journal.AccountTopic(id)))
	}
	return err
}
