package testkit

import (
	"cmp"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
)

// condaFreeCAD is where scripts/need installs the current release.
var condaFreeCAD = filepath.Join(cmp.Or(os.Getenv("XDG_CACHE_HOME"), filepath.Join(os.Getenv("HOME"), ".cache")), "interlock", "freecad-1.1.3")

func listedFreeCADs() []string { return strings.Fields(os.Getenv("INTERLOCK_FREECAD")) }

func condaInstalled() bool {
	_, err := os.Stat(filepath.Join(condaFreeCAD, "installed"))
	return err == nil
}

// FreeCADs returns the commands that run FreeCAD without a window: 1.1 and then
// Debian's, or those listed in INTERLOCK_FREECAD. Outside CI, 1.1 may be absent.
func FreeCADs(t testing.TB) []string {
	t.Helper()
	if listed := listedFreeCADs(); len(listed) > 0 {
		return listed
	}
	if !condaInstalled() && os.Getenv("CI") == "" {
		t.Log("skipped on FreeCAD 1.1, which is not installed")
		return []string{OlderFreeCAD(t)}
	}
	return []string{CurrentFreeCAD(t), OlderFreeCAD(t)}
}

// CurrentFreeCAD returns the first command in INTERLOCK_FREECAD that runs 1.1 or
// later, or else the 1.1 that scripts/need installs. It stops a test if there is neither.
func CurrentFreeCAD(t testing.TB) string {
	t.Helper()
	for _, command := range listedFreeCADs() {
		if !isOlder(FreeCADRelease(t, command)) {
			return command
		}
	}
	if !condaInstalled() {
		Missing(t, "FreeCAD 1.1")
	}
	return filepath.Join(condaFreeCAD, "bin", "freecadcmd")
}

// OlderFreeCAD returns the first command in INTERLOCK_FREECAD that runs a release
// before 1.1, or else Debian's. It stops a test if there is neither.
func OlderFreeCAD(t testing.TB) string {
	t.Helper()
	listed := listedFreeCADs()
	if i := slices.IndexFunc(listed, func(command string) bool { return isOlder(FreeCADRelease(t, command)) }); i >= 0 {
		return listed[i]
	}
	Program(t, "freecadcmd")
	return "freecadcmd"
}

func isOlder(release string) bool { return strings.HasPrefix(release, "0.") || release == "1.0" }

var releases sync.Map // of each command that has been asked

// FreeCADRelease returns the release that a command runs, such as "1.1". Subtests are named by it.
func FreeCADRelease(t testing.TB, command string) string {
	t.Helper()
	if known, ok := releases.Load(command); ok {
		return known.(string)
	}
	out := RunFreeCAD(t, command, t.TempDir(), `
import FreeCAD as App
print("\nRELEASE %s.%s" % tuple(App.Version()[:2]), flush=True)`) // --version crashes 0.20
	_, rest, found := strings.Cut(out, "\nRELEASE ")
	if !found {
		t.Fatalf("%s does not run FreeCAD:\n%s", command, out)
	}
	release := strings.Fields(rest)[0]
	releases.Store(command, release)
	return release
}
