package streams_test

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"iter"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	"pgregory.net/rapid"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/recordrules"

	. "github.com/interlock-cad/interlock/internal/testkit"
)

func setUp(t *testing.T) (n *Node, owner, other *User) {
	t.Helper()
	t.Parallel()
	n = Start(t)
	return n, n.Editor("owner"), n.Editor("other")
}

func event(kind string, data any) client.LogEvent {
	return client.LogEvent{Type: kind, Data: recordrules.Encode(data)}
}

func TestAppendingAndReading(t *testing.T) {
	n, owner, other := setUp(t)
	const two = `{"events": [{"type": "a", "data": {"n": 1}}, {"type": "b"}], "expected_seq": %d}`
	owner.Do("POST /api/streams/orders", two, 0).Is(200).Has(`{"last_seq": 2}`)
	owner.Do("POST /api/streams/orders", two, 0).Fails(409, "wrong_seq").Has(`{"expected": 0, "actual": 2}`)
	owner.Do("POST /api/streams/orders", `{"events": [{"type": "a"}, {"type": ""}]}`).Fails(422, "invalid_value", "events[1].type")
	other.Do("POST /api/streams/notes", two, 0).Is(200)
	for range 2 {
		owner.With("Idempotency-Key", "once").Do("POST /api/streams/orders", two, 2).Has(`{"last_seq": 4}`)
	}

	owner.Do("GET /api/streams").Has(`{"streams": [{"name": "orders", "count": 4, "last_seq": 4}]}`)
	owner.Do("GET /api/streams/orders?from_seq=2&to_seq=3").Has(`{"events": [{"stream": "orders", "seq": 2, "type": "b", "data": null}, {"seq": 3, "data": {"n": 1}}]}`)
	owner.Do("GET /api/streams/orders?type=b&since=2020-01-01").Has(`{"events": [{"seq": 2}, {"seq": 4}]}`)
	owner.Do("GET /api/streams/orders?until=2020-01-01").Has(`{"events": []}`)
	owner.Do("GET /api/streams/orders?limit=3&cursor=" + owner.Do("GET /api/streams/orders?limit=3").Text("cursor")).Has(`{"events": [{"seq": 4}]}`)

	other.Do("GET /api/streams/orders").Is(404)
	other.Do("POST /api/streams/orders", two, 4).Is(404)
	other.Do("GET /api/journal").Has(`{"events": [{"stream": "notes"}, {"stream": "notes"}]}`)
	Check(t, owner.ShareStream(t.Context(), "orders", []client.Grant{{Access: "public"}}))
	other.Do("GET /api/journal?type=a").Has(`{"events": [{"stream": "orders"}, {"stream": "notes"}, {"stream": "orders"}]}`)
	other.Do("POST /api/streams/orders", two, 4).Is(403)

	other.Do("GET /api/streams/$audit").Is(404)
	n.Admin.Do("GET /api/streams/$audit?limit=1").Has(`{"events": [{"seq": 1, "type": "user.created"}]}`)
	for _, name := range []string{"$audit", "$new"} {
		n.Admin.Do("POST /api/streams/"+name, `{"events": [{"type": "edit.force_released"}]}`).Is(403)
		n.Admin.Do("POST /api/streams/" + name + "/compact").Is(403)
	}
}

func TestFollowing(t *testing.T) {
	n, owner, other := setUp(t)
	ctx, cancel := context.WithTimeout(t.Context(), Patience)
	defer cancel()
	Must(owner.Append(ctx, "orders", 0, event("a", 1), event("a", 2)))(t)
	elsewhere, ordinary := owner.On(n.Sibling()), owner.ListenTo(client.Listen{AllItems: true})
	one, stopOne := iter.Pull2(elsewhere.FollowEvents(ctx, client.Selection{Stream: "orders", FromSeq: 2, Types: []string{"a"}}))
	all, stopAll := iter.Pull2(elsewhere.FollowEvents(ctx, client.Selection{}))
	defer stopOne()
	defer stopAll()
	expect := func(next func() (client.LogEvent, error, bool), want ...string) {
		t.Helper()
		for _, data := range want {
			e, err, _ := next()
			Equal(t, fmt.Sprint(string(e.Data), err), data+"<nil>")
		}
	}
	expect(one, "2")
	expect(all, "1", "2")

	Must(other.Append(ctx, "private", 0, event("a", "secret")))(t)
	Must(owner.Append(ctx, "second", 0, event("a", 3)))(t)
	Must(owner.Append(ctx, "orders", 2, event("b", 4), event("a", 5)))(t)
	expect(one, "5")
	expect(all, "3", "4", "5")
	ordinary.Heard() // a client's event cannot pass for the server's
}

func TestOfRacingAppendsOneWins(t *testing.T) {
	n, owner, _ := setUp(t)
	nodes := []*Node{n, n.Sibling()}
	for round := range int64(10) {
		var wins atomic.Int64
		var wg sync.WaitGroup
		for i := range 12 {
			wg.Go(func() {
				if _, err := owner.On(nodes[i%2]).Append(t.Context(), "s", 2*round, event("a", i), event("b", i)); client.Code(err) != "wrong_seq" {
					wins.Add(1)
				}
			})
		}
		wg.Wait()
		Equal(t, wins.Load(), 1)
	}
	var last client.LogEvent
	for e, err := range owner.ReadEvents(t.Context(), client.Selection{}) {
		Equal(t, []any{err, e.Seq, e.Type == "a" || bytes.Equal(e.Data, last.Data)}, []any{nil, last.Seq + 1, true})
		last = e
	}
	Equal(t, last.Seq, 20)
}

// concatenation is a fold in which any event lost, repeated or out of order shows.
func concatenation(stream, view string) client.Projection[string] {
	return client.Projection[string]{
		Stream: stream, View: view,
		Fold: func(s string, e client.LogEvent) (string, error) { return s + e.Type + string(e.Data) + " ", nil },
		Upcasters: client.Upcasters{
			"v1": func(e client.LogEvent) (client.LogEvent, error) { return event("v2", []json.RawMessage{e.Data}), nil },
			"v2": func(e client.LogEvent) (client.LogEvent, error) { e.Type = "v3"; return e, nil },
		},
	}
}

func TestAProjectionAfterCompactionEqualsAFullReplay(t *testing.T) {
	_, owner, _ := setUp(t)
	var streams int
	Property(t, 12, func(r *rapid.T) {
		streams++
		ctx, name := t.Context(), fmt.Sprint("s", streams)
		var replay string
		var last, compacted int64
		saved := map[string]int64{}
		add := func(*rapid.T) {
			last++
			replay += fmt.Sprintf("v3[%d] ", last)
			Equal(r, Must(owner.Append(ctx, name, last-1, event("v1", last)))(r).LastSeq, last)
		}
		add(r)
		r.Repeat(map[string]func(*rapid.T){
			"append": add,
			"load and save": func(r *rapid.T) {
				view := rapid.SampledFrom([]string{"x", "y"}).Draw(r, "view")
				folded, err := concatenation(name, view).Load(ctx, owner.Client)
				if _, has := saved[view]; !has && compacted > 0 { // it came too late, and must say so
					Equal(r, errors.Is(err, client.ErrCompacted), true)
					return
				}
				Check(r, err)
				Equal(r, folded, client.Folded[string]{Seq: last, State: replay})
				Check(r, concatenation(name, view).Save(ctx, owner.Client, folded))
				saved[view] = last
			},
			"compact": func(r *rapid.T) {
				before := compacted
				if len(saved) > 0 {
					compacted = slices.Min(slices.Collect(maps.Values(saved)))
				}
				Equal(r, int64(Must(owner.Compact(ctx, name))(r)), compacted-before)
				var left int64
				for _, err := range owner.ReadEvents(ctx, client.Selection{Stream: name}) {
					Check(r, err)
					left++
				}
				Equal(r, left, last-compacted)
			},
		})
	})
}

func TestALiveView(t *testing.T) {
	_, owner, _ := setUp(t)
	var states []string
	for folded, err := range concatenation("s", "view").Watch(t.Context(), owner.Client) {
		Check(t, err)
		if states = append(states, folded.State); folded.Seq == 2 {
			break
		}
		Must(owner.Append(t.Context(), "s", client.AnySeq, event("v3", folded.Seq)))(t)
	}
	Equal(t, states, []string{"", "v30 ", "v30 v31 "})
}
