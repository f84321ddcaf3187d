package sse

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/journal"
	"github.com/interlock-cad/interlock/subscriptions"
)

// A peer that has silently vanished is noticed within pingInterval + peerTimeout.
const (
	pingInterval = 15 * time.Second
	peerTimeout  = 30 * time.Second // for it to acknowledge bytes sent
	writeTimeout = 10 * time.Second // for it to make room in a full buffer
)

var errClosing = errors.New("the server is shutting down")

// stream is one listener's connection.
type stream struct {
	hub           *Hub
	call          *api.Call
	conn          *http.ResponseController
	workstationID string
	viewed        []string
	direct        map[string]bool           // the topics whose events need no second look; see hiddenPart
	rechecks      bool                      // it is told when its rights or subscriptions change
	follows       func(*journal.Event) bool // set if it follows streams rather than items
	cursor        int64                     // every event up to here has been sent, or is not for this listener
}

// run sends events until something goes wrong. Whatever that was, the listener
// learns of it by reconnecting.
func (s *stream) run(ctx context.Context) {
	s.call.Leave() // streams have a limit of their own
	dropWhenVanished(ctx, peerTimeout)
	h := s.call.Response().Header()
	h.Set("Content-Type", "text/event-stream")
	h.Set("Cache-Control", "no-store")
	h.Set("X-Accel-Buffering", "no")
	h.Set("Connection", "close")
	// So that a client cut off before its first event can still resume. An EventSource
	// notes an id that comes with no data, and reports no event.
	h.Set("Last-Event-ID", strconv.FormatInt(s.cursor, 10))

	err := s.write(fmt.Appendf(nil, ": connected\n\nid: %d\n\n", s.cursor))
	for err == nil {
		err = s.attached(ctx)
	}
	s.hub.cfg.Log.Debug("event stream ended", "user", s.call.Username, "cause", err)
}

// attached serves the stream from a new inbox. It returns nil when that inbox is detached.
func (s *stream) attached(ctx context.Context) error {
	in := newInbox()
	defer s.hub.remove(in)

	// Listen for changes of rights before reading them, so as to miss none.
	own := []string{journal.AccountTopic(s.call.ID)}
	if s.workstationID != "" {
		own = append(own, journal.WorkstationTopic(s.workstationID))
	}
	s.hub.attach(in, own)
	subscribed, err := s.authorize(ctx)
	if err != nil {
		return err
	}
	through := s.hub.attach(in, slices.Concat(s.viewed, subscribed))
	topics := slices.Concat(own, s.viewed, subscribed)
	s.direct = directTopics(topics)
	if err := s.replay(through, topics); err != nil {
		return err
	}

	ping := time.NewTicker(pingInterval)
	defer ping.Stop()
	for {
		if err := s.flush(); err != nil {
			return err
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-s.hub.closed:
			return errClosing
		case <-ping.C:
			err = s.write([]byte(": ping\n\n"))
		case <-in.ready:
			queue, detached := in.take()
			if err = s.send(ctx, queue...); detached && err == nil {
				return s.flush()
			}
		}
		if err != nil {
			return err
		}
	}
}

// authorize checks that the token and workstation still exist, and returns the
// topics subscribed to.
func (s *stream) authorize(ctx context.Context) ([]string, error) {
	if err := s.call.Authenticate(ctx); err != nil || s.workstationID == "" {
		return nil, err
	}
	return subscriptions.Topics(ctx, s.hub.db, s.call.Caller, s.workstationID)
}

// replay sends the events between the cursor and through from the journal.
func (s *stream) replay(through int64, topics []string) (err error) {
	for more := s.cursor != through; more && err == nil; {
		err = s.call.Step(func(ctx context.Context) (err error) {
			more, err = s.replayPage(ctx, through, topics)
			return err
		})
	}
	return err
}

func (s *stream) replayPage(ctx context.Context, through int64, topics []string) (more bool, err error) {
	events, more, err := journal.Read(ctx, s.hub.db, s.cursor, through, topics, readBatch)
	if err != nil {
		return false, err
	}
	// Read afterwards, the bounds vouch that nothing was trimmed from under the events.
	bounds, err := journal.ReadBounds(ctx, s.hub.db)
	if err != nil {
		return false, err
	}
	if s.cursor < bounds.Horizon && s.follows == nil || s.cursor > bounds.Head {
		return false, s.reset(bounds.Head)
	}
	for i := range events {
		if err := s.send(ctx, newMessage(&events[i])); err != nil {
			return false, err
		}
	}
	if !more {
		// The cursor may be ahead, if it came from a node that is ahead of this one.
		s.cursor = max(s.cursor, through)
	}
	return more, nil
}

// reset tells the listener that its place in the journal is gone, and moves it to position.
func (s *stream) reset(position int64) error {
	s.cursor = position
	return s.write(fmt.Appendf(nil, "id: %d\nevent: stream.reset\ndata: %s\n\n", position,
		`{"message": "the events since Last-Event-ID are no longer kept; fetch the current state again"}`))
}

func (s *stream) send(ctx context.Context, messages ...*message) error {
	for _, m := range messages {
		if m.Position <= s.cursor {
			continue
		}
		if err := s.deliver(ctx, m); err != nil {
			return err
		}
		s.cursor = m.Position
	}
	return nil
}

// deliver sends an event, if it is for this listener.
func (s *stream) deliver(ctx context.Context, m *message) error {
	if !s.gets(m) {
		return nil
	}
	if hidden, err := s.hiddenPart(ctx, m); hidden || err != nil {
		return err
	}
	if m.Data == nil {
		return s.sendLarge(*m.Event)
	}
	return s.write(s.render(m))
}

// sendLarge fetches an event's data, with the listener's own memory, and sends it.
func (s *stream) sendLarge(e journal.Event) error {
	return s.call.Step(func(ctx context.Context) (err error) {
		if e.Data, err = journal.Data(ctx, s.hub.db, e.Position); err != nil || e.Data == nil {
			return err
		}
		return s.write(s.render(newMessage(&e)))
	})
}

// gets reports whether an event is for this listener.
func (s *stream) gets(m *message) bool {
	switch {
	case !m.readableBy(s.call.Principals), m.Stream == journal.Control && !s.rechecks:
		return false
	case s.follows == nil:
		return true
	}
	return s.follows(m.Event) && (s.call.Role == api.Admin || !strings.HasPrefix(m.Stream, "$")) &&
		slices.Contains(m.Topics, s.viewed[0]) // not one that came by way of the account's topic
}

func (s *stream) render(m *message) []byte {
	if s.follows == nil {
		return m.frameFor(s.call)
	}
	return m.envelope()
}

// write sends a frame in pieces, so that a slow link gets a large one too.
func (s *stream) write(frame []byte) error {
	for piece := range slices.Chunk(frame, 32<<10) {
		_ = s.conn.SetWriteDeadline(time.Now().Add(writeTimeout))
		if _, err := s.call.Response().Write(piece); err != nil {
			return err
		}
	}
	return nil
}

func (s *stream) flush() error {
	_ = s.conn.SetWriteDeadline(time.Now().Add(writeTimeout))
	// Echo's writer hides the error of a flush; the one beneath it does not.
	w := s.call.Response()
	if wrapper, ok := w.(interface{ Unwrap() http.ResponseWriter }); ok {
		w = wrapper.Unwrap()
	}
	return http.NewResponseController(w).Flush()
}
