//go:build linux

package faults_test

import (
	"fmt"
	"os"
	"path/filepath"
	"syscall"
	"testing"

	. "github.com/interlock-cad/interlock/internal/testkit"
)

const diskSize = 4 << 30

// disk is a directory that anyone may use, on a file system of its own if one could be mounted.
type disk struct {
	dir     string
	mounted bool
}

func newDisk(t *testing.T) disk {
	d := disk{dir: Must(os.MkdirTemp("", "interlock-disk-"))(t)}
	d.mounted = os.Getenv(isolated) != "" && syscall.Mount("tmpfs", d.dir, "tmpfs", 0, fmt.Sprint("size=", diskSize)) == nil
	Check(t, os.Chmod(d.dir, 0o777))
	t.Cleanup(func() {
		_ = syscall.Unmount(d.dir, syscall.MNT_DETACH)
		_ = os.RemoveAll(d.dir)
	})
	return d
}

func (d disk) resize(size uint64) error {
	return syscall.Mount("", d.dir, "", syscall.MS_REMOUNT, fmt.Sprint("size=", size))
}

// fill shrinks the disk to what is on it.
func (d disk) fill(t *testing.T) (heal func()) {
	Check(t, os.WriteFile(filepath.Join(d.dir, "ballast"), []byte("a size of 0 would be no limit"), 0o600))
	Eventually(t, "the disk is full", func() bool {
		var stat syscall.Statfs_t
		Check(t, syscall.Statfs(d.dir, &stat))
		return d.resize((stat.Blocks-stat.Bfree)*uint64(stat.Bsize)) == nil
	})
	return func() { Check(t, d.resize(diskSize)) }
}
