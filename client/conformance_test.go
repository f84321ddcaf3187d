package client_test

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/client/folderstore"
	"github.com/interlock-cad/interlock/client/sqlitestore"
	"github.com/interlock-cad/interlock/internal/recordrules"

	. "github.com/interlock-cad/interlock/internal/testkit"
)

// stores has a way to get an empty store of each kind.
var stores = map[string]func(*testing.T) client.RecordStore{
	"server": func(t *testing.T) client.RecordStore { return Start(t).Admin.Client },
	"folder": func(t *testing.T) client.RecordStore { return Must(folderstore.Create(t.TempDir()))(t) },
	"sqlite": func(t *testing.T) client.RecordStore {
		store := Must(sqlitestore.Create(t.Context(), filepath.Join(t.TempDir(), "a store?#.db")))(t)
		t.Cleanup(func() { Check(t, store.Close()) })
		return store
	},
}

const (
	note       = "com.acme/note@1"
	noteSchema = `{"title": {"kind": "string", "required": true}, "due": {"kind": "date"}, "cost": {"kind": "number"},
		"steps": {"kind": "array", "items": {"kind": "object", "properties": {"done": {"kind": "boolean", "required": true}}}}}`
)

// subject is a store under test, with the type note.
type subject struct {
	client.RecordStore
	t *testing.T
}

func newSubject(t *testing.T, kind string) subject {
	t.Helper()
	s := subject{stores[kind](t), t}
	Must(s.SaveType(t.Context(), client.RecordType{ID: note, Schema: []byte(noteSchema)}))(t)
	return s
}

func conform(t *testing.T, test func(context.Context, *testing.T, subject)) {
	t.Helper()
	t.Parallel()
	for kind := range stores {
		t.Run(kind, func(t *testing.T) { test(t.Context(), t, newSubject(t, kind)) })
	}
}

func (s subject) add(content string, associations ...client.Association) client.Record {
	s.t.Helper()
	return Must(s.CreateRecord(s.t.Context(), client.Record{TypeID: note, Content: []byte(content), Associations: associations}))(s.t)
}

func (s subject) titles(q client.Query) (titles string) {
	s.t.Helper()
	if q.TypeIDs == nil {
		q.TypeIDs = []string{"com.acme/note"}
	}
	for r, err := range client.AllRecords(s.t.Context(), s, q) {
		Check(s.t, err)
		var content struct{ Title string }
		Check(s.t, json.Unmarshal(r.Content, &content))
		titles += content.Title[:1]
	}
	return titles
}

// refused checks an error's code and, if one is given, its field.
func refused(t *testing.T, err error, code, field string) {
	t.Helper()
	if e, ok := errors.AsType[*client.Error](err); !ok || e.Code != code || !strings.HasSuffix(e.Field, field) {
		t.Fatalf("got %#v, want %s at %q", err, code, field)
	}
}

func second[T any](_ T, err error) error { return err }

func TestConformanceOfTypes(t *testing.T) {
	conform(t, func(ctx context.Context, t *testing.T, s subject) {
		save := func(id, schema string) (client.RecordType, error) {
			return s.SaveType(ctx, client.RecordType{ID: id, Schema: []byte(schema)})
		}
		saved := Must(save("a/b@3", `{ "z": {"required": true, "kind": "text"}, "<a>": {"kind": "date"} }`))(t)
		Equal(t, []any{saved.BaseID, saved.Version, saved.SchemaHash}, []any{"a/b", 3, Hash(`{"<a>":{"kind":"date"},"z":{"kind":"text","required":true}}`)})
		Must(save("a/b@3", `{}`))(t) // nothing uses it yet

		s.add(`{"title": "a"}`)
		Must(save(note, noteSchema))(t)
		refused(t, second(save(note, `{}`)), "schema_drift", "")
		refused(t, second(save("_entity@1", `{}`)), "schema_drift", "")
		refused(t, second(save("_entity@2", `{}`)), "reserved", "")
		refused(t, second(save("x", `{}`)), "invalid_value", "id")
		refused(t, second(save("x@1", `{"a": {"kind": "array", "items": {"kind": "colour"}}}`)), "invalid_value", "schema.a.items.kind")
		Equal(t, len(Must(s.Types(ctx))(t)), 9)
		Equal(t, Must(s.Capabilities(ctx))(t).SortableFields, []string{"createdAt", "updatedAt", "version"})
	})
}

func TestConformanceOfBadRecords(t *testing.T) {
	conform(t, func(ctx context.Context, t *testing.T, s subject) {
		for content, field := range map[string]string{
			`{}`: "content.title", `{"title": 1}`: "content.title", `[]`: "content", `{"title": "a", "due": "31/12/2025"}`: "content.due",
			`{"title": "a", "steps": [{"done": true}, {}]}`: "content.steps[1].done", `{"title": "a\u0000"}`: "content.title",
			`{"title": "a", "cost": 1e-999}`: "content.cost", `{"title": "a", "x": {"$blob": {"hash": "` + Hash("x") + `"}}}`: "fileId",
			`{"title": "a", "x": ` + strings.Repeat("[", 34) + strings.Repeat("]", 34) + `}`: "[0]",
		} {
			refused(t, second(s.CreateRecord(ctx, client.Record{TypeID: note, Content: []byte(content)})), "invalid_value", field)
		}
		const id, content = "01hzy3k9x2ab", `{"title": "a"}`
		for field, r := range map[string]client.Record{
			"typeId": {TypeID: "nope@1"}, "id": {TypeID: note, ID: "../admin"}, "parentId": {TypeID: note, ID: id, ParentID: id},
			"recordId": {TypeID: note, Associations: []client.Association{{Kind: "relationship", Label: "l", RecordID: id}}},
		} {
			r.Content = []byte(content)
			refused(t, second(s.CreateRecord(ctx, r)), "invalid_value", field)
		}
		Equal(t, s.titles(client.Query{IncludeDeleted: true}), "")

		own := client.Record{ID: id, TypeID: note, Content: []byte(content)}
		Equal(t, Must(s.CreateRecord(ctx, own))(t).ID, id)
		refused(t, second(s.CreateRecord(ctx, own)), "already_exists", "")
		for _, due := range []string{"2025-03-31", "2025-03-31T23:59:59.5-09:30", "2025-03-31t01:00:00z"} {
			s.add(`{"title": "a", "due": "` + due + `"}`)
		}
	})
}

func TestConformanceOfHistory(t *testing.T) {
	conform(t, func(ctx context.Context, t *testing.T, s subject) {
		const digits = "123456789012345678901234567890.10"
		id := s.add(`{"title": "a", "cost": ` + digits + `, "more": {"x": 1, "y": 2}}`).ID
		patched := Must(s.PatchRecord(ctx, id, []byte(`{"title": "b", "more": {"x": null, "z": [null]}}`), 1))(t)
		HasJSON(t, patched.Content, `{"title": "b", "more": {"y": 2, "z": [null]}}`)
		Equal(t, []bool{bytes.Contains(Must(s.Record(ctx, id))(t).Content, []byte(digits)), bytes.Contains(patched.Content, []byte(`"x"`))}, []bool{true, false})
		refused(t, second(s.PatchRecord(ctx, id, []byte(`{}`), 1)), "precondition_failed", "")
		refused(t, second(s.PatchRecord(ctx, id, []byte(`{"title": null}`), 0)), "invalid_value", "content.title")

		restored := Must(s.RestoreRecord(ctx, id, 1, 2))(t)
		HasJSON(t, restored.Content, `{"title": "a"}`)
		refused(t, second(s.RestoreRecord(ctx, id, 9, 0)), "not_found", "")
		Check(t, s.DeleteRecord(ctx, id, 3))
		refused(t, second(s.Record(ctx, id)), "not_found", "")
		refused(t, second(s.PatchRecord(ctx, id, []byte(`{}`), 0)), "not_found", "")
		Equal(t, []string{s.titles(client.Query{}), s.titles(client.Query{IncludeDeleted: true})}, []string{"", "a"})
		HasJSON(t, Must(json.Marshal(Must(s.RecordVersions(ctx, id))(t)))(t),
			`[{"version": 3}, {"version": 2, "content": {"title": "b"}}, {"version": 1, "content": {"title": "a"}}]`)

		Equal(t, Must(s.UndeleteRecord(ctx, id))(t).Version, 5)
		Check(t, s.EraseRecord(ctx, id))
		refused(t, second(s.RecordVersions(ctx, id)), "not_found", "")
	})
}

func TestConformanceOfQueries(t *testing.T) {
	conform(t, func(ctx context.Context, t *testing.T, s subject) {
		tag := func(label string) client.Association { return client.Association{Kind: "tag", Label: label} }
		file := Must(s.PutAttachment(ctx, client.Attachment{}, strings.NewReader("")))(t)
		a := s.add(`{"title": "a Große WELLE", "size": 1.0}`, tag("x"), tag("y"), tag("x"))
		b := s.add(`{"title": "b 軸受の交換", "size": "1", "steps": [{"done": true, "why": "welle"}]}`, tag("x"),
			client.Association{Kind: "relationship", Label: "blocks", RecordID: a.ID})
		Must(s.CreateRecord(ctx, client.Record{TypeID: note, ParentID: a.ID, AppID: "app", Content: []byte(`{"title": "c"}`)}))(t)
		Check(t, s.Associate(ctx, a.ID, client.Association{Kind: "attachment", Label: "drawing", FileID: file}))

		for _, c := range []struct {
			want string
			q    client.Query
		}{
			{"cba", client.Query{Limit: 1}}, {"abc", client.Query{Ascending: true, Limit: 2}}, {"acb", client.Query{Sort: "updatedAt", Limit: 1}},
			{"bca", client.Query{Sort: "version", Ascending: true, Limit: 1}}, {"", client.Query{TypeIDs: []string{"nope", "nope@1"}}},
			{"c", client.Query{ParentIDs: []string{a.ID}}}, {"ba", client.Query{ParentIDs: []string{""}}}, {"c", client.Query{AppIDs: []string{"app", "z"}}},
			{"c", client.Query{CreatedAfter: b.CreatedAt}}, {"a", client.Query{CreatedBefore: b.CreatedAt}}, {"ca", client.Query{UpdatedAfter: b.UpdatedAt}},
			{"ba", client.Query{Tags: []string{"x"}}}, {"a", client.Query{Tags: []string{"x", "y"}}}, {"a", client.Query{HasAttachment: "drawing"}},
			{"b", client.Query{RelatedTo: a.ID}}, {"b", client.Query{RelatedTo: a.ID, RelatedLabel: "blocks"}}, {"", client.Query{RelatedTo: a.ID, RelatedLabel: "x"}},
			{"a", client.Query{Content: []byte(`{"size": 1}`)}}, {"b", client.Query{Content: []byte(`{"size": "1"}`)}},
			{"ba", client.Query{Search: "Welle"}}, {"a", client.Query{Search: `"welle" & !(grosse):*`}}, {"b", client.Query{Search: "交換"}},
		} {
			if got := s.titles(c.q); got != c.want {
				t.Errorf("%+v: got %q, want %q", c.q, got, c.want)
			}
		}
		Check(t, s.Dissociate(ctx, b.ID, tag("x")))
		Equal(t, s.titles(client.Query{Tags: []string{"x"}}), "a")

		page := Must(s.QueryRecords(ctx, client.Query{TypeIDs: []string{note}, Limit: 1, Count: true}))(t)
		Equal(t, page.Total, 3)
		refused(t, second(s.QueryRecords(ctx, client.Query{Cursor: page.Cursor, Sort: "version"})), "invalid_value", "cursor")
		refused(t, second(s.QueryRecords(ctx, client.Query{Cursor: "N" + page.Cursor[1:]})), "invalid_value", "cursor")
		refused(t, second(s.QueryRecords(ctx, client.Query{Search: "&|!():*"})), "invalid_value", "search")
		refused(t, second(s.QueryRecords(ctx, client.Query{Content: []byte(`{"steps": []}`)})), "invalid_value", "content.steps")
	})
}

func TestConformanceOfPagingUnderInserts(t *testing.T) {
	conform(t, func(ctx context.Context, t *testing.T, s subject) {
		var existing []string
		Property(t, 4, func(r *rapid.T) {
			for range 6 {
				existing = append(existing, s.add(`{"title": "a"}`).ID)
			}
			q := client.Query{
				TypeIDs: []string{note}, Limit: rapid.IntRange(1, 7).Draw(r, "limit"), Ascending: rapid.Bool().Draw(r, "ascending"),
				Sort: rapid.SampledFrom([]string{"createdAt", "updatedAt", "version"}).Draw(r, "sort"),
			}
			var writers sync.WaitGroup
			defer writers.Wait()
			seen := map[string]int{}
			for record, err := range client.AllRecords(ctx, s, q) {
				Check(r, err)
				if seen[record.ID]++; len(seen) < 6 {
					writers.Go(func() { _, _ = s.CreateRecord(ctx, client.Record{TypeID: note, Content: []byte(`{"title": "new"}`)}) })
				}
				Equal(r, seen[record.ID], 1)
			}
			for _, id := range existing {
				Equal(r, seen[id], 1)
			}
		})
	})
}

func TestConformanceOfAttachments(t *testing.T) {
	conform(t, func(ctx context.Context, t *testing.T, s subject) {
		first := client.Attachment{MimeType: "text/html", Filename: `Träger "1".html`}
		id := Must(s.PutAttachment(ctx, first, strings.NewReader("<script>")))(t)
		Equal(t, Must(s.PutAttachment(ctx, client.Attachment{MimeType: "image/png"}, strings.NewReader("<script>")))(t), Hash("<script>"))
		described, content, err := s.OpenAttachment(ctx, id)
		Check(t, err)
		Equal(t, []any{described, string(Must(io.ReadAll(content))(t)), content.Close()}, []any{first, "<script>", nil})

		attached := client.Association{Kind: "attachment", Label: "page", FileID: id, MimeType: "text/html"}
		r := s.add(`{"title": "a"}`, attached)
		refused(t, s.DeleteAttachment(ctx, id), "in_use", "")
		Check(t, s.Dissociate(ctx, r.ID, attached))
		Check(t, s.DeleteAttachment(ctx, id))
		_, _, err = s.OpenAttachment(ctx, id)
		refused(t, err, "not_found", "")
		refused(t, s.Associate(ctx, r.ID, attached), "invalid_value", "fileId")
	})
}

func TestConformanceOfMigrations(t *testing.T) {
	conform(t, func(ctx context.Context, t *testing.T, s subject) {
		a, b, broken := s.add(`{"title": "a"}`).ID, s.add(`{"title": "b"}`).ID, s.add(`{"title": "c", "rank": "high"}`).ID
		version := func(n int, schema, migration string) {
			typ := client.RecordType{ID: fmt.Sprint("com.acme/note@", n), Schema: []byte(schema)}
			if migration != "" {
				typ.Migration = []byte(migration)
			}
			Must(s.SaveType(ctx, typ))(t)
		}
		stored := func(n int) int {
			return len(Must(s.QueryRecords(ctx, client.Query{TypeIDs: []string{fmt.Sprint("com.acme/note@", n)}}))(t).Records)
		}
		version(2, `{"name": {"kind": "string", "required": true}}`, `[{"op": "move", "from": "/title", "path": "/name"}]`)
		version(3, `{"open": {"kind": "boolean", "required": true}, "rank": {"kind": "number"}}`, `[{"op": "add", "path": "/open", "value": true}]`)

		read := Must(s.Record(ctx, a))(t)
		HasJSON(t, read.Content, `{"name": "a", "open": true}`)
		Equal(t, []any{read.TypeID, read.Version, stored(1)}, []any{"com.acme/note@3", 1, 3})
		Contains(t, Must(s.Record(ctx, broken))(t).Warning, "content.rank")
		HasJSON(t, Must(s.PatchRecord(ctx, a, []byte(`{"open": false}`), 0))(t).Content, `{"name": "a", "open": false}`)
		Equal(t, stored(3), 1)

		version(4, `{"size": {"kind": "number", "required": true}}`, "")
		read = Must(s.Record(ctx, b))(t)
		Equal(t, []string{read.TypeID, read.Warning}, []string{note, "there is no migration from com.acme/note@3 to com.acme/note@4, so the record is as stored"})

		m := client.MigratingStore{RecordStore: s, Migrations: map[string]client.Migration{
			"com.acme/note@4": func(content map[string]any) (map[string]any, error) {
				content["size"] = len(content["name"].(string))
				return content, nil
			},
		}}
		HasJSON(t, Must(m.Record(ctx, b))(t).Content, `{"name": "b", "size": 1}`)
		HasJSON(t, Must(m.PatchRecord(ctx, a, []byte(`{"name": "z"}`), 0))(t).Content, `{"name": "z", "size": 1}`)
		for _, want := range []int{1, 0} {
			changed, skipped, err := m.MigrateAll(ctx, "com.acme/note")
			Equal(t, []any{changed, slices.Collect(maps.Keys(skipped)), err}, []any{want, []string{broken}, nil})
		}
		Equal(t, []any{stored(4), Must(s.RecordVersions(ctx, b))(t)[0].TypeID}, []any{2, note})
	})
}

// dump returns all that a store holds of notes, as one comparable value.
func dump(t *testing.T, store client.RecordStore) (all any) {
	t.Helper()
	ctx := t.Context()
	parts := []any{Must(store.Types(ctx))(t)}
	for r, err := range client.AllRecords(ctx, store, client.Query{TypeIDs: []string{"com.acme/note"}, IncludeDeleted: true, Stored: true}) {
		Check(t, err)
		parts = append(parts, r, Must(store.RecordVersions(ctx, r.ID))(t))
	}
	for _, content := range []string{"attached", "once inline"} {
		described, r, err := store.OpenAttachment(ctx, Hash(content))
		Check(t, err)
		parts = append(parts, described, Must(io.ReadAll(r))(t), r.Close())
	}
	return Must(recordrules.Decode(Must(json.Marshal(parts))(t)))(t)
}

func TestCopyingBetweenAnyTwoStoresLosesNothing(t *testing.T) {
	conform(t, func(ctx context.Context, t *testing.T, s subject) {
		for _, content := range []string{"attached", "once inline"} {
			Must(s.PutAttachment(ctx, client.Attachment{MimeType: "text/plain", Filename: content}, strings.NewReader(content)))(t)
		}
		a := s.add(`{"title": {"$blob": {"hash": "`+Hash("once inline")+`", "size": 11, "mime": "text/plain"}}, "cost": 0.10000000000000000001}`,
			client.Association{Kind: "attachment", Label: "l", FileID: Hash("attached")})
		Must(s.PatchRecord(ctx, a.ID, []byte(`{"title": "a"}`), 0))(t)
		Check(t, s.SetPermissions(ctx, a.ID, []client.Grant{{Access: "public"}}))
		child := Must(s.CreateRecord(ctx, client.Record{TypeID: note, ParentID: a.ID, AppID: "app", Content: []byte(`{"title": "b"}`)}))(t)
		Check(t, s.DeleteRecord(ctx, child.ID, 0))
		Must(s.SaveType(ctx, client.RecordType{ID: "com.acme/note@2", Schema: []byte(`{}`), Migration: []byte(`[{"op": "remove", "path": "/title"}]`)}))(t)
		if server, ok := s.RecordStore.(*client.Client); ok {
			Must(server.CreateItem(ctx, "A", client.ItemDetails{Projects: []string{"P"}}))(t)
		}

		for _, empty := range stores {
			to := empty(t)
			Equal(t, Must(client.CopyRecords(ctx, s, to))(t), Must(client.CopyRecords(ctx, s, to))(t))
			Equal(t, dump(t, to), dump(t, s))
		}
	})
}

func TestCreatingAnExistingStoreOrOpeningAMissingOne(t *testing.T) {
	ctx, dir, file := t.Context(), filepath.Join(t.TempDir(), "store"), filepath.Join(t.TempDir(), "store.db")
	is := func(err, want error) { t.Helper(); Equal(t, errors.Is(err, want), true) }
	is(second(folderstore.Open(dir)), fs.ErrNotExist)
	is(second(sqlitestore.Open(ctx, file)), fs.ErrNotExist)
	Check(t, errors.Join(Must(folderstore.Create(dir))(t).Close(), Must(sqlitestore.Create(ctx, file))(t).Close()))
	is(second(folderstore.Create(dir)), fs.ErrExist)
	is(second(sqlitestore.Create(ctx, file)), fs.ErrExist)
	Check(t, errors.Join(Must(folderstore.Open(dir))(t).Close(), Must(sqlitestore.Open(ctx, file))(t).Close()))
	Contains(t, fmt.Sprint(second(sqlitestore.Open(ctx, filepath.Join(dir, "interlock-store.json")))), "not a record store")
}

func TestThePlainClientLinksNoDatabase(t *testing.T) {
	linked := string(Must(exec.Command("go", "list", "-deps", ".", "./outbox", "./folderstore").Output())(t))
	Contains(t, linked, "interlock/client")
	Equal(t, regexp.MustCompile(`.*(sqlite|pgx|echo).*`).FindAllString(linked, -1), nil)
}

func TestConformanceOfMisspeltSchemas(t *testing.T) {
	conform(t, func(ctx context.Context, t *testing.T, s subject) {
		save := func(schema string) error {
			return second(s.SaveType(ctx, client.RecordType{ID: "a/b@1", Schema: []byte(schema)}))
		}
		for schema, field := range map[string]string{
			`{"a": {"kind": "text", "requird": true}}`:           "schema.a.requird",
			`{"a": {"knid": "text"}}`:                            "schema.a.knid",
			`{"a": {"kind": "array", "item": {"kind": "text"}}}`: "schema.a.item",
			`{"a": {"kind": "text", "items": {"kind": "text"}}}`: "schema.a.items",
			`{"a": {"kind": "array", "items": {"kind": "object", "properties": {"b": {"kind": "date", "require": true}}}}}`: "schema.a.items.properties.b.require",
		} {
			refused(t, save(schema), "invalid_value", field)
		}
		Check(t, save(`{"requird": {"kind": "text", "description": "Any name will do.", "x-widget": {"rows": 3}}}`))

		// What an earlier release stored can be copied, used, and registered again.
		const old = `{"a":{"kind":"text","requird":true}}`
		Must(s.SaveType(ctx, client.RecordType{ID: "a/b@1", Schema: []byte(old), SchemaHash: Hash(old), CreatedAt: time.Unix(1e9, 0)}))(t)
		Must(s.CreateRecord(ctx, client.Record{TypeID: "a/b@1", Content: []byte(`{}`)}))(t)
		Check(t, save(old))
	})
}

func TestConformanceOfEnvelopes(t *testing.T) {
	conform(t, func(ctx context.Context, t *testing.T, s subject) {
		Must(s.SaveType(ctx, client.RecordType{ID: "a/page@1", Schema: []byte(`{"content": {"kind": "object", "properties": {}}}`)}))(t)
		page := Must(s.CreateRecord(ctx, client.Record{TypeID: "a/page@1", Content: []byte(`{"parentId": "own", "permissions": []}`)}))(t)
		plain := s.add(`{"title": "a"}`)
		for patch, field := range map[string]string{
			`{"content": {"title": "b"}, "version": 2}`: "content", `{"contentPatch": {"title": "b"}}`: "contentPatch",
			`{"title": "b", "permissions": []}`: "permissions", `{"permissions": null}`: "permissions",
			`{"associations": []}`: "associations", `{"parentId": null}`: "parentId", `{"unlisted": true}`: "unlisted",
		} {
			refused(t, second(s.PatchRecord(ctx, plain.ID, []byte(patch), 0)), "invalid_value", field)
		}
		HasJSON(t, Must(s.PatchRecord(ctx, plain.ID, []byte(`{"content": "text"}`), 1))(t).Content, `{"title": "a", "content": "text"}`)

		refused(t, second(s.PatchRecord(ctx, page.ID, []byte(`{"permissions": []}`), 0)), "invalid_value", "permissions")
		patched := Must(s.PatchRecord(ctx, page.ID, []byte(`{"content": {"a": 1}, "parentId": "new", "permissions": null}`), 0))(t)
		Equal(t, string(patched.Content), `{"content":{"a":1},"parentId":"new"}`)
	})
}

func TestConformanceOfHandles(t *testing.T) {
	conform(t, func(ctx context.Context, t *testing.T, s subject) {
		entity := func(handle string) client.Record {
			return client.Record{TypeID: recordrules.EntityType, Content: fmt.Appendf(nil, `{"name": "N", "handle": %q}`, handle)}
		}
		for _, unsafe := range []string{"a b", "a/b", "a?", "50%", "..", "träger", strings.Repeat("a", 101)} {
			refused(t, second(s.CreateRecord(ctx, entity(unsafe))), "invalid_value", "content.handle")
		}
		first := Must(s.CreateRecord(ctx, entity("lathe")))(t)
		refused(t, second(s.CreateRecord(ctx, entity("Lathe"))), "already_exists", "")
		Must(s.PatchRecord(ctx, first.ID, []byte(`{"handle": "mill"}`), 0))(t)
		Must(s.CreateRecord(ctx, entity("Lathe")))(t)
		refused(t, second(s.RestoreRecord(ctx, first.ID, 1, 0)), "already_exists", "")

		old := entity("from an earlier release")
		old.ID, old.Version = "0000000001", 1
		Check(t, s.ImportRecord(ctx, old, nil))
		Must(s.PatchRecord(ctx, old.ID, []byte(`{"name": "M"}`), 0))(t)
	})
}
