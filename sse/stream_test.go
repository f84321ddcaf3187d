package sse_test

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"net/http"
	"regexp"
	"sync"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/server"
	"github.com/interlock-cad/interlock/internal/server/journal"
	. "github.com/interlock-cad/interlock/internal/testkit"
)

func setUp(t *testing.T, options ...Option) (n *Node, editor, viewer *User) {
	t.Helper()
	t.Parallel()
	n = Start(t, options...)
	editor, viewer = n.Editor("editor"), n.User("viewer", "viewer")
	for _, part := range []string{"A", "B, with a comma", "C"} {
		editor.NewItem(part)
	}
	return n, editor, viewer
}

// connect opens a stream by hand, and reads no further than the end of its header.
func connect(t *testing.T, n *Node, u *User, query string) *http.Response {
	t.Helper()
	conn := Must(net.Dial("tcp", n.Options.Addr))(t)
	t.Cleanup(func() { _ = conn.Close() })
	Check(t, conn.SetDeadline(time.Now().Add(2*Patience)))
	fmt.Fprintf(conn, "GET /api/events?%s HTTP/1.1\r\nHost: test\r\nAuthorization: Bearer %s\r\n\r\n", query, u.Token)
	return Must(http.ReadResponse(bufio.NewReader(conn), nil))(t)
}

func parts(t *testing.T, l *Listener) (heard string) {
	t.Helper()
	for _, e := range l.Drain() {
		var data struct {
			PartNumber string `json:"part_number"`
		}
		if Check(t, json.Unmarshal(e.Data, &data)); e.Type == "edit.session_acquired" {
			heard += data.PartNumber[:1]
		}
	}
	return heard
}

func TestTheWireFormat(t *testing.T) {
	n, editor, viewer := setUp(t)
	resp := connect(t, n, viewer, "items=a,C")
	Equal(t, resp.Header.Get("Content-Type"), "text/event-stream")
	editor.Hold("C", "sketch", "")
	n.Stop() // a graceful shutdown ends the stream
	n.Resume()
	resumed := connect(t, n, viewer, "items=a,C&last_event_id="+resp.Header.Get("Last-Event-ID"))
	Must(io.ReadAll(resp.Body))(t)

	lines := bufio.NewScanner(resumed.Body)
	for _, want := range []string{`^: connected$`, `^$`, `^id: \d+$`, `^$`, `^id: \d+$`, `^event: edit.session_acquired$`, `^data: \{.*"item_id": .*\}$`, `^$`} {
		if !lines.Scan() || !regexp.MustCompile(want).MatchString(lines.Text()) {
			t.Fatalf("got the line %q, want %s", lines.Text(), want)
		}
	}
	viewer.Do("GET /api/events?items=missing").Fails(404, "not_found", "missing")
	viewer.With("Last-Event-ID", "x").Do("GET /api/events").Fails(400, "malformed", "Last-Event-ID")
}

func TestWhatAConnectionViews(t *testing.T) {
	n, editor, viewer := setUp(t)
	editor.Do("POST /api/items", `{"part_number": "Secret", "permissions": []}`).Is(201)
	holder := n.Editor("holder")
	holder.Hold("C", "assembly", "")
	listed, all, own := viewer.Listen("B, with a comma"), viewer.ListenTo(client.Listen{AllItems: true}), holder.Listen()
	laptop := viewer.At("laptop")
	subscribed := laptop.Listen()
	id := laptop.Follow("item", "A", "") // after it connected

	lockAll := func(object string) {
		for _, part := range []string{"A", "B, with a comma", "C", "Secret"} {
			editor.Hold(part, "sketch", object)
		}
	}
	lockAll("one")
	Equal(t, []string{parts(t, listed), parts(t, all), parts(t, own), parts(t, subscribed)}, []string{"B", "ABC", "C", "A"})

	Check(t, laptop.Unsubscribe(t.Context(), id))
	editor.Do("PUT "+ItemPath("B, with a comma"), `{"permissions": []}`).Is(200)
	lockAll("two")
	Equal(t, []string{parts(t, listed), parts(t, all), parts(t, subscribed)}, []string{"", "AC", ""})
}

func TestLosingAccessEndsStreamsOnEveryNode(t *testing.T) {
	n, editor, viewer := setUp(t)
	other := n.Sibling()
	spare := Must(viewer.CreateToken(t.Context(), "", "spare"))(t)
	revoked, disabled := connect(t, other, n.As(spare.Secret), "items=*"), connect(t, other, editor, "items=*")
	untouched := viewer.On(other).ListenTo(client.Listen{AllItems: true, OnConnection: func(err error) { t.Errorf("another token's stream: %v", err) }})

	Check(t, viewer.RevokeToken(t.Context(), "", spare.ID))
	Must(n.Admin.UpdateUser(t.Context(), "editor", client.UserChange{Disabled: new(true)}))(t)
	n.Admin.At("pc").Hold("A", "sketch", "")
	for _, resp := range []*http.Response{revoked, disabled} {
		Equal(t, string(Must(io.ReadAll(resp.Body))(t)), ": connected\n\nid: "+resp.Header.Get("Last-Event-ID")+"\n\n")
	}
	untouched.Heard("edit.session_acquired")
}

func TestResumingDuringConcurrentCommits(t *testing.T) {
	n, editor, viewer := setUp(t)
	nodes := []*Node{n, n.Sibling()}
	const writers, cycles = 8, 40
	for w := range writers {
		editor.NewItem(fmt.Sprint("part", w))
	}
	steady := viewer.ListenTo(client.Listen{AllItems: true})
	editor.Hold("A", "assembly", "")
	last := steady.Take()

	var wg sync.WaitGroup
	defer wg.Wait()
	for w := range writers {
		u, part := editor.At(fmt.Sprint(w)).On(nodes[w%2]), fmt.Sprint("part", w)
		wg.Go(func() {
			for range cycles {
				lock, err := u.Lock(t.Context(), part, client.Claim{WorkstationID: u.Station, Level: "sketch"})
				if err = errors.Join(err, u.Unlock(t.Context(), part, lock.SessionID)); err != nil {
					t.Error(err)
				}
			}
		})
	}

	var got []client.Event
	random := rand.New(rand.NewPCG(Seed(), 0))
	for len(got) < 2*writers*cycles {
		l := viewer.On(nodes[random.IntN(2)]).ListenTo(client.Listen{AllItems: true, After: last.ID})
		for range min(1+random.IntN(20), 2*writers*cycles-len(got)) {
			last = l.Take()
			got = append(got, last)
		}
		l.Close()
	}
	wg.Wait()
	Equal(t, got, steady.Drain())

	// In order: each item's locks are taken and released by turns.
	holding := map[string]string{}
	for _, e := range got {
		var data struct {
			Item    string `json:"item_id"`
			Session string `json:"session_id"`
		}
		Check(t, json.Unmarshal(e.Data, &data))
		if e.Type == "edit.session_acquired" {
			Equal(t, holding[data.Item], "")
			holding[data.Item] = data.Session
		} else {
			Equal(t, holding[data.Item], data.Session)
			holding[data.Item] = ""
		}
	}
}

func TestALongTransactionDelaysNobodyAndIsNotSkipped(t *testing.T) {
	n, editor, viewer := setUp(t)
	events := viewer.Listen("A")
	ctx := t.Context()
	long := Must(n.DB.BeginTx(ctx, pgx.TxOptions{IsoLevel: pgx.RepeatableRead}))(t)
	defer long.Rollback(ctx)
	Check(t, journal.Append(ctx, long, journal.Entry{Stream: journal.Live, Type: "slow", Topics: []string{"item:a"}}))

	editor.Hold("A", "sketch", "")
	events.Expect("edit.session_acquired", `{}`)
	Check(t, long.Commit(ctx))
	events.Expect("slow", `{}`) // written first, committed last, and with nobody to announce it
}

func TestAStalledListenerDelaysNobodyAndResumes(t *testing.T) {
	n, _, viewer := setUp(t)
	stalled, healthy := connect(t, n, viewer, "items=A"), viewer.Listen("A")
	const count = 3000 // far more than a queue and the socket's buffers hold
	n.SQL(`INSERT INTO journal_pending (stream, type, topics, data)
		SELECT '$live', 'bulk', '{item:a}', jsonb_build_object('n', n, 'padding', repeat('x', 8000)) FROM generate_series(1, $1) n`, count)
	for i := range count {
		healthy.Expect("bulk", `{"n": %d}`, i+1)
	}
	healthy.Close()

	Eventually(t, "the stalled listener is disconnected", func() bool {
		return bytes.Contains(n.Admin.Do("GET /metrics").Body, []byte("interlock_event_streams 0"))
	})
	received, _ := io.ReadAll(stalled.Body)
	whole := regexp.MustCompile(`id: (\d+)\nevent: bulk\ndata: .*\n\n`).FindAllSubmatch(received, -1)
	if len(whole) == 0 || len(whole) == count {
		t.Fatalf("the stalled listener got %d events", len(whole))
	}
	resumed := viewer.ListenTo(client.Listen{Items: []string{"A"}, After: string(whole[len(whole)-1][1])})
	for i := len(whole); i < count; i++ {
		resumed.Expect("bulk", `{"n": %d}`, i+1)
	}
}

func TestAStreamOutlastsARestart(t *testing.T) {
	n, editor, viewer := setUp(t)
	var states []bool
	events := viewer.ListenTo(client.Listen{Items: []string{"A"}, OnConnection: func(err error) { states = append(states, err == nil) }})
	other := n.Sibling()
	n.Stop()
	editor.On(other).Hold("A", "sketch", "")
	n.Resume()
	events.Heard("edit.session_acquired")
	Equal(t, states, []bool{false, true})
}

func TestAnIDOutsideTheJournalResets(t *testing.T) {
	n, editor, viewer := setUp(t)
	events := viewer.Listen("A")
	editor.Hold("A", "sketch", "")
	editor.Graph("A", "Sketch>Pad")
	old := events.Heard("edit.session_acquired", "dag.updated")[0]

	n.SQL(`UPDATE journal SET at = at - interval '31 days'`)
	n.Sibling()
	Eventually(t, "the journal is trimmed", func() bool { return n.Count(`journal WHERE stream <> '$audit'`) == 0 })
	for i, id := range []string{old.ID, "999999"} {
		l := viewer.ListenTo(client.Listen{Items: []string{"A"}, After: id})
		l.Expect("stream.reset", `{}`)
		editor.Hold("A", "assembly", fmt.Sprint(i))
		l.Heard("edit.session_acquired")
	}
	n.Admin.Do("GET /api/audit?action=item.created").Has(`{"entries": [{}, {}, {"part_number": "A"}]}`)
}

func TestTheLimitOnStreams(t *testing.T) {
	_, _, viewer := setUp(t, func(o *server.Options) { o.Limits.MaxStreams = 1 })
	viewer.Listen()
	Equal(t, viewer.Do("GET /api/events").Fails(429, "too_many_streams", "max_streams").Header.Get("Retry-After"), "1")
}
