// Package freecad holds the FreeCAD add-on, and installs it.
package freecad

import (
	"cmp"
	"embed"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"

	"github.com/interlock-cad/interlock/internal/durable"
)

//go:embed package.xml InitGui.py interlock.svg interlock_freecad/*.py
var files embed.FS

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
	data = cmp.Or(os.Getenv("FREECAD_USER_DATA"), os.Getenv("FREECAD_USER_HOME"), data)
	// From 1.1 on, each release may have a directory of its own.
	releases, _ := filepath.Glob(filepath.Join(data, "v[0-9]*-[0-9]*"))
	var dirs []string
	for _, dir := range append([]string{data}, releases...) {
		dirs = append(dirs, filepath.Join(dir, "Mod"))
	}
	return dirs, err
}

// Install puts the add-on in a Mod directory, set to run binary, and returns its folder.
func Install(modDir, binary string) (string, error) {
	dir := filepath.Join(modDir, "Interlock")
	err := fs.WalkDir(files, ".", func(name string, e fs.DirEntry, err error) error {
		if err != nil || e.IsDir() {
			return err
		}
		content, err := files.ReadFile(name)
		return errors.Join(err, durable.WriteFile(filepath.Join(dir, name), content))
	})
	return dir, errors.Join(err, durable.WriteFile(filepath.Join(dir, "interlock_freecad", "binary.txt"), []byte(binary)))
}
