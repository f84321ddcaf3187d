package sse

import (
	"slices"
	"sync"

	"github.com/interlock-cad/interlock/internal/server/journal"
)

const (
	queueLimit = 512
	takeBytes  = 64 << 10 // about the most that a listener has in hand while it waits to write
)

// rechecks reports whether m tells a listener with these topics to look again.
func (m *message) rechecks(topics []string) bool {
	return m.Stream == journal.Control && slices.Contains(topics, m.Topics[0])
}

// inbox is a listener's queue. Once detached it takes nothing more, so what it
// holds is always an unbroken run of the listener's events.
type inbox struct {
	topics []string // guarded by the hub
	ready  chan struct{}

	mu       sync.Mutex
	queue    []*message
	last     int64
	detached bool
}

func newInbox() *inbox { return &inbox{ready: make(chan struct{}, 1)} }

// offer never blocks. It is called once for each topic that the two share.
func (in *inbox) offer(m *message) {
	in.mu.Lock()
	defer in.mu.Unlock()
	if in.detached || m.Position == in.last {
		return
	}
	in.last = m.Position
	in.queue = append(in.queue, m)
	in.detached = m.rechecks(in.topics) || len(in.queue) >= queueLimit
	in.wake()
}

func (in *inbox) detach() {
	in.mu.Lock()
	defer in.mu.Unlock()
	in.detached = true
	in.wake()
}

func (in *inbox) wake() {
	select {
	case in.ready <- struct{}{}:
	default:
	}
}

// dropIfBehind detaches and empties an inbox that still holds an event up to position.
func (in *inbox) dropIfBehind(position int64) {
	in.mu.Lock()
	defer in.mu.Unlock()
	if len(in.queue) > 0 && in.queue[0].Position <= position {
		in.queue, in.detached = nil, true
		in.wake()
	}
}

// take returns the next events, and whether they are the last of a detached inbox.
func (in *inbox) take() (queue []*message, detached bool) {
	in.mu.Lock()
	defer in.mu.Unlock()
	size := 0
	for i, m := range in.queue {
		if size > takeBytes {
			queue, in.queue = slices.Clone(in.queue[:i]), slices.Delete(in.queue, 0, i)
			in.wake()
			return queue, false
		}
		size += len(m.Data)
	}
	queue, in.queue = in.queue, nil
	return queue, in.detached
}
