package testkit

import (
	"crypto/rand"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/server/journal"
)

const marker = "test.marker"

// Listener is an open event stream.
type Listener struct {
	*client.Stream
	user *User
}

// Listen opens a stream for the user's workstation that also views the given items.
func (u *User) Listen(items ...string) *Listener {
	u.node.t.Helper()
	return u.ListenTo(client.Listen{WorkstationID: u.Station, Items: items})
}

// ListenTo opens a stream that lasts until the test ends.
func (u *User) ListenTo(l client.Listen) *Listener {
	u.node.t.Helper()
	return &Listener{Must(u.Events(u.node.t.Context(), l))(u.node.t), u}
}

// Take waits for the next event.
func (l *Listener) Take() client.Event {
	l.user.node.t.Helper()
	for {
		if e := l.next(); e.Type != marker {
			return e
		}
	}
}

func (l *Listener) next() client.Event {
	n := l.user.node
	n.t.Helper()
	defer time.AfterFunc(Patience, l.Close).Stop()
	e := Must(l.Next())(n.t)
	if n.checked() && e.Type != marker && strings.Contains(e.Type, ".") { // those that a test makes up have no dot
		if err := n.contract().checkEvent(e.Type, e.Data); err != nil {
			n.t.Fatalf("the event %s %.1000s departs from the OpenAPI document: %v", e.Type, e.Data, err)
		}
	}
	return e
}

// Expect waits for the next event and checks its type and, as HasJSON does, its data.
func (l *Listener) Expect(eventType, pattern string, args ...any) client.Event {
	t := l.user.node.t
	t.Helper()
	e := l.Take()
	if e.Type != eventType {
		t.Fatalf("heard %s %s, want %s", e.Type, e.Data, eventType)
	}
	HasJSON(t, e.Data, pattern, args...)
	return e
}

// Drain returns the events so far. It sends a marker after them, so it need not
// wait to be sure that there are no more.
func (l *Listener) Drain() (events []client.Event) {
	n := l.user.node
	n.t.Helper()
	ctx := n.t.Context()
	id := rand.Text()
	Check(n.t, pgx.BeginFunc(ctx, n.DB, func(tx pgx.Tx) error {
		return journal.Append(ctx, tx, journal.Entry{
			Stream: journal.Live, Type: marker, Topics: []string{journal.AccountTopic(l.user.ID)}, Data: []string{id},
		})
	}))
	Check(n.t, journal.Publish(ctx, n.DB))
	for {
		switch e := l.next(); {
		case e.Type != marker:
			events = append(events, e)
		case strings.Contains(string(e.Data), id):
			return events
		}
	}
}

// Heard checks the types of all the events so far, and returns them.
func (l *Listener) Heard(types ...string) []client.Event {
	l.user.node.t.Helper()
	events := l.Drain()
	var got []string
	for _, e := range events {
		got = append(got, e.Type)
	}
	Equal(l.user.node.t, got, types)
	return events
}
