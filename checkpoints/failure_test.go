package checkpoints_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/server"
	"github.com/interlock-cad/interlock/internal/server/blobs"
	. "github.com/interlock-cad/interlock/internal/testkit"
)

// flakyStore fails on request, before or after it has stored the bytes.
type flakyStore struct {
	blobs.Store
	before, after atomic.Bool
}

func (s *flakyStore) Put(ctx context.Context, hash, path string) error {
	if s.before.Load() {
		return errors.New("injected")
	}
	if err := s.Store.Put(ctx, hash, path); err != nil || !s.after.Load() {
		return err
	}
	return errors.New("injected")
}

// saboteur cuts the database connection at a request's nth statement.
type saboteur struct {
	countdown atomic.Int64
	struck    atomic.Pointer[string]
}

func (s *saboteur) TraceQueryStart(ctx context.Context, conn *pgx.Conn, q pgx.TraceQueryStartData) context.Context {
	if ctx.Value(http.ServerContextKey) != nil && s.countdown.Add(-1) == 0 {
		s.struck.Store(&q.SQL)
		_ = conn.PgConn().Conn().Close()
	}
	return ctx
}

func (*saboteur) TraceQueryEnd(context.Context, *pgx.Conn, pgx.TraceQueryEndData) {}

func TestAFailureAtEachStepOfAPushLeavesNoHalf(t *testing.T) {
	var cut saboteur
	store := &flakyStore{Store: Must(blobs.OpenDisk(t.TempDir()))(t)}
	n, first, second := setUp(t, func(o *server.Options) { o.Store, o.Tracer = store, &cut })
	second.Follow("item", part, "latest")
	id := first.Hold(part, "partdesign", "Body")

	facts := func() map[string]string {
		all := n.Snapshot()
		delete(all, "blobs") // bytes that nothing refers to are no half: the sweeper takes them
		delete(all, "uploads")
		return all
	}
	before := facts()
	push := func() Reply {
		return first.With("Idempotency-Key", "the-push").
			Push(part, "v2", `{"context": "body_close", "session_id": %q, "base_hash": %q, "dag": `+oneNode+`}`, id, Hash("v1"), "a")
	}
	nothingHappened := func(r Reply, service string) {
		t.Helper()
		Equal(t, r.Fails(503, "unavailable", service).Header.Get("Retry-After"), "1")
		Equal(t, facts(), before)
		if n.Count(`referenced_blobs WHERE hash = $1`, Hash("v2")) > 0 {
			Check(t, Must(store.Open(t.Context(), Hash("v2")))(t).Close())
		}
	}

	for _, fault := range []*atomic.Bool{&store.before, &store.after} {
		fault.Store(true)
		nothingHappened(push(), "object store")
		fault.Store(false)
		Check(t, store.Delete(t.Context(), Hash("v2")))
	}
	for step := int64(1); ; step++ {
		cut.countdown.Store(step)
		r := push()
		if cut.countdown.Swap(0) > 0 { // the push had fewer steps
			r.Is(200).Has(`{"session_released": true, "subscribers_notified": 1}`)
			break
		}
		nothingHappened(r, "database")
	}
	Equal(t, *cut.struck.Load(), "commit")
	Equal(t, second.File(part, ""), "v2")
	Equal(t, n.Count("checkpoints"), 1)
}

func TestAPushWhoseAnswerWasLostIsOneCheckpoint(t *testing.T) {
	n, first, second := setUp(t)
	id := first.Hold(part, "sketch", "Sketch")

	var sent int
	lossy := RoundTripper(func(r *http.Request) (*http.Response, error) {
		resp, err := http.DefaultTransport.RoundTrip(r)
		if sent++; sent == 1 && err == nil {
			_ = resp.Body.Close()
			second.Push(part, "v3", `{}`).Is(200) // and the world moves on
			return nil, io.ErrUnexpectedEOF
		}
		return resp, err
	})
	c := Must(client.New(n.URL, first.Token, client.WithHTTPClient(&http.Client{Transport: lossy})))(t)
	out := Must(c.Checkpoint(t.Context(), part, client.Push{
		Content: strings.NewReader("v2"), Context: "sketch_close", SessionID: id, BaseHash: Hash("v1"),
	}))(t)

	Equal(t, sent, 2)
	Equal(t, out, client.Pushed{CheckpointID: out.CheckpointID, FileHash: Hash("v2"), HeadHash: Hash("v2"), SessionReleased: true})
	Equal(t, n.Count(`checkpoints WHERE account_id = $1`, first.ID), 1)
	Equal(t, first.File(part, ""), "v3")
}

func TestRepeatsAtOnceOnTwoNodes(t *testing.T) {
	n, first, second := setUp(t)
	nodes := []*Node{n, n.Sibling()}
	for status, meta := range map[int]string{200: `{}`, 409: `{"base_hash": "` + Hash("unknown") + `"}`} {
		key, replies := fmt.Sprint("key", status), make([]Reply, 10)
		var wg sync.WaitGroup
		for i := range replies {
			wg.Go(func() { replies[i] = first.On(nodes[i%2]).With("Idempotency-Key", key).Push(part, key, "%s", meta) })
		}
		wg.Wait()
		for _, r := range replies {
			Equal(t, r.Is(status).Body, replies[0].Body)
		}
		Equal(t, n.Count(`checkpoints WHERE hash = $1`, Hash(key)), 1)
		first.With("Idempotency-Key", key).Push(part, "other bytes", "%s", meta).Fails(422, "idempotency_key_reused", key)
		second.With("Idempotency-Key", key).Push(part, "keys are each user's own", `{}`).Is(200)
	}
}

func TestBadPushesStoreNothing(t *testing.T) {
	n, first, _ := setUp(t, func(o *server.Options) { o.Limits.MaxFileBytes = 100 })
	before := n.Snapshot()
	for meta, cause := range map[string]string{
		`{"context": "lunch"}`:               "lunch",
		`{"file_hash": "` + Hash("x") + `"}`: Hash("v2"),
		`{"file_hash": "xyz"}`:               "file_hash",
		`{"file_size": 9}`:                   "file_size",
		`{"file_size": -1}`:                  "file_size",
		`{"file_size": 1e30}`:                "file_size",
		`{"base_hash": "12"}`:                "base_hash",
		`{"filename": "../up"}`:              "filename",
		`{"filename": "a/../../up"}`:         "filename",
		`{"filename": "/etc/x"}`:             "filename",
		`{"filename": "C:\\x"}`:              "filename",
		`{"filename": "a\u0000"}`:            "U+0000",
		`{"filename": "a\nb"}`:               "U+000A",
		`{"dag": {"nodes": [{"node_key": "A", "node_type": ""}], "edges": [{"source_key": "A", "target_key": "A"}]}}`: "A → A",
	} {
		first.Push(part, "v2", "%s", meta).Fails(422, "invalid_value", cause)
	}
	first.Push(part, "v2", `{"context": `).Fails(400, "malformed", "JSON")
	first.Form("POST "+path+"/checkpoint", "file", "v2").Fails(400, "malformed", "meta")
	first.Form("POST "+path+"/checkpoint", "meta", "{}").Fails(422, "invalid_value", "file_hash")
	first.Form("POST "+path+"/checkpoint", "meta", "{}", "file", "a", "file", "b").Fails(400, "malformed", "extra")
	first.With("Content-Type", "multipart/form-data").Do("POST "+path+"/checkpoint", "x").Fails(400, "malformed", "boundary")
	first.Form("POST "+path+"/revisions", "meta", `{"status": "final"}`, "file", "v2").Fails(422, "invalid_value", "status")
	big := strings.Repeat("x", 101)
	first.Push(part, big, `{}`).Fails(413, "too_large", "100 B")
	first.Do("PUT /api/blobs/"+Hash(big), big).Fails(413, "too_large", "100 B")

	const form = "--b\r\nContent-Disposition: form-data; name=meta\r\n\r\n{}\r\n--b\r\nContent-Disposition: form-data; name=file\r\n\r\nhalf"
	first.With("Content-Type", "multipart/form-data; boundary=b").Do("POST "+path+"/checkpoint", form).Fails(400, "malformed", "cut short")
	for route, body := range map[string]string{"POST " + path + "/checkpoint": form, "PUT /api/blobs/" + Hash("half"): "half"} {
		conn := Must(net.Dial("tcp", n.Options.Addr))(t).(*net.TCPConn)
		fmt.Fprintf(conn, "%s HTTP/1.1\r\nHost: test\r\nAuthorization: Bearer %s\r\nContent-Type: multipart/form-data; boundary=b\r\n"+
			"Content-Length: %d\r\n\r\n%s", route, first.Token, len(body)+10, body)
		Check(t, conn.CloseWrite())
		answer := string(Must(io.ReadAll(conn))(t))
		if !strings.Contains(answer, " 400 ") || !strings.Contains(answer, "cut short") {
			t.Errorf("%s, cut short: %s", route, answer)
		}
		Check(t, conn.Close())
	}

	Equal(t, n.Snapshot(), before)
	Equal(t, len(Must(os.ReadDir(filepath.Join(n.Options.Data, "spool")))(t)), 0)
	first.Push(part, big[1:], `{}`).Is(200)
}
