package outbox_test

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"pgregory.net/rapid"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/client/outbox"
	"github.com/interlock-cad/interlock/internal/durable"
	"github.com/interlock-cad/interlock/internal/recordrules"

	. "github.com/interlock-cad/interlock/internal/testkit"
)

const note = "acme/note@1"

// mirror is an optimistic local copy of one value.
type mirror struct{ value string }

func (m *mirror) Apply(op outbox.Op) (json.RawMessage, error) {
	before := recordrules.Encode(m.value)
	m.value = string(op.Body)
	return before, nil
}

func (m *mirror) Rollback(op outbox.Op) error { return json.Unmarshal(op.Before, &m.value) }

type rig struct {
	*outbox.Outbox
	t       *testing.T
	node    *Node
	user    *User
	dir     string
	local   mirror
	notices []outbox.Notice
}

func setUp(t *testing.T, guards ...outbox.Guard) *rig {
	t.Helper()
	t.Parallel()
	r := &rig{t: t, node: Start(t), dir: t.TempDir()}
	r.user = r.node.Editor("editor")
	r.user.NewItem("A")
	r.user.Do("POST /types", `{"id": %q, "schema": {"n": {"kind": "number"}}}`, note).Is(201)
	r.Outbox = Must(outbox.Open(r.dir, r.user.Client, outbox.Options{Guards: guards, Local: &r.local, Notify: func(n outbox.Notice) error {
		r.notices = append(r.notices, n)
		return nil
	}}))(t)
	return r
}

func (r *rig) add(ops ...outbox.Op) (last outbox.Op) {
	r.t.Helper()
	for _, op := range ops {
		last = Must(r.Add(r.t.Context(), op))(r.t)
	}
	return last
}

func (r *rig) waiting() (ops []string) {
	r.t.Helper()
	for _, op := range Must(r.List(r.t.Context()))(r.t) {
		ops = append(ops, op.String())
	}
	return ops
}

func (r *rig) heard(want ...outbox.Event) {
	r.t.Helper()
	var got []outbox.Event
	for _, n := range r.notices {
		got = append(got, n.Event)
	}
	Equal(r.t, got, want)
	r.notices = nil
}

func record(verb outbox.Verb, id, body string) outbox.Op {
	if verb == outbox.Create {
		return outbox.Op{Kind: outbox.Record, Verb: verb, Target: id, Record: client.Record{TypeID: note, Content: []byte(body)}}
	}
	return outbox.Op{Kind: outbox.Record, Verb: verb, Target: id, Body: []byte(cmp.Or(body, "null"))}
}

func value(verb outbox.Verb, key, body string) outbox.Op {
	return outbox.Op{Kind: outbox.Value, Verb: verb, Namespace: "n", Target: key, Body: []byte(cmp.Or(body, "null"))}
}

func push(context, content string) outbox.Op {
	return outbox.Op{Kind: outbox.Checkpoint, Target: "A", Push: client.Push{Context: context, Content: strings.NewReader(content)}}
}

func TestOfflineItWaitsAndCoalesces(t *testing.T) {
	r := setUp(t)
	ctx := t.Context()
	const old, doomed, fresh, fleeting = "0000000001", "0000000002", "0000000003", "0000000004"
	r.add(record(outbox.Create, old, `{"a": 1}`), record(outbox.Create, doomed, `{}`))
	Check(t, r.Flush(ctx))
	r.heard(outbox.Delivered, outbox.Delivered, outbox.Empty)

	r.node.Stop()
	r.add(record(outbox.Create, fleeting, `{}`))
	for range 2 {
		Equal(t, errors.Is(r.Flush(ctx), outbox.ErrStalled), true)
	}
	r.add(
		record(outbox.Delete, fleeting, ""),
		record(outbox.Create, fresh, `{"a": 1}`), record(outbox.Update, old, `{"b": 1}`), record(outbox.Update, fresh, `{"b": 2}`),
		record(outbox.Update, doomed, `{"x": 1}`), record(outbox.Update, old, `{"a": null}`), record(outbox.Delete, doomed, ""),
		push("autosave", "a1"), push("manual", "m1"), push("autosave", "a2"), push("autosave", "a3"))
	Equal(t, r.waiting(), []string{"create record " + fresh, "update record " + old, "delete record " + doomed, "autosave A", "checkpoint A", "autosave A"})
	Equal(t, len(Must(filepath.Glob(filepath.Join(r.dir, "*.data")))(t)), 3)

	r.node.Resume()
	Check(t, r.Flush(ctx))
	r.heard(slices.Concat([]outbox.Event{outbox.Stalled, outbox.Resumed}, slices.Repeat([]outbox.Event{outbox.Delivered}, 6), []outbox.Event{outbox.Empty})...)
	r.user.Do("GET /records?typeId="+note).Has(`{"records": [{"id": %q, "version": 1, "content": {"a": 1, "b": 2}}, {"version": 2, "content": {"b": 1}}]}`, fresh)
	r.user.Do("GET /api/items/A/checkpoints").Has(`{"checkpoints": [{"file_hash": %q}, {"file_hash": %q}, {}]}`, Hash("a3"), Hash("m1"))
}

func TestCoalescingChangesNoOutcome(t *testing.T) {
	r := setUp(t)
	patches := []string{`{"a": 1}`, `{"a": null}`, `{"a": {"x": 1}}`, `{"a": {"x": null, "y": 2}}`, `{"b": [1]}`, `{"a": {"x": {"deep": 1}}}`}
	var round int
	Property(t, 15, func(p *rapid.T) {
		round++
		ctx, id, key := t.Context(), fmt.Sprintf("%010d", round), fmt.Sprint(round)
		content, stored := map[string]any{"a": map[string]any{"z": true}}, ""
		r.add(record(outbox.Create, id, `{"a": {"z": true}}`))
		for range 8 {
			body := rapid.SampledFrom(patches).Draw(p, "body")
			switch rapid.IntRange(0, 4).Draw(p, "step") {
			case 0:
				Check(p, r.Flush(ctx))
			case 1:
				r.add(value(map[bool]outbox.Verb{true: outbox.Create, false: outbox.Update}[stored == ""], key, body))
				stored = body
			case 2:
				r.add(value(outbox.Delete, key, ""))
				stored = ""
			default:
				r.add(record(outbox.Update, id, body))
				content = recordrules.MergePatch(content, Must(recordrules.DecodeObject("", []byte(body)))(p))
			}
		}
		Check(p, r.Flush(ctx))
		Equal(p, r.waiting(), nil)
		Equal(p, string(Must(r.user.Record(ctx, id))(p).Content), string(recordrules.Encode(content)))
		got, _, _ := r.user.Value(ctx, "n", key)
		Equal(p, string(got), strings.ReplaceAll(stored, " ", ""))
	})
}

func TestARefusalIsRolledBackAndNothingIsLost(t *testing.T) {
	r := setUp(t, func(op outbox.Op) error {
		if op.Target == "guarded" {
			return errors.New("not on a Friday")
		}
		return nil
	})
	ctx := t.Context()
	_, err := r.Add(ctx, value(outbox.Update, "guarded", "1"))
	Equal(t, []string{fmt.Sprint(err), r.local.value}, []string{"not on a Friday", ""})

	r.add(value(outbox.Update, "k", "1"))
	Check(t, r.Flush(ctx))
	r.add(value(outbox.Create, "k", "2"), value(outbox.Update, "k", "3"))
	Equal(t, r.local.value, "3")
	Check(t, r.Flush(ctx))
	Equal(t, []string{r.local.value, client.Code(r.notices[2].Err)}, []string{"1", "precondition_failed"})

	stray, kept := push("manual", "work"), push("manual", "kept by the server")
	stray.Target, kept.Push.SessionID = "missing", "lost"
	stray = r.add(stray)
	r.add(kept, push("manual", "goes through"))
	Check(t, r.Flush(ctx))
	Equal(t, r.waiting(), []string{"create value n/k", "checkpoint missing"})
	Equal(t, []string{string(Must(os.ReadFile(r.ContentPath(stray)))(t)), r.user.File("A", "")}, []string{"work", "goes through"})
	Check(t, r.Drop(ctx, stray.ID))
	Equal(t, r.waiting(), []string{"create value n/k"})

	// A revoked token is no reason to give work up.
	r.add(push("manual", "waits"))
	r.node.Admin.Do("PUT /api/users/editor", `{"disabled": true}`).Is(200)
	Equal(t, errors.Is(r.Flush(ctx), outbox.ErrStalled), true)
}

func TestACrashBeforeTheAnswerIsSettledActsOnce(t *testing.T) {
	r := setUp(t)
	r.add(push("autosave", "first"))
	crashing := Must(outbox.Open(r.dir, r.user.Client, outbox.Options{Notify: func(outbox.Notice) error { return errors.New("killed") }}))(t)
	Contains(t, fmt.Sprint(crashing.Flush(t.Context())), "killed")

	r.add(push("autosave", "second")) // the first may have arrived, so it is not replaced
	Equal(t, len(r.waiting()), 2)
	Check(t, r.Flush(t.Context()))
	Equal(t, r.node.Count("checkpoints"), 2)
}

func TestLimits(t *testing.T) {
	r := setUp(t)
	first := r.add(value(outbox.Update, "k", "1"))
	path := Must(filepath.Glob(filepath.Join(r.dir, "*.op")))(t)[0]
	first.QueuedAt = first.QueuedAt.Add(-outbox.MaxAge - time.Minute)
	Check(t, durable.WriteJSON(path, first))
	Check(t, r.Flush(t.Context()))
	r.heard(outbox.Overdue, outbox.Delivered, outbox.Empty)

	r.add(value(outbox.Update, "k", "2"))
	for i := range outbox.MaxOps - 1 {
		Check(t, os.WriteFile(filepath.Join(r.dir, fmt.Sprintf("%015d-other.op", i+2)), nil, 0o600))
	}
	_, err := r.Add(t.Context(), push("manual", "one too many"))
	Equal(t, []any{errors.Is(err, outbox.ErrFull), r.local.value}, []any{true, "2"})
	r.add(value(outbox.Update, "k", "3")) // which takes no more room
}

func TestRetriesBackOff(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var tries []time.Time
		ctx, stop := context.WithCancel(t.Context())
		offline := client.WithHTTPClient(&http.Client{Transport: RoundTripper(func(*http.Request) (*http.Response, error) {
			if tries = append(tries, time.Now()); len(tries) == 12 {
				stop()
			}
			return nil, errors.New("no route")
		})})
		c := Must(client.New("http://offline.invalid", "", offline, client.WithRetries(0)))(t)
		dir := t.TempDir()
		Must(Must(outbox.Open(dir, c, outbox.Options{}))(t).Add(ctx, value(outbox.Update, "k", "1")))(t)
		_ = Must(outbox.Open(dir, c, outbox.Options{}))(t).Run(ctx)
		for i := range tries[1:] {
			if least, waited := min(200*time.Millisecond<<i, 30*time.Second), tries[i+1].Sub(tries[i]); waited <= least || waited > least*5/4 {
				t.Errorf("wait %d was %v, want a little over %v", i+1, waited, least)
			}
		}
	})
}

func TestUndoAndRedo(t *testing.T) {
	r := setUp(t)
	ctx := t.Context()
	id := r.add(record(outbox.Create, "", `{"n": 1}`)).Target
	for _, op := range []outbox.Op{record(outbox.Update, id, `{"n": 2}`), record(outbox.Update, id, `{"n": 3}`), record(outbox.Delete, id, "")} {
		Check(t, r.Flush(ctx))
		r.add(op)
	}
	travel := func(step func(context.Context) (string, error), want ...string) {
		t.Helper()
		for _, content := range want {
			Equal(t, Must(step(ctx))(t), id)
			got, _ := r.user.Record(ctx, id)
			Equal(t, string(got.Content), content)
		}
	}
	travel(r.Undo, `{"n":3}`, `{"n":2}`, `{"n":1}`, "")
	_, err := r.Undo(ctx)
	Equal(t, errors.Is(err, outbox.ErrNothingToUndo), true)
	travel(r.Redo, `{"n":1}`, `{"n":2}`)

	Must(r.node.Admin.PatchRecord(ctx, id, []byte(`{"n": 9}`), 0))(t)
	_, err = r.Undo(ctx)
	Equal(t, client.Code(err), "precondition_failed")
	HasJSON(t, Must(r.user.Record(ctx, id))(t).Content, `{"n": 9}`)
}

func TestADeleteAndThenACreateAreOneWrite(t *testing.T) {
	r := setUp(t)
	ctx := t.Context()
	const id = "0000000001"
	public := record(outbox.Create, id, `{"old": 1}`)
	public.Record.Permissions, public.Record.Associations = []client.Grant{{Access: "public"}}, []client.Association{{Kind: "tag", Label: "old"}}
	r.add(public, value(outbox.Create, "k", "1"))
	Check(t, r.Flush(ctx))

	r.add(record(outbox.Delete, id, ""), record(outbox.Create, id, `{"a": 1}`), record(outbox.Update, id, `{"b": 2}`),
		value(outbox.Delete, "k", ""), value(outbox.Create, "k", "2"))
	Equal(t, r.waiting(), []string{"update record " + id, "update value n/k"})
	Check(t, r.Flush(ctx))
	got := Must(r.user.Record(ctx, id))(t)
	Equal(t, []any{string(got.Content), got.Version, len(got.Permissions), len(got.Associations)}, []any{`{"a":1,"b":2}`, 2, 0, 0})
	r.user.Do("GET /api/kv/n/k").Has("2")

	stale := record(outbox.Delete, id, "")
	stale.IfVersion = 1
	r.add(stale, record(outbox.Create, id, `{}`))
	Check(t, r.Flush(ctx))
	Equal(t, Must(r.List(ctx))(t)[0].Refusal.Code, "precondition_failed")

	r.add(record(outbox.Delete, id, ""), record(outbox.Create, id, `{}`), record(outbox.Delete, id, ""))
	Check(t, r.Flush(ctx))
	r.user.Do("GET /records/" + id).Is(404)
}
