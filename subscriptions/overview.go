package subscriptions

import (
	"context"
	"encoding/json"
	"time"

	"github.com/interlock-cad/interlock/internal/server/api"
)

// standing is a workstation with what it follows, and how far behind it is.
type standing struct {
	ID            string          `json:"id"`
	Name          string          `json:"name"`
	User          string          `json:"user"`
	LastSeen      time.Time       `json:"last_seen"`
	LastSyncAt    *time.Time      `json:"last_sync_at"`
	Subscriptions json.RawMessage `json:"subscriptions"`
	Files         int             `json:"files" doc:"How many its subscriptions deliver."`
	Behind        int             `json:"behind" doc:"How many of those it has not reported holding."`
}

type overview struct {
	Workstations []standing `json:"workstations"`
	api.More
}

func (s *Service) overview(ctx context.Context, c *api.Call, in *api.Page) (page overview, err error) {
	after, err := in.After()
	if err != nil {
		return page, err
	}
	found, err := api.Rows[standing](ctx, s.db, in, `
		SELECT w.id, name, username, last_seen, last_sync_at,
		       (SELECT coalesce(jsonb_agg(jsonb_build_object('type', type, 'target', target, 'revision_policy', policy,
		                                  'pinned_revision', pinned_revision, 'paused', paused) ORDER BY id), '[]')
		        FROM subscriptions WHERE workstation_id = w.id), files, behind
		FROM (SELECT * FROM workstations WHERE ARRAY['admin', account_id] && $1 AND id > $2 ORDER BY id LIMIT $3) w
		JOIN accounts a ON a.id = w.account_id, LATERAL (
			SELECT count(*) AS files, count(*) FILTER (WHERE have.hash IS DISTINCT FROM f.hash) AS behind
			FROM governing g CROSS JOIN `+delivered+` LEFT JOIN sync_state have USING (workstation_id, part_key)
			WHERE g.workstation_id = w.id) counts
		ORDER BY w.id`, c.Principals, after, in.Fetch())
	page.Workstations, page.More = api.Cut(*in, found, func(w standing) string { return w.ID })
	return page, err
}
