package subscriptions_test

import (
	"fmt"
	"testing"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/server/config"
	. "github.com/interlock-cad/interlock/internal/testkit"
)

func TestWhoIsToldOfWhat(t *testing.T) {
	n, editor, careful := setUp(t)
	eager, paused := n.User("eager", "viewer"), n.User("paused", "viewer")
	careful.Follow("category", "C", "latest_released")
	eager.Follow("item", "A", "latest")
	eager.Follow("project", "P", "latest") // covered twice, told once
	paused.Do("PUT /api/subscriptions/"+paused.Follow("item", "A", "latest"), `{"paused": true}`).Is(200)
	toCareful, toEager, toPaused := careful.Listen(), eager.Listen(), paused.Listen()
	onlooker := n.Admin.At("console").ListenTo(client.Listen{AllItems: true})

	editor.Revise("A", "r1", "draft")
	toEager.Expect("subscription.revision", `{"part_number": "A", "revision": 1, "file_hash": %q, "is_checkpoint": false,
		"download_url": "%s/api/items/A/file?hash=%[1]s"}`, Hash("r1"), n.URL)
	toCareful.Heard()

	editor.Do("PATCH /api/items/A/revisions/1", `{"status": "released"}`).Is(200)
	toCareful.Expect("subscription.revision", `{"revision": 1}`)
	editor.Push("A", "c1", `{}`).Has(`{"subscribers_notified": 1}`)
	toEager.Expect("subscription.checkpoint", `{"file_hash": %q, "checkpoint_user": "editor"}`, Hash("c1"))

	editor.Do("PATCH /api/items/A/revisions/1", `{"status": "obsolete"}`).Is(200)
	toCareful.Expect("subscription.update", `{"change": "removed"}`)
	for _, l := range []*Listener{toCareful, toEager, toPaused, onlooker} {
		l.Heard()
	}
}

func TestGainingAndLosingAnItem(t *testing.T) {
	_, editor, viewer := setUp(t)
	viewer.Follow("project", "New", "")
	viewer.Follow("category", "Bolts", "")
	events := viewer.Listen()
	id := editor.Do("POST /api/items", `{"part_number": "B", "projects": ["new"]}`).Text("id")
	events.Expect("subscription.update", `{"item_id": %q, "part_number": "B", "change": "added"}`, id)

	for _, step := range []struct{ route, body, change string }{
		{"PUT /api/items/B", `{"projects": []}`, "removed"},
		{"PUT /api/items/B", `{"category": "bolts"}`, "added"},
		{"PUT /records/" + id + "/permissions", `{"permissions": []}`, "removed"},
		{"PUT /api/items/B", `{"permissions": [{"access": "entity", "entityId": "` + viewer.ID + `", "read": true}]}`, "added"},
	} {
		editor.Do(step.route, step.body).Is(200)
		events.Expect("subscription.update", `{"part_number": "B", "change": %q}`, step.change)
	}
	editor.Do("PUT /api/items/B", `{"description": "no matter", "projects": ["New"]}`).Is(200)
	editor.Do("POST /api/items", `{"part_number": "secret", "projects": ["New"], "permissions": []}`).Is(201)
	editor.Revise("secret", "x", "released")
	events.Heard()
}

func TestABurstCollapses(t *testing.T) {
	n, editor, viewer := setUp(t, Module(func(m *config.Subscriptions) { m.DebounceMS = 3_600_000 }))
	viewer.Follow("item", "A", "latest")
	editor.Revise("A", "before it listens", "draft")
	events := viewer.On(n.Sibling()).Listen()

	for i := range 5 {
		editor.Push("A", fmt.Sprint(i), `{}`).Has(`{"subscribers_notified": 1}`)
	}
	editor.Hold("A", "sketch", "one")
	editor.Hold("A", "sketch", "two")
	first := events.Heard("subscription.checkpoint", "edit.session_acquired", "edit.session_acquired")[0]

	n.SQL(`UPDATE bursts SET due_at = due_at - interval '1 hour', quiet_at = quiet_at - interval '1 hour'`)
	events.Expect("subscription.sync_required", `{"count": 4}`)
	editor.Push("A", "after a quiet spell", `{}`).Is(200)
	events.Heard("subscription.checkpoint")

	// One who resumes is told just what one who stayed was.
	viewer.ListenTo(client.Listen{WorkstationID: viewer.Station, After: first.ID}).
		Heard("edit.session_acquired", "edit.session_acquired", "subscription.sync_required", "subscription.checkpoint")
}
