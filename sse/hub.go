package sse

import (
	"context"
	"log/slog"
	"math"
	"net/http"
	"sync"
	"time"

	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/server/db"
	"github.com/interlock-cad/interlock/internal/server/journal"
	"github.com/interlock-cad/interlock/subscriptions"
)

const (
	readBatch   = 500
	shedBytes   = 8 << 20
	readTimeout = 30 * time.Second
)

// Config sets up a Hub.
type Config struct {
	MaxStreams int
	Beat       time.Duration   // how often open streams renew their workstations' leases
	Published  <-chan struct{} // receives when the journal may have grown
	Log        *slog.Logger
}

// Hub is one node's fan-out.
type Hub struct {
	db     db.Querier
	cfg    Config
	closed chan struct{}

	mu       sync.Mutex
	position int64 // events up to here have been handed out
	byTopic  map[string]map[*inbox]struct{}
	streams  int
	handed   int            // bytes of events since the last shedding
	shedAt   int64          // the position then
	present  map[string]int // workstation → its streams that count as heartbeats
}

// NewHub returns a Hub that starts at the end of the journal.
func NewHub(ctx context.Context, q db.Querier, cfg Config) (*Hub, error) {
	bounds, err := journal.ReadBounds(ctx, q)
	return &Hub{
		db: q, cfg: cfg, closed: make(chan struct{}), position: bounds.Head,
		byTopic: map[string]map[*inbox]struct{}{}, present: map[string]int{},
	}, err
}

// Run follows the journal and renews leases until ctx ends.
func (h *Hub) Run(ctx context.Context) {
	var wg sync.WaitGroup
	wg.Go(func() { repeat(ctx, h.cfg.Log, "follow the journal", h.cfg.Published, h.follow) })
	wg.Go(func() { repeat(ctx, h.cfg.Log, "renew leases", time.Tick(h.cfg.Beat), h.renew) })
	wg.Wait()
}

// Close ends all streams. Their listeners resume elsewhere, or later.
func (h *Hub) Close() { close(h.closed) }

// Streams returns the number of open streams.
func (h *Hub) Streams() int {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.streams
}

func repeat[T any](ctx context.Context, log *slog.Logger, task string, when <-chan T, do func(context.Context) error) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-when:
		}
		step, cancel := context.WithTimeout(ctx, readTimeout)
		if err := do(step); err != nil && ctx.Err() == nil {
			log.Warn("sse: cannot "+task, "error", err)
		}
		cancel()
	}
}

func (h *Hub) follow(ctx context.Context) error {
	for {
		// This goroutine alone writes h.position, so it may read it unlocked.
		events, more, err := journal.Read(ctx, h.db, h.position, math.MaxInt64, nil, readBatch)
		if err != nil {
			return err
		}
		for i := range events {
			h.dispatch(newMessage(&events[i]))
		}
		if !more {
			return nil
		}
	}
}

func (h *Hub) dispatch(m *message) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if m.Position != h.position+1 {
		// This node was cut off for longer than events are kept.
		for _, inboxes := range h.byTopic {
			for in := range inboxes {
				in.detach()
			}
		}
	}
	h.position = m.Position
	for _, topic := range m.Topics {
		for in := range h.byTopic[topic] {
			in.offer(m)
		}
	}
	if h.handed += m.size(); h.handed > shedBytes {
		h.shed()
	}
}

// shed empties the queues that have not moved on since it last ran. So all queues
// together hold at most twice shedBytes, however many listeners have stalled.
func (h *Hub) shed() {
	for _, inboxes := range h.byTopic {
		for in := range inboxes {
			in.dropIfBehind(h.shedAt)
		}
	}
	h.handed, h.shedAt = 0, h.position
}

// attach delivers a further set of topics to in, from the returned position on.
func (h *Hub) attach(in *inbox, topics []string) int64 {
	h.mu.Lock()
	defer h.mu.Unlock()
	in.topics = append(in.topics, topics...)
	for _, topic := range topics {
		if h.byTopic[topic] == nil {
			h.byTopic[topic] = map[*inbox]struct{}{}
		}
		h.byTopic[topic][in] = struct{}{}
	}
	return h.position
}

func (h *Hub) remove(in *inbox) {
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, topic := range in.topics {
		if delete(h.byTopic[topic], in); len(h.byTopic[topic]) == 0 {
			delete(h.byTopic, topic)
		}
	}
}

// enter counts a stream, unless there are too many. A workstation, if given, is
// alive until the stream leaves.
func (h *Hub) enter(workstationID string) (leave func(), err error) {
	count := func(delta int) {
		h.streams += delta
		if h.present[workstationID] += delta; h.present[workstationID] == 0 {
			delete(h.present, workstationID)
		}
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.streams >= h.cfg.MaxStreams {
		return nil, problem.New(http.StatusTooManyRequests, problem.CodeTooManyStreams,
			"this node has %d event streams open (limits.max_streams); try again, or try another", h.cfg.MaxStreams)
	}
	count(+1)
	return func() {
		h.mu.Lock()
		defer h.mu.Unlock()
		count(-1)
	}, nil
}

func (h *Hub) renew(ctx context.Context) error {
	h.mu.Lock()
	ids := make([]string, 0, len(h.present))
	for id := range h.present {
		if id != "" {
			ids = append(ids, id)
		}
	}
	h.mu.Unlock()
	if len(ids) == 0 {
		return nil
	}
	return subscriptions.Touch(ctx, h.db, ids...)
}
