package sessions_test

import (
	"slices"
	"testing"
	"time"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/server/config"
	. "github.com/interlock-cad/interlock/internal/testkit"
)

func timeout(d time.Duration) Option {
	return Module(func(m *config.Subscriptions) { m.SessionTimeout = config.Minutes(d.Minutes()) })
}

func holders(t *testing.T, u *User) (names []string) {
	t.Helper()
	for _, s := range Must(u.Sessions(t.Context(), part))(t) {
		names = append(names, s.User)
	}
	return names
}

func TestOnlySignsOfLifeKeepALease(t *testing.T) {
	n, streaming, beating := bracket(t, timeout(2*time.Second))
	proxied, silent := n.Editor("proxied"), n.Editor("silent")
	stream := streaming.Listen()
	beating.ListenTo(client.Listen{WorkstationID: beating.Station, ClientHeartbeat: true})
	lost := proxied.ListenTo(client.Listen{WorkstationID: proxied.Station, ClientHeartbeat: true})

	// The two that should last begin first, so they would be the first to go.
	streaming.Hold(part, "sketch", "Sketch")
	beating.Hold(part, "sketch", "Sketch002")
	id := proxied.Hold(part, "assembly", "")
	silent.Hold(part, "partdesign", "")
	onlyLeft := func(want ...string) func() bool {
		return func() bool {
			beating.Do("POST /api/workstations/" + beating.Station + "/heartbeat").Is(204)
			return slices.Equal(holders(t, n.Admin), want)
		}
	}
	Eventually(t, "the silent sessions expire", onlyLeft("first", "second"))
	lost.Expect("edit.session_acquired", `{"session_id": %q}`, id)
	lost.Expect("edit.session_acquired", `{"user": "silent"}`)
	lost.Expect("edit.session_released", `{"reason": "expired"}`)

	stream.Close()
	Eventually(t, "the session expires with its stream closed", onlyLeft("second"))
}

func TestAnOutageDoesNotCountAgainstALease(t *testing.T) {
	n, first, second := bracket(t)
	first.Hold(part, "sketch", "Sketch")
	second.Hold(part, "sketch", "Sketch002")
	n.Stop()

	// The server was down for a day. One lease had a minute left; the other had run out.
	n.SQL(`UPDATE lease_clock SET ticked_at = now() - interval '1 day'`)
	n.SQL(`UPDATE workstations SET last_seen = now() - interval '2 days'`)
	n.SQL(`UPDATE edit_sessions SET renewed_at = now() - interval '1 day' -
		CASE account_id WHEN $1 THEN interval '14 minutes' ELSE interval '16 minutes' END`, first.ID)
	n.Resume()

	Eventually(t, "the sweeper runs", func() bool { return len(holders(t, first)) < 2 })
	Equal(t, holders(t, first), []string{"first"})
	Equal(t, n.Count(`holders WHERE now() - last_heartbeat BETWEEN '14 minutes' AND '15 minutes'`), 1)
}
