//go:build !linux

package durable

import (
	"io"
	"os"
)

// Eager returns f. On Linux, it gives the disk a head start.
func Eager(f *os.File) io.Writer { return f }
