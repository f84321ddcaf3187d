package records

import (
	"context"

	"github.com/jackc/pgx/v5"

	"github.com/interlock-cad/interlock/internal/api"
)

// Watcher runs change, which alters the record with the given id, and acts on
// the difference that it makes, in the same transaction.
type Watcher func(ctx context.Context, tx pgx.Tx, id string, change func() error) error

type recordPath struct {
	ID string `path:"id"`
}

type permissions struct {
	Permissions []Grant `json:"permissions" maxItems:"1000" nullable:"false"`
}

type permissionsChange struct {
	ID   string `path:"id"`
	Body permissions
}

// Routes registers the record routes. Every change to a record goes through watch.
func Routes(r *api.Router, watch Watcher) {
	api.Handle(r, api.Op{Route: "GET /records/{id}", Role: api.Viewer, Summary: "Read a record"},
		func(ctx context.Context, c *api.Call, in *recordPath) (Record, error) {
			return Get(ctx, r.Pool, c.Caller, in.ID)
		})

	api.Handle(r, api.Op{Route: "GET /records/{id}/versions", Role: api.Viewer, Summary: "List a record's earlier versions"},
		func(ctx context.Context, c *api.Call, in *recordPath) ([]version, error) {
			if _, err := Get(ctx, r.Pool, c.Caller, in.ID); err != nil {
				return nil, err
			}
			return versions(ctx, r.Pool, in.ID)
		})

	api.Handle(r, api.Op{Route: "GET /records/{id}/permissions", Role: api.Viewer, Summary: "Read a record's grants"},
		func(ctx context.Context, c *api.Call, in *recordPath) (permissions, error) {
			record, err := Get(ctx, r.Pool, c.Caller, in.ID)
			return permissions{record.Permissions}, err
		})

	api.Write(r, api.Op{Route: "PUT /records/{id}/permissions", Role: api.Editor, Summary: "Replace a record's grants"},
		func(ctx context.Context, tx pgx.Tx, c *api.Call, in *permissionsChange) (permissions, error) {
			return in.Body, watch(ctx, tx, in.ID, func() error {
				return SetPermissions(ctx, tx, c.Caller, in.ID, in.Body.Permissions)
			})
		})
}
