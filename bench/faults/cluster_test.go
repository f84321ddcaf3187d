//go:build linux

package faults_test

import (
	"fmt"
	"math/rand/v2"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/server/db"
	. "github.com/interlock-cad/interlock/internal/testkit"
)

const adminToken = "the-admin-token-of-a-test"

// cluster is an installation in which each part can be broken. Every connection runs over a wire.
type cluster struct {
	t                *testing.T
	primary, standby *postgres
	store            *objectStore
	nodes            []*node
	admin            *client.Client
	serverErrors     atomic.Int64
}

type node struct {
	*Process
	shell   *Shell
	disk    disk
	address string
	wires   map[string][]wire // by where they lead
}

func newCluster(t *testing.T, nodes int, settings ...string) *cluster {
	c := &cluster{t: t, primary: newPostgres(t), standby: newPostgres(t), store: newObjectStore(t)}
	c.primary.create()
	c.standby.follow(c.primary)
	for range nodes {
		n := &node{disk: newDisk(t), address: ownAddress(t)}
		a, b, s3 := newWire(t, c.primary.address), newWire(t, c.standby.address), newWire(t, strings.TrimPrefix(c.store.Endpoint, "http://"))
		n.wires = map[string][]wire{"its clients": {newWire(t, n.address)}, "Postgres": {a, b}, "S3": {s3}}
		n.shell = NewShell(t, append(settings, "INTERLOCK_ADDR="+n.address, "INTERLOCK_DATA="+n.disk.dir, "INTERLOCK_ADMIN_TOKEN="+adminToken,
			fmt.Sprintf("INTERLOCK_DATABASE_URL=postgres://interlock@%s,%s/postgres?sslmode=disable&target_session_attrs=read-write", a.Listen, b.Listen),
			"INTERLOCK_S3_ENDPOINT=http://"+s3.Listen, "INTERLOCK_S3_BUCKET="+c.store.Bucket, "INTERLOCK_S3_REGION="+c.store.Region,
			"INTERLOCK_S3_ACCESS_KEY="+c.store.AccessKey, "INTERLOCK_S3_SECRET_KEY="+c.store.SecretKey, "INTERLOCK_LOG_LEVEL=error")...)
		n.start()
		c.nodes = append(c.nodes, n)
	}
	c.admin = c.connect(adminToken, client.WithRetries(6))
	return c
}

func (n *node) start() {
	n.Process = n.shell.Start("serve")
	n.Await("listening on ")
}

func (n *node) url() string { return "http://" + n.wires["its clients"][0].Listen }

// connect returns a client that sends each request to any node, as a load balancer would.
func (c *cluster) connect(token string, options ...client.Option) *client.Client {
	own := &http.Transport{}
	c.t.Cleanup(own.CloseIdleConnections)
	balanced := RoundTripper(func(r *http.Request) (*http.Response, error) {
		r = r.Clone(r.Context())
		r.URL.Host = strings.TrimPrefix(c.nodes[rand.N(len(c.nodes))].url(), "http://")
		resp, err := own.RoundTrip(r)
		if err == nil && resp.StatusCode == http.StatusInternalServerError {
			c.serverErrors.Add(1)
		}
		return resp, err
	})
	return Must(client.New(c.nodes[0].url(), token, append([]client.Option{client.WithHTTPClient(&http.Client{Transport: balanced}), client.WithRetries(0)}, options...)...))(c.t)
}

// user is an editor at a workstation.
type user struct {
	*client.Client
	name, token, station string
}

func (c *cluster) user(name string) user {
	u := user{name: name, token: Must(c.admin.CreateUser(c.t.Context(), name, "editor"))(c.t).Token}
	u.Client = c.connect(u.token)
	u.station = Must(u.RegisterWorkstation(c.t.Context(), name, name))(c.t).ID
	return u
}

func (c *cluster) newItem(part string) {
	Must(c.admin.CreateItem(c.t.Context(), part, client.ItemDetails{Projects: []string{project}}))(c.t)
}

func (c *cluster) database() *pgxpool.Pool {
	pool := Must(db.Open(c.t.Context(), c.primary.url(), nil))(c.t)
	c.t.Cleanup(pool.Close)
	return pool
}
