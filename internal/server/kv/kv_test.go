package kv_test

import (
	"fmt"
	"sync"
	"testing"

	"github.com/interlock-cad/interlock/client"

	. "github.com/interlock-cad/interlock/internal/testkit"
)

func TestValues(t *testing.T) {
	t.Parallel()
	n := Start(t)
	owner, other := n.Editor("owner"), n.Editor("other")
	const path = "/api/kv/prefs/ui%2Ftheme"
	etag := owner.Do("PUT "+path, "\uFEFF 12345678901234567890.50\r\n").Is(201).Header.Get("ETag")
	got := owner.Do("GET /api/kv/prefs/ui/theme")
	Equal(t, []string{string(got.Body), got.Header.Get("ETag")}, []string{"12345678901234567890.50\n", etag})

	owner.With("If-None-Match", "*").Do("PUT "+path, `1`).Fails(412, "precondition_failed")
	owner.With("If-Match", etag).Do("PUT "+path, `null`).Is(200)
	owner.With("If-Match", etag).Do("DELETE "+path).Fails(412, "precondition_failed")
	Equal(t, string(owner.Do("GET "+path).Is(200).Body), "null\n")
	owner.Do("PUT "+path, `{"a": ["\u0000"]}`).Fails(422, "invalid_value", "value.a[0]")
	owner.Do("PUT "+path, `{`).Fails(400, "malformed")

	for _, key := range []string{"ui%", "ui/軸", "uj"} {
		Must(owner.PutValue(t.Context(), "prefs", key, []byte(`1`), client.Absent))(t)
	}
	Equal(t, Must(owner.Keys(t.Context(), "prefs", "ui/"))(t), []string{"ui/theme", "ui/軸"})
	Equal(t, Must(owner.Keys(t.Context(), "prefs", "ui%"))(t), []string{"ui%"})

	other.Do("GET " + path).Is(404)
	other.Do("PUT "+path, `1`).Is(404)
	Check(t, owner.ShareNamespace(t.Context(), "prefs", []client.Grant{{Access: "entity", EntityID: other.ID, Read: true}}))
	other.Do("GET " + path).Is(200)
	other.Do("DELETE " + path).Is(403)

	// A value that comes back after a delete does not come back under its old ETag.
	owner.Do("DELETE " + path).Is(204)
	owner.With("If-Match", "*").Do("PUT "+path, `1`).Is(412)
	Equal(t, owner.Do("PUT "+path, `12345678901234567890.50`).Header.Get("ETag") == etag, false)
}

func TestOfRacingSwapsOneWins(t *testing.T) {
	t.Parallel()
	n := Start(t)
	nodes, condition := []*Node{n, n.Sibling()}, client.Absent
	for range 10 {
		var winners []string
		var mu sync.Mutex
		var wg sync.WaitGroup
		for i := range 12 {
			wg.Go(func() {
				_, err := nodes[i%2].Admin.PutValue(t.Context(), "new", "key", []byte(fmt.Sprint(i)), condition)
				mu.Lock()
				defer mu.Unlock()
				if client.Code(err) != "precondition_failed" {
					winners = append(winners, fmt.Sprint(i, err))
				}
			})
		}
		wg.Wait()
		value, etag, err := n.Admin.Value(t.Context(), "new", "key")
		Equal(t, winners, []string{fmt.Sprint(string(value), " ", err)})
		condition = etag
	}
}
