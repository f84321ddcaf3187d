package records_test

import (
	"encoding/json"
	"fmt"
	"net/url"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/server"
	"github.com/interlock-cad/interlock/records"

	. "github.com/interlock-cad/interlock/internal/testkit"
)

func setUp(t *testing.T, options ...Option) (n *Node, author, other *User) {
	t.Helper()
	t.Parallel()
	n = Start(t, options...)
	author, other = n.Editor("author"), n.Editor("other")
	author.Do("POST /types", `{"baseId": "com.acme/note", "version": 1, "name": "Note", "schema": {"title": {"kind": "string", "required": true}}}`).
		Is(201).Has(`{"id": "com.acme/note@1"}`)
	return n, author, other
}

func create(u *User, title, rest string, args ...any) string {
	return u.Do("POST /records", `{"typeId": "com.acme/note@1", "content": {"title": %q}%s}`, title, fmt.Sprintf(rest, args...)).Is(201).Text("id")
}

func TestTheWireForm(t *testing.T) {
	n, author, _ := setUp(t)
	guest := n.As("")
	guest.Do("GET /.well-known/stack").Has(`{"version": "1.0", "entityId": %q, "timezone": "UTC",
		"capabilities": {"fullTextSearch": true, "contentFieldQuery": true}}`, n.Admin.ID)
	n.Admin.Do("PATCH /entity", `{"name": "Acme"}`).Is(200)
	author.Do("GET /entity").Has(`{"id": %q, "content": {"name": "Acme"}}`, n.Admin.ID)
	author.Do("GET /types/com.acme%2Fnote%401").Has(`{"name": "Note"}`)
	author.Do("GET /types?compatibleWith=_app@1").Has(`[{"id": "_app@1"}, {"id": "_entity@1"}, {"id": "_group@1"}, {}, {}]`)

	root := create(author, "root", `, "entityId": %q, "version": 7, "associations": [{"kind": "tag", "label": "x"}]`, n.Admin.ID)
	child := create(author, "child", `, "parentId": %q, "permissions": [{"access": "public"}]`, root)
	Equal(t, author.Do("GET /records/"+root).Has(`{"entityId": %q, "version": 1}`, author.ID).Header.Get("ETag"), `"1"`)
	guest.Do("GET /records/" + child).Has(`{"permissions": [{"access": "public"}]}`)
	guest.Do("GET /records/"+root).Fails(401, "unauthorized")

	author.With("If-Match", `"2"`).Do("PATCH /records/"+root, `{}`).Fails(412, "precondition_failed")
	author.With("If-Match", `"1"`).Do("PATCH /records/"+root, `{"title": "top"}`).Has(`{"version": 2, "payload": {"action": "stored"}}`)
	author.Do("GET /records/"+root+"/versions/1").Has(`{"version": 1, "content": {"title": "root"}, "entityId": %q}`, author.ID)
	author.Do("GET /records/" + root + "/associations?kind=tag&label=x").Has(`{"associations": [{"kind": "tag", "label": "x"}]}`)
	author.Do("GET /records/" + root + "/associations?kind=attachment").Has(`{"associations": []}`)

	const notes = "GET /records?typeId=com.acme/note@1&"
	author.Do(notes+"parentId=null&tag=x&createdAfter=2020-01-01T00:00:00+02:00&updatedBefore=2999-01-01").
		Has(`{"records": [{"id": %q}], "total": 1, "cursor": null}`, root)
	author.Do(notes + "total=false&sort=version&direction=asc&limit=1").Has(`{"records": [{"version": 1}], "total": null}`)
	author.Do(notes+"createdBefore=soon").Fails(422, "invalid_value", "createdBefore")
	author.Do("POST /records/query", `{"filter": {"typeId": ["com.acme/note@1"], "parentId": null}}`).Has(`{"total": 1}`)
	author.Do("POST /records/query", `{"filter": {"parentId": %q}}`, root).Has(`{"records": [{"id": %q}]}`, child)
}

func TestAStreamedQueryHasEveryRecord(t *testing.T) {
	n, author, _ := setUp(t)
	n.SQL(`INSERT INTO records (id, type_id, content, permissions, readers, writers, terms)
		SELECT lpad(n::text, 12, '0'), 'com.acme/note@1', '{}', '[]', ARRAY[$1], '{}', '{}' FROM generate_series(1, 1203) n`, author.ID)
	for query, want := range map[string]int{"": 1203, "&limit=501": 501, "&tag=none": 0} {
		r := author.With("Accept", "application/x-ndjson").Do("GET /records?typeId=com.acme/note" + query).Is(200)
		Equal(t, r.Header.Get("Content-Type"), "application/x-ndjson")
		Equal(t, len(slices.Compact(slices.Sorted(strings.Lines(string(r.Body))))), want)
	}
}

func TestAttachmentsAreNeverPages(t *testing.T) {
	n, author, other := setUp(t, func(o *server.Options) { o.Limits.MaxAttachmentBytes = 10 })
	id := author.With("Content-Type", "text/html").Do("POST /attachments", "<script>").Is(201).Text("fileId")
	author.Do("POST /attachments", "eleven byte").Fails(413, "too_large", "MAX_ATTACHMENT_BYTES")
	h := author.Do("HEAD /attachments/" + id).Is(200).Header
	Equal(t, []string{h.Get("Content-Type"), h.Get("Content-Length"), h.Get("Content-Disposition"), h.Get("X-Content-Type-Options")},
		[]string{"text/html", "8", "attachment", "nosniff"})
	Contains(t, h.Get("Content-Security-Policy"), "sandbox")

	// Knowing its hash is not enough to read it, or to refer to it.
	other.Do("GET /attachments/" + id).Is(404)
	other.Do("POST /records/"+create(other, "mine", "")+"/associations", `{"kind": "attachment", "label": "l", "fileId": %q}`, id).Is(422)
	create(author, "open", `, "permissions": [{"access": "public"}], "associations": [{"kind": "attachment", "label": "l", "fileId": %q}]`, id)
	Equal(t, string(n.As("").Do("GET /attachments/"+id).Body), "<script>")
}

func TestMembershipTakesEffectAtOnce(t *testing.T) {
	n, author, member := setUp(t)
	manager := n.Editor("manager")
	membership := func(label string, u *User) string {
		return fmt.Sprintf(`{"kind": "relationship", "label": %q, "recordId": %q}`, label, u.ID)
	}
	group := author.Do("POST /records", `{"typeId": "_group@1", "content": {"name": "G"}, "associations": [%s]}`, membership("admin", manager)).Text("id")
	grant := fmt.Sprintf(`[{"access": "group", "groupId": %q, "read": true, "write": true}]`, group)
	id := create(author, "shared", `, "permissions": %s`, grant)
	author.Do("POST /api/items", `{"part_number": "A", "permissions": %s}`, grant).Is(201)
	events := member.Listen()

	member.Do("POST /records/"+group+"/associations", membership("member", member)).Is(404)
	manager.Do("POST /records/"+group+"/associations", membership("member", member)).Is(204)
	author.Do("PATCH /records/"+id, `{}`).Is(200)
	member.Do("DELETE /api/items/A/edit-session/" + member.Hold("A", "sketch", "")).Is(204)
	member.Do("POST /records/"+group+"/associations", membership("admin", member)).Is(403)
	HasJSON(t, events.Heard("record.updated", "record.updated", "edit.session_acquired", "edit.session_released")[1].Data, `{"id": %q, "version": 2}`, id)

	manager.Do("DELETE /records/"+group+"/associations", membership("member", member)).Is(204)
	author.Do("PATCH /records/"+id, `{}`).Is(200)
	events.Heard()
	member.Do("GET /records/" + id).Is(404)

	// Nobody can make a new group under the id that the grants still name.
	author.Do("DELETE /records/" + group + "?hard=true").Is(204)
	manager.Do("GET /records/" + id).Is(404)
	member.Do("POST /records", `{"id": %q, "typeId": "_group@1", "content": {"name": "G"}}`, group).Fails(409, "already_exists")
}

func TestItemsThroughTheRecordRoutes(t *testing.T) {
	n, author, other := setUp(t)
	other.Follow("project", "P", "")
	events := other.Listen()
	item := func(content string) Reply {
		return author.Do("POST /records", `{"typeId": "interlock/item@1", "content": %s}`, content)
	}
	id := item(`{"partNumber": "A", "extra": 1}`).Is(201).Text("id")
	author.Do("PATCH /records/"+id, `{"projects": ["p"]}`).Is(200)
	HasJSON(t, events.Heard("record.created", "record.updated", "subscription.update")[2].Data, `{"part_number": "A", "change": "added"}`)
	author.Do("PUT /api/items/a", `{"category": "C"}`).Has(`{"projects": ["p"], "description": ""}`)
	author.Do("POST /records/" + id + "/restore/1").Has(`{"content": {"extra": 1}}`)
	HasJSON(t, events.Heard("record.updated", "subscription.update")[1].Data, `{"change": "removed"}`)

	item(`{"partNumber": " a "}`).Fails(409, "already_exists")
	item(`{"partNumber": "a\nb"}`).Fails(422, "invalid_value", "partNumber")
	author.Do("PATCH /records/"+id, `{"partNumber": "B"}`).Fails(422, "invalid_value", "cannot change")
	author.Do("POST /records", `{"typeId": "interlock/project@1", "content": {"tag": "P"}}`).Fails(409, "already_exists")
	for _, permanent := range []string{id, author.ID, records.Everyone} {
		n.Admin.Do("DELETE /records/"+permanent).Fails(409, "permanent")
		n.Admin.Do("DELETE /records/"+permanent+"?hard=true").Fails(409, "permanent")
	}
	author.Do("PATCH /records/"+author.ID, `{"role": "admin"}`).Is(200)
	author.Do("GET /api/me").Has(`{"role": "editor"}`)
}

func TestMigrateAllGoesInBatches(t *testing.T) {
	n, author, other := setUp(t)
	for range 3 {
		create(author, "mine", "")
	}
	create(other, "theirs", "")
	const next = `{"id": "com.acme/note@2", "schema": {}, "migration": [{"op": "add", "path": "/n", "value": 1}]}`
	other.Do("POST /types", next).Fails(403, "forbidden", "first registered")
	author.Do("POST /types", next).Has(`{"migratesFrom": "com.acme/note@1"}`)
	const migrate = "POST /types/com.acme%2Fnote/migrate?limit=2"
	author.Do(migrate).Has(`{"changed": 2}`).Text("cursor")
	author.Do(migrate).Has(`{"changed": 1, "cursor": null}`) // begun again, not resumed: the same
	Equal(t, []int{n.Count(`records WHERE type_id = 'com.acme/note@2'`), n.Count("record_versions")}, []int{3, 3})
}

func TestNothingShowsWhatTheCallerMayNotRead(t *testing.T) {
	n, author, other := setUp(t)
	users := []*User{author, other, n.User("viewer", "viewer")}
	group := author.Do("POST /records", `{"typeId": "_group@1", "content": {"name": "G"},
		"associations": [{"kind": "relationship", "label": "member", "recordId": %q}]}`, users[2].ID).Text("id")
	var listeners []*Listener
	for _, u := range users {
		listeners = append(listeners, u.Listen())
	}
	var round int

	Property(t, 12, func(r *rapid.T) {
		round++
		ctx, word, mayRead := t.Context(), fmt.Sprint("round", round), make([][]string, len(users))
		var all []string
		for i := range 4 {
			by := rapid.IntRange(0, 1).Draw(r, "author")
			readers := map[int]bool{by: true}
			var grants []client.Grant
			for range rapid.IntRange(0, 2).Draw(r, "grants") {
				g, to := client.Grant{Read: rapid.Bool().Draw(r, "read"), Write: rapid.Bool().Draw(r, "write")}, rapid.IntRange(0, 4).Draw(r, "to")
				switch to {
				case 4:
					g, readers = client.Grant{Access: "public"}, map[int]bool{0: true, 1: true, 2: true}
				case 3:
					g.Access, g.GroupID, to = "group", group, 2
				default:
					g.Access, g.EntityID = "entity", users[to].ID
				}
				grants, readers[to] = append(grants, g), readers[to] || g.Read || g.Write
			}
			id := fmt.Sprintf("%010d%02d", round, i)
			file := Must(users[by].PutAttachment(ctx, client.Attachment{}, strings.NewReader(id)))(r)
			Must(users[by].CreateRecord(ctx, client.Record{
				ID: id, TypeID: "com.acme/note@1", Content: []byte(`{"title": "` + word + `"}`), Permissions: grants,
				Associations: []client.Association{{Kind: "attachment", Label: word, FileID: file}},
			}))(r)
			all = append(all, id)
			for u, reader := range users[:2] { // each tries for the bytes by way of a migration of their own
				kind := fmt.Sprint("x/", id, u)
				reader.Do("POST /types", `{"id": "%s@1", "schema": {}}`, kind)
				own := reader.Do("POST /records", `{"typeId": "%s@1", "content": {}}`, kind).Text("id")
				reader.Do("POST /types", `{"id": "%s@2", "schema": {}, "migration": [
					{"op": "add", "path": "/f", "value": {"$blob": {"hash": %q, "size": 1, "mime": "text/plain", "text": true}}}]}`, kind, file)
				Equal(r, strings.Contains(string(reader.Do("GET /records/"+own+"?hydrate=true").Is(200).Body), `"f":"`+id), readers[u])
				n.Admin.Do("POST /types/" + url.PathEscape(kind) + "/migrate")
			}
			for u := range users {
				if readers[u] {
					mayRead[u] = append(mayRead[u], id)
				}
			}
		}

		for i, u := range users {
			for _, q := range []client.Query{{Search: word}, {HasAttachment: word}, {Content: []byte(`{"title": "` + word + `"}`)}} {
				q.Ascending, q.Count = true, true
				page, found := Must(u.QueryRecords(ctx, q))(r), []string{}
				for _, record := range page.Records {
					found = append(found, record.ID)
				}
				Equal(r, found, mayRead[i])
				Equal(r, page.Total, len(found))
			}
			for _, id := range all {
				for _, path := range []string{"/records/" + id, "/records/" + id + "/versions", "/records/" + id + "/versions/1", "/attachments/" + Hash(id)} {
					Equal(r, u.Do("GET "+path).Status == 200, slices.Contains(mayRead[i], id))
				}
			}
		}
		listeners[0].Drain() // the creations have been delivered, to whoever gets them
		for _, id := range all {
			Check(r, n.Admin.EraseRecord(ctx, id))
		}
		for i, l := range listeners {
			var heard []string
			for _, e := range l.Drain() {
				var data struct{ ID string }
				Check(r, json.Unmarshal(e.Data, &data))
				if !slices.Contains(all, data.ID) { // a migration's
					continue
				}
				if Equal(r, slices.Contains(mayRead[i], data.ID), true); e.Type == "record.deleted" {
					heard = append(heard, data.ID)
				}
			}
			Equal(r, heard, mayRead[i])
		}
	})
}

func TestPurgeErases(t *testing.T) {
	_, author, _ := setUp(t)
	id := create(author, "a", "")
	author.Do("DELETE /records/" + id + "?purge=true").Is(204)
	author.Do("POST /records/" + id + "/undelete").Is(404)
}

func TestTheTimeZoneIsASetting(t *testing.T) {
	n, _, _ := setUp(t, func(o *server.Options) { o.Timezone = "Europe/Berlin" })
	n.As("").Do("GET /.well-known/stack").Has(`{"timezone": "Europe/Berlin"}`)
}

func TestAnAccountsHandleIsSafeAndUnique(t *testing.T) {
	n, author, _ := setUp(t)
	author.Do("POST /records", `{"typeId": "_entity@1", "content": {"name": "N", "handle": "Taken"}}`).Is(201)
	for username, start := range map[string]string{"Prüfer 2": "prufer-2-", "qa@example.com": "qa-example-com-", "設計": "", "taken": "taken-"} {
		id := n.Admin.Do("POST /api/users", `{"username": %q, "role": "viewer"}`, username).Is(201).Text("id")
		author.Do("GET /records/"+id).Has(`{"content": {"name": %q, "handle": %q}}`, username, start+strings.ToLower(id))
	}
	author.Do("GET /records/" + author.ID).Has(`{"content": {"handle": "author"}}`)
}

func TestRecreatingNeedsTheRightsOfADelete(t *testing.T) {
	_, author, other := setUp(t)
	const body = `{"typeId": "com.acme/note@1", "content": {"title": "new"}}`
	other.Do("POST /records/"+create(author, "private", "")+"/recreate", body).Fails(409, "already_exists")
	other.Do("POST /records/"+create(author, "public", `, "permissions": [{"access": "public"}]`)+"/recreate", body).Is(403)
	other.Do("POST /records/"+other.ID+"/recreate", `{"typeId": "_entity@1", "content": {"name": "N"}}`).Fails(409, "permanent")
	author.Do("POST /records/"+create(author, "child", `, "parentId": %q`, author.ID)+"/recreate", body).Fails(409, "already_exists", "parent")
	author.Do("POST /records/0000000001/recreate", body).Has(`{"id": "0000000001", "version": 1}`)
}
