//go:build linux || darwin

package doctor

import "syscall"

func freeBytes(dir string) (free uint64, known bool) {
	var stat syscall.Statfs_t
	err := syscall.Statfs(dir, &stat)
	return stat.Bavail * uint64(stat.Bsize), err == nil
}
