package subscriptions_test

import (
	"fmt"
	"sync"
	"testing"

	. "github.com/interlock-cad/interlock/internal/testkit"
)

func TestHeartbeatsThatShareACommitAreJudgedApart(t *testing.T) {
	t.Parallel()
	n := Start(t)
	alice, bob := n.Editor("alice"), n.Editor("bob")
	senders, statuses := []*User{alice, bob, n.As("a token of nobody")}, []int{204, 404, 401}
	stations := make([]string, 60)
	for i := range stations {
		stations[i] = alice.At(fmt.Sprint("pc", i%3, "-", i)).Station
	}
	n.SQL(`UPDATE workstations SET last_seen = now() - interval '1 hour'`)

	var all sync.WaitGroup
	replies := make([]Reply, len(stations))
	for i, id := range stations {
		all.Go(func() { replies[i] = senders[i%3].Do("POST /api/workstations/" + id + "/heartbeat") })
	}
	all.Wait()
	for i, reply := range replies {
		reply.Is(statuses[i%3])
	}
	const heard = `workstations WHERE last_seen > now() - interval '30 minutes'`
	Equal(t, n.Count(heard), 20)
	Equal(t, n.Count(heard+` AND name LIKE 'pc0-%'`), 20)
}
