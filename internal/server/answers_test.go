package server_test

import (
	"bufio"
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"sync"
	"testing"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/server"
	. "github.com/interlock-cad/interlock/internal/testkit"
)

func withMemory(mebibytes int64) Option {
	return func(o *server.Options) { o.Limits.Memory = mebibytes << 20 }
}

func newRecord(u *User, content string) string {
	u.Do("POST /types", `{"id": "x/t@1", "schema": {}}`)
	return u.Do("POST /records", `{"typeId": "x/t@1", "content": %s}`, content).Is(201).Text("id")
}

// Each list would need more than the budget if it were read at once.
func TestLargeListsComeWholeWithinTheBudget(t *testing.T) {
	const rows = 24
	n := Start(t, withMemory(32))
	ctx, u, large := t.Context(), n.Editor("ed"), strings.Repeat("<a/>", 200_000)
	id := newRecord(u, `{}`)
	u.NewItem("P")
	for i := range rows {
		u.Do("POST /records/"+id+"/associations", `{"kind": "tag", "label": "t%d"}`, i).Is(204)
		u.Do("POST /api/streams/s", `{"events": [{"type": "t"}]}`).Is(200)
		u.Do("POST /types", `{"id": "x/t%d@1", "schema": {}}`, i).Is(201)
		u.Hold("P", "sketch", fmt.Sprint("Sketch", i))
	}
	u.Do("GET /api/streams/s").Is(200) // which numbers its events
	n.SQL(`UPDATE journal SET data = to_jsonb($1::text) WHERE stream = 's'`, large)
	n.SQL(`UPDATE record_versions SET content = jsonb_build_object('t', $1::text) WHERE record_id = $2`, large, id)
	n.SQL(`UPDATE edit_sessions SET cone = ARRAY[object_id, $1]`, large)
	n.SQL(`UPDATE record_types SET schema = $1 WHERE base_id <> 'x/t'`, `{"`+large+`": {"kind": "string"}}`)

	versions := Must(u.RecordVersions(ctx, id))(t)
	Equal(t, []int{len(versions), versions[0].Version, versions[rows-1].Version}, []int{rows, rows, 1})
	if size := len(u.Do("GET /records/" + id + "/versions?limit=7").Is(200).Body); size/len(large) != 7 {
		t.Errorf("seven versions of %d bytes came as %d", len(large), size)
	}
	Equal(t, strings.Count(string(u.Do("GET /types").Is(200).Body), large), rows)
	var locks struct {
		Sessions []struct {
			Object string   `json:"object_id"`
			Cone   []string `json:"dependency_cone"`
		}
	}
	Check(t, json.Unmarshal(u.Do("GET /api/items/P/edit-sessions?cones=true").Is(200).Body, &locks))
	Equal(t, len(locks.Sessions), rows)
	for _, s := range locks.Sessions {
		Equal(t, s.Cone[0], s.Object)
	}
	var seq int64
	for e, err := range u.ReadEvents(ctx, client.Selection{Stream: "s"}) {
		Check(t, err)
		seq++
		Equal(t, e.Seq, seq)
	}
	Equal(t, seq, rows)
}

func TestHydrationEndsAPageEarly(t *testing.T) {
	const rows = 10
	n := Start(t, withMemory(48))
	u, large := n.Editor("ed"), strings.Repeat("x", 1<<20)
	u.Do("POST /attachments", large).Is(201)
	ref := fmt.Sprintf(`{"$blob": {"hash": %q, "size": 1, "mime": "text/plain", "text": true}}`, Hash(large))
	for range rows {
		newRecord(u, `{"t": `+ref+`}`)
		u.Do("POST /api/streams/s", `{"events": [{"type": "t", "data": %s}]}`, ref).Is(200)
	}
	for _, route := range []string{"GET /records?typeId=x/t@1&hydrate=true", "GET /api/streams/s?hydrate=true"} {
		var page struct{ Cursor *string }
		got, pages := 0, 0
		for page.Cursor = new(""); page.Cursor != nil; pages++ {
			body := u.Do(route + "&cursor=" + *page.Cursor).Is(200).Body
			Check(t, json.Unmarshal(body, &page))
			got += len(body) / len(large)
		}
		Equal(t, []int{got, pages}, []int{rows, 3})
	}
	many := newRecord(u, `{"t": [`+strings.Repeat(ref+",", 60)+`0]}`)
	u.Do("GET /records/"+many+"?hydrate=true").Fails(413, "too_large", "limits.memory")
}

// Two of these requests fit in the budget at once.
func TestRequestsWaitForMemory(t *testing.T) {
	n := Start(t, withMemory(16))
	u, value := n.Editor("ed"), `"`+strings.Repeat("x", 1<<20)+`"`
	u.Do("PUT /api/kv/n/k", value).Is(201)
	replies := make([]Reply, 24)
	var wg sync.WaitGroup
	for i := range replies {
		wg.Go(func() {
			if i%2 == 0 {
				replies[i] = u.Do("GET /api/kv/n/k")
			} else {
				replies[i] = u.Do("PUT /api/kv/n/k", value)
			}
		})
	}
	wg.Wait()
	for _, r := range replies {
		r.Is(200)
	}
}

func TestWhatCannotFitNamesTheLimit(t *testing.T) {
	u := Start(t, withMemory(16)).Editor("ed")
	u.Do("PUT /api/kv/n/k", `[`+strings.Repeat(`{"a":0},`, 100_000)+`0]`).Fails(413, "too_large", "limits.memory")
	u.Do("PUT /api/kv/n/k", `[`+strings.Repeat(`1e300,`, 1000)+`0]`).Fails(422, "invalid_value", "exponents")
	u.Do("PUT /api/kv/n/k", `[`+strings.Repeat(`1.25e-17,`, 10_000)+`1e300]`).Is(201)
}

func TestALargeBodyIsCheckedLikeASmallOne(t *testing.T) {
	u := Start(t).Editor("ed")
	u.NewItem("P")
	for _, count := range []int{1, 3000} {
		var nodes strings.Builder
		for i := range count {
			fmt.Fprintf(&nodes, `{"node_key": "a\"],:{%d", "node_type": "t"} , `, i)
		}
		put := func(last string) Reply {
			return u.Do("PUT /api/items/P/dag", ` {"nodes" : [%s%s] } `, nodes.String(), last)
		}
		at, padding := fmt.Sprintf("nodes[%d]", count), strings.Repeat("x", 20*count)
		put(`{"node_key": "z", "node_type": "t"}`).Is(200).Has(`{"node_count": %d}`, count+1)
		put(`{"node_type": "t", "metadata": "`+padding+`"}`).Fails(422, "invalid_value", at+".node_key: is required")
		put(`{"node_key": 1, "node_type": "t"}`).Fails(422, "invalid_value", at+".node_key")
		put(`{"node_key": "z", "node_type": "t", "metadata": ["`+padding+`", "\u0000"]}`).Fails(422, "invalid_value", at+".metadata[1]", "NUL")
		put(`{"node_key": "z", "node_type": "t", "metadata": `+strings.Repeat("[", 40)+`"`+padding+`"`+strings.Repeat("]", 40)+`}`).
			Fails(422, "invalid_value", "nested")
	}
	u.Do("POST /api/streams/s", `{"events": [`+strings.Repeat(`{"type": "a type that is fairly long"},`, 1000)+`{"type": "t"}]}`).
		Fails(422, "invalid_value", "events", "1000")
}

// eventLines opens an event stream, and reads lines as long as the first release's SDK does.
func eventLines(t *testing.T, n *Node, u *User, path, lastID string) *bufio.Scanner {
	r := Must(http.NewRequestWithContext(t.Context(), http.MethodGet, n.URL+path, nil))(t)
	r.Header = http.Header{"Authorization": {"Bearer " + u.Token}, "Accept": {"text/event-stream"}, "Last-Event-Id": {lastID}}
	resp := Must((&http.Client{Timeout: Patience}).Do(r))(t)
	t.Cleanup(func() { _ = resp.Body.Close() })
	lines := bufio.NewScanner(resp.Body)
	lines.Buffer(nil, 8<<20)
	return lines
}

func nextField(t *testing.T, lines *bufio.Scanner, name string) string {
	t.Helper()
	for lines.Scan() {
		if value, ok := strings.CutPrefix(lines.Text(), name+": "); ok {
			return value
		}
	}
	t.Fatalf("the stream ended before %s: %v", name, lines.Err())
	return ""
}

func TestLargeEventsAreFollowed(t *testing.T) {
	n := Start(t)
	u, xml := n.Editor("ed"), strings.Repeat("<a/>", 900_000)
	live := eventLines(t, n, u, "/api/streams/s", "")
	numbers := `[` + strings.Repeat(`15e-21,-12e19,`, 180_000) + `0.5,100,"00000"]`
	sent := []string{`"` + xml + `"`, numbers, `"last"`}
	for _, data := range sent {
		u.Do("POST /api/streams/s", `{"events": [{"type": "t", "data": %s}]}`, data).Is(200)
	}
	for _, lines := range []*bufio.Scanner{live, eventLines(t, n, u, "/api/streams/s", "")} {
		for _, want := range sent {
			var e client.LogEvent
			Check(t, json.Unmarshal([]byte(nextField(t, lines, "data")), &e))
			Equal(t, Hash(string(e.Data)), Hash(want))
		}
	}
}

func TestAStreamBeginsWithAnID(t *testing.T) {
	n := Start(t)
	u := n.Editor("ed")
	u.NewItem("P")
	id := nextField(t, eventLines(t, n, u, "/api/events?items=P", ""), "id")
	u.Hold("P", "sketch", "Sketch")
	Equal(t, nextField(t, eventLines(t, n, u, "/api/events?items=P", id), "event"), "edit.session_acquired")
}

func TestAnEventKeepsItsOwnTime(t *testing.T) {
	u := Start(t).Editor("ed")
	u.Do("POST /api/streams/s", `{"events": [{"type": "old", "at": "2001-02-03T05:05:06.789+01:00"}, {"type": "new"}]}`).Is(200)
	u.Do("GET /api/streams/s?until=2002-01-01").Has(`{"events": [{"type": "old", "at": "2001-02-03T04:05:06.789Z"}]}`)
	u.Do("GET /api/streams/s?since=2002-01-01").Has(`{"events": [{"type": "new"}]}`)
	for _, at := range []string{"yesterday", "9999-12-31T23:00:00-05:00"} {
		u.Do("POST /api/streams/s", `{"events": [{"type": "t", "at": %q}]}`, at).Fails(422, "invalid_value", "events[0].at")
	}
}

func TestCORSIsForListedOrigins(t *testing.T) {
	const listed = "https://app.example"
	n := Start(t, func(o *server.Options) { o.CORSOrigins = "http://localhost:3000, " + listed })
	for origin, want := range map[string]string{listed: listed, listed + ".net": "", "null": ""} {
		r := Must(http.NewRequestWithContext(t.Context(), http.MethodOptions, n.URL+"/api/kv/n/k", nil))(t)
		r.Header = http.Header{"Origin": {origin}, "Access-Control-Request-Method": {"PUT"}, "Access-Control-Request-Headers": {"authorization,if-match"}}
		preflight := Must(http.DefaultClient.Do(r))(t)
		Check(t, preflight.Body.Close())
		answer, refusal := n.Admin.With("Origin", origin).Do("GET /api/me").Is(200), n.As("").With("Origin", origin).Do("GET /api/me").Is(401)
		for _, h := range []http.Header{preflight.Header, answer.Header, refusal.Header} {
			Equal(t, []string{h.Get("Access-Control-Allow-Origin"), h.Get("Access-Control-Allow-Credentials")}, []string{want, ""})
		}
		if want != "" {
			Contains(t, preflight.Header.Get("Access-Control-Allow-Methods"), "PUT")
			Contains(t, preflight.Header.Get("Access-Control-Allow-Headers"), "authorization", "if-match")
			Contains(t, answer.Header.Get("Access-Control-Expose-Headers"), "ETag")
		}
	}
}
