package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"

	"github.com/interlock-cad/interlock/integrations/freecad"
	"github.com/interlock-cad/interlock/internal/workstation/profile"
)

// addOnInstaller installs the add-on for each FreeCAD that the user has, or in one Mod directory.
type addOnInstaller struct {
	only      string
	binary    string
	installed []string
}

func (a *addOnInstaller) run(_ context.Context, in invocation) (err error) {
	if a.binary, err = os.Executable(); err != nil {
		return err
	}
	var sandboxes []freecad.Sandbox
	if home, err := os.UserHomeDir(); err == nil && runtime.GOOS == "linux" {
		sandboxes = freecad.Sandboxes("/", home)
	}
	dirs, err := freecad.ModDirs()
	if a.only != "" {
		dirs, sandboxes, err = narrowTo(a.only, sandboxes)
	}
	if err != nil {
		return err
	}
	for _, dir := range dirs {
		path, err := freecad.Install(dir, a.binary)
		if a.installed = append(a.installed, path); err != nil {
			return err
		}
	}
	for _, s := range sandboxes {
		if err := a.installIn(in, s); err != nil {
			return fmt.Errorf("for FreeCAD under %s: %w", s.Name, err)
		}
	}
	var lines []string
	for _, path := range a.installed {
		lines = append(lines, "Installed in "+path+".")
	}
	return in.result(a.installed, append(lines, "Restart FreeCAD. Its Interlock menu signs you in, and opens a project.")...)
}

// narrowTo returns a Mod directory as a plain one, or as that of a sandbox.
func narrowTo(dir string, sandboxes []freecad.Sandbox) ([]string, []freecad.Sandbox, error) {
	whole, err := filepath.Abs(dir)
	for _, s := range sandboxes {
		if slices.Contains(s.ModDirs, whole) {
			s.ModDirs = []string{whole}
			return nil, []freecad.Sandbox{s}, nil
		}
	}
	return []string{dir}, nil, err
}

func (a *addOnInstaller) installIn(in invocation, s freecad.Sandbox) error {
	dir, err := profile.Dir()
	if err != nil {
		return err
	}
	if s.Profile != "" {
		if dir, err = s.Profile, profile.CopyLogin(s.Profile); err != nil {
			return err
		}
		in.note("FreeCAD under %s may not read your login, so it has its own in %s. Set INTERLOCK_HOME to that, so that commands count as the same workstation. "+
			"Keep projects in your home directory, and not in a hidden one.", s.Name, dir)
	}
	if dir, err = filepath.Abs(dir); err != nil {
		return err
	}
	for _, mod := range s.ModDirs {
		path, err := s.Install(mod, a.binary, dir)
		if a.installed = append(a.installed, path); err != nil {
			return err
		}
	}
	in.note("FreeCAD under %s runs a copy of this program. Install again after each upgrade.", s.Name)
	if s.Obstacle != nil {
		in.note("The add-on cannot work there yet: %v.", s.Obstacle)
	}
	if freecad.NeedsLibraries(a.binary) {
		in.note("This build needs the machine's libraries, and may not start under %s. A release's build needs none.", s.Name)
	}
	return nil
}
