package client

import (
	"context"
	"encoding/json"
	"errors"
	"iter"
	"net/http"
	"strconv"
	"time"

	"github.com/interlock-cad/interlock/internal/recordrules"
)

// LogEvent is an event in a stream. To append one, set its Type and Data, and
// its At if it happened earlier.
type LogEvent struct {
	Stream   string          `json:"stream,omitempty"`
	Seq      int64           `json:"seq,omitempty"`      // counts within its stream from 1
	Position int64           `json:"position,omitempty"` // orders all streams
	Type     string          `json:"type"`
	At       time.Time       `json:"at,omitzero"`
	Data     json.RawMessage `json:"data,omitempty"`
}

// AnySeq is the expected seq of an append that succeeds wherever the stream is.
const AnySeq = -1

// Appended is the outcome of an append.
type Appended struct {
	LastSeq  int64     `json:"last_seq"`
	Payloads []Payload `json:"payloads"`
}

// Append adds events to a stream, all or none. Unless expected is the stream's last
// seq, or AnySeq, it fails with [CodeWrongSeq]. The first append makes the
// stream, private to the writer.
func (c *Client) Append(ctx context.Context, stream string, expected int64, events ...LogEvent) (Appended, error) {
	body := map[string]any{"events": events}
	if expected != AnySeq {
		body["expected_seq"] = expected
	}
	return call[Appended](ctx, c, newRequest(http.MethodPost, pathf("/api/streams/%s", stream), body))
}

// StreamInfo describes a stream.
type StreamInfo struct {
	Name     string `json:"name"`
	Count    int64  `json:"count"`
	FirstSeq int64  `json:"first_seq"`
	LastSeq  int64  `json:"last_seq"`
}

// Streams lists the streams that the account may read.
func (c *Client) Streams(ctx context.Context) ([]StreamInfo, error) {
	return list[StreamInfo](ctx, c, get("/api/streams"), "streams")
}

// ShareStream replaces the grants of one's own stream.
func (c *Client) ShareStream(ctx context.Context, stream string, grants []Grant) error {
	return c.share(ctx, recordrules.StreamType, stream, grants)
}

// Selection says which events to read. A zero field matches all.
type Selection struct {
	Stream         string // empty for every readable stream, by position
	FromSeq, ToSeq int64  // within a stream, both included
	After          int64  // a position, across streams
	Since, Until   time.Time
	Types          []string
}

func (s Selection) request() *request {
	r := get("/api/journal")
	if s.Stream != "" {
		r = get(pathf("/api/streams/%s", s.Stream))
	}
	for name, n := range map[string]int64{"from_seq": s.FromSeq, "to_seq": s.ToSeq, "after": s.After} {
		if n != 0 {
			r.with(name, strconv.FormatInt(n, 10))
		}
	}
	for name, t := range map[string]time.Time{"since": s.Since, "until": s.Until} {
		if !t.IsZero() {
			r.with(name, t.UTC().Format(time.RFC3339Nano))
		}
	}
	r.query["type"] = s.Types
	return r
}

// ReadEvents yields the selected events that there are now.
func (c *Client) ReadEvents(ctx context.Context, s Selection) iter.Seq2[LogEvent, error] {
	return each[LogEvent](ctx, c, s.request().hydrated(ctx), "events")
}

// FollowEvents yields the selected events, and then each new one as it comes, until
// ctx ends. It reconnects and resumes as a [Stream] does.
func (c *Client) FollowEvents(ctx context.Context, s Selection) iter.Seq2[LogEvent, error] {
	return func(yield func(LogEvent, error) bool) {
		stream, err := c.openStream(ctx, s.request(), Listen{})
		if err != nil {
			yield(LogEvent{}, err)
			return
		}
		defer stream.Close()
		for {
			var e LogEvent
			frame, err := stream.Next()
			if err == nil {
				err = json.Unmarshal(frame.Data, &e)
			}
			if err == nil && e.Stream == "" {
				err = errors.New("the server's journal has been reset; read it again")
			}
			if !yield(e, err) || err != nil {
				return
			}
		}
	}
}

// Compact drops the events that every snapshot of a stream covers, and returns their number.
func (c *Client) Compact(ctx context.Context, stream string) (int, error) {
	out, err := call[struct{ Dropped int }](ctx, c, newRequest(http.MethodPost, pathf("/api/streams/%s/compact", stream), nil))
	return out.Dropped, err
}
