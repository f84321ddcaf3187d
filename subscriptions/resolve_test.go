package subscriptions_test

import (
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/samples"
	"github.com/interlock-cad/interlock/internal/server/config"

	. "github.com/interlock-cad/interlock/internal/testkit"
)

// setUp starts a server with an item A in project P and category C, and a viewer to subscribe.
func setUp(t *testing.T, options ...Option) (n *Node, editor, viewer *User) {
	t.Helper()
	t.Parallel()
	n = Start(t, options...)
	editor, viewer = n.Editor("editor"), n.User("viewer", "viewer")
	editor.Do("POST /api/items", `{"part_number": "A", "projects": ["P"], "category": "C"}`).Is(201)
	return n, editor, viewer
}

func resolved(u *User) Reply {
	return u.Do("GET /api/subscriptions/resolve?workstation_id=" + u.Station).Is(200)
}

func TestPolicies(t *testing.T) {
	n, editor, careful := setUp(t)
	eager, fixed := n.User("eager", "viewer"), n.User("fixed", "viewer")
	careful.Follow("item", "a", "")
	eager.Follow("project", "p", "latest")
	resolved(careful).Has(`{"items": [], "cursor": null}`)

	editor.Revise("A", "r1", "released")
	editor.Revise("A", "r2", "draft")
	fixed.Do("POST /api/subscriptions", `{"workstation_id": %q, "type": "item", "target": "A", "revision_policy": "pinned", "pinned_revision": 2}`,
		fixed.Station).Is(201)
	link := resolved(careful).Has(`{"items": [{"part_number": "A", "filename": "A", "revision": 1, "file_hash": %q, "file_size": 2,
		"is_checkpoint": false}]}`, Hash("r1")).Text("items.0.download_url")
	Equal(t, string(careful.Do("GET "+link).Body), "r1")
	resolved(eager).Has(`{"items": [{"revision": 2, "is_checkpoint": false}]}`)

	editor.Push("A", "c1", `{"context": "body_close"}`).Is(200)
	editor.Push("A", "unannounced", `{"context": "sketch_close"}`).Is(200)
	resolved(eager).Has(`{"items": [{"revision": 2, "file_hash": %q, "is_checkpoint": true, "checkpoint_context": "body_close",
		"checkpoint_user": "editor"}]}`, Hash("c1"))

	editor.Revise("A", "r3", "released")
	resolved(careful).Has(`{"items": [{"revision": 3}]}`)
	resolved(eager).Has(`{"items": [{"revision": 3, "is_checkpoint": false}]}`)
	resolved(fixed).Has(`{"items": [{"revision": 2, "file_hash": %q}]}`, Hash("r2"))

	editor.Do("PATCH /api/items/A/revisions/3", `{"status": "obsolete"}`).Is(200)
	resolved(careful).Has(`{"items": [{"revision": 1}]}`)
}

func TestTheGoverningSubscriptionAgreesWithTheModel(t *testing.T) {
	_, editor, viewer := setUp(t)
	editor.Do("PUT /api/items/A", `{"projects": ["P", "Q"]}`).Is(200)
	for _, status := range []string{"draft", "released", "draft"} { // so each policy delivers its own revision
		editor.Revise("A", status, status)
	}
	scopes := [][2]string{{"item", "A"}, {"project", "P"}, {"project", "Q"}, {"category", "C"}, {"project", "other"}}
	specificity := map[string]int{"item": 0, "project": 1, "category": 2}
	policies := []string{"pinned", "latest_released", "latest"} // most careful first
	var stations int

	Property(t, 40, func(r *rapid.T) {
		stations++
		u, best := viewer.At(fmt.Sprint(stations)), math.MaxInt
		var want []int
		for _, scope := range scopes {
			if rapid.Bool().Draw(r, "skip") {
				continue
			}
			care := rapid.IntRange(0, 2).Draw(r, "policy")
			sub := Must(u.Subscribe(t.Context(), client.Subscription{
				WorkstationID: u.Station, Type: scope[0], Target: scope[1], Policy: policies[care], PinnedRevision: 1,
			}))(r)
			sub.Paused = rapid.Bool().Draw(r, "paused")
			Must(u.UpdateSubscription(t.Context(), sub))(r)
			if rank := specificity[scope[0]]*10 + care; !sub.Paused && scope[1] != "other" && rank < best {
				best, want = rank, []int{care + 1}
			}
		}
		var got []int
		for _, e := range Must(u.Subscribed(t.Context(), u.Station))(r) {
			got = append(got, e.Revision)
		}
		Equal(r, got, want)
	})
}

func TestSubscriptionRules(t *testing.T) {
	_, editor, viewer := setUp(t, Module(func(m *config.Subscriptions) { m.MaxPerUser = 2 }))
	editor.Revise("A", "r1", "released")
	subscribe := func(fields string) Reply {
		return viewer.Do("POST /api/subscriptions", `{"workstation_id": %q, %s}`, viewer.Station, fields)
	}
	subscribe(`"type": "item", "target": "missing"`).Fails(404, "not_found", "missing")
	subscribe(`"type": "folder", "target": "A"`).Fails(422, "invalid_value", "type")
	subscribe(`"type": "project", "target": " "`).Fails(422, "invalid_value", "target")
	subscribe(`"type": "item", "target": "A", "revision_policy": "newest"`).Fails(422, "invalid_value", "revision_policy")
	subscribe(`"type": "item", "target": "A", "revision_policy": "pinned"`).Fails(422, "invalid_value", "pinned_revision")
	subscribe(`"type": "item", "target": "A", "pinned_revision": 1`).Fails(422, "invalid_value", "pinned_revision")
	subscribe(`"type": "item", "target": "A", "revision_policy": "pinned", "pinned_revision": 7`).Fails(422, "invalid_value", "revision 7")

	id := subscribe(`"type": "item", "target": "a"`).Is(201).Has(`{"target": "A", "revision_policy": "latest_released", "paused": false}`).Text("id")
	subscribe(`"type": "item", "target": "A", "revision_policy": "latest"`).Fails(409, "already_exists")
	viewer.At("laptop").Follow("category", "C", "")
	subscribe(`"type": "project", "target": "P"`).Fails(422, "limit_reached", "max_subscriptions_per_user")

	viewer.Do("GET /api/subscriptions?workstation_id="+viewer.Station).Has(`{"subscriptions": [{"id": %q}]}`, id)
	viewer.Do("PUT /api/subscriptions/"+id, `{"revision_policy": "pinned", "pinned_revision": 2}`).Fails(422, "invalid_value", "revision 2")
	viewer.Do("PUT /api/subscriptions/"+id, `{"revision_policy": "pinned", "pinned_revision": 1}`).Has(`{"pinned_revision": 1}`)
	viewer.Do("GET /api/subscriptions/" + id + "/items").Has(`{"items": [{"revision": 1}]}`)
	viewer.Do("PUT /api/subscriptions/"+id, `{"paused": true}`).Has(`{"revision_policy": "pinned", "paused": true}`)
	viewer.Do("GET /api/subscriptions/" + id + "/items").Has(`{"items": []}`)
	viewer.Do("PUT /api/subscriptions/"+id, `{"revision_policy": "latest"}`).Has(`{"pinned_revision": null, "paused": true}`)
	viewer.Do("DELETE /api/subscriptions/" + id).Is(204)
	viewer.Do("GET /api/subscriptions").Has(`{"subscriptions": [{"type": "category"}]}`)
}

func TestWorkstations(t *testing.T) {
	n, editor, viewer := setUp(t)
	editor.Station = editor.Do("POST /api/workstations", `{"name": "desk", "fingerprint": "f"}`).Is(201).Has(`{"name": "desk", "fingerprint": "f"}`).Text("id")
	editor.Do("POST /api/workstations", `{"name": "renamed", "fingerprint": "f"}`).Is(200).Has(`{"id": %q}`, editor.Station)
	viewer.Do("POST /api/workstations", `{"name": "desk", "fingerprint": "f"}`).Fails(409, "already_exists")
	editor.Do("GET /api/workstations").Has(`{"workstations": [{"name": "editor-pc"}, {"name": "renamed", "last_sync_at": null}]}`)

	editor.Follow("item", "A", "")
	editor.Hold("A", "sketch", "")
	Check(t, editor.SyncReport(t.Context(), editor.Station, []client.Entry{{PartNumber: "A", Hash: Hash("x")}}))
	own, watching := editor.Listen(), viewer.Listen("A")
	editor.Do("DELETE /api/workstations/" + editor.Station).Is(204)
	watching.Expect("edit.session_released", `{"reason": "workstation_deleted"}`)
	own.Expect("edit.session_released", `{}`)
	_, err := own.Next()
	Equal(t, client.Code(err), "not_found")
	Equal(t, n.Count("subscriptions")+n.Count("sync_state")+n.Count("edit_sessions"), 0)
}

func TestSync(t *testing.T) {
	_, editor, viewer := setUp(t, Module(func(m *config.Subscriptions) { m.SyncBatchSize = 2 }))
	editor.NewItem("B", "P")
	editor.NewItem("C", "P")
	for _, part := range []string{"A", "B", "C"} {
		editor.Revise(part, part+"1", "released")
	}
	id, diff := viewer.Follow("project", "P", ""), "GET /api/sync/diff?workstation_id="+viewer.Station

	page := viewer.Do(diff).Has(`{"items": [{"part_number": "A"}, {"part_number": "B"}], "removed": []}`)
	viewer.Do("POST /api/sync/ack", `{"workstation_id": %q, "items": [{"part_number": "a", "revision": 1, "file_hash": %q, "is_checkpoint": false}]}`,
		viewer.Station, strings.ToUpper(Hash("A1"))).Is(200)
	viewer.Do(diff + "&cursor=" + page.Text("cursor")).Has(`{"items": [{"part_number": "C"}], "cursor": null}`)
	viewer.Do(diff + "&limit=5").Has(`{"items": [{"part_number": "B"}, {"part_number": "C"}]}`)
	viewer.Do("GET /api/workstations").Text("workstations.0.last_sync_at")

	Check(t, viewer.SyncReport(t.Context(), viewer.Station, []client.Entry{
		{PartNumber: "B", Hash: Hash("B1")}, {PartNumber: "C", Hash: Hash("edited")}, {PartNumber: "Unknown", Hash: Hash("x")},
	}))
	viewer.Do(diff + "&limit=5").Has(`{"items": [{"part_number": "A"}, {"part_number": "C"}], "removed": ["Unknown"]}`)
	Check(t, viewer.SyncAck(t.Context(), viewer.Station, Must(viewer.SyncDiff(t.Context(), viewer.Station))(t)))
	viewer.Do(diff).Has(`{"items": [], "removed": [], "cursor": null}`)

	editor.Do("PUT /api/items/B", `{"permissions": []}`).Is(200)
	viewer.Do(diff).Has(`{"items": [], "removed": ["B"]}`)
	resolved(viewer).Has(`{"items": [{"part_number": "A"}, {"part_number": "C"}]}`)
	viewer.Do("PUT /api/subscriptions/"+id, `{"paused": true}`).Is(200)
	viewer.Do(diff + "&limit=5").Has(`{"removed": ["A", "B", "C"]}`)

	report := `{"workstation_id": %q, "items": [{"part_number": "A", "file_hash": %q}, {"part_number": "a", "file_hash": %q}]}`
	viewer.Do("POST /api/sync/report", report, viewer.Station, Hash("x"), "x").Fails(422, "invalid_value", "items[1].file_hash")
	viewer.Do("POST /api/sync/report", report, viewer.Station, Hash("x"), Hash("x")).Fails(422, "invalid_value", "twice")
	viewer.Do("GET /api/sync/diff").Fails(422, "invalid_value", "workstation_id")
}

func TestAReportWritesOnlyWhatDiffers(t *testing.T) {
	n, _, viewer := setUp(t)
	report := func(second string) {
		Check(t, viewer.SyncReport(t.Context(), viewer.Station, []client.Entry{{PartNumber: "A", Hash: Hash("a")}, {PartNumber: "B", Hash: Hash(second)}}))
	}
	report("b")
	report("edited")
	Equal(t, n.Count("(SELECT DISTINCT xmin::text FROM sync_state) transactions"), 2)
}

// A diff that starts from its mark says what the whole resolution and the reports imply.
func TestTheDiffIsRightAfterAnyChange(t *testing.T) {
	t.Parallel()
	n, ctx := Start(t), t.Context()
	author, parts := n.Editor("author"), []string{"assembly", "bracket", "C"}
	for _, part := range parts {
		author.NewItem(part, "P")
	}
	Must(author.Commit(ctx, "bracket", client.Push{Content: strings.NewReader("first"), Filename: "bracket.FCStd"}))(t)
	group := Must(n.Admin.CreateRecord(ctx, client.Record{TypeID: "_group@1", Content: []byte(`{"name": "G"}`), Permissions: []client.Grant{{Access: "public"}}}))(t).ID
	me, held := n.User("me", "viewer"), map[string]string{}
	Check(t, me.SyncReport(ctx, me.Station, nil))
	subscription := Must(me.Subscribe(ctx, client.Subscription{WorkstationID: me.Station, Type: "project", Target: "P", Policy: "latest", WithParts: true}))(t)
	chance := rand.New(rand.NewPCG(Seed(), 0))
	pick := func(choices ...string) string { return choices[chance.IntN(len(choices))] }

	for range 400 {
		switch part := pick(parts...); chance.IntN(10) {
		case 0:
			author.Revise(part, pick("a", "b", string(samples.File("0.20", "assembly"))), pick("draft", "released"))
		case 1:
			author.Do("PATCH /api/items/"+part+"/revisions/1", `{"status": %q}`, pick("released", "obsolete"))
		case 2:
			author.Do("PUT /api/items/"+part, `{"projects": [%q]}`, pick("P", "Q")).Is(200)
		case 3:
			author.Do("PUT /api/items/"+part, `{"permissions": [%s]}`, pick("", `{"access": "public"}`, `{"access": "group", "groupId": "`+group+`", "read": true}`)).Is(200)
		case 4:
			n.Admin.Do(pick("POST", "DELETE")+" /records/"+group+"/associations", `{"kind": "relationship", "label": "member", "recordId": %q}`, me.ID)
		case 5:
			subscription.Policy = pick("latest", "latest_released")
			Must(me.UpdateSubscription(ctx, subscription))(t)
		case 6:
			held[part] = Hash(pick("a", "b"))
			Check(t, me.SyncAck(ctx, me.Station, client.Delta{Items: []client.Entry{{PartNumber: part, Hash: held[part]}}}))
		case 7:
			delete(held, part)
			Check(t, me.SyncAck(ctx, me.Station, client.Delta{Removed: []string{part}}))
		case 8:
			author.Push(part, pick("a", "b"), `{}`).Is(200)
		case 9:
			held[pick(parts...)] = Hash(pick("a", "b"))
			delete(held, part)
			var all []client.Entry
			for part, hash := range held {
				all = append(all, client.Entry{PartNumber: part, Hash: hash})
			}
			Check(t, me.SyncReport(ctx, me.Station, all))
		}
		if chance.IntN(3) == 0 {
			continue
		}
		want, gone := client.Delta{}, maps.Clone(held)
		for _, e := range Must(me.Subscribed(ctx, me.Station))(t) {
			if delete(gone, e.PartNumber); e.Hash != held[e.PartNumber] {
				want.Items = append(want.Items, e)
			}
		}
		want.Removed = slices.DeleteFunc(slices.Clone(parts), func(part string) bool { return gone[part] == "" })
		Equal(t, Must(me.SyncDiff(ctx, me.Station))(t), want)
	}
	Equal(t, n.Count("sync_marks WHERE scope IS NOT NULL"), 1)
}
