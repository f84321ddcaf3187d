//go:build linux

package faults_test

import (
	"fmt"
	"net"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/interlock-cad/interlock/client"
	. "github.com/interlock-cad/interlock/internal/testkit"
)

const (
	shortLeases = "INTERLOCK_MODULES_SUBSCRIPTIONS_SESSION_TIMEOUT_MINUTES=0.1"
	leaseLength = 6 * time.Second
)

// hold takes a lock, and keeps it alive by listening through the given client.
func hold(t *testing.T, u user, through *client.Client) {
	events := Must(through.Events(t.Context(), client.Listen{WorkstationID: u.station}))(t)
	Must(u.Lock(t.Context(), "A", client.Claim{WorkstationID: u.station, Level: "sketch", ObjectID: u.name}))(t)
	go func() {
		for err := error(nil); err == nil; {
			_, err = events.Next()
		}
	}()
}

func holders(c *cluster) (names []string) {
	for _, s := range Must(c.admin.Sessions(c.t.Context(), "A"))(c.t) {
		names = append(names, s.User)
	}
	return names
}

// The peer's socket stays open and drops every packet, as if its cable were pulled.
func TestAVanishedPeersLocksExpire(t *testing.T) {
	t.Parallel()
	c := newCluster(t, 1, shortLeases)
	c.newItem("A")
	present, vanishing := c.user("present"), c.user("vanishing")
	hold(t, present, present.Client)

	conn := Must(net.Dial("tcp", c.nodes[0].address))(t).(*net.TCPConn)
	defer conn.Close()
	Check(t, conn.SetKeepAlive(false))
	fmt.Fprintf(conn, "GET /api/events?workstation_id=%s HTTP/1.1\r\nHost: node\r\nAuthorization: Bearer %s\r\n\r\n", vanishing.station, vanishing.token)
	Must(vanishing.Lock(t.Context(), "A", client.Claim{WorkstationID: vanishing.station, Level: "assembly"}))(t)
	time.Sleep(leaseLength * 3 / 2)
	Equal(t, len(holders(c)), 2)

	dropAll := &unix.SockFprog{Len: 1, Filter: &unix.SockFilter{Code: unix.BPF_RET}}
	Check(t, Must(conn.SyscallConn())(t).Control(func(fd uintptr) {
		Check(t, unix.SetsockoptSockFprog(int(fd), unix.SOL_SOCKET, unix.SO_ATTACH_FILTER, dropAll))
	}))
	for deadline := time.Now().Add(4 * Patience); len(holders(c)) == 2 && time.Now().Before(deadline); {
		time.Sleep(time.Second)
	}
	Equal(t, holders(c), []string{"present"})
}

func TestALongOutageExpiresNoLock(t *testing.T) {
	t.Parallel()
	c := newCluster(t, 1, shortLeases)
	c.newItem("A")
	u, n := c.user("holder"), c.nodes[0]
	hold(t, u, u.Client)
	for _, outage := range []func() func(){
		func() func() { n.End(syscall.SIGKILL); return n.start },
		func() func() { c.primary.kill(); return c.primary.start },
	} {
		heal := outage()
		time.Sleep(leaseLength * 3 / 2)
		heal()
		time.Sleep(leaseLength * 3 / 2)
		Equal(t, holders(c), []string{"holder"})
	}
}
