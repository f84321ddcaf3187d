package durable

import (
	"io"
	"os"

	"golang.org/x/sys/unix"
)

// Eager returns a writer to f that has the disk start on a large file while the rest
// is still coming. That is only a head start for the fsync, which is still needed.
func Eager(f *os.File) io.Writer { return &eager{file: f} }

type eager struct {
	file    *os.File
	pending int
}

func (e *eager) Write(p []byte) (int, error) {
	n, err := e.file.Write(p)
	if e.pending += n; e.pending >= 8<<20 {
		e.pending = 0
		_ = unix.SyncFileRange(int(e.file.Fd()), 0, 0, unix.SYNC_FILE_RANGE_WRITE)
	}
	return n, err
}
