package sessions

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/db"
	"github.com/interlock-cad/interlock/internal/server/items"
	"github.com/interlock-cad/interlock/internal/server/journal"
)

// Presence takes no part in the rules. It neither locks an item's row nor changes its version, so no lock waits for it.

const (
	maxOpenItems  = 1000 // a workstation
	maxObjectName = 500
)

type presence struct {
	ItemID        string    `json:"item_id"`
	PartNumber    string    `json:"part_number"`
	User          string    `json:"user"`
	Workstation   string    `json:"workstation"`
	WorkstationID string    `json:"workstation_id,omitempty" doc:"Only of one's own."`
	Objects       []string  `json:"objects"`
	OpenedAt      time.Time `json:"opened_at"`
	Key           string    `json:"-"`
}

type presenceChanged struct {
	items.Subject
	User        string   `json:"user"`
	Workstation string   `json:"workstation"`
	Present     bool     `json:"present"`
	Objects     []string `json:"objects"`
}

func (s *Service) presenceRoutes(r *api.Router) {
	api.Event[presenceChanged](r, "edit.presence_changed", "Someone has opened or closed an item, or is elsewhere in it.")
	api.Write(r, api.Op{Route: "PUT /api/items/{pn}/presence", Role: api.Viewer,
		Summary: "Say that a workstation has an item open, and where in it; this keeps nobody out"}, setPresence)
	api.Write(r, api.Op{Route: "DELETE /api/items/{pn}/presence", Role: api.Viewer, Summary: "Say that it no longer has"}, withdrawPresence)
	api.Handle(r, api.Op{Route: "GET /api/items/{pn}/presence", Role: api.Viewer, Summary: "List who has an item open"}, s.listItemPresence)
	api.Handle(r, api.Op{Route: "GET /api/presence", Role: api.Viewer, Summary: "List who has any visible item open"}, s.listAllPresence)
}

type whereabouts struct {
	WorkstationID string   `json:"workstation_id"`
	Objects       []string `json:"objects,omitempty" maxItems:"20" doc:"Such as the active body, or a new feature."`
}

type presenceInput struct {
	items.Path
	Body whereabouts
}

// findOwn returns an item that the caller may read, and the name of one of their workstations, which then cannot be deleted.
func findOwn(ctx context.Context, tx pgx.Tx, caller api.Caller, partNumber, workstationID string) (item items.Ref, station string, err error) {
	if item, err = items.Find(ctx, tx, caller, partNumber); err != nil {
		return item, "", err
	}
	found, err := db.One[struct{ Name string }](ctx, tx, problem.NotFound("you have no workstation %.80q; register it first", workstationID),
		`SELECT name FROM workstations WHERE id = $1 AND account_id = $2 FOR KEY SHARE`, workstationID, caller.ID)
	return item, found.Name, err
}

func setPresence(ctx context.Context, tx pgx.Tx, c *api.Call, in *presenceInput) (none api.None, err error) {
	objects := append([]string{}, in.Body.Objects...)
	if slices.ContainsFunc(objects, func(name string) bool { return name == "" || len([]rune(name)) > maxObjectName }) {
		return none, problem.Invalid("objects", "each must be a name of 1 to %d characters", maxObjectName)
	}
	item, station, err := findOwn(ctx, tx, c.Caller, in.PartNumber, in.Body.WorkstationID)
	if err != nil {
		return none, err
	}
	var same bool
	var others int
	// The last line sees the table as it was before the insert.
	if err := tx.QueryRow(ctx, `
		WITH put AS (
			INSERT INTO presences (item_id, workstation_id, objects) VALUES ($1, $2, $3)
			ON CONFLICT (item_id, workstation_id) DO UPDATE SET objects = $3, renewed_at = clock_timestamp())
		SELECT coalesce(bool_or(item_id = $1 AND objects = $3), false), count(*) FILTER (WHERE item_id <> $1) FROM presences WHERE workstation_id = $2`,
		item.ID, in.Body.WorkstationID, objects).Scan(&same, &others); err != nil || same {
		return none, err
	}
	if others >= maxOpenItems {
		return none, problem.Limit("%s has %d items open; close some", station, maxOpenItems)
	}
	return none, tellPresence(ctx, tx, item.ID, presenceChanged{User: c.Username, Workstation: station, Present: true, Objects: objects})
}

func tellPresence(ctx context.Context, tx pgx.Tx, itemID string, e presenceChanged) error {
	return items.TellViewers(ctx, tx, itemID, journal.Entry{Stream: journal.Live, Type: "edit.presence_changed", Data: e})
}

type withdrawalInput struct {
	items.Path
	WorkstationID string `query:"workstation_id" required:"true"`
}

func withdrawPresence(ctx context.Context, tx pgx.Tx, c *api.Call, in *withdrawalInput) (none api.None, err error) {
	item, _, err := findOwn(ctx, tx, c.Caller, in.PartNumber, in.WorkstationID)
	if err == nil {
		_, err = endPresences(ctx, tx, `item_id = $1 AND workstation_id = $2`, item.ID, in.WorkstationID)
	}
	return none, err
}

// endPresences ends those that meet a condition, with their events.
func endPresences(ctx context.Context, tx pgx.Tx, condition string, args ...any) (int, error) {
	ended, err := db.All[struct{ ItemID, User, Workstation string }](ctx, tx, `
		WITH ended AS (DELETE FROM presences WHERE `+condition+` RETURNING item_id, workstation_id)
		SELECT item_id, username, w.name FROM ended JOIN workstations w ON w.id = workstation_id JOIN accounts a ON a.id = w.account_id`, args...)
	if err != nil {
		return 0, err
	}
	for _, p := range ended {
		if err := tellPresence(ctx, tx, p.ItemID, presenceChanged{User: p.User, Workstation: p.Workstation, Objects: []string{}}); err != nil {
			return 0, err
		}
	}
	return len(ended), nil
}

// ExpirePresence ends up to batch presences whose workstations have been silent for too long. An outage
// of the server is not made up for, as it is for locks: a workstation has only to say again where it is.
func (l Leases) ExpirePresence(ctx context.Context, tx pgx.Tx, batch int) (int, error) {
	return endPresences(ctx, tx, `(item_id, workstation_id) IN (
		SELECT item_id, workstation_id FROM presences p JOIN workstations w ON w.id = workstation_id
		WHERE greatest(renewed_at, last_seen) < now() - $1::interval LIMIT $2 FOR UPDATE OF p SKIP LOCKED)`, l.Timeout, batch)
}

type presencePage struct {
	Present []presence `json:"present"`
	api.More
}

func (s *Service) listItemPresence(ctx context.Context, c *api.Call, in *items.PagedPath) (presencePage, error) {
	item, err := items.Find(ctx, s.db, c.Caller, in.PartNumber)
	if err != nil {
		return presencePage{}, err
	}
	return s.listPresence(ctx, c.Caller, in.Page, `item_id = $5`, item.ID)
}

func (s *Service) listAllPresence(ctx context.Context, c *api.Call, in *api.Page) (presencePage, error) {
	return s.listPresence(ctx, c.Caller, *in, `readers && $5`, c.Principals)
}

func (s *Service) listPresence(ctx context.Context, caller api.Caller, p api.Page, condition string, arg any) (page presencePage, err error) {
	after, err := p.After()
	if err != nil {
		return page, err
	}
	afterItem, afterStation, _ := strings.Cut(after, " ")
	// Ordered by a digest, so that a cursor does not give away the id of another's workstation.
	found, err := api.Rows[presence](ctx, s.db, &p, `
		SELECT item_id, part_number, username, w.name, CASE WHEN a.id = $1 THEN w.id ELSE '' END, objects, opened_at, item_id || ' ' || md5(w.id)
		FROM presences JOIN items i ON i.id = item_id JOIN records r ON r.id = item_id
		JOIN workstations w ON w.id = workstation_id JOIN accounts a ON a.id = w.account_id
		WHERE (item_id, md5(w.id)) > ($2, $3) AND retired_at IS NULL AND `+condition+` ORDER BY item_id, md5(w.id) LIMIT $4`,
		caller.ID, afterItem, afterStation, p.Fetch(), arg)
	page.Present, page.More = api.Cut(p, found, func(p presence) string { return p.Key })
	return page, err
}
