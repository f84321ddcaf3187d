package main_test

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/server"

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
	Contains(t, desk.Run("sync"), "no longer has your file", "a copy stays")
	Equal(t, slices.Sorted(maps.Values(desk.Tree("."))), []string{"after", "before"})
	Equal(t, slices.Collect(maps.Values(desk.Tree(".interlock/replaced"))), []string{"only here"})
}
