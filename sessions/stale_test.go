package sessions_test

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/jackc/pgx/v5"
	"pgregory.net/rapid"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/server"
	. "github.com/interlock-cad/interlock/internal/testkit"
)

// holding is a live session, with the overlaps that its holder has been told of.
type holding struct {
	ask  func(*User) Reply
	user *User
	part string
	told map[string]bool
}

func overlapsIn(t testing.TB, r Reply) map[string]bool {
	var lock client.Lock
	Check(t, json.Unmarshal(r.Is(200).Body, &lock))
	ids := map[string]bool{}
	for _, o := range lock.Overlaps {
		ids[o.SessionID] = true
	}
	return ids
}

// Two nodes take turns at random, so that what each remembers keeps going stale. A request
// with a key is decided from the database alone. No answer may differ from that one, and the
// events must keep each holder's overlaps current, whatever changes them.
func TestWhatANodeRemembersChangesNoAnswer(t *testing.T) {
	a, first, second := bracket(t)
	nodes, users := []*Node{a, a.Sibling()}, []*User{first, first.At("laptop"), second}
	events, features := a.Admin.ListenTo(client.Listen{AllItems: true}), []string{"A", "B", "C", "D"}
	var round int

	Property(t, 15, func(r *rapid.T) {
		round++
		names, live := []string{"x", "y", "z"}, map[string]*holding{}
		for i, name := range names {
			names[i] = fmt.Sprint(name, round)
			first.NewItem(names[i], "here")
		}
		anyNode := func(r *rapid.T, u *User) *User { return u.On(rapid.SampledFrom(nodes).Draw(r, "node")) }
		anyPart := rapid.SampledFrom(names)
		afresh := func(u *User) *User { return u.With("Idempotency-Key", rand.Text()) }

		acquire := func(r *rapid.T) {
			u, part := rapid.SampledFrom(users).Draw(r, "user"), anyPart.Draw(r, "part")
			level := rapid.SampledFrom([]string{"sketch", "partdesign"}).Draw(r, "level")
			object := rapid.SampledFrom(append([]string{"Unknown", ""}, features...)).Draw(r, "object")
			var cone []string
			if rapid.IntRange(0, 3).Draw(r, "sends a cone") == 3 {
				cone = rapid.SliceOfN(rapid.SampledFrom(features), 1, 3).Draw(r, "cone")
			}
			ask := func(u *User) Reply { return u.Acquire(part, level, object, cone...) }
			reply := ask(anyNode(r, u))
			if reply.Status != 200 || rapid.Bool().Draw(r, "compares") {
				Equal(r, string(reply.Body), string(ask(afresh(u)).Body))
			}
			if reply.Status == 200 && live[reply.Text("session_id")] == nil {
				live[reply.Text("session_id")] = &holding{ask, u, part, overlapsIn(t, reply)}
			}
		}
		anySession := func(r *rapid.T) string {
			if len(live) == 0 {
				r.Skip()
			}
			return slices.Sorted(maps.Keys(live))[rapid.IntRange(0, len(live)-1).Draw(r, "session")]
		}
		catchUp := func(*rapid.T) {
			for _, e := range events.Drain() {
				var data struct {
					SessionID string          `json:"session_id"`
					Begun     *client.Overlap `json:"conflict"`
					Ended     *client.Overlap `json:"resolved_conflict"`
				}
				Check(r, json.Unmarshal(e.Data, &data))
				switch h := live[data.SessionID]; {
				case h != nil && data.Begun != nil:
					Equal(r, h.told[data.Begun.SessionID], false)
					h.told[data.Begun.SessionID] = true
				case h != nil && data.Ended != nil:
					Equal(r, h.told[data.Ended.SessionID], true)
					delete(h.told, data.Ended.SessionID)
				}
			}
		}
		r.Repeat(map[string]func(*rapid.T){
			"": catchUp, "acquire": acquire, "acquire too": acquire, "and again": acquire,
			"release": func(r *rapid.T) {
				id := anySession(r)
				unlock(anyNode(r, live[id].user), live[id].part, id).Is(204)
				delete(live, id)
			},
			"ask again": func(r *rapid.T) {
				h := live[anySession(r)]
				Equal(r, overlapsIn(t, h.ask(anyNode(r, h.user))), h.told)
			},
			"change a graph": func(r *rapid.T) {
				chains := slices.Clone(features)
				for i, from := range features {
					for _, to := range features[i+1:] {
						if rapid.IntRange(0, 3).Draw(r, from+to) == 3 {
							chains = append(chains, from+">"+to)
						}
					}
				}
				first.Graph(anyPart.Draw(r, "part"), chains...)
			},
			"push links": func(r *rapid.T) {
				part, folder := anyPart.Draw(r, "part"), rapid.SampledFrom([]string{"", "sub/"}).Draw(r, "folder")
				var links []string
				for _, name := range rapid.SliceOfNDistinct(anyPart, 0, 2, strings.Clone).Draw(r, "links") {
					links = append(links, name+".FCStd")
				}
				// It is kept aside if it runs into a lock.
				first.Push(part, Assembly(t, links...), `{"filename": "%s%s.FCStd"}`, folder, part)
			},
			"move to a project": func(r *rapid.T) {
				first.Do("PUT "+ItemPath(anyPart.Draw(r, "part")), `{"projects": [%q]}`, rapid.SampledFrom([]string{"here", "there"}).Draw(r, "project")).Is(200)
			},
		})
		for _, h := range live {
			Equal(r, overlapsIn(t, h.ask(afresh(h.user))), h.told)
		}
	})
}

func TestASessionRemovedByHandIsNoticed(t *testing.T) {
	n, first, second := bracket(t)
	first.Hold(part, "sketch", "Sketch")
	second.Acquire(part, "sketch", "Sketch").Is(409)
	n.SQL(`DELETE FROM edit_sessions`)
	second.Acquire(part, "sketch", "Sketch").Is(200)
}

func TestALockedRowHoldsUpOnlyItsOwnItem(t *testing.T) {
	n, first, _ := bracket(t)
	first.NewItem("other")
	id := first.Hold(part, "sketch", "Sketch")
	tx := Must(n.DB.Begin(t.Context()))(t)
	defer tx.Rollback(t.Context())
	Must(tx.Exec(t.Context(), `SELECT FROM items WHERE part_number = $1 FOR NO KEY UPDATE`, part))(t)

	released := make(chan Reply)
	go func() { released <- first.Do("DELETE " + sessionPath(id)) }()
	Eventually(t, "the release waits", func() bool {
		return n.Count(`pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'`) == 1
	})
	first.Hold("other", "sketch", "Sketch")
	Check(t, tx.Commit(t.Context()))
	(<-released).Is(204)
}

// roundTrips counts those that are made for requests, singly or in a batch.
type roundTrips struct{ n atomic.Int64 }

func (r *roundTrips) TraceQueryStart(ctx context.Context, _ *pgx.Conn, q pgx.TraceQueryStartData) context.Context {
	if ctx.Value(http.ServerContextKey) != nil || strings.Contains(q.SQL, "commit_sessions") {
		r.n.Add(1)
	}
	return ctx
}

func (r *roundTrips) TraceBatchStart(ctx context.Context, _ *pgx.Conn, _ pgx.TraceBatchStartData) context.Context {
	r.n.Add(1)
	return ctx
}

func (*roundTrips) TraceQueryEnd(context.Context, *pgx.Conn, pgx.TraceQueryEndData)     {}
func (*roundTrips) TraceBatchQuery(context.Context, *pgx.Conn, pgx.TraceBatchQueryData) {}
func (*roundTrips) TraceBatchEnd(context.Context, *pgx.Conn, pgx.TraceBatchEndData)     {}

func TestALockIsOneRoundTripOnceItsItemIsKnown(t *testing.T) {
	var sent roundTrips
	_, first, second := bracket(t, func(o *server.Options) { o.Tracer = &sent })
	for _, want := range []int64{2, 1} { // the first time, each caller is read
		sent.n.Store(0)
		id := first.Hold(part, "sketch", "Sketch")
		Equal(t, sent.n.Swap(0), want)
		other := second.Acquire(part, "sketch", "Sketch001").Has(`{"interference": "soft"}`).Text("session_id")
		Equal(t, sent.n.Swap(0), want)
		second.Acquire(part, "sketch", "Sketch").Is(409)
		Equal(t, sent.n.Swap(0), 1)
		first.Do("DELETE " + sessionPath(id)).Is(204)
		second.Do("DELETE " + sessionPath(other)).Is(204)
		Equal(t, sent.n.Swap(0), 2)
	}
}
