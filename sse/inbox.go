package sse

import (
	"bytes"
	"fmt"
	"slices"
	"sync"

	"github.com/interlock-cad/interlock/internal/journal"
)

const queueLimit = 512

// message is an event with its wire form, made once for all its listeners.
type message struct {
	*journal.Event
	frame []byte
	link  int // where in frame the server's URL goes; 0 if nowhere
}

// A download URL is stored as a path, since each listener may know the server
// by another name. No user's text can match this: its quotes would be escaped.
var linkPrefix = []byte(`"download_url": "`)

func newMessage(e *journal.Event) *message {
	m := &message{Event: e, frame: fmt.Appendf(nil, "id: %d\nevent: %s\ndata: %s\n\n", e.Position, e.Type, e.Data)}
	if i := bytes.Index(m.frame, linkPrefix); i >= 0 {
		m.link = i + len(linkPrefix)
	}
	return m
}

func (m *message) heardBy(principals []string) bool {
	if m.Stream == journal.Control {
		return false
	}
	return m.Readers == nil || slices.ContainsFunc(principals, func(p string) bool { return slices.Contains(m.Readers, p) })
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
	in.detached = m.Stream == journal.Control || len(in.queue) >= queueLimit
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
