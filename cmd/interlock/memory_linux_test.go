package main_test

import (
	"io"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/interlock-cad/interlock/client"
	. "github.com/interlock-cad/interlock/internal/testkit"
)

type zeros struct{}

func (zeros) ReadAt(p []byte, _ int64) (int, error) { clear(p); return len(p), nil }

// BenchmarkLargeFile pushes and downloads 1 GB, and reports the server's peak
// memory beside that of the same server when idle. It uses S3 if the
// INTERLOCK_S3_ variables are set.
func BenchmarkLargeFile(b *testing.B) {
	const size = 1 << 30
	env := slices.DeleteFunc(os.Environ(), func(v string) bool { return !strings.HasPrefix(v, "INTERLOCK_S3_") })
	server := NewShell(b, append(env, "INTERLOCK_ADMIN_TOKEN=token")...).Start("serve", "--addr", "127.0.0.1:0", "--database-url", Database(b))
	ctx, c := b.Context(), Must(client.New(server.Await("listening on "), "token"))(b)
	Must(c.CreateItem(ctx, "A", client.ItemDetails{}))(b)
	peak := func() float64 { return server.Memory("VmHWM") / 1e6 }
	idle := peak()

	b.SetBytes(2 * size)
	for b.Loop() {
		pushed := Must(c.Checkpoint(ctx, "A", client.Push{Content: io.NewSectionReader(zeros{}, 0, size)}))(b)
		Equal(b, Must(c.Download(ctx, "A", client.Version{}, io.Discard))(b), pushed.FileHash)
	}
	b.ReportMetric(idle, "idle-MB")
	b.ReportMetric(peak(), "peak-MB")
}
