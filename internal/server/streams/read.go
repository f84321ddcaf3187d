package streams

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/recordrules"
	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/db"
	"github.com/interlock-cad/interlock/internal/server/journal"
	"github.com/interlock-cad/interlock/internal/server/payload"
)

const eventStream = "text/event-stream"

// Selection is the part of an input that narrows events.
type Selection struct {
	Types []string `query:"type" doc:"May be repeated."`
	Since string   `query:"since" doc:"At or after this time or day."`
	Until string   `query:"until" doc:"Before this time or day."`
	api.Page
	payload.Hydration
}

// filter is a checked selection. Zero values are open ends.
type filter struct {
	stream         string
	after          int64 // a position
	fromSeq, toSeq int64
	types          []string
	since, until   time.Time
}

func (s Selection) filter() (f filter, err error) {
	f.types, f.toSeq, f.until = s.Types, math.MaxInt64, time.Date(9999, 1, 1, 0, 0, 0, 0, time.UTC)
	if s.Since != "" {
		if f.since, err = recordrules.ParseDate("since", s.Since); err != nil {
			return f, err
		}
	}
	if s.Until != "" {
		if f.until, err = recordrules.ParseDate("until", s.Until); err != nil {
			return f, err
		}
	}
	if s.Cursor != "" {
		f.after, err = s.Below()
	}
	return f, err
}

func (f filter) passes(e *journal.Event) bool {
	return f.fromSeq <= e.Seq && e.Seq <= f.toSeq && (f.types == nil || slices.Contains(f.types, e.Type)) && !e.At.Before(f.since) && e.At.Before(f.until)
}

type eventPage struct {
	Events   []journal.Envelope `json:"events"`
	FirstSeq int64              `json:"first_seq,omitempty" doc:"Of a stream: the first that has not been compacted away."`
	api.More
}

type streamInput struct {
	Path
	FromSeq int `query:"from_seq" minimum:"0" doc:"The first seq to return."`
	ToSeq   int `query:"to_seq" minimum:"1" doc:"The last."`
	Selection
}

func (h handlers) readStream(ctx context.Context, c *api.Call, in *streamInput) (eventPage, error) {
	f, err := in.filter()
	if err != nil {
		return eventPage{}, err
	}
	if _, err := open(ctx, h.db, c.Caller, in.Name, false); err != nil {
		// One may wait for a stream's first event. Events are checked one by one, so this tells nothing.
		if _, missing := errors.AsType[*problem.Error](err); !missing || !c.Accepts(eventStream) {
			return eventPage{}, err
		}
	}
	f.stream, f.fromSeq, f.toSeq = in.Name, int64(in.FromSeq), cmp.Or(int64(in.ToSeq), f.toSeq)
	page, err := h.read(ctx, c, f, in.Selection)
	if err != nil || c.Accepts(eventStream) {
		return page, err
	}
	s, err := open(ctx, h.db, c.Caller, in.Name, false) // afterwards, so that it accounts for any event that is missing
	page.FirstSeq = s.Compacted + 1
	return page, err
}

type journalInput struct {
	After int `query:"after" minimum:"0" doc:"The position to start after."`
	Selection
}

func (h handlers) readJournal(ctx context.Context, c *api.Call, in *journalInput) (eventPage, error) {
	f, err := in.filter()
	if err != nil {
		return eventPage{}, err
	}
	f.after = max(f.after, int64(in.After))
	return h.read(ctx, c, f, in.Selection)
}

func (h handlers) read(ctx context.Context, c *api.Call, f filter, s Selection) (page eventPage, err error) {
	if err := journal.Publish(ctx, h.db); err != nil { // so that a writer sees what it has just appended
		return page, err
	}
	order, where := "position", "stream <> $1"
	if f.stream != "" {
		// Within a stream, seq and position agree; its own index has seq.
		order, where = "seq", "stream = $1 AND seq > (SELECT coalesce(max(seq), 0) FROM journal WHERE position = $2 AND stream = $1)"
	}
	if c.Accepts(eventStream) {
		return page, h.follow(ctx, c, f)
	}
	found, err := api.Rows[journal.Envelope](ctx, h.db, &s.Page, `
		SELECT stream, seq, position, type, at, data FROM journal j
		WHERE `+where+` AND stream <> '$control' AND position > $2 AND seq BETWEEN $3 AND $4 AND ($5::text[] IS NULL OR type = ANY ($5)) AND at >= $6 AND at < $7
		  AND ($8 OR stream NOT LIKE '$%' AND EXISTS (SELECT FROM records r WHERE r.id = j.record_id AND r.readers && $9))
		ORDER BY `+order+` LIMIT $10`,
		f.stream, f.after, f.fromSeq, f.toSeq, f.types, f.since, f.until, c.Role == api.Admin, c.Principals, min(s.Fetch(), 1001))
	if err != nil {
		return page, err
	}
	s.Limit = min(s.Fetch()-1, 1000)
	for i, size := 0, 0; i < min(len(found), s.Limit); i++ {
		if err := h.payloads.Hydrate(ctx, s.Hydration, &found[i].Data); err != nil {
			return page, err
		}
		if size += len(found[i].Data); size > db.PageBytes {
			s.Limit = i + 1
		}
	}
	page.Events, page.More = api.Cut(s.Page, found, func(e journal.Envelope) string { return strconv.FormatInt(e.Position, 10) })
	return page, nil
}

func (h handlers) follow(ctx context.Context, c *api.Call, f filter) error {
	if f.stream != "" { // start at the event before the first that is wanted, not at the journal's beginning
		before, err := db.Value[int64](ctx, h.db, `
			SELECT coalesce((SELECT position - 1 FROM journal WHERE stream = $1 AND seq >= $2 ORDER BY seq LIMIT 1), head) FROM journal_bounds`,
			f.stream, f.fromSeq)
		if err != nil {
			return err
		}
		f.after = max(f.after, before)
	}
	return h.hub.Follow(c, journal.StreamTopic(f.stream), f.after, f.passes)
}
