package client_test

import (
	"cmp"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/interlock-cad/interlock/client"
	. "github.com/interlock-cad/interlock/internal/testkit"
)

// cutAfter breaks the first response that is longer than limit bytes.
func cutAfter(limit int64, then func()) client.Option {
	var done bool
	return client.WithHTTPClient(&http.Client{Transport: RoundTripper(func(r *http.Request) (*http.Response, error) {
		resp, err := http.DefaultTransport.RoundTrip(r)
		if err == nil && !done {
			done = true
			resp.Body = struct {
				io.Reader
				io.Closer
			}{io.MultiReader(io.LimitReader(resp.Body, limit), iotest.ErrReader(io.ErrUnexpectedEOF)), resp.Body}
			then()
		}
		return resp, err
	})})
}

func TestADownloadResumesTheSameFile(t *testing.T) {
	t.Parallel()
	n := Start(t)
	n.Admin.NewItem("A")
	n.Admin.Revise("A", "0123456789", "draft")
	c := Must(client.New(n.URL, n.Admin.Token, cutAfter(4, func() { n.Admin.Revise("A", "the head moves on", "draft") })))(t)
	var file strings.Builder
	Equal(t, Must(c.Download(t.Context(), "A", client.Version{}, &file))(t), Hash("0123456789"))
	Equal(t, file.String(), "0123456789")
}

func TestADamagedDownloadIsAnError(t *testing.T) {
	t.Parallel()
	n := Start(t)
	n.Admin.NewItem("A")
	n.Admin.Revise("A", "sound", "draft")
	Check(t, os.WriteFile(filepath.Join(n.Options.Data, "blobs", Hash("sound")[:2], Hash("sound")), []byte("rotten"), 0o600))
	if _, err := n.Admin.Download(t.Context(), "A", client.Version{}, io.Discard); !strings.Contains(fmt.Sprint(err), "damaged") {
		t.Errorf("got %v", err)
	}
}

func TestARefusalThatIsCutShortIsAskedForAgain(t *testing.T) {
	t.Parallel()
	n := Start(t)
	n.Admin.NewItem("A")
	n.Admin.Revise("A", "head", "draft")
	c := Must(client.New(n.URL, n.Admin.Token, cutAfter(10, func() {})))(t)
	_, err := c.Checkpoint(t.Context(), "A", client.Push{Content: strings.NewReader("mine"), BaseHash: Hash("gone"), Context: "manual"})
	Equal(t, client.Code(err), "stale_base")
	Equal(t, n.Count("checkpoints"), 1)
}

func TestAnEventCutInHalfIsHeardOnceAndWhole(t *testing.T) {
	t.Parallel()
	n := Start(t)
	editor := n.Editor("editor")
	editor.NewItem("A")
	c := Must(client.New(n.URL, editor.Token, cutAfter(80, func() {})))(t)
	events := Must(c.Events(t.Context(), client.Listen{AllItems: true}))(t)
	defer events.Close()
	for _, object := range []string{"one", "two"} {
		editor.Hold("A", "sketch", object)
		HasJSON(t, Must(events.Next())(t).Data, `{"object_id": %q}`, object)
	}
}

func TestListsAreFetchedWhole(t *testing.T) {
	t.Parallel()
	n := Start(t)
	for i := range 5 {
		n.Admin.NewItem(fmt.Sprint(i))
	}
	var asked []string
	inTwos := RoundTripper(func(r *http.Request) (*http.Response, error) {
		r = r.Clone(r.Context())
		query := r.URL.Query()
		asked = append(asked, query.Get("limit"))
		query.Set("limit", "2")
		r.URL.RawQuery = query.Encode()
		return http.DefaultTransport.RoundTrip(r)
	})
	c := Must(client.New(n.URL, n.Admin.Token, client.WithHTTPClient(&http.Client{Transport: inTwos})))(t)
	Equal(t, len(Must(c.Items(t.Context(), client.ItemFilter{}))(t)), 5)
	Equal(t, asked, []string{"5000", "5000", "5000"})
}

func TestOnlyPassingFailuresAreRetried(t *testing.T) {
	t.Parallel()
	for status, attempts := range map[int]int{502: 2, 503: 2, 429: 2, 500: 1, 409: 1} {
		var keys []string
		proxy := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			keys = append(keys, r.Header.Get("Idempotency-Key"))
			http.Error(w, "<html>", status)
		}))
		_, err := Must(client.New(proxy.URL, "x", client.WithRetries(1)))(t).CreateItem(t.Context(), "A", client.ItemDetails{})
		proxy.Close()
		Equal(t, client.IsTemporary(err), attempts > 1)
		Equal(t, keys, slices.Repeat([]string{cmp.Or(keys[0], "a key")}, attempts))
	}
}
