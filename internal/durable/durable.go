// Package durable writes files so that a crash leaves the old content or the
// new, never a mixture. On Windows, where a reader keeps a file from being renamed,
// replaced or removed, all that it does waits a little for the reader: see [Retry].
package durable

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"

	"github.com/interlock-cad/interlock/internal/text"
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

// WriteFile stores data in a private file, making its directory if need be.
func WriteFile(path string, data []byte) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	return Write(path, 0o600, func(w io.Writer) error {
		_, err := w.Write(data)
		return err
	})
}

// WriteJSON is WriteFile for a value.
func WriteJSON(path string, v any) error {
	data, err := json.MarshalIndent(v, "", "  ")
	if err != nil {
		return err
	}
	return WriteFile(path, append(data, '\n'))
}

// ReadJSON reads a value, even if an editor has since saved the file its own way.
func ReadJSON(path string, v any) error {
	var data []byte
	err := Retry(func() (err error) { // it may be in the middle of being replaced
		data, err = os.ReadFile(path)
		return err
	})
	if err != nil {
		return err
	}
	if data, err = text.Decode(data); err == nil {
		err = json.Unmarshal(data, v)
	}
	if err != nil {
		return fmt.Errorf("%s is damaged: %w", path, err)
	}
	return nil
}

// IgnoreMissing returns err, unless it only says that a file does not exist.
func IgnoreMissing(err error) error {
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return err
}

// Rename moves a file into place, and returns once content and name are on disk.
func Rename(from, to string) error {
	if err := Retry(func() error { return sync(from, os.O_RDWR) }); err != nil {
		return err
	}
	if err := Retry(func() error { return os.Rename(from, to) }); err != nil {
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
