package records

import (
	"context"
	"fmt"

	"github.com/interlock-cad/interlock/internal/db"
	"github.com/interlock-cad/interlock/internal/problem"
)

// Everyone is the id of the built-in group of all accounts.
const Everyone = "00000000000000000000000001"

// Principals that are not record ids. The view callers hands them out.
const (
	admins = "admin"
	public = "public"
)

// Grant lets someone other than the author at a record.
type Grant struct {
	Access   string `json:"access" enum:"public,entity,group"`
	EntityID string `json:"entityId,omitempty"`
	GroupID  string `json:"groupId,omitempty"`
	Read     bool   `json:"read" required:"false"`
	Write    bool   `json:"write" required:"false" doc:"Includes read."`
}

// OpenToAll returns the grants of a record that every account may read and,
// if write is set, change as far as its role allows.
func OpenToAll(write bool) []Grant {
	return []Grant{{Access: "group", GroupID: Everyone, Read: true, Write: write}}
}

// grantee returns the principal that g names and the type of record it must be.
func (g Grant) grantee() (id, field, typeID string) {
	if g.Access == "group" {
		return g.GroupID, "groupId", GroupType
	}
	return g.EntityID, "entityId", EntityType
}

// access returns the principals that may read and write a record.
func access(author string, grants []Grant) (readers, writers []string) {
	readers, writers = []string{admins}, []string{admins}
	if author != "" {
		readers, writers = append(readers, author), append(writers, author)
	}
	for _, g := range grants {
		if g.Access == public {
			readers = append(readers, public)
			continue
		}
		id, _, _ := g.grantee()
		if g.Read || g.Write {
			readers = append(readers, id)
		}
		if g.Write {
			writers = append(writers, id)
		}
	}
	return readers, writers
}

// checkGrants refuses a grant to nobody, which would be a silent lock-out.
func checkGrants(ctx context.Context, q db.Querier, grants []Grant) error {
	for i, g := range grants {
		if g.Access == public {
			continue
		}
		id, field, typeID := g.grantee()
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
