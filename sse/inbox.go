package sse

import (
	"bytes"
	"encoding/json"
	"fmt"
	"slices"
	"sync"

	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/journal"
)

const queueLimit = 512

// message is an event with its wire forms, each made once for all its listeners.
type message struct {
	*journal.Event
	plain    func() []byte // with the event's data
	envelope func() []byte // with its stream, seq and time too
}

func newMessage(e *journal.Event) *message {
	frame := func(data []byte) []byte {
		return fmt.Appendf(nil, "id: %d\nevent: %s\ndata: %s\n\n", e.Position, e.Type, data)
	}
	return &message{
		Event: e,
		plain: sync.OnceValue(func() []byte { return frame(e.Data) }),
		envelope: sync.OnceValue(func() []byte {
			data, _ := json.Marshal(e.Envelope) // its data is JSON from the database
			return frame(data)
		}),
	}
}

// A download URL is stored as a path, since each listener may know the server
// by another name. No user's text can match this: its quotes would be escaped.
var linkPrefix = []byte(`"download_url": "`)

func (m *message) frameFor(c *api.Call) []byte {
	frame := m.plain()
	if i := bytes.Index(frame, linkPrefix); i >= 0 {
		i += len(linkPrefix)
		return slices.Concat(frame[:i], []byte(c.BaseURL()), frame[i:])
	}
	return frame
}

func (m *message) readableBy(principals []string) bool {
	return m.Readers == nil || slices.ContainsFunc(principals, func(p string) bool { return slices.Contains(m.Readers, p) })
}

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

func (in *inbox) take() (queue []*message, detached bool) {
	in.mu.Lock()
	defer in.mu.Unlock()
	queue, in.queue = in.queue, nil
	return queue, in.detached
}
