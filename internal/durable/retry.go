package durable

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"slices"
	"strings"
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
func Remove(name string) error {
	return Retry(func() error { return os.Remove(name) })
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
	rename := func(from, to string) error { return Retry(func() error { return r.Root.Rename(from, to) }) }
	if err := rename(from, to); err != nil || from == to || !strings.EqualFold(from, to) || r.lists(to) {
		return err
	}
	// Some file systems report success, and do nothing, if only the letter case differs.
	between := path.Join(path.Dir(from), "renaming-"+rand.Text())
	if err := rename(from, between); err != nil {
		return err
	}
	if err := rename(between, to); err != nil {
		return errors.Join(err, rename(between, from))
	}
	return nil
}

// lists reports whether a directory has an entry with exactly this name.
func (r Root) lists(name string) bool {
	entries, _ := fs.ReadDir(r.FS(), path.Dir(name))
	return slices.ContainsFunc(entries, func(e fs.DirEntry) bool { return e.Name() == path.Base(name) })
}

// Remove removes a file or an empty directory.
func (r Root) Remove(name string) error {
	return Retry(func() error { return r.Root.Remove(name) })
}
