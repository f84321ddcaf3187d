package testkit

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/interlock-cad/interlock/internal/samples"
)

// RunFreeCAD runs a script in dir, where it can import models, and returns what
// it printed. FreeCAD's exit status says little, so the caller judges by that.
func RunFreeCAD(t testing.TB, command, dir, script string, env ...string) string {
	t.Helper()
	Check(t, os.WriteFile(filepath.Join(dir, "models.py"), []byte(samples.Models), 0o600))
	path := filepath.Join(dir, "script.py")
	Check(t, os.WriteFile(path, []byte(script), 0o600))
	ctx, cancel := context.WithTimeout(t.Context(), 5*time.Minute)
	defer cancel()
	cmd := exec.CommandContext(ctx, command, path)
	cmd.Dir, cmd.Env = dir, slices.Concat(os.Environ(), []string{"HOME=" + t.TempDir(), "LC_ALL=C.UTF-8"}, env)
	out, _ := cmd.CombinedOutput()
	return string(out)
}

// Volume opens a file in FreeCAD, recomputes what is marked, and returns a body's volume to three places.
func Volume(t testing.TB, file []byte, body string) string {
	t.Helper()
	dir := t.TempDir()
	Check(t, os.WriteFile(filepath.Join(dir, "part.FCStd"), file, 0o600))
	out := RunFreeCAD(t, FreeCADs(t)[0], dir, fmt.Sprintf(`
import FreeCAD as App
doc = App.openDocument(%q)
doc.recompute()
print("\nVOLUME %%.3f" %% doc.getObject(%q).Shape.Volume, flush=True)`, filepath.Join(dir, "part.FCStd"), body))
	_, volume, found := strings.Cut(out, "\nVOLUME ")
	if !found {
		t.Fatalf("FreeCAD could not measure %s:\n%s", body, out)
	}
	return strings.Fields(volume)[0]
}

// Edited returns a file before and after its first "Pad" or "Pocket" is made 5% longer, as
// FreeCAD saves them. The model is a Python expression that fills doc, or the path of a file.
func Edited(t testing.TB, model, kind string) (before, after string) {
	t.Helper()
	shell := NewShell(t)
	log := RunFreeCAD(t, FreeCADs(t)[0], shell.Dir, fmt.Sprintf(`
import os, sys
import FreeCAD as App
os.chdir(%q)
sys.path.insert(0, ".")
import models
model = %q
doc = App.openDocument(model) if os.path.isfile(model) else App.newDocument()
os.path.isfile(model) or eval(model, {**vars(models), "doc": doc})
doc.saveAs(os.path.abspath("before.FCStd"))
App.closeDocument(doc.Name)
doc = App.openDocument(os.path.abspath("before.FCStd"))
feature = [o for o in doc.findObjects("PartDesign::%s") if o.Type == "Length"][0]
feature.Length *= 1.05
assert doc.recompute() and feature.isValid()
doc.saveAs(os.path.abspath("after.FCStd"))`, shell.Dir, model, kind))
	if shell.Read("after.FCStd") == "" {
		t.Fatalf("FreeCAD could not edit %s:\n%s", model, log)
	}
	return shell.Read("before.FCStd"), shell.Read("after.FCStd")
}
