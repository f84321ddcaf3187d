package client

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"iter"
	"net/http"
)

// Upcasters lift old shapes of event as they are read. Each is listed under the
// type that it takes, and returns an event of another type, so that they chain.
type Upcasters map[string]func(LogEvent) (LogEvent, error)

// Lift returns an event in its newest shape.
func (u Upcasters) Lift(e LogEvent) (LogEvent, error) {
	for steps := 0; u[e.Type] != nil; steps++ {
		lifted, err := u[e.Type](e)
		if err == nil && steps == len(u) {
			err = errors.New("the upcasters go round in a circle")
		}
		if err != nil {
			return e, fmt.Errorf("upcast event %d, of the type %s: %w", e.Seq, e.Type, err)
		}
		e.Type, e.Data = lifted.Type, lifted.Data
	}
	return e, nil
}

// Projection is a fold over a stream. Its state must survive being encoded as JSON.
type Projection[S any] struct {
	Stream    string
	View      string // names its snapshot; a fold that changes its meaning needs a new one
	Fold      func(state S, e LogEvent) (S, error)
	Upcasters Upcasters
}

// Folded is a projection's state, as of an event.
type Folded[S any] struct {
	Seq   int64 `json:"seq"`
	State S     `json:"state"`
}

// ErrCompacted means that a projection needs events that have been dropped.
var ErrCompacted = errors.New("the stream has been compacted past this projection's snapshot")

func (p Projection[S]) snapshotPath() string {
	return pathf("/api/streams/%s/snapshots/%s", p.Stream, p.View)
}

func (p Projection[S]) step(f Folded[S], e LogEvent) (Folded[S], error) {
	if e.Seq != f.Seq+1 {
		return f, ErrCompacted
	}
	e, err := p.Upcasters.Lift(e)
	if err == nil {
		f.State, err = p.Fold(f.State, e)
	}
	f.Seq = e.Seq
	return f, err
}

// Load resumes from the snapshot, if there is one, and folds the events since.
// The result is what folding the whole stream would give, or an error.
func (p Projection[S]) Load(ctx context.Context, c *Client) (Folded[S], error) {
	for tried := int64(-1); ; {
		f, err := call[Folded[S]](ctx, c, get(p.snapshotPath()))
		if err != nil && Code(err) != CodeNotFound {
			return f, err
		}
		start := f.Seq
		// Someone may have saved a later snapshot and compacted meanwhile.
		if f, err = p.catchUp(ctx, c, f); !errors.Is(err, ErrCompacted) || start == tried {
			return f, err
		}
		tried = start
	}
}

func (p Projection[S]) catchUp(ctx context.Context, c *Client, f Folded[S]) (Folded[S], error) {
	for page, err := range c.pages(ctx, Selection{Stream: p.Stream, FromSeq: f.Seq + 1}.request().hydrated(ctx)) {
		if Code(err) == CodeNotFound && f.Seq == 0 { // nothing has been appended yet
			break
		}
		var events []LogEvent
		var first int64
		if err == nil {
			err = errors.Join(json.Unmarshal(page["events"], &events), json.Unmarshal(page["first_seq"], &first))
		}
		for i := 0; err == nil && i < len(events); i++ {
			f, err = p.step(f, events[i])
		}
		if err == nil && first > f.Seq+1 {
			err = ErrCompacted
		}
		if err != nil {
			return f, err
		}
	}
	return f, nil
}

// Save stores a state as the snapshot.
func (p Projection[S]) Save(ctx context.Context, c *Client, f Folded[S]) error {
	return c.do(ctx, newRequest(http.MethodPut, p.snapshotPath(), f))
}

// Watch is a live view: it yields the present state, and then the state after each
// new event, until ctx ends.
func (p Projection[S]) Watch(ctx context.Context, c *Client) iter.Seq2[Folded[S], error] {
	return func(yield func(Folded[S], error) bool) {
		for {
			f, err := p.Load(ctx, c)
			if !yield(f, err) || err != nil {
				return
			}
			for e, err := range c.FollowEvents(ctx, Selection{Stream: p.Stream, FromSeq: f.Seq + 1}) {
				if err == nil {
					f, err = p.step(f, e)
				}
				if errors.Is(err, ErrCompacted) {
					break
				}
				if !yield(f, err) || err != nil {
					return
				}
			}
		}
	}
}
