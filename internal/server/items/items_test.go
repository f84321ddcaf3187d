package items_test

import (
	"strings"
	"testing"

	"golang.org/x/text/unicode/norm"

	"github.com/interlock-cad/interlock/client"
	. "github.com/interlock-cad/interlock/internal/testkit"
)

func TestRealPartNumbers(t *testing.T) {
	t.Parallel()
	editor := Start(t).Editor("editor")
	for _, part := range []string{"F01-0042", "M3x10 DIN 912", "1/4-20", "Träger", "100%", "a%2Fb", "50%/x", "#4?&=+", "'; DROP TABLE items --", "<b>", "軸受", "*", "a/../b"} {
		editor.Do("POST /api/items", `{"part_number": %q}`, " "+part+" ").Is(201).Has(`{"part_number": %q, "head": null, "projects": []}`, part)
		editor.Do("POST /api/items", `{"part_number": %q}`, strings.ToUpper(norm.NFD.String(part))).Fails(409, "already_exists")
		editor.Do("GET "+ItemPath(strings.ToLower(norm.NFD.String(part)))).Has(`{"part_number": %q}`, part)
		editor.Hold(part, "sketch", "")
		editor.Revise(part, part, "draft")
		Equal(t, editor.File(part, ""), part)
	}
	for _, part := range []string{``, ` `, `..`, `a\u0000b`, `a\tb`, `a\u007fb`, strings.Repeat("x", 201)} {
		editor.Do("POST /api/items", `{"part_number": "%s"}`, part).Fails(422, "invalid_value", "part_number")
	}
	editor.Do("GET /api/items/a%00b").Fails(422, "invalid_value", "U+0000")
	editor.Do("GET /api/items/a%FFb").Fails(422, "invalid_value", "UTF-8")
}

func TestListingAndUpdating(t *testing.T) {
	t.Parallel()
	editor := Start(t).Editor("editor")
	id := editor.Do("POST /api/items", `{"part_number": "B", "description": "Große Welle", "category": "Shafts", "projects": ["Pump", "pump"]}`).
		Has(`{"projects": ["Pump"]}`).Text("id")
	editor.Do("POST /api/items", `{"part_number": "a", "description": "50% off", "projects": ["PUMP", "Fan"]}`).Has(`{"projects": ["Pump", "Fan"]}`)
	editor.NewItem("c")

	for filter, want := range map[client.ItemFilter]string{
		{}: "aBc", {Query: "GROSSE"}: "B", {Query: "%"}: "a", {Query: "C"}: "c", {Project: "pump"}: "aB",
		{Project: "pump", Category: "shafts"}: "B", {Project: "none"}: "",
	} {
		var got string
		for _, it := range Must(editor.Items(t.Context(), filter))(t) {
			got += it.PartNumber
		}
		Equal(t, got, want)
	}
	cursor := editor.Do("GET /api/items?limit=2").Text("cursor")
	editor.NewItem("AA") // sorts before the cursor
	editor.Do("GET /api/items?limit=2&cursor=" + cursor).Has(`{"items": [{"part_number": "c"}], "cursor": null}`)
	editor.Do("GET /api/items?cursor=*").Fails(422, "invalid_value", "cursor")
	editor.Do("GET /api/items?limit=0").Fails(422, "invalid_value", "limit")

	editor.Do("PUT /api/items/b", `{"description": "line\r\nby line"}`).Has(`{"description": "line\r\nby line", "category": "Shafts", "projects": ["Pump"]}`)
	editor.Do("PUT /api/items/b", string(editor.Do("GET /api/items/b").Body)).Is(200) // and this changes nothing
	editor.Do("PUT /api/items/b", `{"part_number": "d"}`).Fails(422, "invalid_value", "part_number")
	editor.Do("GET /records/"+id).Has(`{"typeId": "interlock/item@1", "version": 2, "entityId": %q, "content": {"partNumber": "B"}}`, editor.ID)
	editor.Do("GET /records/" + id + "/versions").Has(`[{"version": 1, "content": {"description": "Große Welle"}}]`)
}

func TestRevisions(t *testing.T) {
	t.Parallel()
	editor := Start(t).Editor("editor")
	editor.NewItem("A")
	editor.Do("GET /api/items/A/file").Fails(404, "not_found", "no file")
	editor.Do("GET /api/items/A/revisions").Has(`{"revisions": []}`)
	first := Must(editor.Commit(t.Context(), "A", client.Push{Content: strings.NewReader("one"), Comment: "first", Filename: "a.step"}))(t)
	Equal(t, first, client.Pushed{Revision: 1, Status: "draft", FileHash: Hash("one"), HeadHash: Hash("one")})
	editor.Revise("A", "second", "review")

	editor.Do("PATCH /api/items/A/revisions/1", `{"status": "released", "file_hash": %q}`, Hash("second")).Is(200)
	editor.Do("PATCH /api/items/A/revisions/1", `{"status": "final"}`).Fails(422, "invalid_value", "final")
	editor.Do("PATCH /api/items/A/revisions/3", `{"status": "draft"}`).Fails(404, "not_found")
	editor.Do("PATCH /api/items/A/revisions/x", `{"status": "draft"}`).Fails(422, "invalid_value")
	editor.Do("GET /api/items/A/revisions").Has(`{"revisions": [{"revision": 2, "status": "review", "filename": "a.step"},
		{"revision": 1, "status": "released", "file_hash": %q, "file_size": 3, "user": "editor", "comment": "first"}]}`, Hash("one"))
}

func TestGrants(t *testing.T) {
	t.Parallel()
	n := Start(t)
	author, reader, writer := n.Editor("author"), n.Editor("reader"), n.Editor("writer")
	id := author.Do("POST /api/items", `{"part_number": "A", "permissions": [
		{"access": "entity", "entityId": %q, "read": true}, {"access": "entity", "entityId": %q, "write": true}]}`, reader.ID, writer.ID).Text("id")

	reader.Do("GET /api/items/A").Is(200)
	reader.Acquire("A", "sketch", "").Fails(403, "forbidden", "not change")
	reader.Push("A", "x", `{}`).Fails(403, "forbidden")
	writer.Hold("A", "sketch", "")
	writer.Do("PUT /records/"+id+"/permissions", `{"permissions": []}`).Fails(403, "forbidden", "author")
	writer.Do("PUT /api/items/A", `{"permissions": [{"access": "public"}]}`).Fails(403, "forbidden", "author")

	stranger := n.Editor("stranger")
	stranger.Do("GET /api/items").Has(`{"items": []}`)
	stranger.Do("GET /api/edit-sessions").Has(`{"sessions": []}`)
	author.Do("PUT /records/"+id+"/permissions", `{"permissions": [{"access": "group", "groupId": "x"}]}`).Fails(422, "invalid_value", "permissions[0].groupId")
	author.Do("PUT /records/"+id+"/permissions", `{"permissions": [{"access": "public"}]}`).Is(200)
	stranger.Do("GET /records/" + id + "/permissions").Has(`{"permissions": [{"access": "public"}]}`)
}
