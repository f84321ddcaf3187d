package bench_test

import (
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"io"
	"os"
	"path/filepath"
	"testing"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/durable"
	. "github.com/interlock-cad/interlock/internal/testkit"
)

const largeFile = 500_000_000

// hashedCopy is the baseline: one pass that hashes and copies, and an fsync.
func hashedCopy(from *os.File, to string) error {
	return durable.Write(to, 0o600, func(w io.Writer) error {
		_, err := io.CopyBuffer(io.MultiWriter(w, sha256.New()), io.NewSectionReader(from, 0, largeFile), make([]byte, 1<<20))
		return err
	})
}

// BenchmarkTransfer pushes and pulls 500 MB, verified and synced at the far end.
func BenchmarkTransfer(b *testing.B) {
	ctx, server, dir := b.Context(), startInterlock(b), b.TempDir()
	Must(server.admin.CreateItem(ctx, "large", client.ItemDetails{}))(b)
	file := Must(os.Create(filepath.Join(dir, "large")))(b)
	defer file.Close()
	Must(io.CopyN(file, rand.Reader, largeFile))(b)
	speed := func(work func() error) func() float64 {
		return func() float64 {
			Must(file.WriteAt([]byte(rand.Text()), 0))(b) // new to the server each time
			Check(b, errors.Join(file.Sync(), os.RemoveAll(filepath.Join(dir, "copy"))))
			return largeFile / 1e3 / milliseconds(b, work)()
		}
	}
	baseline := speed(func() error { return hashedCopy(file, filepath.Join(dir, "copy")) })
	b.Run("push", func(b *testing.B) {
		compare(b, 5, "MB/s", speed(func() error {
			_, err := server.admin.Commit(ctx, "large", client.Push{Content: file})
			return err
		}), baseline)
	})
	b.Run("pull", func(b *testing.B) {
		compare(b, 5, "MB/s", speed(func() error {
			return durable.Write(filepath.Join(dir, "copy"), 0o600, func(w io.Writer) error {
				_, err := server.admin.Download(ctx, "large", client.Version{}, w)
				return err
			})
		}), baseline)
	})
}
