package main_test

import (
	"encoding/json"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/interlock-cad/interlock/client"
	. "github.com/interlock-cad/interlock/internal/testkit"
)

func TestAccountsFromTheCommandLine(t *testing.T) {
	t.Parallel()
	n := Start(t)
	admin, user := n.Admin.Shell(), NewShell(t)
	user.Fails("interlock login", "locks")
	user.Fails("token", "login", n.URL, "--token", "wrong")

	_, token, _ := strings.Cut(admin.Run("user", "create", "lead", "--role", "viewer"), "\n")
	login := user.Command("login", n.URL)
	login.Stdin = strings.NewReader(strings.ReplaceAll(token, "\n", "\r\n"))
	Contains(t, string(Must(login.Output())(t)), "as lead (viewer)")
	user.Fails("role admin", "user", "list")
	admin.Run("user", "role", "lead", "admin")
	Contains(t, user.Run("user", "list"), "USER   ROLE   STATE", "lead   admin  active")

	var spare client.Token
	Check(t, json.Unmarshal([]byte(user.Run("token", "create", "ci", "--json")), &spare))
	Contains(t, admin.Run("token", "list", "--user", "lead"), spare.ID)
	user.Run("token", "revoke", spare.ID)
	n.As(spare.Secret).Do("GET /api/me").Is(401)

	elsewhere := *user
	elsewhere.Env = append(slices.Clone(user.Env), "INTERLOCK_URL="+n.Sibling().URL)
	elsewhere.Fails("no token for", "locks")
	admin.Run("user", "disable", "lead")
	user.Fails("disabled", "locks")
	admin.Fails("usage: interlock user role NAME ROLE", "user", "role", "lead")
	admin.Fails("unknown command", "user", "frobnicate")
}

func TestLocksFromTheCommandLine(t *testing.T) {
	t.Parallel()
	n := Start(t)
	editor := n.Editor("first")
	first, second, admin := editor.Shell(), n.Editor("second").Shell(), n.Admin.Shell()
	first.Run("item", "create", "1/4-20", "--description", "two\nlines", "--project", "P", "--category", "Bolts")
	editor.Graph("1/4-20", "Sketch>Pocket", "Sketch001>Pocket")
	editor.Revise("1/4-20", "bytes", "draft")
	Contains(t, second.Run("item", "list", "--project", "p"), "1/4-20  Bolts", "two lines")
	HasJSON(t, []byte(first.Run("item", "update", "1/4-20", "--project", "", "--json")), `{"projects": [], "category": "Bolts"}`)
	second.Run("item", "download", "1/4-20", "copy", "--revision", "1")
	second.Fails("no revision 2", "item", "download", "1/4-20", "copy", "--revision", "2")
	Equal(t, string(Must(os.ReadFile(filepath.Join(second.Dir, "copy")))(t)), "bytes")

	events := admin.Start("events", "--json")
	events.Await("Listening")
	holding := first.Start("lock", "1/4-20", "Sketch", "--hold")
	holding.Await("Holding")
	events.Await(`"event":"edit.session_acquired"`)

	refusal, _ := second.Exits(1, "lock", "1/4-20", "Sketch", "--json")
	HasJSON(t, []byte(refusal), `{"error": "hard_interference", "holder": {"user": "first"}}`)
	Contains(t, second.Run("lock", "1/4-20", "Sketch001"), "Warning: first is editing Sketch; both edits reach Pocket")
	second.Fails("first's", "unlock", "1/4-20", "Sketch")
	second.Run("handoff", "request", "1/4-20", "-m", "may I?")
	holding.Await(`message="may I?"`)
	HasJSON(t, []byte(admin.Run("locks", "--json")), `[{"user": "first", "handoff_requested_by": ["second"]}, {"user": "second"}]`)
	first.Run("handoff", "release", "1/4-20")
	Equal(t, holding.End(0), 0)

	second.Run("lock", "1/4-20", "Sketch")
	second.Fails("several locks", "unlock", "1/4-20")
	second.Run("unlock", "1/4-20", "Sketch")
	admin.Fails("reason", "unlock", "1/4-20", "--force")
	Contains(t, admin.Run("unlock", "1/4-20", "--force", "--reason", "on leave"), "from second")
	Contains(t, admin.Run("audit", "--action", "edit.force_released"), `reason="on leave"`)

	if runtime.GOOS == "windows" { // which has no signal to send
		return
	}
	holding = first.Start("lock", "1/4-20", "--level", "assembly", "--hold")
	holding.Await("Holding")
	Equal(t, holding.End(syscall.SIGINT), 0)
	Equal(t, admin.Run("locks", "--json"), "[]\n")
	Equal(t, events.End(syscall.SIGINT), 0)
}

func TestTheDemo(t *testing.T) {
	t.Parallel()
	NeedPostgres(t)
	tmp := t.TempDir()
	Contains(t, NewShell(t, "TMPDIR="+tmp).Run("demo"), "edit-session → 409", "both edits reach Pocket", "width 60 mm → 80 mm", "hears subscription.checkpoint", "Done.")
	Equal(t, len(Must(os.ReadDir(tmp))(t)), 0)
}
