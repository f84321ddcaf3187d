package compat_test

import (
	"bytes"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	. "github.com/interlock-cad/interlock/internal/testkit"
)

// scratch holds the releases' sources and binaries, which the tests share.
var scratch string

func TestMain(m *testing.M) {
	var err error
	if scratch, err = os.MkdirTemp("", "interlock-releases-"); err != nil {
		panic(err)
	}
	defer os.RemoveAll(scratch)
	Main(m)
}

// release is a released commit, checked out and built.
type release struct{ source, binary string }

var builds sync.Map // of each commit, a func() (release, error) that builds it once

// eachRelease runs a test against every commit in releases.txt.
func eachRelease(t *testing.T, test func(*testing.T, release)) {
	t.Parallel()
	for line := range strings.Lines(string(Must(os.ReadFile("releases.txt"))(t))) {
		commit := strings.TrimSpace(line)
		if commit == "" || commit[0] == '#' {
			continue
		}
		t.Run(fmt.Sprintf("%.7s", commit), func(t *testing.T) {
			t.Parallel()
			if _, err := run(Root(), Program(t, "git"), "cat-file", "-e", commit+"^{commit}"); err != nil {
				Missing(t, "the released commit "+commit+" is not in this clone's history; a shallow one needs `git fetch --unshallow`")
			}
			once, _ := builds.LoadOrStore(commit, sync.OnceValues(func() (release, error) { return build(commit) }))
			test(t, Must(once.(func() (release, error))())(t))
		})
	}
}

// build uses the release's own go.mod, and the flags and build cache of the tests.
func build(commit string) (release, error) {
	r := release{filepath.Join(scratch, commit), filepath.Join(scratch, commit+"-bin", "interlock")}
	if err := os.Mkdir(r.source, 0o700); err != nil {
		return r, err
	}
	for _, command := range [][]string{
		{"git", "archive", "-o", r.source + ".tar", commit},
		{"tar", "-xf", r.source + ".tar", "-C", r.source},
		{"go", "build", "-C", r.source, "-buildvcs=false", "-o", r.binary, "./cmd/interlock"},
	} {
		if _, err := run(Root(), command[0], command[1:]...); err != nil {
			return r, err
		}
	}
	return r, nil
}

// shell returns a Shell that runs the release's commands.
func (r release) shell(t *testing.T, env ...string) *Shell {
	shell := NewShell(t, env...)
	shell.Binary = r.binary
	return shell
}

// run returns a program's standard output, or an error with all that it printed.
func run(dir, program string, args ...string) (string, error) {
	var out, errOut bytes.Buffer
	cmd := exec.Command(program, args...)
	cmd.Dir, cmd.Stdout, cmd.Stderr = dir, &out, &errOut
	if err := cmd.Run(); err != nil {
		return "", fmt.Errorf("%s %s: %w\n%s%s", filepath.Base(program), strings.Join(args, " "), err, &out, &errOut)
	}
	return out.String(), nil
}

var tools = filepath.Join(Root(), "scripts", "compat")

// goTool builds a program of scripts/compat/go.mod, and returns its path.
func goTool(t *testing.T, name string) string {
	t.Helper()
	return strings.TrimSpace(Must(run(tools, "go", "tool", "-n", name))(t))
}

// dependOnSources tells go test that a result must not outlive a change to the
// tree. It cannot see what the programs that a test starts have read.
func dependOnSources(t *testing.T) {
	t.Helper()
	Check(t, filepath.WalkDir(Root(), func(path string, entry fs.DirEntry, err error) error {
		if err == nil && entry.IsDir() && path != Root() && (entry.Name()[0] == '.' || entry.Name() == "node_modules" || entry.Name() == "data") {
			return filepath.SkipDir
		}
		return err
	}))
}
