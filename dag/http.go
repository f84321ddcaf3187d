package dag

import (
	"context"

	"github.com/jackc/pgx/v5"

	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/db"
	"github.com/interlock-cad/interlock/internal/server/items"
	"github.com/interlock-cad/interlock/internal/server/journal"
)

// Routes registers the graph routes.
func (s *Store) Routes(r *api.Router) {
	api.Event[updatedEvent](r, "dag.updated", "The item's feature graph has changed.")
	api.Write(r, api.Op{Route: "PUT /api/items/{pn}/dag", Role: api.Editor, MaxBody: api.LargeBody,
		Summary: "Replace the feature graph"}, s.put)
	api.Handle(r, api.Op{Route: "GET /api/items/{pn}/dag", Role: api.Viewer, Summary: "Read the feature graph"}, s.get)
	api.Handle(r, api.Op{Route: "GET /api/items/{pn}/dag/forward-cone/{node_key}", Role: api.Viewer,
		Summary: "List a node and all that lies downstream"}, s.cone)
	api.Handle(r, api.Op{Route: "GET /api/items/{pn}/uses", Role: api.Viewer, Summary: "List the items that the head links to"}, s.uses)
	api.Handle(r, api.Op{Route: "GET /api/items/{pn}/where-used", Role: api.Viewer,
		Summary: "List the items whose heads link to this one"}, s.whereUsed)
}

type putInput struct {
	items.Path
	Body Graph
}

type summary struct {
	NodeCount int `json:"node_count"`
	EdgeCount int `json:"edge_count"`
}

func (s *Store) put(ctx context.Context, tx pgx.Tx, c *api.Call, in *putInput) (summary, error) {
	size := summary{len(in.Body.Nodes), len(in.Body.Edges)}
	if err := in.Body.Check(""); err != nil {
		return size, err
	}
	item, err := items.Edit(ctx, tx, c.Caller, in.PartNumber)
	if err != nil {
		return size, err
	}
	if err := s.Replace(ctx, tx, item.ID, &in.Body); err != nil {
		return size, err
	}
	return size, journal.Record(ctx, tx, c.Username, "dag.replaced", item.ID, map[string]any{"nodes": size.NodeCount})
}

func (s *Store) get(ctx context.Context, c *api.Call, in *items.Path) (Graph, error) {
	item, err := items.Find(ctx, s.db, c.Caller, in.PartNumber)
	if err != nil {
		return Graph{}, err
	}
	rows, err := loadRows(ctx, s.db, item.ID)
	if err != nil {
		return Graph{}, err
	}
	// Streamed, since each edge repeats a key that is stored once.
	return Graph{}, c.Send(api.JSON, func(out *api.Output) error {
		out.Text(`{"nodes":[`)
		for _, r := range rows {
			out.Item(r.node())
		}
		out.Text(`],"edges":[`)
		for _, r := range rows {
			for i := range r.Targets {
				out.Item(r.edge(i))
			}
		}
		out.Text("]}\n")
		return nil
	})
}

type coneInput struct {
	items.Path
	Key string `path:"node_key"`
}

type cone struct {
	Nodes []string `json:"nodes"`
}

func (s *Store) cone(ctx context.Context, c *api.Call, in *coneInput) (cone, error) {
	item, err := items.Find(ctx, s.db, c.Caller, in.PartNumber)
	if err != nil {
		return cone{}, err
	}
	nodes, err := db.Value[[]string](ctx, s.db, `SELECT forward_cone($1, $2)`, item.ID, in.Key)
	if err == nil && nodes == nil {
		err = problem.NotFound("the graph of %s has no node %q", item.PartNumber, in.Key)
	}
	return cone{nodes}, err
}
