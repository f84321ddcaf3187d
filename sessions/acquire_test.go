package sessions_test

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"
	"time"

	. "github.com/interlock-cad/interlock/internal/testkit"
)

const part = "1/4-20 Träger"

// bracket starts a server with a part in which two sketches share a pocket.
func bracket(t *testing.T, options ...Option) (n *Node, first, second *User) {
	t.Helper()
	t.Parallel()
	n = Start(t, options...)
	first, second = n.Editor("first"), n.Editor("second")
	first.NewItem(part)
	first.Graph(part, "Sketch>Pad>Pocket", "Sketch001>Pocket", "Sketch002>Pad001")
	return n, first, second
}

func sessionPath(id string) string { return ItemPath(part) + "/edit-session/" + id }

func TestHardInterferenceNamesTheHolder(t *testing.T) {
	_, first, second := bracket(t)
	id := first.Hold(part, "sketch", "Sketch")

	refusal := second.Acquire(part, "sketch", "Sketch").Fails(409, "hard_interference", "first", "Sketch").
		Has(`{"holder": {"session_id": %q, "user": "first", "workstation": "first-pc", "context_level": "sketch", "object_id": "Sketch"}}`, id)
	if at := refusal.Text("holder.acquired_at"); !strings.HasSuffix(at, "Z") {
		t.Errorf("acquired_at %q is not in UTC", at)
	}
	first.At("laptop").Acquire(part, "sketch", "Sketch").Fails(409, "hard_interference")
}

func TestSoftInterferenceWarnsBothSides(t *testing.T) {
	_, first, second := bracket(t)
	events := first.Listen()
	held := first.Hold(part, "sketch", "Sketch")
	events.Expect("edit.session_acquired", `{"part_number": %q, "session_id": %q, "user": "first", "context_level": "sketch",
		"object_id": "Sketch", "interference": "none"}`, part, held)

	other := second.Acquire(part, "sketch", "Sketch001").Is(200).Has(`{"interference": "soft", "conflicts": [{"session_id": %q,
		"user": "first", "context_level": "sketch", "object_id": "Sketch", "shared_nodes": ["Pocket"],
		"message": "first is editing Sketch; both edits reach Pocket"}]}`, held).Text("session_id")
	events.Expect("edit.session_acquired", `{"user": "second", "interference": "soft"}`)
	events.Expect("edit.interference_detected", `{"session_id": %q, "conflict": {"session_id": %q, "shared_nodes": ["Pocket"]}}`, held, other)

	second.Do("DELETE " + sessionPath(other)).Is(204)
	events.Expect("edit.session_released", `{"session_id": %q, "user": "second", "object_id": "Sketch001", "reason": "released"}`, other)
	events.Expect("edit.interference_resolved", `{"session_id": %q, "resolved_conflict": {"session_id": %q}}`, held, other)

	second.Acquire(part, "sketch", "Sketch002").Is(200).Has(`{"interference": "none", "conflicts": []}`)
}

func TestAHolderHearsOfLocksThatDoNotMeetTheirs(t *testing.T) {
	_, first, second := bracket(t)
	events := first.Listen()
	first.Hold(part, "sketch", "Sketch")
	events.Heard("edit.session_acquired")
	second.Do("DELETE " + sessionPath(second.Hold(part, "sketch", "Sketch002"))).Is(204)
	events.Heard("edit.session_acquired", "edit.session_released")
}

func TestAnItemHasAThousandSessionsAtMost(t *testing.T) {
	n, first, second := bracket(t)
	first.Hold(part, "sketch", "Sketch")
	n.SQL(`INSERT INTO edit_sessions (id, item_id, workstation_id, account_id, level, object_id, cone, cone_sent, fence)
	       SELECT n, item_id, workstation_id, account_id, level, n, ARRAY[n::text], true, 0 FROM edit_sessions, generate_series(2, 999) n`)
	second.Hold(part, "sketch", "Sketch002")
	second.Acquire(part, "sketch", "Elsewhere", "Elsewhere").Fails(422, "limit_reached", "1000 sessions")
}

func TestAskingAgainReturnsTheSameSession(t *testing.T) {
	_, first, second := bracket(t)
	id := first.Acquire(part, "sketch", "Sketch").Has(`{"fence": 1}`).Text("session_id")
	second.Acquire(part, "sketch", "Sketch001").Has(`{"fence": 2}`)
	events := second.Listen()
	first.Acquire(part, "sketch", "Sketch").Has(`{"session_id": %q, "fence": 1, "interference": "soft"}`, id)
	events.Heard()

	first.Do("DELETE " + sessionPath(id)).Is(204)
	first.Do("DELETE "+sessionPath(id)).Fails(404, "not_found")
	first.Acquire(part, "sketch", "Sketch").Has(`{"fence": 3}`)
}

func TestStaleTellsTheCallerToPull(t *testing.T) {
	_, first, _ := bracket(t)
	ask := func(base string) Reply {
		return first.Do("POST "+ItemPath(part)+"/edit-session",
			`{"workstation_id": %q, "context_level": "assembly", "object_id": null, "base_hash": %q}`, first.Station, base)
	}
	ask("").Has(`{"head_hash": null, "stale": false}`)
	first.Push(part, "v2", `{}`).Is(200)
	ask(Hash("v1")).Has(`{"head_hash": %q, "stale": true}`, Hash("v2"))
	ask(strings.ToUpper(Hash("v2"))).Has(`{"stale": false}`)
	ask("beef").Fails(422, "invalid_value", "base_hash")
}

func TestComputedConesFollowTheGraph(t *testing.T) {
	n, first, second := bracket(t)
	a, b := first.Hold(part, "sketch", "Sketch"), second.Hold(part, "sketch", "Sketch002")
	n.Editor("third").Acquire(part, "partdesign", "Pad001", "Elsewhere").Is(200)
	events := first.Listen()

	told := func(eventType string) (sessions []string) {
		for _, e := range events.Drain() {
			if e.Type == eventType {
				var data struct {
					ID string `json:"session_id"`
				}
				Check(t, json.Unmarshal(e.Data, &data))
				sessions = append(sessions, data.ID)
			}
		}
		return sessions
	}
	first.Graph(part, "Sketch>Pad>Fusion", "Sketch002>Pad001>Fusion")
	Equal(t, told("edit.interference_detected"), []string{a, b}) // not the third, whose cone was sent
	first.Graph(part, "Sketch>Pad", "Sketch002>Pad001")
	Equal(t, told("edit.interference_resolved"), []string{a, b})
}

func TestSessionsAreListed(t *testing.T) {
	n, first, second := bracket(t)
	a, b := first.Hold(part, "sketch", "Sketch"), second.Hold(part, "assembly", "")
	viewer := n.User("viewer", "viewer")
	viewer.Do("GET "+ItemPath(part)+"/edit-sessions").Has(`{"sessions": [
		{"session_id": %q, "user": "first", "workstation": "first-pc", "context_level": "sketch", "object_id": "Sketch"},
		{"session_id": %q, "object_id": null}]}`, a, b)

	page := viewer.Do("GET /api/edit-sessions?limit=1").Has(`{"sessions": [{"session_id": %q, "part_number": %q}]}`, a, part)
	Must(time.Parse(time.RFC3339, page.Text("sessions.0.last_heartbeat")))(t)
	viewer.Do("GET /api/edit-sessions?limit=1&cursor="+page.Text("cursor")).Has(`{"sessions": [{"session_id": %q}], "cursor": null}`, b)
}

func TestAnItemsConesAreBounded(t *testing.T) {
	n, first, second := bracket(t)
	cone := make([]string, 15_000)
	for i := range cone {
		cone[i] = fmt.Sprintf("%0480d", i)
	}
	for _, object := range []string{"A", "B", "C"} {
		first.Acquire(part, "sketch", object, cone...).Is(200)
	}
	second.Acquire(part, "sketch", "Sketch").Has(`{"conflicts": [{"object_id": "C", "shared_nodes": []}]}`)
	first.Graph(part, "Sketch>Pad")
	Equal(t, n.Count("edit_sessions WHERE cone IS NOT NULL"), 3)
}
