package testkit

import (
	"context"
	"log/slog"
	"net/http"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/interlock-cad/interlock/internal/server"
	"github.com/interlock-cad/interlock/internal/server/config"
	"github.com/interlock-cad/interlock/internal/server/db"
	"github.com/interlock-cad/interlock/internal/server/journal"
)

const adminToken = "the-admin-token-of-a-test"

// Option changes how a node starts.
type Option func(*server.Options)

// Module changes the settings of locks, checkpoints and subscriptions.
func Module(change func(*config.Subscriptions)) Option {
	return func(o *server.Options) { change(&o.Modules.Subscriptions) }
}

// Node is a running server. Unless an option says otherwise, it collapses no events.
type Node struct {
	*server.Server
	Options server.Options
	Admin   *User
	DB      *pgxpool.Pool // the test's own way in

	t    testing.TB
	http *http.Client
}

// Start runs a server on a database of its own until the test ends.
func Start(t testing.TB, options ...Option) *Node {
	t.Helper()
	o := server.Options{
		Config: config.Default(), Version: "test",
		Logger: slog.New(slog.NewTextHandler(t.Output(), &slog.HandlerOptions{Level: slog.LevelWarn})),
	}
	o.Data, o.DatabaseURL, o.AdminToken = t.TempDir(), Database(t), adminToken
	o.Modules.Subscriptions.DebounceMS = 0
	return launch(t, o, options)
}

// Sibling starts another node on the same database and blobs.
func (n *Node) Sibling(options ...Option) *Node {
	n.t.Helper()
	return launch(n.t, n.Options, options)
}

func launch(t testing.TB, o server.Options, options []Option) *Node {
	t.Helper()
	o.Addr = "127.0.0.1:0"
	for _, option := range options {
		option(&o)
	}
	transport := &http.Transport{MaxIdleConnsPerHost: 300}
	n := &Node{Options: o, t: t, http: &http.Client{
		Transport:     transport,
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}}
	n.Resume()
	n.Options.Addr = strings.TrimPrefix(n.URL, "http://")
	n.DB = Must(db.Open(t.Context(), o.DatabaseURL, nil))(t)
	t.Cleanup(func() { n.Stop(); n.DB.Close() })
	if n.checked() {
		n.checkAnswers(transport)
	}
	n.Admin = n.As(adminToken)
	n.Admin.ID, n.Admin.Name = Must(n.Admin.Me(t.Context()))(t).ID, "admin"
	return n
}

// Stop shuts the server down.
func (n *Node) Stop() {
	n.http.CloseIdleConnections()
	n.Close()
}

// Resume starts a stopped server again, at the same address.
func (n *Node) Resume() {
	n.t.Helper()
	n.Server = Must(server.Start(context.Background(), n.Options))(n.t)
}

// SQL runs a statement on the node's database.
func (n *Node) SQL(sql string, args ...any) {
	n.t.Helper()
	Must(n.DB.Exec(n.t.Context(), sql, args...))(n.t)
}

// Count returns the number of rows in from, a table with any conditions.
func (n *Node) Count(from string, args ...any) int {
	n.t.Helper()
	return Must(db.Value[int](n.t.Context(), n.DB, `SELECT count(*) FROM `+from, args...))(n.t)
}

// Snapshot returns a digest of each table that holds what users have stored.
func (n *Node) Snapshot() map[string]string {
	n.t.Helper()
	ctx := n.t.Context()
	Check(n.t, journal.Publish(ctx, n.DB))
	digests := map[string]string{}
	for _, table := range Must(db.Column[string](ctx, n.DB,
		`SELECT tablename FROM pg_tables WHERE schemaname = 'public' AND tablename NOT IN ('lease_clock', 'store_claims', 'sweeper_runs', 'sync_marks')`))(n.t) {
		digests[table] = Must(db.Value[string](ctx, n.DB,
			`SELECT count(*) || ' ' || coalesce(md5(string_agg(t::text, '' ORDER BY t::text)), '') FROM `+table+` t`))(n.t)
	}
	return digests
}
