package durable

import (
	"os"
	"runtime"

	"golang.org/x/sync/errgroup"
)

// manyFiles is from how many it pays to flush their whole file system at once.
const manyFiles = 16

// SyncAll returns once the files' contents, and the directories' entries, are on disk.
// All must be on one file system.
func SyncAll(paths []string) error {
	if len(paths) >= manyFiles {
		if done, err := syncFileSystem(paths[0]); done {
			return err
		}
	}
	var all errgroup.Group
	all.SetLimit(manyFiles) // flushes that wait together share a commit
	for _, path := range paths {
		all.Go(func() error {
			if info, err := os.Stat(path); err == nil && info.IsDir() {
				return SyncDir(path)
			} else if runtime.GOOS == "windows" {
				return sync(path, os.O_RDWR)
			}
			return sync(path, os.O_RDONLY)
		})
	}
	return all.Wait()
}
