package records

import (
	"cmp"
	"context"
	"encoding/json"

	"github.com/interlock-cad/interlock/internal/recordrules"
	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/db"
	"github.com/interlock-cad/interlock/internal/server/payload"
)

type capabilities struct {
	FullTextSearch      bool     `json:"fullTextSearch"`
	ContentFieldQuery   bool     `json:"contentFieldQuery"`
	SortableFields      []string `json:"sortableFields"`
	EnforcesPermissions bool     `json:"enforcesPermissions"`
	Indexed             bool     `json:"indexed"`
}

type discovery struct {
	Version      string       `json:"version"`
	EntityID     string       `json:"entityId"`
	Timezone     string       `json:"timezone"`
	Capabilities capabilities `json:"capabilities"`
}

// ownerID returns the entity that stands for the store: the first admin's.
func ownerID(ctx context.Context, q db.Querier) (string, error) {
	return db.Value[string](ctx, q, `SELECT id FROM accounts WHERE username_key = 'admin'`)
}

func (s *Service) discover(ctx context.Context, _ *api.Call, _ *api.None) (discovery, error) {
	id, err := ownerID(ctx, s.db)
	return discovery{"1.0", id, cmp.Or(s.cfg.Timezone, "UTC"), capabilities{true, true, []string{"createdAt", "updatedAt", "version"}, true, true}}, err
}

func (s *Service) getOwner(ctx context.Context, c *api.Call, _ *api.None) (recordrules.Record, error) {
	id, err := ownerID(ctx, s.db)
	if err != nil {
		return recordrules.Record{}, err
	}
	return s.get(ctx, c, &getInput{ID: id})
}

type ownerPatch struct {
	IfMatch string `header:"If-Match"`
	Body    json.RawMessage
}

func (s *Service) patchOwner(ctx context.Context, w *payload.Writer, c *api.Call, in *ownerPatch) (written, error) {
	id, err := ownerID(ctx, w)
	if err != nil {
		return written{}, err
	}
	return s.patch(ctx, w, c, &patchInput{Target{id, in.IfMatch}, in.Body})
}
