package sessions_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/interlock-cad/interlock/client"
	. "github.com/interlock-cad/interlock/internal/testkit"
)

func present(t *testing.T, u *User, part string) (all []string) {
	t.Helper()
	for _, p := range Must(u.Presence(t.Context(), part))(t) {
		all = append(all, fmt.Sprint(p.User, p.Objects))
		Equal(t, p.WorkstationID != "", p.User == u.Name)
	}
	slices.Sort(all)
	return all
}

func TestPresenceIsSeenAndKeepsNobodyOut(t *testing.T) {
	n, first, second := bracket(t)
	ctx, events := t.Context(), second.Listen(part)
	audited := func() string { return string(n.Admin.Do("GET /api/audit?limit=1000").Body) }
	events.Drain()
	before := audited()
	for range 2 { // only a change is told of
		Check(t, first.SetPresence(ctx, part, first.Station, "Body"))
	}
	Check(t, second.SetPresence(ctx, part, second.Station))
	events.Expect("edit.presence_changed", `{"user": "first", "present": true, "objects": ["Body"]}`)
	events.Expect("edit.presence_changed", `{"user": "second", "objects": []}`)
	for _, of := range []string{part, ""} {
		Equal(t, present(t, second, of), []string{"first[Body]", "second[]"})
	}
	one := second.Do("GET /api/presence?limit=1")
	other := second.Do("GET /api/presence?limit=1&cursor=" + one.Text("cursor")).Has(`{"cursor": null}`)
	Equal(t, one.Text("present.0.user") != other.Text("present.0.user"), true)
	_, said := second.Shell().Exits(0, "locks")
	Contains(t, said, "first has "+part+" open", "at Body")

	for range 2 {
		Check(t, second.WithdrawPresence(ctx, part, second.Station))
	}
	events.Expect("edit.presence_changed", `{"user": "second", "present": false}`)
	events.Heard()
	Equal(t, audited(), before)
	second.Acquire(part, "partdesign", "Body").Is(200).Has(`{"interference": "none"}`)
	events.Drain()

	first.Do("DELETE /api/workstations/" + first.Station).Is(204)
	events.Expect("edit.presence_changed", `{"user": "first", "present": false}`)
	Equal(t, present(t, second, ""), nil)
}

func TestPresenceObeysTheItemsReaders(t *testing.T) {
	_, first, second := bracket(t)
	Must(first.CreateItem(t.Context(), "secret", client.ItemDetails{Permissions: []client.Grant{}}))(t)
	events := second.ListenTo(client.Listen{AllItems: true})
	Check(t, first.SetPresence(t.Context(), "secret", first.Station, "Body"))
	events.Heard()
	Equal(t, present(t, second, ""), nil)
	Equal(t, present(t, first, ""), []string{"first[Body]"})
}

func TestPresenceEndsWithTheLease(t *testing.T) {
	n, streaming, silent := bracket(t, timeout(2*time.Second))
	streaming.Listen()
	for _, u := range []*User{streaming, silent} {
		Check(t, u.SetPresence(t.Context(), part, u.Station))
	}
	Eventually(t, "the silent one has gone", func() bool { return slices.Equal(present(t, n.Admin, part), []string{"first[]"}) })
}

func TestPresenceHasLimits(t *testing.T) {
	n, first, _ := bracket(t)
	set := func(objects ...string) error { return first.SetPresence(t.Context(), part, first.Station, objects...) }
	for _, objects := range [][]string{{""}, {strings.Repeat("x", 501)}, slices.Repeat([]string{"Body"}, 21)} {
		Equal(t, client.Code(set(objects...)), "invalid_value")
	}
	n.SQL(`WITH ids AS (SELECT 'open' || n AS id FROM generate_series(1, 1000) n),
		r AS (INSERT INTO records SELECT (jsonb_populate_record(r, jsonb_build_object('id', ids.id))).* FROM ids, records r WHERE r.id IN (SELECT id FROM items WHERE part_number = $2)),
		i AS (INSERT INTO items (id, part_number, part_key, search_text) SELECT id, id, id, id FROM ids)
		INSERT INTO presences (item_id, workstation_id, objects) SELECT id, $1, '{}' FROM ids`, first.Station, part)
	Equal(t, client.Code(set()), "limit_reached")
}
