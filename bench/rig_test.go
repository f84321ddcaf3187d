package bench_test

import (
	"cmp"
	"fmt"
	"net/http"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/server/db"

	. "github.com/interlock-cad/interlock/internal/testkit"

	etcd "go.etcd.io/etcd/client/v3"
	"go.uber.org/zap"
)

// interlock is a server process with its embedded Postgres.
type interlock struct {
	*Process
	url, token, data string
	admin            *client.Client
}

func startInterlock(b *testing.B) *interlock {
	b.Helper()
	NeedPostgres(b)
	shell := NewShell(b, "INTERLOCK_LIMITS_REQUESTS_PER_SECOND=0")
	s := &interlock{Process: shell.Start("serve", "--addr", "127.0.0.1:0"), data: shell.Path("data")}
	s.token, s.url = s.Await("once): "), s.Await("listening on ")
	s.admin = s.connect(b, s.token)
	return s
}

// connect returns a client with a connection of its own.
func (s *interlock) connect(b *testing.B, token string) *client.Client {
	b.Helper()
	own := &http.Client{Transport: &http.Transport{}}
	b.Cleanup(own.CloseIdleConnections)
	return Must(client.New(s.url, token, client.WithHTTPClient(own)))(b)
}

func (s *interlock) database(b *testing.B) *pgxpool.Pool {
	b.Helper()
	pool := Must(db.Open(b.Context(), "postgres://interlock@/postgres?host="+filepath.Join(s.data, "postgres"), nil))(b)
	b.Cleanup(pool.Close)
	return pool
}

// editor makes a user with a workstation and an item, whose graph is chains of five
// features. It returns what takes the first feature's lock and gives it up.
func (s *interlock) editor(b *testing.B, name string, nodes int) func() error {
	b.Helper()
	ctx := b.Context()
	c := s.connect(b, Must(s.admin.CreateUser(ctx, name, "editor"))(b).Token)
	claim := client.Claim{WorkstationID: Must(c.RegisterWorkstation(ctx, name, name))(b).ID, Level: "sketch", ObjectID: "Feature0"}
	Must(c.CreateItem(ctx, name, client.ItemDetails{Projects: []string{"bench"}}))(b)
	var graph client.DAG
	for i := range nodes {
		if graph.Nodes = append(graph.Nodes, client.Node{Key: fmt.Sprint("Feature", i), Type: "feature"}); i%5 > 0 {
			graph.Edges = append(graph.Edges, client.Edge{Source: graph.Nodes[i-1].Key, Target: graph.Nodes[i].Key})
		}
	}
	Check(b, c.PutDAG(ctx, name, graph))
	return lockCycle(b, c, name, claim)
}

// lockCycle returns what takes a lock and gives it up.
func lockCycle(b *testing.B, c *client.Client, item string, claim client.Claim) func() error {
	return func() error {
		lock, err := c.Lock(b.Context(), item, claim)
		if err != nil {
			return err
		}
		return c.Unlock(b.Context(), item, lock.SessionID)
	}
}

type etcdServer struct {
	*Process
	address string
}

func startEtcd(b *testing.B) *etcdServer {
	b.Helper()
	s := &etcdServer{address: FreeAddress(b)}
	s.Process = Background(b, exec.Command(Program(b, "etcd"), "--data-dir", b.TempDir(), "--logger", "zap", "--log-level", "error",
		"--listen-client-urls", "http://"+s.address, "--advertise-client-urls", "http://"+s.address, "--listen-peer-urls", "http://"+FreeAddress(b)))
	Must(s.connect(b).Put(b.Context(), "ready", ""))(b)
	return s
}

// connect returns a client with a connection of its own.
func (s *etcdServer) connect(b *testing.B) *etcd.Client {
	b.Helper()
	c := Must(etcd.New(etcd.Config{Endpoints: []string{s.address}, Logger: zap.NewNop()}))(b)
	b.Cleanup(func() { _ = c.Close() })
	return c
}

// quantile returns one of some measurements: 0.5 is the median.
func quantile[N cmp.Ordered](values []N, q float64) N {
	return slices.Sorted(slices.Values(values))[int(q*float64(len(values)-1))]
}

// compare measures two things in turn, so that a drift in the machine's speed reaches
// both, and reports the medians and their ratio.
func compare(b *testing.B, rounds int, unit string, subject, baseline func() float64) {
	b.Helper()
	var ours, theirs []float64
	for round := range rounds + 1 {
		if a, z := subject(), baseline(); round > 0 { // the first warms up
			ours, theirs = append(ours, a), append(theirs, z)
		}
	}
	report(b, unit, quantile(ours, 0.5), quantile(theirs, 0.5))
}

func report(b *testing.B, unit string, subject, baseline float64) {
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(subject, unit)
	b.ReportMetric(baseline, unit+"-baseline")
	b.ReportMetric(subject/baseline, "ratio")
}

// milliseconds returns what times one call of work.
func milliseconds(b *testing.B, work func() error) func() float64 {
	return func() float64 {
		start := time.Now()
		Check(b, work())
		return time.Since(start).Seconds() * 1000
	}
}
