package workspace_test

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"strings"
	"sync/atomic"
	"testing"

	. "github.com/interlock-cad/interlock/internal/testkit"
)

// behind returns an editor's shell whose requests pass through a proxy.
func behind(t *testing.T, n *Node, serve func(w http.ResponseWriter, r *http.Request, server http.Handler)) *Shell {
	t.Helper()
	server := httputil.NewSingleHostReverseProxy(Must(url.Parse(n.URL))(t))
	proxy := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { serve(w, r, server) }))
	t.Cleanup(proxy.Close)
	return NewShell(t, "INTERLOCK_URL="+proxy.URL, "INTERLOCK_TOKEN="+n.Editor("author").Token)
}

func writeParts(s *Shell, n, size int) {
	for i := range n {
		s.Write(fmt.Sprintf("parts/p%03d.step", i), fmt.Sprintf("%0*d", size, i))
	}
}

func TestAnImportTakesFewRequestsAndLinksWithinItsProject(t *testing.T) {
	t.Parallel()
	n := Start(t)
	var requests atomic.Int32
	me := behind(t, n, func(w http.ResponseWriter, r *http.Request, server http.Handler) {
		requests.Add(1)
		server.ServeHTTP(w, r)
	})
	other := n.Editor("other").Shell()
	other.Write("z/lid.FCStd", "theirs")
	other.Run("import", ".", "--project", "Q")
	writeParts(me, 250, 10)
	me.Write("a.FCStd", Assembly(t, "z/lid.FCStd"))
	me.Write("z/lid.FCStd", "ours")
	me.Write("z/a.step", "export")
	me.Write("z/p000.step", "namesake")
	Equal(t, strings.Count(me.Run("import", ".", "--project", "P"), "added  "), 254)
	Equal(t, strings.Count(me.Run("import", ".", "--project", "P"), "unchanged  "), 254)
	Equal(t, requests.Load() < 20, true)
	n.Admin.Do("GET " + ItemPath("a") + "/uses").Has(`{"items": [{"part_number": "P/z/lid"}]}`)
	Equal(t, n.Admin.File("z/p000", ""), "namesake")
}

func TestAFileThatCannotBeImportedFailsAlone(t *testing.T) {
	t.Parallel()
	n := Start(t)
	me := behind(t, n, func(w http.ResponseWriter, r *http.Request, server http.Handler) {
		body, _ := io.ReadAll(r.Body)
		if r.Body = io.NopCloser(bytes.NewReader(body)); len(body) > 50_000 {
			w.WriteHeader(http.StatusRequestEntityTooLarge)
		} else {
			server.ServeHTTP(w, r)
		}
	})
	writeParts(me, 30, 5000)
	me.Write("parts/p010 big.step", strings.Repeat("x", 60_000))
	me.Write("git~1/odd.step", "x")
	out, _ := me.Exits(1, "import", ".", "--project", "P")
	Contains(t, out, "parts/p010 big.step\n", "(413)", "failed     git~1/odd.step\n")
	Equal(t, strings.Count(out, "added  "), 30)
	Equal(t, n.Count("heads"), 30)
}

func TestAnInterruptedImportIsFinishedWithoutDuplicates(t *testing.T) {
	t.Parallel()
	n := Start(t)
	var cut, mended atomic.Bool
	me := behind(t, n, func(w http.ResponseWriter, r *http.Request, server http.Handler) {
		if mended.Load() || !cut.Load() && r.URL.Path != "/api/import" {
			server.ServeHTTP(w, r)
			return
		}
		if !cut.Swap(true) { // the server takes this batch, and its answer is lost
			server.ServeHTTP(httptest.NewRecorder(), r)
		}
		w.WriteHeader(http.StatusBadGateway)
	})
	writeParts(me, 120, 10)
	me.Exits(1, "import", ".", "--project", "P")
	mended.Store(true)
	me.Run("import", ".", "--project", "P")
	Equal(t, []int{n.Count("items"), n.Count("revisions")}, []int{120, 120})
	Equal(t, strings.Count(me.Run("import", ".", "--dry-run"), "unchanged  "), 120)
}

func TestAnImportFallsBackOnAServerWithoutItsRoutes(t *testing.T) {
	t.Parallel()
	n := Start(t)
	me := behind(t, n, func(w http.ResponseWriter, r *http.Request, server http.Handler) {
		if r.URL.Path == "/api/import" || r.URL.Path == "/api/paths" {
			r.URL.Path = "/api/unknown"
		}
		server.ServeHTTP(w, r)
	})
	n.Admin.NewItem("top", "Q")
	me.Write("a/lid.step", "1")
	me.Write("b/lid.step", "2")
	me.Write("top.step", "3")
	me.Run("import", ".", "--project", "P")
	Equal(t, []string{n.Admin.File("lid", ""), n.Admin.File("b/lid", ""), n.Admin.File("P/top", "")}, []string{"1", "2", "3"})
}

func TestAFileIsNoSecondItemThroughAnotherFolder(t *testing.T) {
	t.Parallel()
	n := Start(t)
	u := n.Editor("author")
	outer, other := u.Shell(), u.Shell()
	outer.Write("inner/part.step", "1")
	outer.Run("import", ".", "--project", "P")
	other.Write("own.step", "2")
	other.Run("import", ".", "--project", "Q")

	if other.Symlink(outer.Path("inner"), "link") {
		Contains(t, other.Run("import", ".", "--project", "Q"), "symbolic link")
		other.Exits(1, "push", "own.step", "link/part.step")
	}

	for _, name := range []string{".interlock", "own.step"} {
		Check(t, os.Rename(other.Path(name), outer.Path("inner/"+name)))
	}
	Contains(t, outer.Run("import", "inner", "--project", "Q"), "belongs to the synced folder")
	outer.Exits(1, "push", "inner/part.step")
	Equal(t, n.Count("items"), 2)
}
