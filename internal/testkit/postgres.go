// Package testkit starts real servers, on real Postgres, for tests.
package testkit

import (
	"context"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"os"
	"os/exec"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/interlock-cad/interlock/internal/server/db"
	"github.com/interlock-cad/interlock/internal/server/embedded"
	"github.com/interlock-cad/interlock/migrations"
)

// Patience is how long a test waits for something that should happen.
const Patience = 30 * time.Second

// shared is the one cluster of a test binary. Each test gets a database in it.
var shared struct {
	once      sync.Once
	dir       string
	cluster   *embedded.Cluster
	prefix    string // of its databases' names, in a cluster that is not its own
	err       error
	databases atomic.Int64
}

// given is the URL, without a database, of a cluster to use in place of that one.
var given = os.Getenv("INTERLOCK_TEST_POSTGRES")

func databaseURL(name string) string {
	if given != "" {
		return given + "/" + name
	}
	return shared.cluster.URL(name)
}

// Main is the TestMain of a package that uses Postgres.
func Main(m *testing.M) {
	m.Run()
	if shared.cluster != nil {
		shared.cluster.Stop()
	}
	_, _ = os.RemoveAll(shared.dir), os.RemoveAll(built.dir)
}

// Missing skips a test whose program is not installed, or fails it in CI.
func Missing(t testing.TB, what any) {
	t.Helper()
	if os.Getenv("CI") != "" {
		t.Fatalf("missing in CI: %v", what)
	}
	t.Skipf("missing: %v", what)
}

// Program returns the path of a program that the test needs.
func Program(t testing.TB, name string) string {
	t.Helper()
	path, err := exec.LookPath(name)
	if err != nil {
		path, err = exec.LookPath("/usr/sbin/" + name)
	}
	if err != nil {
		Missing(t, name)
	}
	return path
}

// NeedPostgres stops a test if Postgres is not installed.
func NeedPostgres(t testing.TB) {
	t.Helper()
	if _, err := findPostgres(); err != nil {
		Missing(t, err)
	}
}

var findPostgres = sync.OnceValues(func() (string, error) { return embedded.BinDir(0) })

func startCluster(ctx context.Context) (err error) {
	if given != "" {
		shared.prefix = fmt.Sprintf("run%x_", rand.Uint32())
	} else if shared.dir, err = os.MkdirTemp("", "interlock-test-"); err != nil {
		return err
	} else if shared.cluster, err = embedded.Start(ctx, shared.dir, slog.Default()); err != nil {
		return err
	}
	if err := Maintain(ctx, `CREATE DATABASE `+shared.prefix+`migrated`); err != nil {
		return err
	}
	pool, err := db.Open(ctx, databaseURL(shared.prefix+"migrated"), nil)
	if err != nil {
		return err
	}
	defer pool.Close()
	return migrations.Apply(ctx, pool)
}

// Maintain runs a statement about databases, from outside them.
func Maintain(ctx context.Context, sql string) error {
	conn, err := pgx.Connect(ctx, databaseURL("postgres"))
	if err != nil {
		return err
	}
	defer conn.Close(ctx)
	_, err = conn.Exec(ctx, sql)
	return err
}

// Database returns the URL of a new database that has the schema.
func Database(t testing.TB) string { return newDatabase(t, "migrated") }

// EmptyDatabase returns the URL of a new database that has nothing.
func EmptyDatabase(t testing.TB) string { return newDatabase(t, "template0") }

func newDatabase(t testing.TB, template string) string {
	t.Helper()
	if given == "" {
		NeedPostgres(t)
	}
	shared.once.Do(func() { shared.err = startCluster(context.Background()) })
	Check(t, shared.err)
	name := fmt.Sprint(shared.prefix, "test", shared.databases.Add(1))
	if template != "template0" {
		template = shared.prefix + template
	}
	Check(t, Maintain(t.Context(), `CREATE DATABASE `+name+` TEMPLATE `+template))
	return databaseURL(name)
}
