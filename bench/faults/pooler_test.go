//go:build linux

package faults_test

import (
	"fmt"
	"net"
	"os"
	"path/filepath"
	"testing"

	"github.com/interlock-cad/interlock/client"
	. "github.com/interlock-cad/interlock/internal/testkit"
)

func TestPgBouncerWorksInSessionModeAndIsRefusedInTransactionMode(t *testing.T) {
	t.Parallel()
	c := newCluster(t, 1)
	c.newItem("A")
	host, port, _ := net.SplitHostPort(c.primary.address)
	behindPooler := func(settings string) *Shell {
		address, ini := FreeAddress(t), filepath.Join(c.primary.disk.dir, "pgbouncer.ini")
		_, ownPort, _ := net.SplitHostPort(address)
		Check(t, os.WriteFile(ini, fmt.Appendf(nil, "[databases]\npostgres = host=%s port=%s user=interlock\n"+
			"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = %s\nunix_socket_dir =\nauth_type = any\n%s\n", host, port, ownPort, settings), 0o644))
		Background(t, unprivileged(Program(t, "pgbouncer"), ini))
		AwaitListener(t, address)
		return NewShell(t, "INTERLOCK_ADDR=127.0.0.1:0", "INTERLOCK_DATABASE_URL=postgres://interlock@"+address+"/postgres?sslmode=disable")
	}
	for _, order := range []string{"server_round_robin = 0", "server_round_robin = 1\nmin_pool_size = 5"} {
		behindPooler("pool_mode = transaction\n"+order).Fails("set pool_mode = session", "serve")
	}

	url := behindPooler("pool_mode = session").Start("serve").Await("listening on ")
	events := Must(Must(client.New(url, adminToken))(t).Events(t.Context(), client.Listen{AllItems: true}))(t)
	u := c.user("holder")
	hold(t, u, u.Client)
	Equal(t, Must(events.Next())(t).Type, "edit.session_acquired")
}
