package server_test

import (
	"bufio"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/server"
	"github.com/interlock-cad/interlock/internal/server/config"
	. "github.com/interlock-cad/interlock/internal/testkit"
)

func TestBodies(t *testing.T) {
	t.Parallel()
	admin := Start(t).Admin
	admin.Do("POST /api/items", "\uFEFF{\r\n\t\"part_number\": \"A\",\r\n\t\"from_a_later_release\": 1\r\n}\r\n").Is(201).Has(`{"part_number": "A"}`)
	for _, body := range []string{``, `{"part_number": "B"`, `{"part_number": "B"} x`, `[]`, `null`, "{\"part_number\": \"\xff\"}"} {
		admin.Do("POST /api/items", body).Fails(400, "malformed")
	}
	admin.Do("POST /api/items", `{}`).Fails(422, "invalid_value", "part_number: is required")
	admin.Do("POST /api/items", `{"part_number": 5}`).Fails(422, "invalid_value", "part_number").Has(`{"field": "part_number"}`)
	admin.Do("POST /api/items", `{"part_number": "B", "description": "\u001b[2J"}`).Fails(422, "invalid_value", "description", "U+001B")
	admin.Do("POST /api/items", `{"part_number": "B", "projects": ["a", "\n"]}`).Fails(422, "invalid_value", "projects[1]")
	admin.Do("POST /api/items", `{"part_number": "B"}`+strings.Repeat(" ", 1<<20)).Fails(413, "too_large", "1.0 MiB")
	admin.At("pc").Acquire("A", "room", "").Fails(422, "invalid_value", "context_level", "room")
	admin.Do("GET /api/nothing").Fails(404, "not_found", "/api/nothing")
	admin.Do("DELETE /api/items").Fails(405, "method_not_allowed")
	admin.Do("GET /api/items").Has(`{"items": [{"part_number": "A"}]}`)
}

func TestADisabledModule(t *testing.T) {
	t.Parallel()
	n := Start(t)
	u, things := belongings(t, n, "user", "admin")
	u = u.On(n.Sibling(Module(func(m *config.Subscriptions) { m.Enabled = false })))
	inModule := regexp.MustCompile(`/edit-session|/checkpoint|/subscriptions|/sync/`)
	for _, r := range rules {
		if inModule.MatchString(r.route) {
			r.send(u, things).Fails(404, "module_disabled")
		}
	}
	u.Revise("user", "still works", "released")
}

func TestTheRateLimitIsEachTokensOwn(t *testing.T) {
	t.Parallel()
	n := Start(t)
	greedy, modest := n.Editor("greedy"), n.Editor("modest")
	limited := n.Sibling(func(o *server.Options) { o.Limits.RequestsPerSecond = 0.001 })
	greedy.On(limited).Do("GET /api/me").Is(200)
	Equal(t, greedy.On(limited).Do("GET /api/me").Fails(429, "rate_limited").Header.Get("Retry-After"), "1")
	modest.On(limited).Do("GET /api/me").Is(200)
}

func TestConnectionsPastTheLimitWait(t *testing.T) {
	t.Parallel()
	n := Start(t, func(o *server.Options) { o.Limits.MaxConnections = 1 })
	stream := n.Admin.ListenTo(client.Listen{})
	answered := make(chan Reply)
	go func() { answered <- n.Admin.Do("GET /healthz") }()
	select {
	case <-answered:
		t.Fatal("a second connection was served")
	case <-time.After(200 * time.Millisecond):
	}
	stream.Close()
	(<-answered).Is(200)
}

func TestADatabaseOutageIs503AndPasses(t *testing.T) {
	t.Parallel()
	n := Start(t)
	editor := n.Editor("editor")
	editor.NewItem("A")
	events, name := editor.Listen("A"), n.DB.Config().ConnConfig.Database

	Check(t, Maintain(t.Context(), `ALTER DATABASE `+name+` ALLOW_CONNECTIONS false`))
	Check(t, Maintain(t.Context(), `SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE datname = '`+name+`'`))
	for _, r := range []Reply{editor.Do("GET /readyz"), editor.Do("GET /api/items"), editor.Acquire("A", "sketch", "")} {
		Equal(t, r.Fails(503, "unavailable", "database").Header.Get("Retry-After"), "1")
	}
	editor.Do("GET /healthz").Is(200)

	Check(t, Maintain(t.Context(), `ALTER DATABASE `+name+` ALLOW_CONNECTIONS true`))
	Eventually(t, "a lock is granted", func() bool { return editor.Acquire("A", "sketch", "").Status == 200 })
	events.Expect("edit.session_acquired", `{}`)
}

func TestShutdownLetsAnUploadFinish(t *testing.T) {
	t.Parallel()
	n := Start(t)
	stream := Must(net.Dial("tcp", n.Options.Addr))(t)
	defer stream.Close()
	fmt.Fprintf(stream, "PUT /api/blobs/%s HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer %s\r\nContent-Length: 4\r\n\r\nha", Hash("half"), n.Admin.Token)
	Eventually(t, "the upload begins", func() bool { return len(Must(os.ReadDir(filepath.Join(n.Options.Data, "spool")))(t)) == 1 })

	var wg sync.WaitGroup
	defer wg.Wait()
	wg.Go(n.Stop)
	Eventually(t, "new requests are refused", func() bool { return n.Admin.Do("GET /healthz").Status == 0 })
	fmt.Fprint(stream, "lf")
	Equal(t, Must(bufio.NewReader(stream).ReadString('\r'))(t), "HTTP/1.1 201 Created\r")
}

func TestMetricsNameRoutesNotParts(t *testing.T) {
	t.Parallel()
	admin := Start(t).Admin
	admin.Do("GET /api/items/secret-part").Is(404)
	admin.Do("GET /secret-part").Is(404)
	metrics := string(admin.Do("GET /metrics").Body)
	Equal(t, strings.Contains(metrics, `interlock_http_request_seconds_count{route="GET /api/items/:pn",status="404"} 1`), true)
	Equal(t, strings.Contains(metrics, "secret-part"), false)
}
