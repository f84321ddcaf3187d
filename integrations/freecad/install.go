// Package freecad holds the FreeCAD add-on, and installs it.
package freecad

import (
	"cmp"
	"embed"
	"errors"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"runtime"
	"slices"

	"github.com/interlock-cad/interlock/internal/durable"
)

//go:embed package.xml InitGui.py interlock.svg interlock_freecad/*.py
var files embed.FS

const (
	addOnFolder   = "Interlock"
	packageFolder = "interlock_freecad"
)

// ModDirs returns the directories in which this user's FreeCAD looks for add-ons.
func ModDirs() ([]string, error) {
	home, err := os.UserHomeDir()
	data := filepath.Join(cmp.Or(os.Getenv("XDG_DATA_HOME"), filepath.Join(home, ".local", "share")), "FreeCAD")
	switch runtime.GOOS {
	case "windows":
		data = filepath.Join(os.Getenv("APPDATA"), "FreeCAD")
	case "darwin":
		data = filepath.Join(home, "Library", "Application Support", "FreeCAD")
	}
	return modDirsIn(cmp.Or(os.Getenv("FREECAD_USER_DATA"), os.Getenv("FREECAD_USER_HOME"), data)), err
}

func modDirsIn(data string) []string {
	// From 1.1 on, each release may have a directory of its own.
	releases, _ := filepath.Glob(filepath.Join(data, "v[0-9]*-[0-9]*"))
	var dirs []string
	for _, dir := range append([]string{data}, releases...) {
		dirs = append(dirs, filepath.Join(dir, "Mod"))
	}
	return dirs
}

// Install puts the add-on in a Mod directory, set to run binary, and returns its folder.
// It removes what an older add-on had there and this one has not.
func Install(modDir, binary string) (string, error) {
	dir := filepath.Join(modDir, addOnFolder)
	err := fs.WalkDir(files, ".", func(name string, e fs.DirEntry, err error) error {
		if err != nil || e.IsDir() {
			return err
		}
		content, err := files.ReadFile(name)
		return errors.Join(err, durable.WriteFile(filepath.Join(dir, name), content))
	})
	if err != nil {
		return dir, err
	}
	return dir, errors.Join(removeOlder(dir), durable.WriteFile(filepath.Join(dir, packageFolder, "binary.txt"), []byte(binary)))
}

// removeOlder removes all else from the Python package. Beside it, a user may keep things, so only the add-on's kinds of file go.
func removeOlder(dir string) error {
	for _, folder := range []string{".", packageFolder} {
		entries, err := os.ReadDir(filepath.Join(dir, folder))
		if err != nil {
			return err
		}
		for _, e := range entries {
			name := path.Join(folder, e.Name())
			if _, err := fs.Stat(files, name); err == nil || folder == "." && !slices.Contains([]string{".py", ".svg", ".xml"}, path.Ext(name)) {
				continue
			}
			if err := os.RemoveAll(filepath.Join(dir, name)); err != nil {
				return err
			}
		}
	}
	return nil
}
