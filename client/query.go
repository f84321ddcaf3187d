package client

import (
	"context"
	"encoding/json"
	"iter"
	"net/http"
	"strconv"
	"time"

	"github.com/interlock-cad/interlock/internal/recordrules"
)

// Query asks for records. A zero field matches all.
type Query struct {
	TypeIDs   []string // one without a version matches every version
	ParentIDs []string // "" matches the roots
	AppIDs    []string
	EntityIDs []string

	CreatedAfter, CreatedBefore time.Time
	UpdatedAfter, UpdatedBefore time.Time

	Tags           []string // all must be there
	HasAttachment  string   // a label
	RelatedTo      string   // a record's id
	RelatedLabel   string
	Content        json.RawMessage // an object of top-level scalars, matched exactly
	Search         string          // words that must all occur
	IncludeDeleted bool

	Sort      string // createdAt (the default), updatedAt or version
	Ascending bool
	Limit     int
	Cursor    string
	Count     bool // fill in the page's Total
	Stored    bool // do not migrate the records
}

// MarshalJSON writes the body of POST /records/query.
func (q Query) MarshalJSON() ([]byte, error) {
	ids := func(list []string) json.RawMessage {
		if list == nil {
			return nil
		}
		return recordrules.Encode(list)
	}
	at := func(t time.Time) string {
		if t.IsZero() {
			return ""
		}
		return t.UTC().Format(time.RFC3339Nano)
	}
	wire := recordrules.Query{Limit: q.Limit, Cursor: q.Cursor, Total: &q.Count, Sort: recordrules.Sort{Field: q.Sort}, Filter: recordrules.Filter{
		TypeID: ids(q.TypeIDs), ParentID: ids(q.ParentIDs), AppID: ids(q.AppIDs), EntityID: ids(q.EntityIDs),
		CreatedAt: recordrules.Period{After: at(q.CreatedAfter), Before: at(q.CreatedBefore)},
		UpdatedAt: recordrules.Period{After: at(q.UpdatedAfter), Before: at(q.UpdatedBefore)},
		Tags:      q.Tags, HasAttachment: q.HasAttachment, Content: q.Content, Search: q.Search, IncludeDeleted: q.IncludeDeleted,
		RelatedTo: recordrules.Relation{RecordID: q.RelatedTo, Label: q.RelatedLabel},
	}}
	if q.Ascending {
		wire.Sort.Direction = "asc"
	}
	return json.Marshal(wire)
}

// RecordPage is part of what a query matches.
type RecordPage struct {
	Records []Record `json:"records"`
	Cursor  string   `json:"cursor"` // empty on the last page
	Total   int      `json:"total"`
}

// QueryRecords implements RecordStore.
func (c *Client) QueryRecords(ctx context.Context, q Query) (RecordPage, error) {
	r := newRequest(http.MethodPost, "/records/query", q).with("stored", strconv.FormatBool(q.Stored)).hydrated(ctx)
	r.repeatable = true
	return call[RecordPage](ctx, c, r)
}

// AllRecords yields every record that a query matches, a page at a time.
func AllRecords(ctx context.Context, store RecordStore, q Query) iter.Seq2[Record, error] {
	return func(yield func(Record, error) bool) {
		for q := q; ; {
			page, err := store.QueryRecords(ctx, q)
			if err != nil {
				yield(Record{}, err)
				return
			}
			for _, r := range page.Records {
				if !yield(r, nil) {
					return
				}
			}
			if q.Cursor = page.Cursor; q.Cursor == "" {
				return
			}
		}
	}
}
