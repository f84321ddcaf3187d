package streams

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"strings"
	"time"

	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/recordrules"
	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/db"
	"github.com/interlock-cad/interlock/internal/server/journal"
	"github.com/interlock-cad/interlock/internal/server/payload"
	"github.com/interlock-cad/interlock/records"
	"github.com/interlock-cad/interlock/sse"
)

type handlers struct {
	db       db.Querier
	payloads *payload.Service
	hub      *sse.Hub
}

// Routes registers the routes for streams and the journal.
func Routes(r *api.Router, payloads *payload.Service, hub *sse.Hub) {
	h := handlers{r.Pool, payloads, hub}
	const follows = "; as text/event-stream, follow them live"
	api.Handle(r, api.Op{Route: "GET /api/streams", Role: api.Viewer, Summary: "List streams, with counts"}, h.catalog)
	api.Handle(r, api.Op{Route: "GET /api/streams/{name}", Role: api.Viewer, Summary: "Read a stream's events" + follows}, h.readStream)
	api.Handle(r, api.Op{Route: "GET /api/journal", Role: api.Viewer, Summary: "Read all readable streams' events" + follows}, h.readJournal)
	payload.Write(r, payloads, api.Op{Route: "POST /api/streams/{name}", Role: api.Editor, MaxBody: payload.MaxBody, Trees: true,
		Summary: "Append events, all or none"}, h.append)
	api.Write(r, api.Op{Route: "PUT /api/streams/{name}/snapshots/{view}", Role: api.Editor, MaxBody: 16 << 20, Trees: true,
		Summary: "Save a fold's state"}, h.putSnapshot)
	api.Handle(r, api.Op{Route: "GET /api/streams/{name}/snapshots/{view}", Role: api.Viewer, Summary: "Read a fold's state"}, h.getSnapshot)
	api.Write(r, api.Op{Route: "DELETE /api/streams/{name}/snapshots/{view}", Role: api.Editor, Summary: "Delete a fold's state"}, h.deleteSnapshot)
	api.Write(r, api.Op{Route: "POST /api/streams/{name}/compact", Role: api.Editor, Summary: "Drop the events that every snapshot covers"}, h.compact)
}

// Path is the part of an input that names a stream.
type Path struct {
	Name string `path:"name" maxLength:"200"`
}

// state is a stream's row.
type state struct {
	RecordID  string
	LastSeq   int64
	Compacted int64 // events up to here have been dropped
}

func isServers(name string) bool { return strings.HasPrefix(name, "$") }

func errServers() error {
	return problem.Forbidden("a stream whose name begins with $ is the server's own")
}

// open returns a stream that the caller may read or, if write is set, write; then it is locked.
func open(ctx context.Context, q db.Querier, caller api.Caller, name string, write bool) (state, error) {
	if write && isServers(name) {
		return state{}, errServers()
	}
	named, err := records.FindNamed(ctx, q, caller, recordrules.StreamType, name)
	named.Readable = named.Readable || caller.Role == api.Admin && (name == journal.Audit || name == journal.Live)
	if err := cmp.Or(err, named.Allows(write, "stream", name)); err != nil {
		return state{}, err
	}
	sql := `SELECT $2::text, last_seq, compacted FROM streams WHERE name = $1`
	if write {
		sql = `INSERT INTO streams AS s (name) VALUES ($1) ON CONFLICT (name) DO UPDATE SET last_seq = s.last_seq RETURNING $2::text, last_seq, compacted`
	}
	return db.One[state](ctx, q, nil, sql, name, named.ID)
}

type newEvent struct {
	Type string          `json:"type" minLength:"1" maxLength:"200"`
	Data json.RawMessage `json:"data" required:"false"`
	At   *time.Time      `json:"at,omitempty" doc:"When it happened; by default, when it is appended."`
}

type batch struct {
	Events      []newEvent `json:"events" minItems:"1" maxItems:"1000" nullable:"false"`
	ExpectedSeq *int64     `json:"expected_seq,omitempty" minimum:"0" doc:"Append only if this is the last seq; 0 for a new stream."`
}

type appendInput struct {
	Path
	Body batch
}

type appended struct {
	LastSeq  int64            `json:"last_seq"`
	Payloads []payload.Report `json:"payloads" doc:"What was done with each event's data."`
}

func (handlers) append(ctx context.Context, w *payload.Writer, c *api.Call, in *appendInput) (out appended, err error) {
	values := make([]any, len(in.Body.Events))
	for i, e := range in.Body.Events {
		if e.At != nil && (e.At.UTC().Year() < 1 || e.At.UTC().Year() > 9998) {
			return out, problem.Invalid(fmt.Sprintf("events[%d].at", i), "must be in the years 1 to 9998")
		}
		values[i], _ = recordrules.Decode(e.Data) // absent is null
		if err := recordrules.CheckValue(fmt.Sprintf("events[%d].data", i), values[i]); err != nil {
			return out, err
		}
	}
	if err := records.CheckName("name", in.Name); err != nil {
		return out, err
	}
	if _, err := records.EnsureNamed(ctx, w, c.Caller, recordrules.StreamType, in.Name, nil); err != nil {
		return out, err
	}
	s, err := open(ctx, w, c.Caller, in.Name, true)
	if err != nil {
		return out, err
	}
	if expected := in.Body.ExpectedSeq; expected != nil && *expected != s.LastSeq {
		return out, problem.Conflict(problem.CodeWrongSeq, "the stream is at %d, not %d; read what is new, then append again", s.LastSeq, *expected).
			With("expected", *expected).With("actual", s.LastSeq)
	}
	if values, out.Payloads, err = w.Fit(ctx, payload.Target{Stream: in.Name}, values...); err != nil {
		return out, err
	}

	var types, data []string
	var times []*time.Time
	out.LastSeq = s.LastSeq
	for i, e := range in.Body.Events {
		if out.Payloads[i].Dropped() {
			continue
		}
		value := recordrules.Encode(values[i])
		out.LastSeq, types, data, times = out.LastSeq+1, append(types, e.Type), append(data, string(value)), append(times, e.At)
		if hashes := payload.HashesIn(value); hashes != nil {
			if err := payload.Refer(ctx, w, c.Caller, s.RecordID, eventSlot(out.LastSeq), hashes); err != nil {
				return out, err
			}
		}
	}
	_, err = w.Exec(ctx, `
		WITH advanced AS (UPDATE streams SET last_seq = $7 WHERE name = $1)
		INSERT INTO journal_pending (stream, seq, type, actor, record_id, topics, data, at)
		SELECT $1, $2 + n, type, $3, $4, '{}', data::jsonb, coalesce(at, clock_timestamp())
		FROM unnest($5::text[], $6::text[], $8::timestamptz[]) WITH ORDINALITY e (type, data, at, n) ORDER BY n`,
		in.Name, s.LastSeq, c.Username, s.RecordID, types, data, out.LastSeq, times)
	return out, err
}

// eventSlot names an event's blob references so that they sort by seq.
func eventSlot(seq int64) string { return fmt.Sprintf("event %019d", seq) }

type summary struct {
	Name     string  `json:"name"`
	RecordID *string `json:"record_id" doc:"The record whose permissions share the stream."`
	Count    int64   `json:"count"`
	FirstSeq int64   `json:"first_seq"`
	LastSeq  int64   `json:"last_seq"`
}

type catalogPage struct {
	Streams []summary `json:"streams"`
	api.More
}

func (h handlers) catalog(ctx context.Context, c *api.Call, in *api.Page) (page catalogPage, err error) {
	after, err := in.After()
	if err != nil {
		return page, err
	}
	found, err := api.Rows[summary](ctx, h.db, in, `
		SELECT name, r.id, last_seq - compacted, compacted + 1, last_seq
		FROM streams s LEFT JOIN (SELECT name, record_id FROM record_names WHERE type_id = $1) n USING (name) LEFT JOIN records r ON r.id = record_id
		WHERE name > $2 AND name <> $3 AND coalesce(readers, '{admin}') && $4 ORDER BY name LIMIT $5`,
		recordrules.StreamType, after, journal.Control, c.Principals, in.Fetch())
	page.Streams, page.More = api.Cut(*in, found, func(s summary) string { return s.Name })
	return page, err
}
