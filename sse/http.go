package sse

import (
	"cmp"
	"context"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/db"
	"github.com/interlock-cad/interlock/internal/server/items"
	"github.com/interlock-cad/interlock/internal/server/journal"
	"github.com/interlock-cad/interlock/subscriptions"
)

const maxListed = 1000

// Routes registers the event stream.
func (h *Hub) Routes(r *api.Router) {
	api.Handle(r, api.Op{Route: "GET /api/events", Role: api.Viewer, Produces: "text/event-stream",
		Summary: "Follow events; the header Last-Event-ID resumes"}, h.serve)
}

type streamInput struct {
	WorkstationID string   `query:"workstation_id"`
	Items         string   `query:"items" doc:"Part numbers separated by commas, or * for all."`
	Item          []string `query:"item" doc:"One part number; may be repeated."`
	Heartbeat     string   `query:"heartbeat" enum:"stream,client" doc:"With client, the stream keeps no lock alive."`
	Rechecks      bool     `query:"rechecks" doc:"Also send stream.recheck when the caller's rights or subscriptions change."`
	History       bool     `query:"history" doc:"Also send the checkpoint.* and revision.* entries of the audit trail, for every readable item."`
	LastEventID   string   `query:"last_event_id" doc:"For a client that cannot set the header."`
}

// viewed returns the topics of the items that the request lists.
func (in *streamInput) viewed(ctx context.Context, q db.Querier, caller api.Caller) ([]string, error) {
	if in.Items == "*" {
		return []string{journal.Everything}, nil
	}
	listed := slices.Concat(in.Item, strings.FieldsFunc(in.Items, func(r rune) bool { return r == ',' }))
	if len(listed) > maxListed {
		return nil, problem.Invalid("items", "lists more than %d items; use * or a subscription", maxListed)
	}
	topics := make([]string, len(listed))
	for i, partNumber := range listed {
		if _, err := items.Find(ctx, q, caller, partNumber); err != nil {
			return nil, err
		}
		topics[i] = items.Topic("item", partNumber)
	}
	return topics, nil
}

func (h *Hub) serve(ctx context.Context, c *api.Call, in *streamInput) (raw api.Raw, err error) {
	s, resumed, err := h.newStream(c, in.LastEventID)
	if err != nil {
		return raw, err
	}
	if s.viewed, err = in.viewed(ctx, h.db, c.Caller); err != nil {
		return raw, err
	}
	s.viewed, s.workstationID, s.rechecks = append(s.viewed, journal.Records), in.WorkstationID, in.Rechecks
	if in.History {
		s.viewed = append(s.viewed, journal.History)
	}
	var alive string
	if in.WorkstationID != "" {
		if _, err := subscriptions.Topics(ctx, h.db, c.Caller, in.WorkstationID); err != nil {
			return raw, err
		}
		if in.Heartbeat != "client" {
			alive = in.WorkstationID
		}
	}
	leave, err := h.enter(alive)
	if err != nil {
		return raw, err
	}
	defer leave()
	if alive != "" {
		if err := subscriptions.Touch(ctx, h.db, alive); err != nil {
			return raw, err
		}
	}
	if !resumed {
		if s.cursor, err = h.now(ctx, in.WorkstationID); err != nil {
			return raw, err
		}
	}

	s.run(ctx)
	return raw, nil
}

// Follow sends the events of a stream's topic that pass a filter, from after a position on.
func (h *Hub) Follow(c *api.Call, topic string, after int64, passes func(*journal.Event) bool) error {
	s, resumed, err := h.newStream(c, "")
	if err != nil {
		return err
	}
	if s.viewed, s.follows = []string{topic}, passes; !resumed {
		s.cursor = after
	}
	leave, err := h.enter("")
	if err != nil {
		return err
	}
	defer leave()
	s.run(c.Request().Context())
	return nil
}

func (h *Hub) newStream(c *api.Call, lastID string) (s *stream, resumed bool, err error) {
	s = &stream{hub: h, call: c, conn: http.NewResponseController(c.Response())}
	if lastID = cmp.Or(c.Request().Header.Get("Last-Event-ID"), lastID); lastID == "" {
		return s, false, nil
	}
	if s.cursor, err = strconv.ParseInt(lastID, 10, 64); err != nil || s.cursor < 0 {
		return nil, false, problem.Malformed("the Last-Event-ID %.80q is not the id of an event", lastID)
	}
	return s, true, nil
}

// now returns the position at which a listener with no past begins: after
// everything that has committed.
func (h *Hub) now(ctx context.Context, workstationID string) (int64, error) {
	if workstationID != "" {
		if err := subscriptions.StartQuiet(ctx, h.db, workstationID); err != nil {
			return 0, err
		}
	}
	if err := journal.Publish(ctx, h.db); err != nil {
		return 0, err
	}
	bounds, err := journal.ReadBounds(ctx, h.db)
	return bounds.Head, err
}
