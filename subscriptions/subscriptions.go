package subscriptions

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/db"
	"github.com/interlock-cad/interlock/internal/server/items"
	"github.com/interlock-cad/interlock/internal/server/journal"
	"github.com/interlock-cad/interlock/internal/text"
)

const (
	latestReleased = "latest_released"
	followsHead    = "head"
	pinned         = "pinned"
)

type subscription struct {
	ID             string    `json:"id"`
	WorkstationID  string    `json:"workstation_id"`
	Type           string    `json:"type"`
	Target         string    `json:"target"`
	Policy         string    `json:"revision_policy"`
	PinnedRevision *int      `json:"pinned_revision"`
	Paused         bool      `json:"paused"`
	WithParts      bool      `json:"with_parts"`
	CreatedAt      time.Time `json:"created_at"`
}

const selectSubscriptions = `
	SELECT s.id, workstation_id, type, target, policy, pinned_revision, paused, with_parts, created_at
	FROM subscriptions s JOIN workstations w ON w.id = workstation_id WHERE w.account_id = $1 `

func findSubscription(ctx context.Context, q db.Querier, caller api.Caller, id string) (subscription, error) {
	return db.One[subscription](ctx, q, problem.NotFound("%s has no subscription %.80q", caller.Username, id),
		selectSubscriptions+`AND s.id = $2`, caller.ID, id)
}

// Choice is the part of a body that says which revision to deliver.
type Choice struct {
	Policy         string `json:"revision_policy,omitempty" enum:"latest_released,latest,head,pinned"`
	PinnedRevision *int   `json:"pinned_revision,omitempty" minimum:"1" maximum:"2147483647"`
}

// apply sets the policy, and checks that a pin names a revision.
func (c Choice) apply(ctx context.Context, q db.Querier, caller api.Caller, sub *subscription) error {
	sub.Policy = cmp.Or(c.Policy, sub.Policy)
	sub.PinnedRevision = cmp.Or(c.PinnedRevision, sub.PinnedRevision)
	switch {
	case sub.Policy != pinned && c.Policy == "" && c.PinnedRevision != nil:
		return problem.Invalid("pinned_revision", "needs the revision_policy pinned")
	case sub.Policy != pinned:
		sub.PinnedRevision = nil
		return nil
	case sub.PinnedRevision == nil:
		return problem.Invalid("pinned_revision", "is required with the revision_policy pinned")
	case sub.Type != "item" || c.PinnedRevision == nil:
		return nil
	}
	item, err := items.Find(ctx, q, caller, sub.Target)
	if err != nil {
		return err
	}
	_, err = items.FindRevision(ctx, q, item, *sub.PinnedRevision)
	if missing, ok := errors.AsType[*problem.Error](err); ok {
		return problem.Invalid("pinned_revision", "%s", missing.Message)
	}
	return err
}

type newSubscription struct {
	WorkstationID string `json:"workstation_id"`
	Type          string `json:"type" enum:"item,project,category"`
	Target        string `json:"target" maxLength:"200" doc:"A part number, project tag or category."`
	WithParts     bool   `json:"with_parts,omitempty" doc:"Also deliver the items that these use."`
	Choice
}

func (s *Service) subscribe(ctx context.Context, tx pgx.Tx, c *api.Call, in *struct{ Body newSubscription }) (subscription, error) {
	sub := subscription{ID: db.NewID(), Type: in.Body.Type, Target: text.Clean(in.Body.Target), Policy: latestReleased}
	if sub.Target == "" {
		return sub, problem.Invalid("target", "must not be blank")
	}
	if err := lockScopes(ctx, tx); err != nil {
		return sub, err
	}
	w, err := findWorkstation(ctx, tx, c.Caller, in.Body.WorkstationID, keepAlive)
	if err != nil {
		return sub, err
	}
	if sub.Type == "item" {
		item, err := items.Find(ctx, tx, c.Caller, sub.Target)
		if err != nil {
			return sub, err
		}
		sub.Target = item.PartNumber
	}
	if err := in.Body.apply(ctx, tx, c.Caller, &sub); err != nil {
		return sub, err
	}
	_, err = tx.Exec(ctx, `
		INSERT INTO subscriptions (id, workstation_id, type, target, topic, policy, pinned_revision, with_parts)
		VALUES ($1, $2, $3, $4, $5, $6, $7, $8)`,
		sub.ID, w.ID, sub.Type, sub.Target, items.Topic(sub.Type, sub.Target), sub.Policy, sub.PinnedRevision, in.Body.WithParts)
	if db.IsDuplicate(err) {
		return sub, problem.Conflict(problem.CodeAlreadyExists, "%s already subscribes to the %s %q; change that subscription", w.Name, sub.Type, sub.Target)
	}
	if err != nil {
		return sub, err
	}
	count, err := db.Value[int](ctx, tx, `
		SELECT count(*) - count(DISTINCT w.id) FILTER (WHERE folder_of IS NOT NULL) -- a folder's first does not count
		FROM subscriptions JOIN workstations w ON w.id = workstation_id WHERE w.account_id = $1`, c.ID)
	if err != nil {
		return sub, err
	}
	if count > s.cfg.MaxPerUser {
		return sub, problem.Limit("%s has %d subscriptions, the most allowed (max_subscriptions_per_user); one to a project covers many items",
			c.Username, s.cfg.MaxPerUser)
	}
	if err := journal.Recheck(ctx, tx, journal.WorkstationTopic(w.ID)); err != nil {
		return sub, err
	}
	return findSubscription(ctx, tx, c.Caller, sub.ID)
}

type subscriptionChange struct {
	Choice
	Paused    *bool `json:"paused,omitempty"`
	WithParts *bool `json:"with_parts,omitempty"`
}

type updateInput struct {
	ID   string `path:"id"`
	Body subscriptionChange
}

func (s *Service) update(ctx context.Context, tx pgx.Tx, c *api.Call, in *updateInput) (subscription, error) {
	if err := lockScopes(ctx, tx); err != nil {
		return subscription{}, err
	}
	sub, err := findSubscription(ctx, tx, c.Caller, in.ID)
	if err != nil {
		return sub, err
	}
	if err := in.Body.apply(ctx, tx, c.Caller, &sub); err != nil {
		return sub, err
	}
	sub.Paused, sub.WithParts = *cmp.Or(in.Body.Paused, &sub.Paused), *cmp.Or(in.Body.WithParts, &sub.WithParts)
	if _, err := tx.Exec(ctx, `UPDATE subscriptions SET policy = $2, pinned_revision = $3, paused = $4, with_parts = $5 WHERE id = $1`,
		sub.ID, sub.Policy, sub.PinnedRevision, sub.Paused, sub.WithParts); err != nil {
		return sub, err
	}
	return sub, journal.Recheck(ctx, tx, journal.WorkstationTopic(sub.WorkstationID))
}

func (s *Service) unsubscribe(ctx context.Context, tx pgx.Tx, c *api.Call, in *idPath) (none api.None, err error) {
	if err := lockScopes(ctx, tx); err != nil {
		return none, err
	}
	sub, err := findSubscription(ctx, tx, c.Caller, in.ID)
	if err != nil {
		return none, err
	}
	if _, err := tx.Exec(ctx, `DELETE FROM subscriptions WHERE id = $1`, sub.ID); err != nil {
		return none, err
	}
	return none, journal.Recheck(ctx, tx, journal.WorkstationTopic(sub.WorkstationID))
}

type listInput struct {
	api.Page
	WorkstationID string `query:"workstation_id" doc:"By default, all of the caller's."`
}

type subscriptionPage struct {
	Subscriptions []subscription `json:"subscriptions"`
	api.More
}

func (s *Service) list(ctx context.Context, c *api.Call, in *listInput) (page subscriptionPage, err error) {
	after, err := in.After()
	if err != nil {
		return page, err
	}
	if in.WorkstationID != "" {
		if _, err := findWorkstation(ctx, s.db, c.Caller, in.WorkstationID, noLock); err != nil {
			return page, err
		}
	}
	found, err := api.Rows[subscription](ctx, s.db, &in.Page, selectSubscriptions+`AND $2 IN ('', w.id) AND s.id > $3 ORDER BY s.id LIMIT $4`,
		c.ID, in.WorkstationID, after, in.Fetch())
	page.Subscriptions, page.More = api.Cut(in.Page, found, func(sub subscription) string { return sub.ID })
	return page, err
}
