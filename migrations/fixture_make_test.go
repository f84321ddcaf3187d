package migrations_test

import (
	"archive/zip"
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/durable"
	"github.com/interlock-cad/interlock/internal/samples"
	"github.com/interlock-cad/interlock/internal/server/journal"

	. "github.com/interlock-cad/interlock/internal/testkit"
)

// TestMakeAFixture writes one of everything that this release stores to the zip that
// INTERLOCK_FIXTURE names. A release that changes a format adds one to testdata.
func TestMakeAFixture(t *testing.T) {
	t.Parallel()
	n, out := Start(t, keepEverything), NewShell(t)
	f := fixture{URL: n.URL, Answers: map[string]json.RawMessage{}, Files: map[string]string{}}
	designer, detailer := n.Editor("designer"), n.Editor("detailer")
	f.Token = designer.Token
	signIn(n, n.SetupURL).Is(303)
	Must(n.Admin.Invite(t.Context(), "detailer"))(t)
	kept := storeParts(t, designer, detailer)
	storeWorkInProgress(t, designer, detailer)
	note := storeData(t, n, designer)

	desk := fixtureShell(t, n, out.Dir, f.Token)
	desk.Run("subscribe", "project", "P", "--policy", "latest")
	desk.Run("sync", "folder")
	desk.Run("export", "project", "P", "-o", "bundle.zip")
	for _, store := range []string{"records.db", "records"} {
		n.Admin.Shell().Run("records", "copy", "server", out.Path(store))
	}
	Must(designer.SyncDiff(t.Context(), designer.Station))(t)
	Check(t, journal.Publish(t.Context(), n.DB))
	for _, path := range []string{
		"/api/users", "/api/audit", "/api/items", "/api/items?retired=true", "/api/edit-sessions", "/api/items/BRK/revisions", "/api/items/BRK/checkpoints",
		"/api/items/BRK/checkpoints/" + kept + "/conflicts", "/api/items/BRK/dag", "/api/items/BRK/where-used",
		"/records/" + note, "/records/" + note + "/versions", "/records?search=thick", "/types", "/api/payload-limits",
		"/api/streams/orders", "/api/streams/orders/snapshots/count", "/api/kv/prefs/units",
	} {
		f.Answers[path] = n.Admin.Do("GET " + path).Is(200).Body
	}
	for _, path := range []string{"/api/items/BRK/file", "/api/items/BRK/file?revision=1", "/api/items/BRK/file?checkpoint=" + kept, "/attachments/" + Hash("a sheet")} {
		f.Files[path] = Hash(n.Admin.Do("GET " + path).Is(200).Body)
	}
	var empty []string
	for table, digest := range n.Snapshot() {
		if digest == "0 " {
			empty = append(empty, table)
		}
	}
	// These hold rows only for minutes, or need a sign-in provider.
	Equal(t, slices.Sorted(slices.Values(empty)), []string{"bursts", "first_claims", "identities", "journal_pending", "password_tries"})
	out.Run("backup", "backup", "--data", n.Options.Data, "--database-url", n.Options.DatabaseURL)

	n.Stop()
	desk.Write("folder/bracket.FCStd", sample("pin"))
	desk.Run("push", "folder/bracket.FCStd")
	desk.Run("kv", "put", "prefs", "offline", "true")
	Check(t, durable.WriteJSON(out.Path("fixture.json"), f))

	var archive bytes.Buffer
	w := zip.NewWriter(&archive)
	Check(t, errors.Join(w.AddFS(os.DirFS(out.Dir)), w.Close()))
	path := cmp.Or(os.Getenv("INTERLOCK_FIXTURE"), filepath.Join(t.TempDir(), "fixture.zip"))
	Check(t, os.WriteFile(path, archive.Bytes(), 0o644))
	openFixture(t, path)
}

func sample(name string) string { return string(samples.File("1.0", name)) }

// storeParts returns the id of a push that was kept for its conflict.
func storeParts(t *testing.T, designer, detailer *User) string {
	for part, name := range map[string]string{"BRK": "bracket", "ASM": "assembly"} {
		designer.NewItem(part, "P")
		Must(designer.Commit(t.Context(), part, client.Push{Content: strings.NewReader(sample(name)), Filename: name + ".FCStd", Status: "released"}))(t)
	}
	designer.NewItem("OLD", "P")
	designer.Revise("ASM", Assembly(t, "bracket.FCStd"), "draft")
	Must(designer.ItemAt(t.Context(), client.Scope{Project: "P"}, "awaited.FCStd"))(t)
	designer.Revise("OLD", "a drawing", "draft")
	Must(designer.Move(t.Context(), client.Move{PartNumber: "OLD", To: "old/drawing.txt"}))(t)
	Check(t, designer.Retire(t.Context(), "OLD"))
	const from = `{"context": "manual", "base_hash": %q}`
	base := Hash(sample("bracket"))
	designer.Push("BRK", sample("wide"), from, base).Has(`{"merged": false}`)
	detailer.Push("BRK", sample("hole"), from, base).Has(`{"merged": true}`)
	kept := detailer.Push("BRK", sample("narrow"), from, base).Fails(409, "merge_conflict").Text("checkpoint_id")
	Check(t, detailer.RequestHandoff(t.Context(), "BRK", designer.Hold("BRK", "sketch", "Sketch"), "When you can."))
	return kept
}

// storeWorkInProgress stores a file that is awaited, a presence, and a merge that has broken a feature.
func storeWorkInProgress(t *testing.T, designer, detailer *User) {
	designer.Do("POST /api/paths", `{"filename": "awaited.step"}`).Is(200)
	Check(t, detailer.SetPresence(t.Context(), "BRK", detailer.Station, "Body"))
	const from = `{"base_hash": %q}`
	designer.NewItem("BAD")
	designer.Push("BAD", sample("bracket"), `{"filename": "bad.FCStd"}`).Is(200)
	designer.Push("BAD", sample("wide"), from, Hash(sample("bracket"))).Is(200)
	merged := detailer.Push("BAD", sample("hole"), from, Hash(sample("bracket"))).Text("head_hash")
	designer.Push("BAD", Rezip(t, sample("wide_hole"), func(entries []ZipEntry) {
		entries[0].Content = strings.Replace(entries[0].Content, `<Object type="PartDesign::Pocket"`, `<Object Invalid="1" type="PartDesign::Pocket"`, 1)
	}), from, merged).Has(`{"needs_recompute": true}`)
}

// storeData returns the id of a record with history and an attachment.
func storeData(t *testing.T, n *Node, designer *User) string {
	admin, me := n.Admin.Shell(), designer.Shell()
	admin.Run("types", "save", "com.example/note@1", `{"text": {"kind": "string"}}`)
	admin.Run("limits", `{}`)
	create := func(text string) string {
		return strings.TrimSpace(me.Run("records", "create", "com.example/note@1", `{"text": "`+text+`"}`, "--item", "BRK", "--tag", "review"))
	}
	note := create("thin wall")
	me.Run("records", "patch", note, `{"text": "thick wall"}`)
	me.Write("sheet.txt", "a sheet")
	me.Run("records", "attach", note, "sheet", "sheet.txt")
	me.Run("records", "erase", create("a slip"))
	Must(n.Admin.CreateRecord(t.Context(), client.Record{
		TypeID: "_group@1", Content: json.RawMessage(`{"name": "Reviewers"}`),
		Associations: []client.Association{{Kind: "relationship", Label: "member", RecordID: designer.ID}},
	}))(t)
	me.Run("streams", "append", "orders", "opened", `{"n": 1}`)
	designer.Do("PUT /api/streams/orders/snapshots/count", `{"seq": 1, "state": 1}`)
	me.Run("kv", "put", "prefs", "units", `"mm"`)
	return note
}
