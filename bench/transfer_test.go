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
				_, err := server.admin.Download(ctx, "large", client.Version{}, durable.Eager(w.(*os.File))) // as a sync does
				return err
			})
		}), baseline)
	})
}

// BenchmarkDelta counts all the bytes of a push and of a sync of one changed dimension,
// against the file's size. INTERLOCK_MODELS adds real files that have a pad and a pocket.
func BenchmarkDelta(b *testing.B) {
	for _, model := range append([]string{"perforated(doc, 20)"}, filepath.SplitList(os.Getenv("INTERLOCK_MODELS"))...) {
		for _, kind := range []string{"Pad", "Pocket"} {
			b.Run(filepath.Base(model)+"/"+kind, func(b *testing.B) {
				before, after := Edited(b, model, kind)
				up, down := travel(b, before, after)
				b.ReportMetric(0, "ns/op")
				b.ReportMetric(float64(len(after)), "file-bytes")
				b.ReportMetric(up/float64(len(after)), "push-ratio")
				b.ReportMetric(down/float64(len(after)), "sync-ratio")
			})
		}
	}
}

// travel returns the bytes that an edit takes from its author to the server, and on to a colleague.
func travel(b *testing.B, before, after string) (up, down float64) {
	server := startInterlock(b)
	wire := NewMeter(b, server.url)
	login := []string{"INTERLOCK_URL=" + wire.URL, "INTERLOCK_TOKEN=" + server.token}
	author, colleague := NewShell(b, login...), NewShell(b, login...)
	author.Write("part.FCStd", before)
	author.Run("import", ".")
	colleague.Run("subscribe", "item", "part", "--policy", "latest")
	colleague.Run("sync")
	author.Write("part.FCStd", after)
	up, down = float64(wire.During(func() { author.Run("push") })), float64(wire.During(func() { colleague.Run("sync") }))
	Equal(b, Hash(colleague.Read("part.FCStd")), Hash(after))
	return up, down
}
