package testkit

import (
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
)

// Path returns the path of a file in the shell's directory.
func (s *Shell) Path(name string) string { return filepath.Join(s.Dir, filepath.FromSlash(name)) }

// Write writes a file in the shell's directory.
func (s *Shell) Write(name, content string) {
	s.t.Helper()
	Check(s.t, os.MkdirAll(filepath.Dir(s.Path(name)), 0o777))
	Check(s.t, os.WriteFile(s.Path(name), []byte(content), 0o666))
}

// Symlink makes a symbolic link in the shell's directory, and reports whether there is one now.
// Windows lets few users make them, and Wine only says that it has.
func (s *Shell) Symlink(target, name string) bool {
	s.t.Helper()
	if err := os.Symlink(target, s.Path(name)); runtime.GOOS != "windows" {
		Check(s.t, err)
	}
	_, err := os.Readlink(s.Path(name))
	return err == nil
}

// Read returns a file in the shell's directory, or "" if there is none.
func (s *Shell) Read(name string) string {
	content, _ := os.ReadFile(s.Path(name))
	return string(content)
}

// Tree returns the contents of the files under a directory, but for a synced folder's state.
func (s *Shell) Tree(dir string) map[string]string {
	s.t.Helper()
	tree, root := map[string]string{}, os.DirFS(s.Path(dir))
	Check(s.t, fs.WalkDir(root, ".", func(name string, e fs.DirEntry, err error) error {
		if err == nil && e.Name() == ".interlock" {
			return fs.SkipDir
		} else if err == nil && e.Type().IsRegular() {
			tree[name] = s.Read(dir + "/" + name)
		}
		return err
	}))
	return tree
}
