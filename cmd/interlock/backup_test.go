package main_test

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/server"
	"github.com/interlock-cad/interlock/internal/server/db"

	. "github.com/interlock-cad/interlock/internal/testkit"
)

// operator returns a shell with a node's settings.
func operator(t *testing.T, n *Node) *Shell {
	return NewShell(t, "INTERLOCK_DATA="+n.Options.Data, "INTERLOCK_DATABASE_URL="+n.Options.DatabaseURL)
}

// restored starts a node from a backup, at the address of one that has stopped.
func restored(t *testing.T, lost *Node, backup string, flags ...string) *Node {
	t.Helper()
	data, url := t.TempDir(), EmptyDatabase(t)
	NewShell(t).Run(append([]string{"restore", backup, "--data", data, "--database-url", url}, flags...)...)
	return lost.Sibling(func(o *server.Options) { o.Addr, o.Data, o.DatabaseURL = lost.Options.Addr, data, url })
}

func blobPath(root, content string) string {
	return filepath.Join(root, "blobs", Hash(content)[:2], Hash(content))
}

func TestALiveEmbeddedServerMovesToPostgresAndS3(t *testing.T) {
	t.Parallel()
	NeedPostgres(t)
	ctx, shell := t.Context(), NewShell(t, "INTERLOCK_ADMIN_TOKEN=chosen")
	shell.Fails("there is no database", "backup", "backups")
	live := shell.Start("serve", "--addr", "127.0.0.1:0")
	c := Must(client.New(live.Await("listening on "), "chosen"))(t)
	Must(c.CreateItem(ctx, "A", client.ItemDetails{}))(t)
	var committed atomic.Int64
	commit := func(ctx context.Context) error {
		_, err := c.Commit(ctx, "A", client.Push{Content: strings.NewReader(fmt.Sprint("revision ", committed.Load()+1))})
		if err == nil {
			committed.Add(1)
		}
		return err
	}
	Check(t, commit(ctx))
	shell.Run("backup", "backups")
	working, stop := context.WithCancel(ctx)
	defer stop()
	go func() {
		for commit(working) == nil {
			time.Sleep(time.Millisecond)
		}
	}()
	Eventually(t, "more commits", func() bool { return committed.Load() > 3 })
	shell.Run("backup", "backups")
	stop()
	shell.Run("verify")
	shell.Run("verify", "backups")
	shell.Fails("another interlock", "restore", "backups")
	live.End(syscall.SIGTERM)
	shell.Run("verify")
	shell.Fails("already used", "restore", "backups")

	_, s3 := S3(t)
	url := EmptyDatabase(t)
	shell.Write("moved.yaml", fmt.Sprintf("{data: moved, database_url: %q, s3: {endpoint: %q, bucket: %s, access_key: k, secret_key: s}}", url, s3.Endpoint, s3.Bucket))
	shell.Run("restore", "backups", "--config", "moved.yaml")
	moved := Start(t, func(o *server.Options) { o.DatabaseURL, o.S3 = url, s3 }).Admin
	revisions := Must(moved.Revisions(ctx, "A"))(t)
	if len(revisions) < 4 {
		t.Fatalf("%d revisions were restored", len(revisions))
	}
	for i := range revisions {
		Equal(t, moved.File("A", fmt.Sprint("revision=", i+1)), fmt.Sprint("revision ", i+1))
	}
}

func TestDamageIsNamedAndStopsOnlyARestore(t *testing.T) {
	t.Parallel()
	n := Start(t)
	shell := operator(t, n)
	for _, part := range []string{"sound", "rotten", "gone"} {
		n.Admin.NewItem(part)
		n.Admin.Revise(part, part, "draft")
	}
	Check(t, errors.Join(os.WriteFile(blobPath(n.Options.Data, "rotten"), []byte("ROTTEN"), 0o600), os.Remove(blobPath(n.Options.Data, "gone"))))
	for _, command := range [][]string{{"verify"}, {"backup", "b"}} {
		out, _ := shell.Exits(1, command...)
		Contains(t, out, "damaged  "+Hash("rotten")+"  rotten", "missing  "+Hash("gone")+"  gone", "3 blobs")
	}
	shell.Fails("blobs: 2", "verify", "b")
	shell.Fails("--skip-damaged", "restore", "b", "--data", "new", "--database-url", EmptyDatabase(t))
	n.Stop()
	again := restored(t, n, shell.Path("b"), "--skip-damaged")
	Equal(t, again.Admin.File("sound", ""), "sound")
	again.Admin.Revise("rotten", "rotten", "draft")
	again.Admin.Revise("gone", "gone", "draft")
	operator(t, again).Run("verify")

	snapshot := Must(filepath.Glob(shell.Path("b/*.snapshot")))(t)[0]
	Check(t, os.Truncate(snapshot, 1000))
	shell.Fails("damaged", "restore", "b")
	shell.Fails("no backup", "restore", t.TempDir())
}

func TestWhatCameAfterTheBackupIsNotLostOrConfused(t *testing.T) {
	t.Parallel()
	n := Start(t)
	editor, admin := n.Editor("editor"), operator(t, n)
	desk := editor.Shell()
	editor.NewItem("old", "P")
	editor.Revise("old", "before", "draft")
	desk.Run("subscribe", "project", "P", "--policy", "latest")
	desk.Run("sync")
	admin.Run("backup", "b")

	editor.Revise("old", "after", "draft")
	editor.NewItem("new", "P")
	editor.Revise("new", "only here", "draft")
	desk.Run("sync")
	listener := editor.Listen("old")
	fence := Must(editor.Lock(t.Context(), "old", client.Claim{WorkstationID: editor.Station, Level: "sketch"}))(t).Fence
	listener.Expect("edit.session_acquired", `{}`)
	n.Stop()

	editor = editor.On(restored(t, n, admin.Path("b")))
	if next := Must(editor.Lock(t.Context(), "old", client.Claim{WorkstationID: editor.Station, Level: "sketch"}))(t).Fence; next <= fence {
		t.Errorf("fence %d came after %d", next, fence)
	}
	listener.Expect("stream.reset", `{}`)
	Contains(t, desk.Run("sync"), "no longer has the version that was here", "lost       new")
	Equal(t, slices.Sorted(maps.Values(desk.Tree("."))), []string{"after", "before", "only here"})
	desk.Run("push")
	Equal(t, editor.File("new", ""), "only here")
}

func TestABackupMendsItsCopiesAndPrunes(t *testing.T) {
	t.Parallel()
	n := Start(t)
	shell := operator(t, n)
	snapshots := func() []string { return Must(filepath.Glob(shell.Path("b/*.snapshot")))(t) }
	copied := func(content string) bool { _, err := os.Stat(blobPath(shell.Path("b"), content)); return err == nil }
	n.Admin.NewItem("A")
	n.Admin.Revise("A", "design", "draft")
	for _, content := range []string{"renamed", "first", "second", "third"} { // each is in one snapshot only
		n.SQL(`DELETE FROM uploads`)
		n.Admin.Do("PUT /api/blobs/"+Hash(content), content).Is(201)
		shell.Run("backup", "b")
	}
	n.SQL(`DELETE FROM uploads`)
	all := snapshots()
	Check(t, errors.Join(os.Rename(all[0], shell.Path("b/before-upgrade.snapshot")), os.Truncate(all[3], 1000)))
	shell.Fails("at least 1", "backup", "b", "--keep", "0")
	shell.Fails("folder of their own", "backup", n.Options.Data, "--keep", "1")

	rot := func(root string) { Check(t, os.WriteFile(blobPath(root, "design"), []byte("DESIGN"), 0o600)) }
	rot(shell.Path("b"))
	rot(n.Options.Data)
	shell.Fails("nothing was pruned", "backup", "b", "--keep", "1")
	Equal(t, len(snapshots()), 5)

	n.Admin.Do("PUT /api/blobs/"+Hash("design"), "design")
	Contains(t, shell.Run("backup", "b", "--keep", "3"), "Replaced 1 damaged copy", "Pruned 2 snapshots and 2 blobs")
	Equal(t, []bool{copied("renamed"), copied("first"), copied("second"), copied("third")}, []bool{true, false, true, false})
	Equal(t, len(snapshots()), 4)
	for _, snapshot := range snapshots() {
		shell.Run("verify", snapshot)
	}
}

// managedDatabase returns an empty database that has someone else's things in it: its URL for a plain
// user whose sessions time out, and a superuser's way in.
func managedDatabase(t *testing.T, user string) (string, *pgxpool.Pool) {
	address := EmptyDatabase(t)
	super := Must(db.Open(t.Context(), address, nil))(t)
	t.Cleanup(super.Close)
	Must(super.Exec(t.Context(), strings.ReplaceAll(`
		CREATE ROLE tenant LOGIN; GRANT ALL ON SCHEMA public TO tenant;
		REVOKE EXECUTE ON FUNCTION pg_control_system() FROM public;
		CREATE TABLE tenant_secrets (id serial); INSERT INTO tenant_secrets DEFAULT VALUES;
		CREATE TABLE notes (id serial); INSERT INTO notes DEFAULT VALUES; ALTER TABLE notes OWNER TO tenant;
		CREATE SEQUENCE tenant_counter`, "tenant", user)))(t)
	parsed := Must(url.Parse(address))(t)
	query := parsed.Query()
	query.Set("user", user)
	parsed.RawQuery = query.Encode()
	return parsed.String(), super
}

func TestBackupAndRestoreOnAManagedPostgres(t *testing.T) {
	t.Parallel()
	const timeout = 500 * time.Millisecond
	ctx := t.Context()
	from, source := managedDatabase(t, "old_user")
	to, target := managedDatabase(t, "new_user")
	n := Start(t, func(o *server.Options) { o.DatabaseURL = from })
	n.Admin.NewItem("A")
	n.Admin.Revise("A", "design", "draft")
	n.Stop()
	for _, user := range []string{"old_user", "new_user"} {
		for _, name := range Must(db.Column[string](ctx, source, `SELECT name FROM pg_settings WHERE name ~ '^(statement|lock|transaction|idle_.*session)_timeout$'`))(t) {
			Must(source.Exec(ctx, fmt.Sprintf(`ALTER ROLE %s SET %s = %d`, user, name, timeout.Milliseconds())))(t)
		}
	}
	// outwait runs a command that has to wait for a lock for longer than any timeout.
	shell := operator(t, n)
	outwait := func(super *pgxpool.Pool, lock string, args ...string) {
		cmd := shell.Command(args...)
		cmd.Stderr = t.Output()
		Check(t, db.InTx(ctx, super, func(tx pgx.Tx) error {
			Must(tx.Exec(ctx, lock))(t)
			Check(t, cmd.Start())
			Eventually(t, "it waits", func() bool {
				return Must(db.Value[bool](ctx, super, `
					SELECT EXISTS (SELECT FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock' AND query_start < now() - $1::interval)`, 2*timeout))(t)
			})
			return nil
		}))
		Check(t, cmd.Wait())
	}
	outwait(source, `LOCK revisions`, "backup", "b")
	data := t.TempDir()
	outwait(target, `LOCK pg_catalog.pg_trigger IN SHARE MODE`, "restore", "b", "--data", data, "--database-url", to)

	Equal(t, Must(db.Value[string](ctx, target, `SELECT (SELECT count(*) FROM notes) || ' ' || nextval('notes_id_seq')`))(t), "1 2")
	Must(target.Exec(ctx, `ALTER ROLE new_user RESET ALL`))(t)
	moved := Start(t, func(o *server.Options) { o.Data, o.DatabaseURL = data, to })
	Equal(t, moved.Admin.File("A", ""), "design")
	moved.Admin.Do("GET /api/status").Has(`{"store_owner": {"owned": true}}`)
}

func TestTakingAStoreOver(t *testing.T) {
	t.Parallel()
	n := Start(t)
	n.Stop()
	other := n.Sibling(func(o *server.Options) { o.DatabaseURL = Database(t) })
	shell := NewShell(t, append(operator(t, other).Env, "INTERLOCK_ADDR="+other.Options.Addr)...)
	Contains(t, shell.Run("doctor"), "warning", "belongs to another database", "interlock store take-over")
	Contains(t, shell.Run("store", "take-over"), "now owns")
	Contains(t, shell.Run("store", "take-over"), "already owns")
	Contains(t, shell.Run("doctor"), "this database owns the store")
}
