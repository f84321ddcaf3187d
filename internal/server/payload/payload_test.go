package payload_test

import (
	"bytes"
	"encoding/base64"
	"fmt"
	"regexp"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/server"

	. "github.com/interlock-cad/interlock/internal/testkit"
)

var (
	long    = strings.Repeat("long text ", 100)
	picture = "data:image/png;base64," + base64.StdEncoding.EncodeToString([]byte(long))
)

func setUp(t *testing.T, switches string, options ...Option) (*Node, *User) {
	t.Helper()
	t.Parallel()
	n := Start(t, options...)
	n.Admin.Do("PUT /api/payload-limits", `{%s "rules": [
		{"namespace": "n", "key": "drop/*", "max_bytes": 20, "on_oversize": "drop"},
		{"namespace": "n", "key": "cut*", "max_bytes": 20, "on_oversize": "truncate"},
		{"namespace": "n", "key": "blob", "max_bytes": 500, "on_oversize": "blob"},
		{"namespace": "n", "warn_bytes": 10, "max_bytes": 20},
		{"type": "acme/note", "max_bytes": 500, "on_oversize": "blob"},
		{"stream": "log*", "max_bytes": 20, "on_oversize": "drop"}]}`, switches).Is(200)
	n.Admin.Do("POST /types", `{"id": "acme/note@1", "schema": {"body": {"kind": "text", "required": true}}}`).Is(201)
	return n, n.Editor("editor")
}

func TestEachOversizeAction(t *testing.T) {
	n, u := setUp(t, "")
	u.Do("PUT /api/kv/n/k", `"1234567"`).Has(`{"payload": {"action": "stored", "bytes": 9}}`)
	Contains(t, u.Do("PUT /api/kv/n/k", `"1234567890"`).Text("payload.warning"), "warning level")
	u.Do("PUT /api/kv/n/k", `%q`, long).Fails(413, "too_large", "limit of 20")
	u.Do("GET /api/kv/n/k").Has(`"1234567890"`)
	u.Do("PUT /api/kv/other/k", `%q`, long).Is(201)

	u.Do("PUT /api/kv/n/drop/a/b", `%q`, long).Is(202).Has(`{"payload": {"action": "dropped"}}`)
	u.Do("GET /api/kv/n/drop/a/b").Is(404)
	u.Do("POST /api/streams/log1", `{"events": [{"type": "a", "data": %q}, {"type": "b"}]}`, long).
		Has(`{"last_seq": 1, "payloads": [{"action": "dropped"}, {"action": "stored"}]}`)

	u.Do("PUT /api/kv/n/cut", `{"l": [1000, 2000, 3000, 4000]}`).Has(`{"payload": {"action": "truncated", "removed": 2}}`)
	u.Do("GET /api/kv/n/cut").Has(`{"l": [3000, 4000]}`)
	u.Do("PUT /api/kv/n/cut", `%q`, long).Has(`{"payload": {"action": "truncated", "trimmed": 982}}`)
	u.Do("GET /api/kv/n/cut").Has(`"long text long tex"`)
	u.Do("PUT /api/kv/n/cut", `%q`, picture).Is(413)

	u.Do("PUT /api/kv/n/blob", `[%q, %q, "short"]`, long, picture).Has(`{"payload": {"action": "offloaded", "offloaded": 2}}`)
	u.Do("GET /api/kv/n/blob").Has(`[{"$blob": {"hash": %q, "size": 1000, "mime": "text/plain"}}, {"$blob": {"hash": %[1]q, "mime": "image/png"}}, "short"]`, Hash(long))
	u.Do("GET /api/kv/n/blob?hydrate=true").Has(`[%q, %q, "short"]`, long, picture)

	id := u.Do("POST /records", `{"typeId": "acme/note@1", "content": {"body": %q}}`, long).Has(`{"payload": {"action": "offloaded"}}`).Text("id")
	u.Do("PATCH /records/"+id, `{"n": 1}`).Has(`{"content": {"body": {"$blob": {}}}, "payload": {"action": "stored"}}`)
	u.Do("GET /records?typeId=acme/note&hydrate=true").Has(`{"records": [{"content": {"body": %q}}]}`, long)

	// A reference written by hand gives no access to what it names.
	n.Editor("other").Do("PUT /api/kv/mine/k", `{"$blob": {"hash": %q, "size": 1000, "mime": "x"}}`, Hash(long)).Fails(422, "invalid_value")
}

func TestTheSwitchesAreSeparate(t *testing.T) {
	n, u := setUp(t, `"offloading": false,`)
	u.Do("PUT /api/kv/n/blob", `%q`, long).Is(413)
	u.Do("PUT /api/kv/n/drop/a", `%q`, long).Is(202)
	n.Admin.Do("PUT /api/payload-limits", `{"limits": false, "clean_up": false, "rules": [{"max_bytes": 1}]}`).Is(200)
	u.Do("PUT /api/kv/n/blob", `%q`, long).Is(201)
	n.Admin.Do("PUT /api/payload-limits", `{"rules": [{"key": "x"}]}`).Fails(422, "invalid_value", "rules[0]")

	u.Do("POST /attachments", "orphan").Is(201)
	sweeping := n.Sibling(func(o *server.Options) { o.Retention.OrphanBlobs = 0.00001 })
	Eventually(t, "the sweeper has run a while", func() bool {
		return regexp.MustCompile(`runs_total\{failed="false",job="blobs"\} \d\d`).Match(sweeping.Admin.Do("GET /metrics").Body)
	})
	Equal(t, n.Count("blobs"), 1)
	n.Admin.Do("PUT /api/payload-limits", `{}`).Is(200)
	Eventually(t, "the orphan goes", func() bool { return n.Count("blobs") == 0 })
}

func TestMovingStoredDataURLsOut(t *testing.T) {
	n, u := setUp(t, `"limits": false,`)
	for i := range 12 {
		u.Do(fmt.Sprint("PUT /api/kv/n/", i), `{"icon": %q, "text": %q}`, picture, long).Is(201)
	}
	id := u.Do("POST /records", `{"typeId": "acme/note@1", "content": {"body": %q}}`, picture).Text("id")
	Equal(t, []int{Must(n.Admin.OffloadDataURLs(t.Context()))(t), Must(n.Admin.OffloadDataURLs(t.Context()))(t)}, []int{13, 0})
	u.Do("GET /api/kv/n/11").Has(`{"icon": {"$blob": {"mime": "image/png"}}, "text": %q}`, long)
	HasJSON(t, Must(u.Record(client.WithHydration(t.Context()), id))(t).Content, `{"body": %q}`, picture)
}

func TestCleanUpRacingUploadsNeverRemovesReferencedBytes(t *testing.T) {
	n, u := setUp(t, "", func(o *server.Options) { o.Retention.OrphanBlobs = 0.00001 })
	var referred int
	Property(t, 150, func(r *rapid.T) {
		content := fmt.Sprint(rapid.IntRange(0, 5).Draw(r, "file"))
		if u.Do("POST /attachments", content).Status != 201 { // the grace here is shorter than a slow request
			return
		}
		time.Sleep(time.Duration(rapid.IntRange(0, 60).Draw(r, "pause")) * time.Millisecond)
		if u.Do("PUT /api/kv/race/k", `{"$blob": {"hash": %q, "size": 1, "text": true}}`, Hash(content)).Status < 300 {
			referred++
			Equal(r, string(u.Do("GET /api/kv/race/k?hydrate=true").Body), `"`+content+`"`+"\n")
		}
	})
	if referred < 20 || bytes.Contains(n.Admin.Do("GET /metrics").Body, []byte(`rows_total{job="blobs"} 0`)) {
		t.Errorf("no race was run: %d references", referred)
	}
}

func TestAMisspeltKeyInASettingIsRefusedByName(t *testing.T) {
	n, u := setUp(t, "")
	for body, key := range map[string]string{
		`{"limit": false}`: "limit: unknown key",
		`{"rules": [{"max_bytes": 1}, {"namepsace": "a", "max_bytes": 1}]}`: "rules[1].namepsace",
		`{"rules": [{"maxBytes": 1}]}`:                                      "rules[0].maxBytes",
		`{"rules": [{"max_bytes": 1, "on_oversise": null}]}`:                "rules[0].on_oversise",
	} {
		n.Admin.Do("PUT /api/payload-limits", body).Fails(422, "invalid_value", key)
	}
	u.Do("PUT /api/kv/n/k", `%q`, long).Is(413)
	n.Admin.Do("PUT /api/payload-limits", "%s", n.Admin.Do("GET /api/payload-limits").Body).Is(200)
	n.Admin.Do("PUT /api/destinations", `{"sinks": {"a": {"s3": {"endpoint": "e", "bukket": "b"}}}}`).Fails(422, "invalid_value", "sinks.a.s3.bukket")
}
