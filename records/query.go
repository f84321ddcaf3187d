package records

import (
	"bufio"
	"cmp"
	"context"
	"encoding/json"
	"math"
	"net/http"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/interlock-cad/interlock/internal/recordrules"
	"github.com/interlock-cad/interlock/internal/server/api"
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
	if p.Records, next, err = s.page(ctx, c.Caller, plan, in.View); next != nil {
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

// pageBytes is about the most content that a page holds; it is cut short there.
const pageBytes = 16 << 20

// page returns one page, and the position that the next one starts after.
func (s *Service) page(ctx context.Context, caller api.Caller, p recordrules.Plan, view View) (found []recordrules.Record, next *recordrules.Position, err error) {
	sql, args := selectPage(p, caller)
	// Planned for its own values each time: a rare type wants another index than a common one.
	rows, _ := s.db.Query(ctx, sql, pgx.QueryExecModeCacheDescribe, args)
	found = []recordrules.Record{}
	for size := 0; rows.Next(); {
		if len(found) == p.Limit || size > pageBytes {
			next = new(p.PositionOf(found[len(found)-1]))
			break
		}
		r, err := pgx.RowToStructByPos[recordrules.Record](rows)
		if found, size = append(found, r), size+len(r.Content); err != nil {
			break
		}
	}
	if rows.Close(); rows.Err() != nil {
		return nil, nil, rows.Err()
	}

	types, contents := catalog{db: s.db}, make([]*json.RawMessage, len(found))
	for i := range found {
		if contents[i] = &found[i].Content; !view.Stored {
			err = cmp.Or(err, types.lift(ctx, &found[i]))
		}
	}
	return found, next, cmp.Or(err, s.cfg.Payloads.Hydrate(ctx, view.Hydration, contents...))
}

// stream writes up to limit records, a line each. It reads page by page, so that it
// holds neither memory nor a transaction while it waits for a slow reader.
func (s *Service) stream(c *api.Call, plan recordrules.Plan, view View, limit int) error {
	ctx := c.Request().Context()
	c.Response().Header().Set("Content-Type", ndjson)
	out := bufio.NewWriterSize(c.Stream(), 32<<10)
	encoder := json.NewEncoder(out)
	for first := true; first || plan.After != nil && limit > 0; first = false {
		plan.Limit = min(limit, 500)
		found, next, err := s.page(ctx, c.Caller, plan, view)
		if err != nil && first {
			c.Response().Header().Del("Content-Type")
			return err
		}
		for _, r := range found {
			err = cmp.Or(err, encoder.Encode(r))
		}
		if err != nil {
			panic(http.ErrAbortHandler) // so that the reader cannot take a part for the whole
		}
		plan.After, limit = next, limit-len(found)
	}
	return out.Flush()
}
