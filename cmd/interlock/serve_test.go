package main_test

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/interlock-cad/interlock/client"
	. "github.com/interlock-cad/interlock/internal/testkit"
)

func postmaster(t *testing.T, data string) int {
	t.Helper()
	file := Must(os.ReadFile(filepath.Join(data, "postgres", "cluster", "postmaster.pid")))(t)
	return Must(strconv.Atoi(strings.Fields(string(file))[0]))(t)
}

func TestEverythingSurvivesKill9(t *testing.T) {
	t.Parallel()
	NeedPostgres(t)
	ctx, shell := t.Context(), NewShell(t)
	data := filepath.Join(shell.Dir, strings.Repeat("too long for a socket, ", 6))
	server := shell.Start("serve", "--addr", "127.0.0.1:0", "--data", data)
	token := server.Await("once): ")
	url := server.Await("listening on ")
	c := Must(client.New(url, token, client.WithRetries(7)))(t)
	shell.Fails("another interlock", "serve", "--addr", "127.0.0.1:0", "--data", data)

	Must(c.CreateItem(ctx, "A", client.ItemDetails{}))(t)
	station := Must(c.RegisterWorkstation(ctx, "pc", "pc"))(t).ID
	events := Must(c.Events(ctx, client.Listen{AllItems: true}))(t)
	restart := func() { server = shell.Start("serve", "--addr", strings.TrimPrefix(url, "http://"), "--data", data) }
	killPostgres := func() { Check(t, Must(os.FindProcess(postmaster(t, data)))(t).Kill()) }

	for i, crash := range []func(){
		func() { server.End(syscall.SIGKILL); restart() },
		func() { killPostgres(); server.End(syscall.SIGKILL); restart() },
		func() { killPostgres(); server.Await("Postgres stopped") },
		func() { Equal(t, server.End(syscall.SIGTERM), 0); restart() },
	} {
		content := fmt.Sprint("before crash ", i)
		Must(c.Commit(ctx, "A", client.Push{Content: strings.NewReader(content)}))(t)
		lock := Must(c.Lock(ctx, "A", client.Claim{WorkstationID: station, Level: "sketch", ObjectID: content}))(t)
		crash()

		Equal(t, Must(c.Download(ctx, "A", client.Version{Revision: i + 1}, io.Discard))(t), Hash(content))
		Equal(t, Must(c.Sessions(ctx, "A"))(t)[i].SessionID, lock.SessionID)
		HasJSON(t, Must(events.Next())(t).Data, `{"session_id": %q}`, lock.SessionID)
	}
}

func TestFlagsOverrideTheEnvironmentAndTheFile(t *testing.T) {
	t.Parallel()
	shell := NewShell(t, "INTERLOCK_ADDR=wrong", "INTERLOCK_DATABASE_URL="+EmptyDatabase(t), "INTERLOCK_ADMIN_TOKEN=chosen")
	Check(t, os.WriteFile(filepath.Join(shell.Dir, "bad.yaml"), []byte("port: x\n"), 0o600))
	shell.Fails("port: unknown key", "serve", "--config", "bad.yaml")

	Check(t, os.WriteFile(filepath.Join(shell.Dir, "good.yaml"), []byte("database_url: wrong\nlog: {format: json}\n"), 0o600))
	server := shell.Start("serve", "--config", "good.yaml", "--addr", "127.0.0.1:0")
	_, err := Must(client.New(server.Await("listening on "), "chosen"))(t).Item(t.Context(), "missing")
	Equal(t, client.Code(err), "not_found")
	server.Await(`"msg":"request","method":"GET","path":"/api/items/missing","status":404`)
}
