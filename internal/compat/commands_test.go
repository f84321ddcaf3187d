package compat_test

import (
	"encoding/json"
	"fmt"
	"strings"
	"syscall"
	"testing"

	"github.com/interlock-cad/interlock/internal/samples"

	. "github.com/interlock-cad/interlock/internal/testkit"
)

const bracket = "bracket.FCStd"

func sample(name string) string { return string(samples.File("1.0", name)) }

// team is today's server and three people who use a release. The author has
// imported the bracket, and the colleague has synced it.
type team struct {
	*Node
	admin, author, colleague *Shell
}

func newTeam(t *testing.T, r release) team {
	t.Helper()
	n := Start(t)
	logIn := func(token string) *Shell {
		shell := r.shell(t)
		shell.Run("login", n.URL, "--token", token)
		return shell
	}
	tm := team{Node: n, admin: logIn(n.Admin.Token)}
	hire := func(name string) *Shell {
		var account struct{ Token string }
		Check(t, json.Unmarshal([]byte(tm.admin.Run("user", "create", name, "--role", "editor", "--json")), &account))
		return logIn(account.Token)
	}
	tm.author, tm.colleague = hire("author"), hire("colleague")
	tm.author.Write(bracket, sample("bracket"))
	tm.author.Run("import", ".", "--project", "P")
	tm.colleague.Run("subscribe", "project", "P", "--policy", "latest")
	tm.colleague.Run("sync")
	Equal(t, Hash(tm.colleague.Read(bracket)), Hash(sample("bracket")))
	return tm
}

func TestReleasedCommandsShareFiles(t *testing.T) {
	eachRelease(t, func(t *testing.T, r release) {
		tm := newTeam(t, r)
		tm.author.Write(bracket, sample("wide"))
		tm.author.Run("push")
		Contains(t, tm.colleague.Run("status"), "behind")
		tm.colleague.Write(bracket, sample("hole"))
		tm.colleague.Run("push") // which the server merges
		Equal(t, tm.author.Run("diff", "--item", "bracket", "1"), "Sketch: width 60 mm → 80 mm\nSketch001: radius 4 mm → 6 mm\n")
		tm.author.Run("pull", bracket)
		Equal(t, Hash(tm.author.Read(bracket)), Hash(tm.Admin.File("bracket", "")))

		tm.author.Write("notes.txt", "first")
		tm.author.Run("import", ".", "--project", "P")
		tm.author.Write("notes.txt", "second")
		tm.author.Run("commit", "notes.txt", "-m", "reworded")
		tm.author.Run("release", "notes.txt")
		tm.colleague.Run("sync")
		Equal(t, tm.colleague.Read("notes.txt"), "second")
		Contains(t, tm.colleague.Run("log", "notes"), "revision 2", "reworded")
		Contains(t, tm.colleague.Run("item", "list", "--project", "P"), "bracket", "notes")
	})
}

func TestReleasedCommandsResolveAConflict(t *testing.T) {
	eachRelease(t, func(t *testing.T, r release) {
		tm := newTeam(t, r)
		tm.author.Write(bracket, sample("narrow"))
		tm.author.Run("push")
		tm.colleague.Write(bracket, sample("wide"))
		tm.colleague.Exits(1, "push")
		listed, _ := tm.colleague.Exits(1, "resolve", "bracket")
		Contains(t, listed, "Sketch.Constraints", "width 80 mm")
		Contains(t, tm.colleague.Run("resolve", "bracket", "--ours", "Sketch.Constraints"), "Resolved")
		Equal(t, tm.author.Run("diff", "--item", "bracket", "1"), "Sketch: width 60 mm → 80 mm\n")
	})
}

func TestReleasedCommandsLock(t *testing.T) {
	eachRelease(t, func(t *testing.T, r release) {
		tm := newTeam(t, r)
		events := tm.admin.Start("events", "--json")
		events.Await("Listening")
		holding := tm.author.Start("lock", "bracket", "Sketch", "--hold")
		holding.Await("Holding")
		events.Await(`"event":"edit.session_acquired"`)

		refusal, _ := tm.colleague.Exits(1, "lock", "bracket", "Sketch", "--json")
		HasJSON(t, []byte(refusal), `{"error": "hard_interference", "holder": {"user": "author", "object_id": "Sketch"}}`)
		Contains(t, tm.colleague.Run("lock", "bracket", "Sketch001"), "Warning: author is editing Sketch")
		tm.colleague.Run("handoff", "request", "bracket", "-m", "may I?")
		holding.Await(`message="may I?"`)
		HasJSON(t, []byte(tm.admin.Run("locks", "--json")), `[{"user": "author", "handoff_requested_by": ["colleague"]}, {"user": "colleague"}]`)
		tm.author.Run("handoff", "release", "bracket")
		Equal(t, holding.End(0), 0)

		tm.colleague.Run("lock", "bracket", "Sketch")
		tm.colleague.Run("unlock", "bracket", "Sketch")
		Contains(t, tm.admin.Run("unlock", "bracket", "--force", "--reason", "on leave"), "from colleague")
		Contains(t, tm.admin.Run("audit", "--action", "edit.force_released"), `reason="on leave"`)
		Equal(t, tm.admin.Run("locks", "--json"), "[]\n")
		Equal(t, events.End(syscall.SIGINT), 0)
	})
}

func TestReleasedCommandsKeepData(t *testing.T) {
	eachRelease(t, func(t *testing.T, r release) {
		tm := newTeam(t, r)
		me, other := tm.author, tm.colleague
		tm.admin.Run("types", "save", "com.acme/note@1", `{"text": {"kind": "string", "required": true}}`)
		me.Fails("text", "records", "create", "com.acme/note@1", `{"text": 1}`)
		id := strings.TrimSpace(me.Run("records", "create", "com.acme/note@1", `{"text": "thin wall"}`, "--item", "bracket"))
		Equal(t, other.Run("records", "list", "wall", "--json"), "[]\n")
		me.Run("records", "share", id, "--read", "colleague")
		me.Run("records", "patch", id, `{"text": "thick wall"}`)
		HasJSON(t, []byte(other.Run("records", "get", id)), `{"content": {"text": "thick wall"}}`)
		me.Run("records", "undo")
		HasJSON(t, []byte(other.Run("records", "get", id)), `{"content": {"text": "thin wall"}}`)

		me.Run("kv", "put", "prefs", "units/length", `"mm"`, "--new")
		me.Exits(1, "kv", "put", "prefs", "units/length", `"in"`, "--new")
		Equal(t, me.Run("kv", "get", "prefs", "units/length"), "\"mm\"\n")
		me.Run("kv", "delete", "prefs", "units/length")
		me.Exits(1, "kv", "get", "prefs", "units/length")

		me.Run("streams", "append", "orders", "opened", `{"n": 1}`, "--expect", "0")
		me.Exits(1, "streams", "append", "orders", "opened", "--expect", "0")
		Contains(t, me.Run("streams", "read", "orders"), `opened  {"n":1}`)
	})
}

// A released add-on knows the server only through the agent of its release.
func TestTheReleasedAgentEditsASketch(t *testing.T) {
	eachRelease(t, func(t *testing.T, r release) {
		tm := newTeam(t, r)
		cmd := tm.author.Command("agent")
		requests := Must(cmd.StdinPipe())(t)
		agent := Background(t, cmd)
		var id int
		ask := func(op, object string) string {
			t.Helper()
			id++
			Must(fmt.Fprintf(requests, `{"id": %d, "op": %q, "path": %q, "level": "sketch", "object": %q}`+"\n", id, op, tm.author.Path(bracket), object))(t)
			return "{" + strings.TrimPrefix(agent.Await(fmt.Sprintf(`{"id":%d`, id)), ",") // the reply without its id
		}
		agent.Await(`"online":true`)
		Equal(t, ask("open", ""), "{}")

		tm.colleague.Run("lock", "bracket", "Sketch")
		HasJSON(t, []byte(ask("enter", "Sketch")), `{"holder": {"user": "colleague"}}`)
		tm.colleague.Run("unlock", "bracket", "Sketch")
		Equal(t, ask("enter", "Sketch"), "{}")
		tm.colleague.Fails("author is editing Sketch", "lock", "bracket", "Sketch")

		tm.author.Write(bracket, sample("wide"))
		Equal(t, ask("leave", "Sketch"), "{}")
		Eventually(t, "the edit reaches the head", func() bool { return tm.Admin.File("bracket", "") == sample("wide") })
		Equal(t, tm.admin.Run("locks", "--json"), "[]\n")
	})
}
