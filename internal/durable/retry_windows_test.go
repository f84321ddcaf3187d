package durable

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

// held returns a file that a reader has open, as most programs do: without letting others rename or delete it.
func held(t *testing.T) (path string, root Root, reader *os.File) {
	t.Helper()
	path = filepath.Join(t.TempDir(), "part")
	writeErr := errors.Join(WriteFile(path, []byte("old")), WriteFile(path+".new", []byte("new")))
	root, rootErr := OpenRoot(filepath.Dir(path))
	reader, err := os.Open(path)
	if err := errors.Join(writeErr, rootErr, err); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _, _ = reader.Close(), root.Close() })
	return path, root, reader
}

func TestWhatAReaderBlocksIsDoneOnceItLetsGo(t *testing.T) {
	for name, do := range map[string]func(string, *os.Root) error{
		"replace":           func(path string, _ *os.Root) error { return os.Rename(path+".new", path) },
		"remove":            func(path string, _ *os.Root) error { return os.Remove(path) },
		"rename, in a root": func(_ string, root *os.Root) error { return root.Rename("part", "aside") },
		"remove, in a root": func(_ string, root *os.Root) error { return root.Remove("part") },
	} {
		t.Run(name, func(t *testing.T) {
			path, root, reader := held(t)
			waits := 0
			err := retry(func() error { return do(path, root.Root) }, isBlocked, func(time.Duration) {
				if waits++; waits == 3 {
					_ = reader.Close()
				}
			})
			if err != nil || waits != 3 {
				t.Errorf("%v after %d waits, want success after 3", err, waits)
			}
		})
	}
}

func TestAReaderThatStaysIsNamedAsTheCause(t *testing.T) {
	for name, do := range map[string]func(string, Root) error{
		"WriteFile":   func(path string, _ Root) error { return WriteFile(path, []byte("new")) },
		"Remove":      func(path string, _ Root) error { return Remove(path) },
		"Root.Rename": func(_ string, root Root) error { return root.Rename("part", "aside") },
		"Root.Remove": func(_ string, root Root) error { return root.Remove("part") },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			path, root, _ := held(t)
			if err := do(path, root); err == nil || !strings.Contains(err.Error(), "another program has the file open") {
				t.Errorf("the error is %v", err)
			}
			if content, err := os.ReadFile(path); string(content) != "old" {
				t.Errorf("the file has %q (%v)", content, err)
			}
		})
	}
}
