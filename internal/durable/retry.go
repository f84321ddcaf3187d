package durable

import (
	"fmt"
	"os"
	"time"
)

// patience is how long a file that another program has open is waited for. That outlasts
// a virus scanner, an indexer or a thumbnailer, but not a person who is looking at the file.
const patience = 2 * time.Second

// Retry does something to a file, and again for as long as a reader blocks it, up to
// two seconds. Only Windows lets a reader do that.
func Retry(do func() error) error { return retry(do, isBlocked, time.Sleep) }

func retry(do func() error, blocked func(error) bool, sleep func(time.Duration)) error {
	var waited time.Duration
	for pause := time.Millisecond; ; pause = min(2*pause, patience/10) {
		err := do()
		if err == nil || !blocked(err) {
			return err
		}
		if waited >= patience {
			return fmt.Errorf("%w (if another program has the file open, close it and try again)", err)
		}
		sleep(pause)
		waited += pause
	}
}

// Remove is [os.Remove], with [Retry].
func Remove(path string) error {
	return Retry(func() error { return os.Remove(path) })
}

// Root is an [os.Root] that renames and removes with [Retry].
type Root struct{ *os.Root }

// OpenRoot opens a directory as a Root.
func OpenRoot(dir string) (Root, error) {
	root, err := os.OpenRoot(dir)
	return Root{root}, err
}

// Rename renames a file. It flushes nothing.
func (r Root) Rename(from, to string) error {
	return Retry(func() error { return r.Root.Rename(from, to) })
}

// Remove removes a file or an empty directory.
func (r Root) Remove(name string) error {
	return Retry(func() error { return r.Root.Remove(name) })
}
