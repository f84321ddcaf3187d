//go:build linux

package faults_test

import (
	"bytes"
	"context"
	"encoding/json"
	"net/http"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/interlock-cad/interlock/client"
	. "github.com/interlock-cad/interlock/internal/testkit"
)

// With the database stalled, far more requests arrive than a node takes, each with a large body.
func TestOverloadIsRefusedInBoundedMemory(t *testing.T) {
	c := newCluster(t, 1)
	c.newItem("A")
	const requests, bodySize, ceiling = 4000, 500_000, 1e9
	u, n := c.user("editor"), c.nodes[0]
	body := Must(json.Marshal(client.Claim{WorkstationID: u.station, Level: "sketch", Cone: slices.Repeat([]string{strings.Repeat("x", 97)}, bodySize/100)}))(t)
	stall := Must(c.database().Begin(t.Context()))(t)
	defer stall.Rollback(t.Context())
	Must(stall.Exec(t.Context(), `SELECT FROM items FOR UPDATE`))(t)

	ctx, giveUp := context.WithCancel(t.Context())
	var senders sync.WaitGroup
	var refused atomic.Int64
	for range requests {
		senders.Go(func() {
			r, _ := http.NewRequestWithContext(ctx, http.MethodPost, "http://"+n.address+"/api/items/A/edit-session", bytes.NewReader(body))
			r.Header.Set("Authorization", "Bearer "+u.token)
			if resp, err := http.DefaultClient.Do(r); err == nil {
				if resp.Body.Close(); resp.StatusCode != http.StatusServiceUnavailable || resp.Header.Get("Retry-After") == "" {
					t.Errorf("answered %s", resp.Status)
				}
				refused.Add(1)
			}
		})
	}
	Eventually(t, "the excess is refused", func() bool { return refused.Load() >= requests/4 })
	time.Sleep(2 * time.Second) // for the rest to be read, if they are going to be
	giveUp()
	senders.Wait()
	Check(t, stall.Rollback(t.Context()))
	hold(t, user{c.connect(u.token, client.WithRetries(6)), u.name, u.token, u.station}, c.connect(u.token, client.WithRetries(6)))

	peak := n.Memory("VmHWM")
	if t.Logf("%d of %d refused; %d MB offered, %.0f MB at the peak", refused.Load(), requests, requests*bodySize/1_000_000, peak/1e6); peak > ceiling {
		t.Error("that is too much")
	}
}
