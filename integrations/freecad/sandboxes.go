package freecad

import (
	"debug/elf"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/interlock-cad/interlock/internal/durable"
)

// Sandbox is a FreeCAD that Flatpak or Snap confines. Neither shows it the machine's own programs,
// so the add-on gets a copy of the binary.
type Sandbox struct {
	Name    string
	ModDirs []string
	// Profile is a directory for a login of its own, if it may not read the user's.
	Profile string
	// Obstacle says why the add-on cannot work in it, if that is known.
	Obstacle error
}

// Sandboxes returns those that are installed under a file system's root, or that have been run in a home directory.
func Sandboxes(root, home string) (found []Sandbox) {
	flatpaks := []string{filepath.Join(root, "var/lib/flatpak"), filepath.Join(home, ".local/share/flatpak")}
	for _, id := range []string{"org.freecad.FreeCAD", "org.freecadweb.FreeCAD"} {
		own := filepath.Join(home, ".var/app", id)
		if anyExists(own, filepath.Join(flatpaks[0], "app", id), filepath.Join(flatpaks[1], "app", id)) {
			found = append(found, Sandbox{Name: "Flatpak", ModDirs: modDirsIn(filepath.Join(own, "data/FreeCAD")), Obstacle: flatpakObstacle(flatpaks, id)})
		}
	}
	own := filepath.Join(home, "snap/freecad")
	if hidden := filepath.Join(home, ".snap/data/freecad"); anyExists(hidden) {
		own = hidden
	}
	if anyExists(own, filepath.Join(root, "snap/freecad"), filepath.Join(root, "var/lib/snapd/snap/freecad")) {
		// It sets FREECAD_USER_HOME to this, and may read no hidden directory at the top of the home.
		common := filepath.Join(own, "common")
		found = append(found, Sandbox{Name: "Snap", ModDirs: modDirsIn(common), Profile: filepath.Join(common, "interlock")})
	}
	return found
}

func anyExists(paths ...string) bool {
	return slices.ContainsFunc(paths, func(path string) bool {
		_, err := os.Stat(path)
		return err == nil
	})
}

// flatpakObstacle reads the overrides by which an admin or the user has narrowed what the package may do.
func flatpakObstacle(installations []string, id string) error {
	granted := map[string]bool{"network": true, "host": true}
	for _, dir := range installations {
		for _, name := range []string{"global", id} {
			text, _ := os.ReadFile(filepath.Join(dir, "overrides", name)) // as a rule there is none
			for line := range strings.Lines(string(text)) {
				key, list, _ := strings.Cut(strings.TrimSpace(line), "=")
				if key != "shared" && key != "filesystems" {
					continue
				}
				for entry := range strings.SplitSeq(list, ";") {
					what, mode, _ := strings.Cut(strings.TrimPrefix(entry, "!"), ":")
					granted[what] = !strings.HasPrefix(entry, "!") && mode != "ro"
				}
			}
		}
	}
	switch {
	case !granted["network"]:
		return fmt.Errorf("it may not use the network; allow that with `flatpak override --user --share=network %s`", id)
	case !granted["host"] && !granted["home"]:
		return fmt.Errorf("it may not write to your home directory; allow that with `flatpak override --user --filesystem=home %s`", id)
	}
	return nil
}

// Install puts the add-on in one of the sandbox's Mod directories, with a copy of binary
// that uses the given profile directory, and returns its folder.
func (s Sandbox) Install(modDir, binary, profile string) (string, error) {
	program, err := os.Open(binary)
	if err != nil {
		return "", err
	}
	defer program.Close()
	folder := filepath.Join(modDir, addOnFolder, packageFolder)
	dir, err := Install(modDir, filepath.Join(folder, "interlock"))
	if err != nil {
		return dir, err
	}
	return dir, errors.Join(
		durable.WriteFile(filepath.Join(folder, "profile.txt"), []byte(profile)),
		durable.Write(filepath.Join(folder, "interlock"), 0o755, func(w io.Writer) error {
			_, err := io.Copy(w, program)
			return err
		}))
}

// NeedsLibraries reports whether a Linux binary loads the machine's libraries, which a sandbox replaces with its own.
func NeedsLibraries(binary string) bool {
	f, err := elf.Open(binary)
	if err != nil {
		return false
	}
	defer f.Close()
	return slices.ContainsFunc(f.Progs, func(p *elf.Prog) bool { return p.Type == elf.PT_INTERP })
}
