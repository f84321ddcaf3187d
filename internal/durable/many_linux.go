package durable

import (
	"os"

	"golang.org/x/sys/unix"
)

// syncFileSystem flushes all of the file system that holds path, if that is a kind which is known
// to take the call seriously. Some, such as those of FUSE, report success and do nothing.
func syncFileSystem(path string) (done bool, err error) {
	var info unix.Statfs_t
	if unix.Statfs(path, &info) != nil {
		return false, nil
	}
	switch uint32(info.Type) { //nolint:gosec // the magic numbers have 32 bits
	case unix.EXT4_SUPER_MAGIC, unix.XFS_SUPER_MAGIC, unix.BTRFS_SUPER_MAGIC, unix.F2FS_SUPER_MAGIC, unix.TMPFS_MAGIC:
	default:
		return false, nil
	}
	f, err := os.Open(path)
	if err != nil {
		return true, err
	}
	defer f.Close()
	return true, os.NewSyscallError("syncfs", unix.Syncfs(int(f.Fd())))
}
