package server_test

import (
	"crypto/rand"
	"encoding/json"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/samples"
	. "github.com/interlock-cad/interlock/internal/testkit"
)

// rule says who may use a route. In its path and body, {names} stand for things
// that belong to the caller, to another user, or to an item hidden from the caller.
type rule struct {
	route, body string
	role        string // the least that succeeds; empty if no token is needed
	success     int
	foreign     int // the status with another user's ids; 0 if the route takes none
}

const (
	item    = "/api/items/{pn}"
	session = item + "/edit-session/{session}"
	station = `"workstation_id": "{station}"`
)

var (
	file = string(samples.File("0.20", "bracket"))
	push = `{"file_hash": "` + Hash(file) + `"}`
)

// The roles are written here from the contract, not read from the routes.
var rules = []rule{
	{"GET /healthz", "", "", 200, 0},
	{"GET /readyz", "", "", 200, 0},
	{"GET /metrics", "", "", 200, 0},
	{"GET /openapi.json", "", "", 200, 0},
	{"POST /api/users", `{"username": "new {pn}", "role": "viewer"}`, "admin", 201, 0},
	{"GET /api/users", "", "admin", 200, 0},
	{"PUT /api/users/{username}", `{"disabled": false}`, "admin", 200, 0},
	{"POST /api/users/{username}/invitation", "", "admin", 201, 0},
	{"GET /api/users/{username}", "", "admin", 200, 0},
	{"GET /api/status", "", "admin", 200, 0},
	{"GET /api/me", "", "viewer", 200, 0},
	{"POST /api/tokens", "", "viewer", 201, 0},
	{"GET /api/tokens", "", "viewer", 200, 0},
	{"DELETE /api/tokens/{token}", "", "viewer", 204, 404},
	{"GET /api/audit", "", "admin", 200, 0},

	{"GET /.well-known/stack", "", "", 200, 0},
	{"GET /entity", "", "viewer", 200, 0},
	{"PATCH /entity", `{"name": "x"}`, "admin", 200, 0},
	{"GET /types", "", "viewer", 200, 0},
	{"GET /types/{type}", "", "viewer", 200, 0},
	{"POST /types", `{"id": "{username}@2", "schema": {}}`, "editor", 201, 403},
	{"POST /types/{type}/migrate", "", "editor", 200, 0},
	{"POST /records", `{"typeId": "{type}", "content": {}, "parentId": "{note}"}`, "editor", 201, 0},
	{"GET /records", "", "viewer", 200, 0},
	{"POST /records/query", `{"filter": {"typeId": "x", "tags": [], "search": "x"}, "cursor": ""}`, "viewer", 200, 0},
	{"POST /records/import", `{"record": {"id": "{station}", "typeId": "{type}", "content": {}}, "versions": []}`, "admin", 200, 0},
	{"POST /records/offload", "", "admin", 200, 0},
	{"GET /records/{record}", "", "viewer", 200, 0},
	{"PATCH /records/{note}", `{"a": "b"}`, "editor", 200, 404},
	{"PUT /records/{note}", `{"typeId": "{type}", "content": {}}`, "editor", 200, 404},
	{"DELETE /records/{note}", "", "editor", 204, 404},
	{"POST /records/{note}/undelete", "", "editor", 200, 404},
	{"POST /records/{note}/recreate", `{"typeId": "{type}", "content": {}}`, "editor", 200, 409},
	{"GET /records/{record}/versions", "", "viewer", 200, 0},
	{"GET /records/{record}/versions/{n}", "", "viewer", 200, 0},
	{"POST /records/{note}/restore/{n}", "", "editor", 200, 404},
	{"GET /records/{record}/permissions", "", "viewer", 200, 0},
	{"PUT /records/{record}/permissions", `{"permissions": []}`, "editor", 200, 403},
	{"GET /records/{note}/associations", "", "viewer", 200, 404},
	{"POST /records/{note}/associations", `{"kind": "tag", "label": "x"}`, "editor", 204, 404},
	{"DELETE /records/{note}/associations", `{"kind": "tag", "label": "x"}`, "editor", 204, 404},
	{"POST /attachments", "x", "editor", 201, 0},
	{"GET /attachments/{attachment}", "", "viewer", 200, 404},
	{"HEAD /attachments/{attachment}", "", "viewer", 200, 404},
	{"DELETE /attachments/{attachment}", "", "editor", 204, 404},

	{"GET /api/streams", "", "viewer", 200, 0},
	{"GET /api/journal", "", "viewer", 200, 0},
	{"GET /api/streams/{username}", "", "viewer", 200, 404},
	{"POST /api/streams/{username}", `{"events": [{"type": "a", "data": "b"}]}`, "editor", 200, 404},
	{"GET /api/streams/{username}/snapshots/{node}", "", "viewer", 200, 404},
	{"PUT /api/streams/{username}/snapshots/{node}", `{"seq": 1, "state": "x"}`, "editor", 200, 404},
	{"DELETE /api/streams/{username}/snapshots/{node}", "", "editor", 204, 404},
	{"POST /api/streams/{username}/compact", "", "editor", 200, 404},
	{"GET /api/kv/{username}", "", "viewer", 200, 404},
	{"GET /api/kv/{username}/{node}", "", "viewer", 200, 404},
	{"PUT /api/kv/{username}/{node}", `{"a": "b"}`, "editor", 200, 404},
	{"DELETE /api/kv/{username}/{node}", "", "editor", 204, 404},
	{"POST /api/kv-offload", "", "admin", 200, 0},
	{"GET /api/bundle?item={pn}", "", "viewer", 200, 0},
	{"POST /api/bundle", `{"format": 1, "items": [], "files": []}`, "admin", 200, 0},
	{"GET /api/destinations", "", "viewer", 200, 0},
	{"PUT /api/destinations", `{"bindings": {"kv": []}}`, "admin", 200, 0},
	{"GET /api/payload-limits", "", "viewer", 200, 0},
	{"PUT /api/payload-limits", `{"rules": []}`, "admin", 200, 0},

	{"POST /api/items", `{"part_number": "new {pn}"}`, "editor", 201, 0},
	{"POST /api/paths", `{"project": "{project}", "filename": "new.step"}`, "editor", 200, 0},
	{"POST /api/import", `{"files": []}`, "editor", 200, 0},
	{"GET /api/items", "", "viewer", 200, 0},
	{"GET " + item, "", "viewer", 200, 0},
	{"PUT " + item, `{"description": "x"}`, "editor", 200, 0},
	{"GET /api/projects?item={pn}", "", "viewer", 200, 0},
	{"GET /api/projects/{project}", "", "viewer", 200, 0},
	{"PUT /api/projects/{project}", `{"freecad_release": "1.1"}`, "editor", 200, 0},
	{"PUT /api/blobs/{sha256}", "{file}", "editor", 200, 0},
	{"GET " + item + "/file", "", "viewer", 200, 0},
	{"GET " + item + "/delta?from={sha256}&to={sha256}", "", "viewer", 200, 0},
	{"GET " + item + "/thumbnail", "", "viewer", 200, 0},
	{"POST " + item + "/revisions", push, "editor", 201, 0},
	{"GET " + item + "/revisions", "", "viewer", 200, 0},
	{"PATCH " + item + "/revisions/{n}", `{"status": "review"}`, "editor", 200, 0},
	{"PUT " + item + "/dag", `{"nodes": []}`, "editor", 200, 0},
	{"GET " + item + "/dag", "", "viewer", 200, 0},
	{"GET " + item + "/uses", "", "viewer", 200, 0},
	{"GET " + item + "/where-used", "", "viewer", 200, 0},
	{"GET " + item + "/diff?from={n}", "", "viewer", 200, 0},
	{"POST /api/moves", `{"moves": [{"part_number": "{pn}", "to": "moved/{pn}"}]}`, "editor", 200, 0},
	{"GET " + item + "/moves?base={sha256}", "", "viewer", 200, 0},
	{"POST " + item + "/revert", `{"revision": 1}`, "editor", 200, 0},
	{"POST " + item + "/breakages/{breakage}/take-back", "", "editor", 200, 403},
	{"POST /api/retirements", `{"part_numbers": ["{spare}"]}`, "editor", 200, 0},
	{"POST /api/undeletions", `{"part_numbers": ["{pn}"]}`, "editor", 200, 0},
	{"POST /api/items/{spare}/purge", "", "admin", 204, 0},
	{"GET " + item + "/dag/forward-cone/{node}", "", "viewer", 200, 0},

	{"POST " + item + "/edit-session", `{` + station + `, "context_level": "assembly"}`, "editor", 200, 404},
	{"GET " + item + "/edit-sessions", "", "viewer", 200, 0},
	{"GET /api/edit-sessions", "", "viewer", 200, 0},
	{"PUT " + item + "/presence", `{` + station + `, "objects": []}`, "viewer", 204, 404},
	{"DELETE " + item + "/presence?workstation_id={station}", "", "viewer", 204, 404},
	{"GET " + item + "/presence", "", "viewer", 200, 0},
	{"GET /api/presence", "", "viewer", 200, 0},
	{"DELETE " + session, "", "viewer", 204, 403},
	{"POST " + session + "/request-handoff", `{}`, "editor", 202, 0},
	{"POST " + session + "/answer-handoff", `{"answer": "release"}`, "viewer", 200, 403},
	{"DELETE " + session + "/force-release", `{"reason": "x"}`, "admin", 200, 0},

	{"POST " + item + "/checkpoint", `{"session_id": "{session}", ` + push[1:], "editor", 200, 403},
	{"GET " + item + "/checkpoint/latest", "", "viewer", 200, 0},
	{"GET " + item + "/head-moves", "", "viewer", 200, 0},
	{"GET " + item + "/checkpoints", "", "viewer", 200, 0},
	{"DELETE " + item + "/checkpoints/{checkpoint}", "", "viewer", 204, 403},
	{"GET " + item + "/checkpoints/{kept}/conflicts", "", "viewer", 200, 0},
	{"POST " + item + "/checkpoints/{kept}/resolve", `{"head_hash": "{sha256}"}`, "editor", 200, 403},

	{"POST /api/workstations", `{"name": "x", "fingerprint": "{fingerprint}"}`, "viewer", 200, 409},
	{"GET /api/workstations", "", "viewer", 200, 0},
	{"GET /api/workstations/overview", "", "viewer", 200, 0},
	{"DELETE /api/workstations/{station}", "", "viewer", 204, 404},
	{"POST /api/workstations/{station}/heartbeat", "", "viewer", 204, 404},
	{"POST /api/subscriptions", `{` + station + `, "type": "item", "target": "{pn}"}`, "viewer", 201, 404},
	{"GET /api/subscriptions?workstation_id={station}", "", "viewer", 200, 404},
	{"PUT /api/subscriptions/{subscription}", `{"paused": true}`, "viewer", 200, 404},
	{"DELETE /api/subscriptions/{subscription}", "", "viewer", 204, 404},
	{"GET /api/subscriptions/{subscription}/items", "", "viewer", 200, 404},
	{"GET /api/subscriptions/resolve?workstation_id={station}", "", "viewer", 200, 404},
	{"POST /api/files/download", `{"files": []}`, "viewer", 200, 0},
	{"POST /api/sync/report", `{` + station + `, "items": []}`, "viewer", 200, 404},
	{"GET /api/sync/diff?workstation_id={station}", "", "viewer", 200, 404},
	{"POST /api/sync/ack", `{` + station + `, "items": []}`, "viewer", 200, 404},
	{"GET /api/events?workstation_id={station}&item={pn}", "", "viewer", 200, 404},
}

// belongings gives a new user one of everything, and then the role.
func belongings(t *testing.T, n *Node, name, role string) (*User, map[string]string) {
	t.Helper()
	ctx, u := t.Context(), n.Editor(name)
	things := map[string]string{
		"pn": name, "project": name, "username": name, "station": u.Station, "fingerprint": name + name + "-pc",
		"file": file, "n": "1", "node": "Pad", "sha256": Hash(file),
		"record": Must(u.CreateItem(ctx, name, client.ItemDetails{Projects: []string{name}}))(t).ID,
		"token":  Must(u.CreateToken(ctx, "", ""))(t).ID,
	}
	things["spare"] = Must(u.CreateItem(ctx, name+"-spare", client.ItemDetails{}))(t).PartNumber
	things["type"] = Must(u.SaveType(ctx, client.RecordType{ID: name + "@1", Schema: []byte(`{}`)}))(t).ID
	things["note"] = Must(u.CreateRecord(ctx, client.Record{TypeID: things["type"], Content: []byte(`{}`)}))(t).ID
	things["attachment"] = u.Do("POST /attachments", name).Text("fileId")
	u.Do("POST /api/streams/"+name, `{"events": [{"type": "a"}]}`).Is(200)
	u.Do("PUT /api/streams/"+name+"/snapshots/Pad", `{"seq": 1, "state": 1}`).Is(200)
	u.Do("PUT /api/kv/"+name+"/Pad", `1`).Is(201)
	u.Revise(name, file, "draft")
	things["checkpoint"] = u.Push(name, file, `{}`).Text("checkpoint_id")
	things["kept"] = u.Push(name, "other", `{"session_id": "lost", "base_hash": %q}`, Hash(file)).Text("checkpoint_id")
	things["breakage"] = name // of a side that changed nothing, since a real one takes FreeCAD to make
	n.SQL(`WITH m AS (INSERT INTO merges VALUES ($1, $2, $3, $3, $3, '{}', '{}', '[{"name": "Pad", "label": "Pad"}]'))
		INSERT INTO merge_sides VALUES ($1, 1, $2, $4, $3, $3)`, name, things["record"], Hash(file), u.ID)
	things["session"] = u.Hold(name, "sketch", "Pad")
	things["subscription"] = u.Follow("project", "P", "")
	Check(t, n.Admin.RequestHandoff(ctx, name, things["session"], ""))
	Must(n.Admin.UpdateUser(ctx, name, client.UserChange{Role: role}))(t)
	return u, things
}

var placeholder = regexp.MustCompile(`\{\w+\}`)

func (r rule) send(u *User, things map[string]string) Reply {
	fill := func(s string) string {
		return placeholder.ReplaceAllStringFunc(s, func(name string) string { return things[strings.Trim(name, "{}")] })
	}
	return u.Do(fill(r.route), fill(r.body))
}

func TestEveryRouteAgainstEveryRole(t *testing.T) {
	t.Parallel()
	n := Start(t)
	roles, users, owned := []string{"", "viewer", "editor", "admin"}, map[string]*User{}, map[string]map[string]string{}
	for i, r := range rules {
		for rank, role := range roles[1:] {
			// One user of each role serves for all the requests that change nothing.
			name, reads := fmt.Sprint(role, i), strings.HasPrefix(r.route, "GET") || strings.HasPrefix(r.route, "HEAD")
			if reads || rank+1 < slices.Index(roles, r.role) {
				name = role
			}
			if users[name] == nil {
				users[name], owned[name] = belongings(t, n, name+"-user", role)
			}
			u, things := users[name], owned[name]
			if rank+1 < slices.Index(roles, r.role) {
				r.send(u, things).Fails(403, "forbidden", r.role)
				continue
			}
			if r.role != "" {
				r.send(n.As(""), things).Is(401)
				r.send(n.As("wrong"), things).Is(401)
				rule{route: r.route, body: "{"}.send(n.As("wrong"), things).Is(401)
			} else {
				r.send(n.As(""), things).Is(r.success)
			}
			first := r.send(u.With("Idempotency-Key", "key"), things).Is(r.success)
			if !reads { // every write can be repeated
				Equal(t, r.send(u.With("Idempotency-Key", "key"), things).Is(r.success).Body, first.Body)
			}
		}
	}
}

func TestEveryRouteAgainstAnotherUsersIDs(t *testing.T) {
	t.Parallel()
	n := Start(t)
	_, theirs := belongings(t, n, "owner", "editor")
	hider, hidden := belongings(t, n, "hider", "editor")
	hider.Do("PUT /api/items/hider", `{"permissions": []}`).Is(200)
	editor := n.Editor("editor")
	hidden["station"] = editor.Station
	before := n.Snapshot()

	for _, r := range rules {
		if r.foreign != 0 {
			r.send(editor, theirs).Is(r.foreign)
			if !regexp.MustCompile(`/(records|types|attachments|streams|kv)\b`).MatchString(r.route) { // an admin owns every record, but nobody's locks or workstations
				r.send(n.Admin, theirs).Is(r.foreign)
			}
		}
		if r.role != "admin" && (strings.Contains(r.route, "{pn}") || strings.Contains(r.route, "{record}") || strings.Contains(r.body, `"{pn}"`)) {
			r.send(editor, hidden).Fails(404, "not_found")
		}
	}
	after := n.Snapshot()
	Equal(t, after, before)
}

func TestTheRulesCoverTheOpenAPIDocument(t *testing.T) {
	t.Parallel()
	body := Start(t).Admin.Do("GET /openapi.json").Body
	var doc struct {
		Paths map[string]map[string]struct {
			Role string `json:"x-role"`
		}
		Components struct{ Schemas map[string]any }
	}
	Check(t, json.Unmarshal(body, &doc))
	documented, tested := map[string]string{}, map[string]string{}
	for path, operations := range doc.Paths {
		for method, op := range operations {
			documented[strings.ToUpper(method)+" "+placeholder.ReplaceAllString(path, "*")] = op.Role
		}
	}
	for _, r := range rules {
		route, _, _ := strings.Cut(r.route, "?")
		tested[placeholder.ReplaceAllString(route, "*")] = r.role
	}
	Equal(t, documented, tested)
	for _, ref := range regexp.MustCompile(`"#/components/schemas/([^"]+)"`).FindAllSubmatch(body, -1) {
		if doc.Components.Schemas[string(ref[1])] == nil {
			t.Errorf("%s leads nowhere", ref[0])
		}
	}
}

func TestNoOddValueIsAServerError(t *testing.T) {
	t.Parallel()
	n := Start(t)
	u, things := belongings(t, n, "user", "admin")
	value := regexp.MustCompile(`: ("[^"]*"|\[\]|true|false)`)
	odd := []string{`null`, `""`, `"\u0000"`, `"\ud800"`, `-1`, `1e99`, `[]`, `[null]`, `[{}]`, `{}`, `true`, strconv.Quote(rand.Text() + strings.Repeat("é", 9000))}
	for _, r := range rules {
		var variants []rule
		for _, at := range value.FindAllStringSubmatchIndex(r.body, -1) {
			for _, v := range odd {
				variants = append(variants, rule{route: r.route, body: r.body[:at[2]] + v + r.body[at[3]:]})
			}
		}
		for _, at := range placeholder.FindAllStringIndex(r.route, -1) {
			for _, v := range []string{"%00", "%ff", "-1", "99999999999", "%27", strings.Repeat("x", 9000)} {
				variants = append(variants, rule{route: r.route[:at[0]] + v + r.route[at[1]:], body: r.body})
			}
		}
		for _, v := range variants {
			if reply := v.send(u, things); reply.Status == 0 || reply.Status >= 500 {
				t.Errorf("%.100s %.100s: %d %s", v.route, v.body, reply.Status, reply.Body)
			}
		}
	}
}
