// Package durable writes files so that a crash leaves the old content or the
// new, never a mixture.
package durable

import (
	"encoding/json"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
)

// Write replaces the file at path with what fill writes, unless fill fails.
func Write(path string, perm fs.FileMode, fill func(io.Writer) error) error {
	f, err := os.CreateTemp(filepath.Dir(path), ".interlock-*.tmp")
	if err != nil {
		return err
	}
	defer os.Remove(f.Name())
	if err := errors.Join(fill(f), f.Chmod(perm), f.Close()); err != nil {
		return err
	}
	return Rename(f.Name(), path)
}

// WriteJSON stores v in a private file, making its directory if need be.
func WriteJSON(path string, v any) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	return Write(path, 0o600, func(w io.Writer) error {
		encoder := json.NewEncoder(w)
		encoder.SetIndent("", "  ")
		return encoder.Encode(v)
	})
}

// Rename moves a file into place, and returns once content and name are on disk.
func Rename(from, to string) error {
	if err := sync(from, os.O_RDWR); err != nil {
		return err
	}
	if err := os.Rename(from, to); err != nil {
		return err
	}
	return SyncDir(filepath.Dir(to))
}

// SyncDir returns once a directory's entries are on disk.
func SyncDir(path string) error {
	if runtime.GOOS == "windows" { // which has no such call
		return nil
	}
	return sync(path, os.O_RDONLY)
}

func sync(path string, flag int) error {
	f, err := os.OpenFile(path, flag, 0)
	if err != nil {
		return err
	}
	return errors.Join(f.Sync(), f.Close())
}
