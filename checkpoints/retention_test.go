package checkpoints_test

import (
	"bytes"
	"fmt"
	"path/filepath"
	"testing"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/server"
	"github.com/interlock-cad/interlock/internal/server/config"
	. "github.com/interlock-cad/interlock/internal/testkit"
)

func contents(t *testing.T, u *User) (kept []string) {
	t.Helper()
	for _, cp := range Must(u.Checkpoints(t.Context(), part))(t) {
		if cp.User == u.Name {
			kept = append(kept, u.File(part, "checkpoint="+cp.ID))
		}
	}
	return kept
}

func TestTheCap(t *testing.T) {
	n, first, second := setUp(t, Module(func(m *config.Subscriptions) { m.CheckpointMaxPerItem = 3 }))
	push := func(context string, files ...string) {
		for _, content := range files {
			first.Push(part, content, `{"context": %q}`, context).Is(200)
		}
	}
	second.Push(part, "theirs", `{}`).Is(200)
	push("manual", "m1")
	push("autosave", "a1", "a2", "a3")
	Equal(t, contents(t, first), []string{"a3", "a2", "m1"})
	push("manual", "m2", "m3", "m4")
	Equal(t, contents(t, first), []string{"m4", "m3", "m2"})
	push("autosave", "a4", "a5")
	Equal(t, contents(t, first), []string{"a5", "m4", "m3", "m2"})

	lost := first.Hold(part, "sketch", "")
	Must(n.Admin.ForceRelease(t.Context(), part, lost, "test"))(t)
	push("manual", "m5", "m6", "m7")
	Equal(t, contents(t, first), []string{"m7", "m6", "m5", "a5"})
	for _, content := range []string{"late1", "late2", "late3"} { // a timer that has not noticed
		first.Push(part, content, `{"context": "autosave", "session_id": %q}`, lost).Fails(409, "session_lost")
	}
	Equal(t, contents(t, first), []string{"late3", "m7", "m6", "m5", "a5"})

	first.Revise(part, "v2", "draft")
	Equal(t, contents(t, first), []string{"late3", "a5"})
	Equal(t, contents(t, second), []string{"theirs"})
}

func TestExpiryRemovesOnlyWhatNothingNeeds(t *testing.T) {
	n, first, second := setUp(t)
	third, subscriber := n.Editor("third"), n.User("subscriber", "viewer")
	subscriber.Follow("item", part, "latest")
	for _, content := range []string{"gone", "a session's base", "reported", "a kept push's base", "announced"} {
		first.Push(part, content, `{}`).Is(200)
	}
	Must(third.Lock(t.Context(), part, client.Claim{WorkstationID: third.Station, Level: "assembly", BaseHash: Hash("a session's base")}))(t)
	Check(t, subscriber.SyncReport(t.Context(), subscriber.Station, []client.Entry{{PartNumber: part, Hash: Hash("reported")}}))
	first.Push(part, "a last push", `{"context": "sketch_close"}`).Is(200)
	second.Push(part, "preserved", `{"context": "autosave"}`).Is(200)
	Must(n.Admin.ForceRelease(t.Context(), part, second.Hold(part, "sketch", ""), "test"))(t)
	second.Push(part, "gone too", `{"context": "autosave"}`).Is(200)
	second.Push(part, "the head", `{"context": "sketch_close"}`).Is(200)
	third.Push(part, "kept", `{"base_hash": %q}`, Hash("a kept push's base")).Is(409)
	third.Push(part, "a last autosave", `{"context": "autosave"}`).Is(200)
	third.Do("PUT /api/blobs/"+Hash("never pushed"), "never pushed").Is(201)

	n.SQL(`UPDATE item_files SET keep_until = keep_until - interval '8 days'`)
	n.Sibling(func(o *server.Options) {
		o.Modules.Subscriptions.CheckpointTTL, o.Retention.OrphanBlobs = 0.00002, 0.00002
	})
	needed := []string{"v1", "a session's base", "reported", "a kept push's base", "announced", "a last push", "preserved", "the head", "kept", "a last autosave"}
	Eventually(t, "the rest is swept", func() bool { return n.Count("checkpoints") == 2 && n.Count("blobs") <= len(needed) })

	for _, content := range needed {
		Equal(t, n.Admin.File(part, "hash="+Hash(content)), content)
	}
	Equal(t, len(Must(filepath.Glob(filepath.Join(n.Options.Data, "blobs", "*", "*")))(t)), len(needed))
	// Expiry has not taken the subscriber back to the revision.
	subscriber.Do("GET /api/sync/diff?workstation_id="+subscriber.Station).Has(`{"items": [{"file_hash": %q}]}`, Hash("announced"))
}

func TestSweepersRacingPushesNeverTakeReferencedBytes(t *testing.T) {
	t.Parallel()
	n := Start(t, func(o *server.Options) {
		o.Modules.Subscriptions.CheckpointTTL, o.Retention.OrphanBlobs = 0.00001, 0.00001
	})
	first := n.Editor("first")
	first.NewItem(part)
	// The same few files keep falling out of use and coming back.
	var landed int
	for i := range 300 {
		content := fmt.Sprint(i % 12)
		if r := first.Push(part, content, `{}`); r.Status != 200 {
			Contains(t, "blob_missing unavailable", r.Text("error")) // the grace here is shorter than a slow request
			continue
		}
		landed++
		Equal(t, first.File(part, ""), content)
	}
	if swept := n.Admin.Do("GET /metrics").Body; landed < 100 || bytes.Contains(swept, []byte(`rows_total{job="blobs"} 0`)) {
		t.Errorf("no race was run: %d pushes landed", landed)
	}
}
