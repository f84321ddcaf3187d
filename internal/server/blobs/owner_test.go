package blobs_test

import (
	"bytes"
	"log/slog"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/interlock-cad/interlock/internal/ops/backup"
	"github.com/interlock-cad/interlock/internal/server"
	"github.com/interlock-cad/interlock/internal/server/blobs"
	"github.com/interlock-cad/interlock/internal/server/db"
	"github.com/interlock-cad/interlock/internal/server/embedded"
	"github.com/interlock-cad/interlock/internal/server/storage"
	. "github.com/interlock-cad/interlock/internal/testkit"
)

var quiet = slog.New(slog.DiscardHandler)

func owns(n *Node, want bool) {
	n.Admin.Do("GET /api/status").Is(200).Has(`{"store_owner": {"owned": %t}}`, want)
}

// on starts a node with another's store and the database at url.
func on(n *Node, url string) *Node {
	return n.Sibling(func(o *server.Options) { o.DatabaseURL = url })
}

// copiers each return the URL of a copy of a stopped node's database.
var copiers = map[string]func(*testing.T, *Node) string{
	"restore": func(t *testing.T, n *Node) string {
		dir, cfg := t.TempDir(), n.Options.Config
		Must(backup.Create(t.Context(), cfg, quiet, dir, 0))(t)
		snapshot := Must(backup.Open(dir))(t)
		defer snapshot.Close()
		cfg.DatabaseURL = EmptyDatabase(t)
		Contains(t, Must(snapshot.Restore(t.Context(), cfg, quiet, false))(t).Warning, "take-over")
		return cfg.DatabaseURL
	},
	"pg_dump": func(t *testing.T, n *Node) string {
		bin, url := Must(embedded.BinDir(0))(t), EmptyDatabase(t)
		load := exec.Command(filepath.Join(bin, "psql"), "-X", "-v", "ON_ERROR_STOP=1", url)
		load.Stdin = bytes.NewReader(Must(exec.Command(filepath.Join(bin, "pg_dump"), n.Options.DatabaseURL).Output())(t))
		load.Stderr = t.Output()
		Check(t, load.Run())
		return url
	},
}

func TestOnlyTheOwnerDeletes(t *testing.T) {
	t.Parallel()
	for name, copyOf := range copiers {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			live := Start(t, func(o *server.Options) {
				if name == "restore" {
					_, o.S3 = S3(t)
				}
			})
			live.Admin.NewItem("A")
			live.Admin.Do("PUT /api/blobs/"+Hash("design"), "design").Is(201)
			live.Stop()
			url := copyOf(t, live)

			drill := on(live, url)
			owns(drill, false)
			drill.Stop()
			drill.Options.Retention.OrphanBlobs = 1e-5
			drill.Resume()
			Eventually(t, "the copy wants to delete", func() bool { return drill.Count(`sweeper_runs WHERE error LIKE '%take-over%'`) == 1 })
			store := Must(storage.Store(t.Context(), live.Options.Config, storage.Visit))(t)
			Check(t, Must(store.Open(t.Context(), Hash("design")))(t).Close())
			live.Resume()
			owns(live, true)

			live.Stop()
			Equal(t, Must(storage.TakeOver(t.Context(), drill.Options.Config, quiet))(t).Owned, false)
			Eventually(t, "the new owner deletes", func() bool { return drill.Count("blobs") == 0 })
			live.Resume()
			owns(live, false)
			owns(drill, true)
		})
	}
}

func TestAStoreOfTheFirstReleaseGoesToTheDatabaseThatFilledIt(t *testing.T) {
	t.Parallel()
	live := Start(t)
	live.Admin.NewItem("A")
	live.Admin.Revise("A", "design", "released")
	live.Stop()
	live.SQL(`DELETE FROM store_claims`)
	Check(t, os.Remove(filepath.Join(live.Options.Data, "blobs", "owner.json")))

	for _, copyOf := range copiers {
		owns(on(live, copyOf(t, live)), false)
	}
	stranger := on(live, Database(t))
	stranger.Admin.Do("PUT /api/blobs/"+Hash("design"), "design").Is(201) // now it knows every object
	stranger.Stop()
	stranger.Resume()
	owns(stranger, false)

	live.Resume()
	owns(live, true)
}

func TestACopyOfTheDatabasesFilesIsNotTheOwner(t *testing.T) {
	t.Parallel()
	n := Start(t)
	copied := Must(db.One[struct{ Previous, Current string }](t.Context(), n.DB, nil, `SELECT previous, current FROM store_claims`))(t)
	n.Stop()
	n.Resume()
	n.Stop()
	n.SQL(`UPDATE store_claims SET previous = $1, current = $2`, copied.Previous, copied.Current)
	n.Resume()
	n.Admin.Do("GET /api/status").Has(`{"store_owner": {"owned": false}}`)
}

func TestTheOwnerOutlastsCutRenewalsAndAWrongStore(t *testing.T) {
	t.Parallel()
	ctx, n := t.Context(), Start(t)
	n.Sibling(func(o *server.Options) { o.Data = t.TempDir() }).Stop()
	n.Stop()
	store := blobs.DiskAt(storage.BlobDir(n.Options.Config))
	// Each run of four steps, as nodes that die or take turns would make it.
	for order := range 16 {
		for i := range 4 {
			Check(t, db.InTx(ctx, n.DB, func(tx pgx.Tx) error {
				if order>>i&1 == 0 {
					return blobs.NextToken(ctx, tx, store)
				}
				return blobs.WriteToken(ctx, tx, store)
			}))
			Check(t, Must(blobs.CheckOwner(ctx, n.DB, store))(t).Err())
		}
	}
	Check(t, store.WriteOwner(ctx, []byte("{")))
	Check(t, blobs.Renew(ctx, n.DB, store))
	Contains(t, Must(blobs.CheckOwner(ctx, n.DB, store))(t).Detail, "damaged")
}
