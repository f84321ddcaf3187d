package blobs_test

import (
	"crypto/rand"
	"errors"
	"io"
	"os"
	"path/filepath"
	"sync"
	"testing"

	"github.com/interlock-cad/interlock/internal/s3"
	"github.com/interlock-cad/interlock/internal/server"
	"github.com/interlock-cad/interlock/internal/server/blobs"
	. "github.com/interlock-cad/interlock/internal/testkit"
)

func TestDisk(t *testing.T) { testStore(t, Must(blobs.OpenDisk(filepath.Join(t.TempDir(), "new")))(t)) }

func TestS3(t *testing.T) {
	_, cfg := S3(t)
	testStore(t, Must(blobs.OpenS3(t.Context(), s3.Config(cfg), true))(t))
}

func TestRealS3(t *testing.T) {
	cfg := RealS3()
	if cfg.Endpoint == "" {
		t.Skip("set INTERLOCK_S3_ENDPOINT, _BUCKET, _ACCESS_KEY and _SECRET_KEY to test against a real server")
	}
	testStore(t, Must(blobs.OpenS3(t.Context(), s3.Config(cfg), true))(t))
}

// testStore is the contract of a Store.
func testStore(t *testing.T, store blobs.Store) {
	t.Helper()
	ctx := t.Context()
	Check(t, store.Ping(ctx))
	for _, size := range []int{0, 10, 40 << 20} { // the last takes S3 several parts
		content := make([]byte, size)
		Must(rand.Read(content))(t)
		hash := Hash(content)
		missing := func() {
			t.Helper()
			if _, err := store.Open(ctx, hash); !errors.Is(err, blobs.ErrNotStored) {
				t.Fatalf("Open of a missing object: %v", err)
			}
		}
		missing()

		var wg sync.WaitGroup
		for range 2 { // the same bytes from two senders at once
			path := filepath.Join(t.TempDir(), "upload")
			Check(t, os.WriteFile(path, content, 0o600))
			wg.Go(func() {
				if err := store.Put(ctx, hash, path); err != nil {
					t.Error(err)
				}
			})
		}
		wg.Wait()

		listed := false
		for o, err := range store.List(ctx) {
			Check(t, err)
			listed = listed || o.Hash == hash
		}
		Equal(t, listed, true)

		r := Must(store.Open(ctx, hash))(t)
		Equal(t, Must(r.Seek(0, io.SeekEnd))(t), int64(size))
		for _, offset := range []int{size / 2, 0} {
			Must(r.Seek(int64(offset), io.SeekStart))(t)
			Equal(t, Hash(Must(io.ReadAll(r))(t)), Hash(content[offset:]))
		}
		Check(t, r.Close())

		Check(t, store.Delete(ctx, hash))
		Check(t, store.Delete(ctx, hash))
		missing()
	}
}

func TestAServerOnS3(t *testing.T) {
	s3, cfg := S3(t)
	n := Start(t, func(o *server.Options) { o.S3 = cfg })
	n.Admin.NewItem("A")
	n.Admin.Revise("A", "0123456789", "draft")
	elsewhere := n.Admin.On(n.Sibling(func(o *server.Options) { o.Data = t.TempDir() }))
	Equal(t, string(elsewhere.With("Range", "bytes=7-").Do("GET /api/items/A/file").Is(206).Body), "789")
	n.Admin.Do("GET /readyz").Is(200)

	s3.Close()
	n.Admin.Do("GET /readyz").Fails(503, "unavailable", "object store")
	n.Admin.Do("GET /api/items/A/file").Fails(503, "unavailable", "object store")
	n.Admin.Push("A", "x", `{}`).Fails(503, "unavailable", "object store")
	n.Admin.Do("GET /healthz").Is(200)
}
