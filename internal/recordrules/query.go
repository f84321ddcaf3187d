package recordrules

import (
	"cmp"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"hash/crc32"
	"slices"
	"strings"
	"time"

	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/text"
)

// Query asks for a page of records.
type Query struct {
	Filter Filter `json:"filter,omitzero" required:"false"`
	Sort   Sort   `json:"sort,omitzero" required:"false"`
	Limit  int    `json:"limit,omitempty" minimum:"1"`
	Cursor string `json:"cursor,omitempty" maxLength:"400"`
	Total  *bool  `json:"total,omitempty" doc:"With false the matches are not counted, which takes time in proportion to them."`
}

// Sort is an order.
type Sort struct {
	Field     string `json:"field,omitempty" enum:"createdAt,updatedAt,version"`
	Direction string `json:"direction,omitempty" enum:"asc,desc"`
}

// Filter says which records match. Each id filter is one value or a list.
type Filter struct {
	TypeID         json.RawMessage `json:"typeId,omitempty" doc:"Without a version, it matches every version."`
	ParentID       json.RawMessage `json:"parentId,omitempty" doc:"Null matches the roots."`
	AppID          json.RawMessage `json:"appId,omitempty"`
	EntityID       json.RawMessage `json:"entityId,omitempty"`
	CreatedAt      Period          `json:"createdAt,omitzero" required:"false"`
	UpdatedAt      Period          `json:"updatedAt,omitzero" required:"false"`
	Tags           []string        `json:"tags,omitempty" maxItems:"100"`
	HasAttachment  string          `json:"hasAttachment,omitempty"`
	RelatedTo      Relation        `json:"relatedTo,omitzero" required:"false"`
	Content        json.RawMessage `json:"content,omitempty" doc:"Top-level scalars, matched exactly."`
	Search         string          `json:"search,omitempty" maxLength:"1000" text:"multiline" doc:"Words that must all occur."`
	IncludeDeleted bool            `json:"includeDeleted,omitempty"`
}

// Period lies strictly between two times, either of which may be left out.
type Period struct {
	Before string `json:"before,omitempty"`
	After  string `json:"after,omitempty"`
}

// Relation is the far end of a relationship.
type Relation struct {
	RecordID string `json:"recordId"`
	Label    string `json:"label,omitempty"`
}

// Page sizes.
const (
	DefaultLimit = 100
	MaxLimit     = 1000
)

// Plan is a checked query, in the form that stores answer.
type Plan struct {
	TypeIDs, ParentIDs, AppIDs, EntityIDs []string     // nil matches all; a root's parent is ""
	Created, Updated                      [2]time.Time // after and before; zero is open
	Terms                                 []string     // a record must have each; see [Terms]
	IncludeDeleted                        bool

	Sort  Sort
	Limit int
	After *Position
	Count bool
}

// Position is a record's place in an order.
type Position struct {
	Key int64 // microseconds, or a version
	ID  string
}

// Plan checks q.
func (q Query) Plan() (p Plan, err error) {
	f := q.Filter
	p = Plan{
		IncludeDeleted: f.IncludeDeleted, Count: q.Total == nil || *q.Total, Limit: min(cmp.Or(max(q.Limit, 0), DefaultLimit), MaxLimit),
		Sort: Sort{cmp.Or(q.Sort.Field, "createdAt"), cmp.Or(q.Sort.Direction, "desc")},
	}
	if !slices.Contains([]string{"createdAt", "updatedAt", "version"}, p.Sort.Field) || p.Sort.Direction != "asc" && p.Sort.Direction != "desc" {
		return p, problem.Invalid("sort", "must be createdAt, updatedAt or version, asc or desc")
	}
	keep := func(e error) { err = cmp.Or(err, e) }
	ids := func(field string, raw json.RawMessage) []string {
		list, err := oneOrMany(field, raw)
		keep(err)
		return list
	}
	period := func(field string, given Period) (bounds [2]time.Time) {
		for i, s := range []string{given.After, given.Before} {
			if s != "" {
				t, err := ParseDate(field+[]string{"After", "Before"}[i], s)
				bounds[i] = t
				keep(err)
			}
		}
		return bounds
	}
	p.TypeIDs, p.ParentIDs, p.AppIDs, p.EntityIDs = ids("typeId", f.TypeID), ids("parentId", f.ParentID), ids("appId", f.AppID), ids("entityId", f.EntityID)
	p.Created, p.Updated = period("created", f.CreatedAt), period("updated", f.UpdatedAt)
	if err != nil {
		return p, err
	}
	if p.Terms, err = f.terms(); err != nil {
		return p, err
	}
	p.After, err = p.parseCursor(q.Cursor)
	return p, err
}

func oneOrMany(field string, raw json.RawMessage) (list []string, err error) {
	var one string
	switch {
	case raw == nil, string(raw) == "null" && field != "parentId":
		return nil, nil
	case json.Unmarshal(raw, &one) == nil:
		list = []string{one}
	case json.Unmarshal(raw, &list) != nil || len(list) > 1000:
		return nil, problem.Invalid(field, "must be a string, or a list of up to 1,000")
	}
	if err := text.Check(strings.Join(list, ""), false); err != nil {
		return nil, problem.Invalid(field, "%v", err)
	}
	return list, nil
}

// PositionOf returns a record's place in the plan's order.
func (p Plan) PositionOf(r Record) Position {
	switch p.Sort.Field {
	case "version":
		return Position{int64(r.Version), r.ID}
	case "updatedAt":
		return Position{r.UpdatedAt.UnixMicro(), r.ID}
	}
	return Position{r.CreatedAt.UnixMicro(), r.ID}
}

// Compare orders two positions as the plan does.
func (p Plan) Compare(a, b Position) int {
	if p.Sort.Direction == "desc" {
		a, b = b, a
	}
	return cmp.Or(cmp.Compare(a.Key, b.Key), strings.Compare(a.ID, b.ID))
}

// Cursor returns the cursor of the page after a position. It is only a place in an
// order, so it gives no access; its checksum catches one that was altered.
func (p Plan) Cursor(at Position) string {
	place := fmt.Sprintf("%d %s", at.Key, at.ID)
	return base64.RawURLEncoding.EncodeToString(fmt.Appendf(nil, "%s %x", place, crc32.ChecksumIEEE(fmt.Append(nil, p.Sort, place))))
}

func (p Plan) parseCursor(cursor string) (*Position, error) {
	if cursor == "" {
		return nil, nil
	}
	var at Position
	plain, _ := base64.RawURLEncoding.DecodeString(cursor)
	_, _ = fmt.Sscan(string(plain), &at.Key, &at.ID)
	if p.Cursor(at) != cursor || CheckID("", at.ID) != nil || at.Key > 1<<58 || at.Key < -1<<56 {
		return nil, problem.Invalid("cursor", "is not one that was given out for this order; start again without it")
	}
	return &at, nil
}

// Matches reports whether a record passes the plan's filter.
func (p Plan) Matches(r Record) bool {
	among := func(list []string, values ...string) bool {
		return list == nil || slices.ContainsFunc(values, func(v string) bool { return slices.Contains(list, v) })
	}
	within := func(bounds [2]time.Time, t time.Time) bool {
		return (bounds[0].IsZero() || t.After(bounds[0])) && (bounds[1].IsZero() || t.Before(bounds[1]))
	}
	if !among(p.TypeIDs, r.TypeID, BaseOf(r.TypeID)) || !among(p.ParentIDs, r.ParentID) || !among(p.AppIDs, r.AppID) || !among(p.EntityIDs, r.EntityID) ||
		!within(p.Created, r.CreatedAt) || !within(p.Updated, r.UpdatedAt) || r.DeletedAt != nil && !p.IncludeDeleted {
		return false
	}
	if len(p.Terms) == 0 {
		return true
	}
	has := Terms(r)
	return !slices.ContainsFunc(p.Terms, func(term string) bool { return !slices.Contains(has, term) })
}
