// Package settings stores what admins set while the server runs, as named JSON
// documents that every node reads from the database.
package settings

import (
	"context"

	"github.com/jackc/pgx/v5"

	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/db"
	"github.com/interlock-cad/interlock/internal/server/journal"
)

// Get returns a document, or the zero T if none has been stored.
func Get[T any](ctx context.Context, q db.Querier, name string) (T, error) {
	return db.Value[T](ctx, q, `SELECT coalesce((SELECT value FROM settings WHERE name = $1), '{}')`, name)
}

// Document is a setting that can check itself.
type Document interface{ Check() error }

// Routes registers GET and PUT of /api/{name}. Anyone may read, and admins write.
func Routes[T Document](r *api.Router, name, what string) {
	api.Handle(r, api.Op{Route: "GET /api/" + name, Role: api.Viewer, Summary: "Read " + what},
		func(ctx context.Context, _ *api.Call, _ *api.None) (T, error) { return Get[T](ctx, r.Pool, name) })

	api.Write(r, api.Op{Route: "PUT /api/" + name, Role: api.Admin, Strict: true, Summary: "Replace " + what},
		func(ctx context.Context, tx pgx.Tx, c *api.Call, in *struct{ Body T }) (T, error) {
			if err := in.Body.Check(); err != nil {
				return in.Body, err
			}
			if _, err := tx.Exec(ctx, `INSERT INTO settings (name, value) VALUES ($1, $2) ON CONFLICT (name) DO UPDATE SET value = $2`,
				name, in.Body); err != nil {
				return in.Body, err
			}
			return in.Body, journal.Record(ctx, tx, c.Username, "settings.changed", "", map[string]any{"name": name, "value": in.Body})
		})
}
