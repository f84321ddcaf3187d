package outbox_test

import (
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"strings"
	"testing"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/client/outbox"
	. "github.com/interlock-cad/interlock/internal/testkit"
)

func TestWhatAServerCannotTakeIsSetAside(t *testing.T) {
	t.Parallel()
	node := Start(t)
	user := node.Editor("editor")
	user.NewItem("A")
	user.NewItem("B")
	pass := httputil.NewSingleHostReverseProxy(Must(url.Parse(node.URL))(t))
	for _, c := range []struct {
		name     string
		status   int    // 0 hangs up
		failing  string // in the path
		setAside bool
	}{
		{"a proxy's limit", http.StatusRequestEntityTooLarge, "/A/", true},
		{"a fault", http.StatusInternalServerError, "/A/", true},
		{"a crash", 0, "/A/", true},
		{"a busy server", http.StatusServiceUnavailable, "/A/", false},
		{"an outage", http.StatusBadGateway, "/", false},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			proxy := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				if !strings.Contains(r.URL.Path, c.failing) {
					pass.ServeHTTP(w, r)
					return
				}
				if _, _ = io.Copy(io.Discard, r.Body); c.status == 0 {
					panic(http.ErrAbortHandler)
				}
				w.WriteHeader(c.status)
			}))
			defer proxy.Close()
			ctx, dir, api := t.Context(), t.TempDir(), Must(client.New(proxy.URL, user.Token, client.WithRetries(0)))(t)
			open := func() *outbox.Outbox { return Must(outbox.Open(dir, api, outbox.Options{}))(t) }
			for _, part := range []string{"A", "B"} {
				Must(open().Add(ctx, outbox.Op{Kind: outbox.Checkpoint, Target: part, Push: client.Push{Content: strings.NewReader("work on " + part)}}))(t)
			}
			err := outbox.ErrStalled
			for tries := 0; tries < 15 && errors.Is(err, outbox.ErrStalled); tries++ {
				err = open().Flush(ctx) // the count outlasts the process
			}
			left := Must(open().List(ctx))(t)
			Equal(t, err == nil, c.setAside)
			Equal(t, left[0].Refusal != nil, c.setAside)
			Equal(t, len(left) == 1, c.setAside) // B is no longer held up
			Equal(t, string(Must(os.ReadFile(open().ContentPath(left[0])))(t)), "work on A")
		})
	}
}
