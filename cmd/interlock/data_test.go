package main_test

import (
	"encoding/json"
	"strings"
	"testing"

	. "github.com/interlock-cad/interlock/internal/testkit"
)

const noteType = "com.acme/note@1"

func TestRecordsFromTheCommandLine(t *testing.T) {
	t.Parallel()
	n := Start(t)
	admin, me, other := n.Admin.Shell(), n.Editor("me").Shell(), n.Editor("other").Shell()
	admin.Write("note.json", "\uFEFF{\"text\": {\"kind\": \"string\", \"required\": true}}\r\n")
	admin.Run("types", "save", noteType, "@note.json")
	Contains(t, me.Run("types", "list"), noteType)
	me.Run("item", "create", "A")
	me.Fails("text", "records", "create", noteType, `{"text": 1}`)
	me.Fails("not JSON", "records", "create", noteType, `{text}`)
	id := strings.TrimSpace(me.Run("records", "create", noteType, `{"text": "thin wall"}`, "--item", "A", "--tag", "review"))

	Equal(t, other.Run("records", "list", "wall", "--json"), "[]\n")
	me.Run("records", "share", id, "--read", "other")
	Contains(t, other.Run("records", "list", "wall", "--item", "A", "--tag", "review"), id)

	says := func(text string) {
		t.Helper()
		HasJSON(t, []byte(me.Run("records", "get", id)), `{"content": {"text": %q}}`, text)
	}
	me.Run("records", "patch", id, `{"text": "thick wall"}`)
	me.Run("records", "undo")
	says("thin wall")
	me.Run("records", "redo")
	says("thick wall")

	n.Stop()
	me.Run("records", "patch", id, `{"text": "offline"}`)
	me.Run("records", "patch", id, `{"text": "still offline"}`)
	me.Run("kv", "put", "prefs", "unwanted", "1")
	var waiting []struct{ ID string }
	Check(t, json.Unmarshal([]byte(me.Run("outbox", "--json")), &waiting))
	Equal(t, len(waiting), 2)
	me.Run("outbox", "drop", waiting[1].ID)
	n.Resume()
	me.Run("outbox", "flush")
	says("still offline")
	me.Exits(1, "kv", "get", "prefs", "unwanted")

	admin.Run("types", "save", "com.acme/note@2", `{"body": {"kind": "string"}}`, "--migration", `[{"op": "move", "from": "/text", "path": "/body"}]`)
	Contains(t, admin.Run("types", "migrate", "com.acme/note"), "Migrated 1 records")
	me.Write("sheet.pdf", "a supplier's sheet")
	me.Run("records", "attach", id, "sheet", "sheet.pdf")

	admin.Run("records", "copy", "server", "backup.db")
	admin.Run("records", "copy", "backup.db", "folder")
	restored := Start(t)
	restored.Admin.Shell().Run("records", "copy", admin.Path("folder"), "server")
	for _, command := range []string{"get", "history"} {
		Equal(t, restored.Admin.Shell().Run("records", command, id), admin.Run("records", command, id))
	}
	admin.Fails("missing.db", "records", "copy", "missing.db", "elsewhere")
}

func TestStreamsAndValuesFromTheCommandLine(t *testing.T) {
	t.Parallel()
	n := Start(t)
	me, other := n.Editor("me").Shell(), n.Editor("other").Shell()
	me.Run("streams", "append", "orders", "opened", `{"n": 1}`, "--expect", "0")
	me.Exits(1, "streams", "append", "orders", "opened", "--expect", "0")
	other.Exits(1, "streams", "read", "orders")
	me.Run("streams", "share", "orders", "--read", "everyone")
	following := other.Start("streams", "read", "orders", "--follow")
	following.Await(`opened  {"n":1}`)
	me.Run("streams", "append", "orders", "closed")
	following.Await("orders #2  closed")
	HasJSON(t, []byte(me.Run("streams", "list", "--json")), `[{"count": 2}]`)

	var stored struct{ ETag string }
	Check(t, json.Unmarshal([]byte(me.Run("kv", "put", "prefs", "units/length", `"mm"`, "--new", "--json")), &stored))
	me.Exits(1, "kv", "put", "prefs", "units/length", `"in"`, "--new")
	me.Run("kv", "put", "prefs", "units/length", `"cm"`, "--if-match", stored.ETag)
	me.Exits(1, "kv", "delete", "prefs", "units/length", "--if-match", stored.ETag)
	Equal(t, me.Run("kv", "get", "prefs", "units/length"), "\"cm\"\n")
	Equal(t, me.Run("kv", "list", "prefs", "units/"), "units/length\n")
	Equal(t, me.Run("outbox", "--json"), "[]\n")
}

func TestSharingWithAUsernameThatIsNoHandle(t *testing.T) {
	t.Parallel()
	n := Start(t)
	me := n.Editor("me")
	id := n.Admin.Do("POST /api/users", `{"username": "Prüfer@example.com", "role": "viewer"}`).Text("id")
	me.Do("PUT /api/kv/n/k", "1").Is(201)
	Contains(t, me.Shell().Run("kv", "share", "n", "--read", "prüfer@example.com", "--json"), id)
}
