package blobs_test

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/minio/minio-go/v7"

	"github.com/interlock-cad/interlock/internal/s3"
	"github.com/interlock-cad/interlock/internal/server"
	"github.com/interlock-cad/interlock/internal/server/blobs"
	"github.com/interlock-cad/interlock/internal/server/db"
	. "github.com/interlock-cad/interlock/internal/testkit"
	"github.com/interlock-cad/interlock/sweepers"
)

// troubledStore calls before ahead of each delete.
type troubledStore struct {
	blobs.Store
	before func(hash string) error
}

func (s troubledStore) Delete(ctx context.Context, hash string) error {
	if err := s.before(hash); err != nil {
		return err
	}
	return s.Store.Delete(ctx, hash)
}

// withOrphans returns a stopped node that has rows for so many old blobs, and a vault for it.
func withOrphans(t *testing.T, count int, before func(string) error) (*Node, *blobs.Vault) {
	store := troubledStore{Must(blobs.OpenDisk(t.TempDir()))(t), before}
	n := Start(t, func(o *server.Options) { o.Store = store })
	n.Stop()
	n.SQL(`INSERT INTO blobs (hash, size, touched_at)
		SELECT encode(sha256(i::text::bytea), 'hex'), 1, now() - interval '9 days' + i * interval '1s' FROM generate_series(1, $1) i`, count)
	return n, Must(blobs.NewVault(n.DB, store, t.TempDir(), 1))(t)
}

func TestASweepKeepsWhatItHadTimeFor(t *testing.T) {
	t.Parallel()
	const orphans, limit = 200, 4 * time.Second
	n, vault := withOrphans(t, orphans, func(string) error { time.Sleep(limit / 4); return nil })
	ctx, cancel := context.WithTimeout(t.Context(), limit)
	defer cancel()
	var swept blobs.Swept
	Check(t, db.InTx(t.Context(), n.DB, func(tx pgx.Tx) (err error) {
		swept, err = vault.Sweep(ctx, tx, time.Hour, orphans)
		return err
	}))
	Equal(t, swept, blobs.Swept{Deleted: 16, More: true})
	Equal(t, n.Count("blobs"), orphans-16)
}

func TestObjectsThatCannotBeDeletedHoldUpNoOthers(t *testing.T) {
	t.Parallel()
	stuck := map[string]bool{}
	for i := range 210 { // the oldest, and more than a batch
		stuck[Hash(fmt.Sprint(i+1))] = true
	}
	n, vault := withOrphans(t, 500, func(hash string) error {
		if stuck[hash] {
			return errors.New("on hold")
		}
		return nil
	})
	jobs := sweepers.Jobs(n.Options.Config, vault)
	job := jobs[slices.IndexFunc(jobs, func(j sweepers.Job) bool { return j.Name == "blobs" })]
	for range 2 {
		_, err := sweepers.Runner{Pool: n.DB}.Sweep(t.Context(), job)
		Contains(t, fmt.Sprint(err), "on hold")
	}
	Equal(t, n.Count("blobs"), len(stuck))
}

func TestDeletingFreesAsMuchAsTheRightsAllow(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		versioned bool
		denied    string // parameters of requests
		left      int
		probe     error
	}{
		{false, "uploads versions versionId", 0, nil},
		{true, "", 0, nil},
		{true, "uploads", 0, nil},
		{true, "uploads versions versionId", 3, blobs.ErrVersionsKept},
	} {
		t.Run(fmt.Sprint(c.versioned, " ", c.denied), func(t *testing.T) {
			ctx := t.Context()
			_, cfg := S3(t)
			admin, proxy := Must(s3.Dial(s3.Config(cfg)))(t), httputil.NewSingleHostReverseProxy(Must(url.Parse(cfg.Endpoint))(t))
			policy := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				if slices.ContainsFunc(strings.Fields(c.denied), r.URL.Query().Has) {
					w.WriteHeader(http.StatusForbidden)
					return
				}
				proxy.ServeHTTP(w, r)
			}))
			defer policy.Close()
			cfg.Endpoint = policy.URL
			store := Must(blobs.OpenS3(ctx, s3.Config(cfg), true))(t)
			if c.versioned {
				Check(t, admin.EnableVersioning(ctx, cfg.Bucket))
			}
			path := filepath.Join(t.TempDir(), "upload")
			Check(t, os.WriteFile(path, []byte("x"), 0o600))
			for range 3 {
				Check(t, store.Put(ctx, Hash("x"), path))
			}
			Check(t, store.Delete(ctx, Hash("x")))
			if _, err := store.Open(ctx, Hash("x")); !errors.Is(err, blobs.ErrNotStored) {
				t.Errorf("Open after Delete: %v", err)
			}
			left := 0
			for v := range admin.ListObjectsIter(ctx, cfg.Bucket, minio.ListObjectsOptions{Recursive: true, WithVersions: c.versioned}) {
				if Check(t, v.Err); !v.IsDeleteMarker {
					left++
				}
			}
			Equal(t, left, c.left)
			if err := store.Probe(ctx); !errors.Is(err, c.probe) {
				t.Errorf("Probe: %v", err)
			}
		})
	}
}
