//go:build unix

package workspace

import "golang.org/x/sys/unix"

// stampOf returns the zero stamp if there is none to be had.
func stampOf(path string) stamp {
	var info unix.Stat_t
	if unix.Stat(path, &info) != nil {
		return stamp{}
	}
	return stamp{info.Size, info.Mtim.Nano(), info.Ctim.Nano(), int64(info.Ino)} //nolint:gosec // the bits are only compared
}
