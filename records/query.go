package records

import (
	"cmp"
	"context"
	"encoding/json"
	"math"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/interlock-cad/interlock/internal/recordrules"
	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/budget"
	"github.com/interlock-cad/interlock/internal/server/db"
	"github.com/interlock-cad/interlock/internal/server/payload"
)

const ndjson = "application/x-ndjson"

// View is the part of an input that says how to show what a query finds.
type View struct {
	Stored bool `query:"stored" doc:"As they are stored, not migrated."`
	payload.Hydration
}

type listInput struct {
	TypeID         []string `query:"typeId"`
	ParentID       []string `query:"parentId" doc:"null matches the roots."`
	AppID          []string `query:"appId"`
	EntityID       []string `query:"entityId"`
	CreatedBefore  string   `query:"createdBefore"`
	CreatedAfter   string   `query:"createdAfter"`
	UpdatedBefore  string   `query:"updatedBefore"`
	UpdatedAfter   string   `query:"updatedAfter"`
	Tags           []string `query:"tag" doc:"All must match."`
	HasAttachment  string   `query:"hasAttachment"`
	RelatedTo      string   `query:"relatedTo"`
	RelatedLabel   string   `query:"relatedLabel"`
	Search         string   `query:"search" maxLength:"1000"`
	Sort           string   `query:"sort" enum:"createdAt,updatedAt,version"`
	Direction      string   `query:"direction" enum:"asc,desc"`
	Limit          int      `query:"limit" minimum:"1"`
	Cursor         string   `query:"cursor"`
	IncludeDeleted bool     `query:"includeDeleted"`
	Total          string   `query:"total" enum:"true,false"`
	View
}

func (s *Service) list(ctx context.Context, c *api.Call, in *listInput) (page, error) {
	ids := func(values []string) json.RawMessage {
		if values == nil {
			return nil
		}
		return recordrules.Encode(values)
	}
	if i := slices.Index(in.ParentID, "null"); i >= 0 {
		in.ParentID[i] = ""
	}
	return s.query(ctx, c, &queryInput{in.View, &recordrules.Query{
		Filter: recordrules.Filter{
			TypeID: ids(in.TypeID), ParentID: ids(in.ParentID), AppID: ids(in.AppID), EntityID: ids(in.EntityID),
			CreatedAt: recordrules.Period{Before: in.CreatedBefore, After: in.CreatedAfter},
			UpdatedAt: recordrules.Period{Before: in.UpdatedBefore, After: in.UpdatedAfter},
			Tags:      in.Tags, HasAttachment: in.HasAttachment, Search: in.Search, IncludeDeleted: in.IncludeDeleted,
			RelatedTo: recordrules.Relation{RecordID: in.RelatedTo, Label: in.RelatedLabel},
		},
		Sort: recordrules.Sort{Field: in.Sort, Direction: in.Direction}, Limit: in.Limit, Cursor: in.Cursor, Total: new(in.Total != "false"),
	}})
}

type queryInput struct {
	View
	Body *recordrules.Query
}

type page struct {
	Records []recordrules.Record `json:"records"`
	Total   *int                 `json:"total" doc:"Null if it was turned off."`
	api.More
}

func (s *Service) query(ctx context.Context, c *api.Call, in *queryInput) (p page, err error) {
	plan, err := in.Body.Plan()
	if err != nil {
		return p, err
	}
	if plan.TypeIDs, err = s.expandTypes(ctx, plan.TypeIDs); err != nil {
		return p, err
	}
	if c.Accepts(ndjson) {
		return p, s.stream(c, plan, in.View, cmp.Or(in.Body.Limit, math.MaxInt))
	}
	if plan.Count {
		where, args := conditions(plan, c.Caller)
		if p.Total, err = db.Value[*int](ctx, s.db, `SELECT count(*) FROM records WHERE `+where, pgx.QueryExecModeCacheDescribe, args); err != nil {
			return p, err
		}
	}
	var next *recordrules.Position
	err = budget.Retry(ctx, func() (err error) { // the router does so only for a GET
		p.Records, next, err = s.page(ctx, c.Caller, plan, in.View)
		return err
	})
	if next != nil {
		p.Cursor = new(plan.Cursor(*next))
	}
	return p, err
}

// expandTypes replaces each base id with the ids of its versions.
func (s *Service) expandTypes(ctx context.Context, ids []string) ([]string, error) {
	expanded, types := slices.DeleteFunc(slices.Clone(ids), func(id string) bool { return !strings.Contains(id, "@") }), catalog{db: s.db}
	for _, id := range ids {
		if !strings.Contains(id, "@") {
			l, err := types.lineage(ctx, id)
			if err != nil {
				return nil, err
			}
			for _, t := range l {
				expanded = append(expanded, t.ID)
			}
		}
	}
	return expanded, nil
}

// page returns one page, and the position that the next one starts after.
func (s *Service) page(ctx context.Context, caller api.Caller, p recordrules.Plan, view View) (found []recordrules.Record, next *recordrules.Position, err error) {
	sql, args := selectPage(p, caller)
	// Planned for its own values each time: a rare type wants another index than a common one.
	found, more, err := db.Some[recordrules.Record](ctx, s.db, sql, pgx.QueryExecModeCacheDescribe, args)
	if err != nil {
		return nil, nil, err
	}
	types, n := catalog{db: s.db}, 0
	for size := 0; n < min(len(found), p.Limit) && size <= db.PageBytes; n++ { // migrating and hydrating may enlarge them
		r := &found[n]
		if !view.Stored {
			if err := types.lift(ctx, r); err != nil {
				return nil, nil, err
			}
		}
		if err := s.cfg.Payloads.Hydrate(ctx, view.Hydration, &r.Content); err != nil {
			return nil, nil, err
		}
		size += len(r.Content)
	}
	if more || n < len(found) {
		next = new(p.PositionOf(found[n-1]))
	}
	return found[:n], next, nil
}

// stream writes up to limit records, a line each. It reads page by page, so that it
// holds neither memory nor a transaction while it waits for a slow reader.
func (s *Service) stream(c *api.Call, plan recordrules.Plan, view View, limit int) error {
	return c.Send(ndjson, func(out *api.Output) error {
		plan.Limit = min(limit, 500)
		return c.Steps(out, func(ctx context.Context) (bool, error) {
			found, next, err := s.page(ctx, c.Caller, plan, view)
			if err != nil {
				return false, err
			}
			for _, r := range found {
				out.Item(r)
				out.Text("\n")
			}
			plan.After, limit = next, limit-len(found)
			plan.Limit = min(limit, 500, 2*len(found)) // the next are likely as large as these
			return next != nil && limit > 0, nil
		})
	})
}
