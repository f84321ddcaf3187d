package client

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/r3labs/sse/v2"

	"github.com/interlock-cad/interlock/internal/problem"
)

const (
	eventStream  = "text/event-stream"
	maxEventSize = 1 << 30 // the most that Postgres can send of one value
	// silenceLimit is three of the server's pings.
	silenceLimit = 45 * time.Second
)

// Event is something that happened, such as "edit.session_acquired".
type Event struct {
	ID   string          `json:"id"`
	Type string          `json:"event"`
	Data json.RawMessage `json:"data"`
}

// Listen says which events to follow.
type Listen struct {
	// WorkstationID adds that workstation's sessions and subscriptions. The open
	// stream keeps its locks alive, unless ClientHeartbeat is set.
	WorkstationID   string
	ClientHeartbeat bool

	Items    []string // part numbers
	AllItems bool

	// History adds pushes and revisions, of every item that the account may read.
	History bool

	// Rechecks adds the event "stream.recheck" when the account's rights or the
	// workstation's subscriptions change.
	Rechecks bool

	// After is the id of the event to resume after. By default, the stream starts now.
	After string

	// OnConnection, if set, is called with the cause when the connection is
	// lost, and with nil when it is back.
	OnConnection func(error)
}

// Stream is a sequence of events that outlasts its connections: it reconnects
// and resumes by itself, skipping and repeating nothing. If it has been away for
// longer than the server keeps events, it yields one of the type "stream.reset".
type Stream struct {
	client  *Client
	request *request
	listen  Listen
	ctx     context.Context //nolint:containedctx // a stream is one long request
	cancel  context.CancelFunc

	reader *sse.EventStreamReader
	hangUp context.CancelFunc
}

// Events opens a stream, which lasts until ctx ends or it is closed. Whatever
// happens after Events returns will be in it.
func (c *Client) Events(ctx context.Context, l Listen) (*Stream, error) {
	r := get("/api/events").with("workstation_id", l.WorkstationID)
	r.query["item"] = l.Items
	if l.AllItems {
		r.with("items", "*")
	}
	if l.ClientHeartbeat {
		r.with("heartbeat", "client")
	}
	if l.History {
		r.with("history", "true")
	}
	if l.Rechecks {
		r.with("rechecks", "true")
	}
	return c.openStream(ctx, r, l)
}

func (c *Client) openStream(ctx context.Context, r *request, l Listen) (*Stream, error) {
	r.header.Set("Accept", eventStream)
	s := &Stream{client: c, request: r, listen: l}
	s.ctx, s.cancel = context.WithCancel(ctx)
	if err := c.retry(ctx, s.connect); err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

// Close ends the stream. It may be called while Next waits.
func (s *Stream) Close() { s.cancel() }

// Next waits for the next event. It fails only when the stream is closed or the
// server refuses it, as when the token has been revoked.
func (s *Stream) Next() (Event, error) {
	for {
		block, err := s.reader.ReadEvent()
		if err != nil {
			if err := s.reconnect(err); err != nil {
				return Event{}, err
			}
		} else if e, ok := parseEvent(block); ok {
			s.listen.After = e.ID
			return e, nil
		}
	}
}

func (s *Stream) connect() error {
	r := s.request
	if s.listen.After != "" {
		r.header.Set("Last-Event-ID", s.listen.After)
	}
	ctx, hangUp := context.WithCancel(s.ctx)
	silence := time.AfterFunc(silenceLimit, hangUp)
	resp, err := s.client.open(ctx, r)
	if !silence.Stop() {
		err = unreachable{context.DeadlineExceeded}
	}
	if err != nil {
		hangUp()
		return err
	}
	context.AfterFunc(ctx, func() { _ = resp.Body.Close() })
	if kind := resp.Header.Get("Content-Type"); !strings.HasPrefix(kind, eventStream) {
		hangUp()
		return s.client.notInterlock(fmt.Sprintf("it sent %q for a stream", kind))
	}
	s.listen.After = cmp.Or(s.listen.After, resp.Header.Get("Last-Event-ID"))
	s.reader, s.hangUp = sse.NewEventStreamReader(watchedBody{resp.Body, hangUp}, maxEventSize), hangUp
	return nil
}

// watchedBody hangs up when no byte arrives for too long. A large event may take longer.
type watchedBody struct {
	io.Reader
	hangUp func()
}

func (b watchedBody) Read(p []byte) (int, error) {
	defer time.AfterFunc(silenceLimit, b.hangUp).Stop()
	return b.Reader.Read(p)
}

func (s *Stream) reconnect(cause error) error {
	s.hangUp()
	if err := s.ctx.Err(); err != nil {
		return err
	}
	if errors.Is(cause, io.EOF) {
		cause = errors.New("the connection ended")
	}
	s.report(unreachable{cause})
	for n := 0; ; n++ {
		if err := wait(s.ctx, min(n, 4), cause); err != nil {
			return err
		}
		if cause = s.connect(); cause == nil {
			s.report(nil)
			return nil
		}
		if e, ok := errors.AsType[*Error](cause); ok && problem.IsRefusal(e.Status, e.Code) {
			return cause
		}
	}
}

func (s *Stream) report(err error) {
	if s.listen.OnConnection != nil {
		s.listen.OnConnection(err)
	}
}

// parseEvent is false for a comment, and for the stump of an event that was cut
// off, which the reader hands over like a whole one.
func parseEvent(block []byte) (e Event, ok bool) {
	for line := range bytes.Lines(block) {
		name, value, _ := bytes.Cut(bytes.TrimRight(line, "\r\n"), []byte(": "))
		switch string(name) {
		case "id":
			e.ID = string(value)
		case "event":
			e.Type = string(value)
		case "data":
			e.Data = bytes.Clone(value)
		}
	}
	return e, json.Valid(e.Data)
}
