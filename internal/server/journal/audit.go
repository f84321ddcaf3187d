package journal

import (
	"context"
	"encoding/json"
	"strconv"
	"time"

	"github.com/interlock-cad/interlock/internal/recordrules"
	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/db"
	"github.com/interlock-cad/interlock/internal/text"
)

type auditEntry struct {
	Seq        int64           `json:"seq"`
	At         time.Time       `json:"at"`
	Actor      *string         `json:"actor" doc:"Null when the server acted by itself."`
	Action     string          `json:"action"`
	PartNumber *string         `json:"part_number"`
	Detail     json.RawMessage `json:"detail"`
}

type auditQuery struct {
	api.Page
	Actor      string `query:"actor"`
	Action     string `query:"action"`
	PartNumber string `query:"part_number"`
	Since      string `query:"since" doc:"At or after this time or day."`
	Until      string `query:"until" doc:"Before this time or day."`
}

type auditPage struct {
	Entries []auditEntry `json:"entries"`
	api.More
}

// Routes registers the audit trail.
func Routes(r *api.Router) {
	api.Handle(r, api.Op{Route: "GET /api/audit", Role: api.Admin, Summary: "List who did what, newest first"},
		func(ctx context.Context, _ *api.Call, in *auditQuery) (auditPage, error) {
			return audit(ctx, r.Pool, in)
		})
}

func audit(ctx context.Context, q db.Querier, in *auditQuery) (page auditPage, err error) {
	below, err := in.Below()
	if err != nil {
		return page, err
	}
	var bounds [2]*time.Time
	for i, given := range []string{in.Since, in.Until} {
		if given != "" {
			at, err := recordrules.ParseDate([]string{"since", "until"}[i], given)
			if bounds[i] = &at; err != nil {
				return page, err
			}
		}
	}
	if err := Publish(ctx, q); err != nil { // so that an admin sees what they have just done
		return page, err
	}
	entries, err := api.Rows[auditEntry](ctx, q, &in.Page, `
		SELECT seq, at, actor, type, CASE type WHEN 'item.purged' THEN data->>'part_number' ELSE i.part_number END, data
		FROM journal j LEFT JOIN items i ON i.id = j.record_id
		WHERE stream = $1 AND seq < $2
		  AND ($3 = '' OR actor = (SELECT username FROM accounts WHERE username_key = $3))
		  AND $4 IN ('', type) AND ($5 = '' OR i.part_key = $5 OR type = 'item.purged' AND data->>'part_key' = $5)
		  AND at >= coalesce($7::timestamptz, '-infinity') AND at < coalesce($8::timestamptz, 'infinity')
		ORDER BY seq DESC LIMIT $6`,
		Audit, below, text.Key(in.Actor), in.Action, text.Key(in.PartNumber), in.Fetch(), bounds[0], bounds[1])
	page.Entries, page.More = api.Cut(in.Page, entries, func(e auditEntry) string { return strconv.FormatInt(e.Seq, 10) })
	return page, err
}
