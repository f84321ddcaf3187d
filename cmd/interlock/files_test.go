package main_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/interlock-cad/interlock/internal/samples"

	. "github.com/interlock-cad/interlock/internal/testkit"
)

// withSamples returns a shell in a folder that has the samples, and no server.
func withSamples(t *testing.T) *Shell {
	t.Helper()
	t.Parallel()
	shell := NewShell(t)
	for _, name := range []string{"bracket", "wide", "narrow", "hole", "resaved", "assembly"} {
		Check(t, os.WriteFile(filepath.Join(shell.Dir, name), samples.File("0.20", name), 0o600))
	}
	return shell
}

func TestMergeDiffAndGraph(t *testing.T) {
	shell := withSamples(t)
	Equal(t, shell.Run("diff", "bracket", "wide"), "Sketch: width 60 mm → 80 mm\n")
	Equal(t, shell.Run("diff", "bracket", "resaved", "--json"), "[]\n")

	conflicts, _ := shell.Exits(1, "merge", "bracket", "wide", "narrow", "-o", "out")
	Contains(t, conflicts, "Sketch.Constraints", "ours:   width 80 mm", "theirs: width 50 mm")
	for cause, args := range map[string][]string{
		"open missing":    {"missing", "wide", "hole", "-o", "out"},
		"output":          {"bracket", "wide", "hole"},
		"usage":           {"bracket", "-o", "out"},
		`conflict at "x"`: {"bracket", "wide", "narrow", "-o", "out", "--ours", "x", "--all", "theirs"},
	} {
		_, stderr := shell.Exits(2, append([]string{"merge"}, args...)...)
		Contains(t, stderr, cause)
	}
	shell.Fails("open out", "graph", "out")
	shell.Run("merge", "bracket", "wide", "narrow", "-o", "out", "--theirs", "Sketch")
	Equal(t, shell.Run("diff", "narrow", "out"), "")

	Contains(t, shell.Run("graph", "bracket"), "Sketch (Sketcher::SketchObject) → Pad\n", "Body001 (PartDesign::Body) holds ")
	Contains(t, shell.Run("graph", "assembly"), "uses the file bracket.FCStd")
	Contains(t, shell.Run("graph", "bracket", "--dot"), "digraph", `"Sketch" -> "Pad"`)
	admin := Start(t).Admin
	admin.NewItem("A")
	admin.Do("PUT /api/items/A/dag", shell.Run("graph", "bracket", "--json")).Is(200)
}

// The set-up is taken from the manual, so that it is the manual that is tested.
func TestARezippedFileIsReadAndItsFlawIsNamed(t *testing.T) {
	t.Parallel()
	const flaw = "FreeCAD needs Document.xml first"
	sample := func(name string) string { return string(samples.File("0.20", name)) }
	editor := Start(t).Editor("editor")
	shell, rezipped := editor.Shell(), Rezip(t, sample("wide"), slices.Reverse)
	shell.Write("part.FCStd", sample("bracket"))
	shell.Run("import", ".")
	for name, content := range map[string]string{"base": sample("bracket"), "hole": sample("hole"), "narrow": sample("narrow"), "part.FCStd": rezipped} {
		shell.Write(name, content)
	}
	says := func(status, times int, result string, args ...string) {
		t.Helper()
		stdout, stderr := shell.Exits(status, args...)
		if Contains(t, stdout, result); strings.Count(stdout+stderr, flaw) != times {
			t.Errorf("%q should name the flaw %d times:\n%s%s", args, times, stdout, stderr)
		}
	}
	says(0, 1, "width 60 mm → 80 mm", "diff", "base", "part.FCStd")
	says(0, 1, "Pad", "graph", "part.FCStd")
	says(1, 1, "width 50 mm", "merge", "base", "part.FCStd", "narrow", "-o", "out")
	says(0, 1, "Merged", "merge", "base", "part.FCStd", "hole", "-o", "out")
	says(0, 0, "Pad", "graph", "out")

	says(0, 1, "pushed", "push", "part.FCStd")
	says(0, 1, "width 60 mm → 80 mm", "diff", "--item", "part", "1")
	editor.Push("part", sample("hole"), `{"base_hash": %q}`, Hash(sample("bracket"))).Has(`{"merged": true}`)
	Equal(t, Volume(t, []byte(editor.File("part", "")), "Body"), "24695.221")

	shell.Write("part.FCStd", Rezip(t, sample("narrow"), slices.Reverse))
	Contains(t, shell.Run("sync"), "merged")
	says(0, 0, "width 60 mm → 50 mm", "diff", "base", "part.FCStd")
}

func TestAsGitDrivers(t *testing.T) {
	shell := withSamples(t)
	Program(t, "git")
	manual := string(Must(os.ReadFile("../../docs/merging.md"))(t))
	setUp := regexp.MustCompile("(?s)## With git.*?```sh\n(.*?)```").FindStringSubmatch(manual)[1]
	script := exec.Command(Program(t, "bash"), "-ec", `
		git init -q -b main repo; cd repo; git config user.name test; git config user.email test@example.com
		`+setUp+`
		commit() { git checkout -q -B "$1" $2; cp "../$1" "my part.FCStd"; git add -A; git commit -qm "$1"; }
		commit bracket; commit narrow bracket; commit hole bracket; commit wide bracket
		git merge -q --no-edit hole; git diff bracket; git log -p -1 narrow; git show --ext-diff bracket
		if git merge narrow; then exit 1; fi; git status --short; cp "my part.FCStd" ../out`)
	script.Dir, script.Env = shell.Dir, append(slices.Clone(shell.Env), "HOME="+t.TempDir(), "PATH="+filepath.Dir(Binary(t))+":"+os.Getenv("PATH"))
	out, err := script.CombinedOutput()
	if err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	Contains(t, string(out), "my part.FCStd:\nSketch: width 60 mm → 80 mm\nSketch001: radius 4 mm → 6 mm\n",
		"+  Sketch: width 50 mm", "my part.FCStd:\nadded", "width was given two values", `UU "my part.FCStd"`)
	Equal(t, Volume(t, Must(os.ReadFile(filepath.Join(shell.Dir, "out")))(t), "Body"), "24695.221")
}

func TestResolveFromTheCommandLine(t *testing.T) {
	t.Parallel()
	editor := Start(t).Editor("editor")
	shell, base := editor.Shell(), samples.File("1.0", "bracket")
	editor.NewItem("A")
	editor.Revise("A", string(base), "draft")
	shell.Fails("no kept push", "resolve", "A")
	for _, name := range []string{"narrow", "wide_hole"} {
		editor.Push("A", string(samples.File("1.0", name)), `{"base_hash": %q}`, Hash(base))
	}
	listed, _ := shell.Exits(1, "resolve", "A")
	Contains(t, listed, "Sketch.Constraints", "width 80 mm")
	Contains(t, shell.Run("resolve", "A", "--ours", "Sketch.Constraints"), "left out of theirs: Sketch: width 60 mm → 50 mm", "Resolved")
	Equal(t, shell.Run("diff", "--item", "A", "1"), "Sketch: width 60 mm → 80 mm\nSketch001: radius 4 mm → 6 mm\n")
}
