package workspace_test

import (
	"io"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"runtime"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"

	. "github.com/interlock-cad/interlock/internal/testkit"
)

func TestWatchingFollowsEventsAndRidesOutAnOutage(t *testing.T) {
	tm := newTeam(t, tree{"a.txt": "first"})
	watch := tm.colleague.Start("sync", "--watch")
	watch.Await("Watching")
	tm.publish("a.txt", "second")
	watch.Await("updated    a.txt")

	tm.Stop()
	tm.Resume()
	tm.author.Write("b.txt", "new")
	tm.author.Run("import", ".", "--project", "P")
	watch.Await("added      b.txt")
	Equal(t, tm.colleague.Tree("."), tree{"a.txt": "second", "b.txt": "new"})
	if runtime.GOOS != "windows" { // which has no signal to send
		Equal(t, watch.End(syscall.SIGINT), 0)
	}
}

func TestWatchingOutlastsAnswersThatAreNotTheServers(t *testing.T) {
	for name, status := range map[string]int{"a fault": 500, "a sign-in page": 200, "a proxy's refusal": 403} {
		t.Run(name, func(t *testing.T) {
			tm := newTeam(t, tree{"a.txt": "first"})
			var broken atomic.Bool
			var streamsTurnedAway atomic.Int64
			server := httputil.NewSingleHostReverseProxy(Must(url.Parse(tm.URL))(t))
			proxy := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				if !broken.Load() {
					server.ServeHTTP(w, r)
					return
				}
				if r.URL.Path == "/api/events" {
					streamsTurnedAway.Add(1)
				}
				w.WriteHeader(status)
				_, _ = io.WriteString(w, "<html>")
			}))
			t.Cleanup(proxy.Close)
			me := NewShell(t, "INTERLOCK_URL="+proxy.URL, "INTERLOCK_TOKEN="+tm.Editor("remote").Token)
			me.Run("subscribe", "item", "a", "--policy", "latest")
			watch := me.Start("sync", "--watch")
			watch.Await("Watching")

			broken.Store(true)
			proxy.CloseClientConnections()
			watch.Await("trying again")
			Eventually(t, "the stream is tried twice", func() bool { return streamsTurnedAway.Load() > 1 })
			tm.publish("a.txt", "second")
			broken.Store(false)
			watch.Await("updated    a.txt")
			Equal(t, me.Read("a.txt"), "second")
		})
	}
}

func TestWatchingOutlastsAFaultOfTheDisk(t *testing.T) {
	tm := newTeam(t, tree{"a.txt": "first"})
	watch := tm.colleague.Start("sync", "--watch")
	watch.Await("Watching")

	header := tm.colleague.Path(".interlock/workspace.json")
	Check(t, os.Rename(header, header+".away"))
	tm.publish("a.txt", "second")
	Contains(t, watch.Await("workspace.json: "), "; trying again")
	Check(t, os.Rename(header+".away", header))
	watch.Await("updated    a.txt")
}

func TestWatchingEndsWithTheLogin(t *testing.T) {
	tm := newTeam(t, tree{"a.txt": "first"})
	leaver := tm.Editor("leaver")
	watch := leaver.Shell().Start("sync", "--watch")
	watch.Await("Watching")
	leaver.Do("DELETE /api/tokens/" + leaver.Do("GET /api/tokens").Text("tokens.0.id")).Is(204)
	watch.Await("token")
	Equal(t, watch.End(0), 1)
}

func TestWatchingNeitherSharesNorUndoesAMove(t *testing.T) {
	tm := newClone(t, tree{"a.txt": "a", "b.txt": "b", "c.txt": "c"})
	me := tm.colleague
	drag(t, me, "a.txt", "backup.txt")
	Check(t, os.Remove(me.Path("c.txt")))
	watch := me.Start("sync", "--watch")
	watch.Await("you have moved it from a.txt")
	tm.publish("a.txt", "second")
	tm.publish("b.txt", "second")
	watch.Await("updated    b.txt")
	Eventually(t, "the deleted file is fetched again", func() bool { return me.Read("c.txt") == "c" })
	Equal(t, me.Tree("."), tree{"backup.txt": "a", "b.txt": "second", "c.txt": "c"})
	Equal(t, tm.names(t)["a"], "a.txt")
	Equal(t, strings.Count(strings.Join(watch.Printed(), "\n"), "you have moved") <= 1, true)
	me.Run("sync")
	Equal(t, tm.names(t)["a"], "backup.txt")
}
