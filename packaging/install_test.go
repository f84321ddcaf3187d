package packaging_test

import (
	"archive/zip"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"testing"

	"github.com/interlock-cad/interlock/internal/server/config"

	. "github.com/interlock-cad/interlock/internal/testkit"
)

func run(t *testing.T, shell *Shell, program string, args ...string) string {
	t.Helper()
	cmd := exec.Command(program, args...)
	cmd.Dir, cmd.Env = shell.Dir, shell.Env
	out, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%s %q: %v\n%s", program, args, err, out)
	}
	return string(out)
}

func TestThePackageAndTheArchiveRunTheDemo(t *testing.T) {
	NeedPostgres(t)
	dpkg, shell := Program(t, "dpkg-deb"), NewShell(t, "VERSION=v1.2.3", "RELEASE_GO=local")
	shell.Env = append(shell.Env, "DIST="+shell.Dir)
	run(t, shell, filepath.Join(Root(), "scripts", "release"), "linux/"+runtime.GOARCH)
	run(t, shell, "sha256sum", "--check", "SHA256SUMS")
	deb, archive := "interlock_1.2.3_"+runtime.GOARCH+".deb", "interlock_1.2.3_linux_"+runtime.GOARCH
	Contains(t, run(t, shell, dpkg, "--field", deb), "Version: 1.2.3", "Depends: postgresql")
	run(t, shell, dpkg, "--extract", deb, "root")
	run(t, shell, "tar", "-xf", archive+".tar.gz")
	Equal(t, Hash(shell.Read(archive+"/interlock")), Hash(shell.Read("root/usr/bin/interlock")))

	addOn := Must(zip.OpenReader(shell.Path("interlock_1.2.3_freecad-addon.zip")))(t)
	defer addOn.Close()
	for name, want := range map[string]bool{"package.xml": true, "InitGui.py": true, "interlock_freecad/binary.py": true, "interlock_freecad/binary.txt": false} {
		_, err := fs.Stat(addOn, "Interlock/"+name)
		Equal(t, err == nil, want)
	}

	binary := shell.Path("root/usr/bin/interlock")
	Equal(t, run(t, shell, binary, "--version"), "interlock version 1.2.3\n")
	Contains(t, run(t, shell, binary, "demo"), "Done.")
	Contains(t, run(t, shell, "bash", "-c", ". root/usr/share/bash-completion/completions/interlock; complete -p"), "interlock")
	Contains(t, shell.Read("root/lib/systemd/system/interlock.service"), "--config /etc/interlock/interlock.yaml")
	Equal(t, Must(config.Load(shell.Path("root/etc/interlock/interlock.yaml"), func(string) string { return "" }))(t).Data, "/var/lib/interlock")
}

// The clone has what git would commit, so it shows a needed file that is ignored.
func TestAnInstallFromGitRunsTheDemo(t *testing.T) {
	NeedPostgres(t)
	git, shell := Program(t, "git"), NewShell(t)
	shell.Env = append(shell.Env, "GOBIN="+shell.Dir, "CGO_ENABLED=0")
	run(t, shell, git, "init", "--bare", "origin")
	for _, args := range [][]string{{"add", "--all"}, {"commit", "--no-gpg-sign", "--message", "Everything"}} {
		run(t, shell, git, append([]string{"--git-dir", shell.Path("origin"), "--work-tree", Root(), "-c", "user.name=test", "-c", "user.email=test@example.com"}, args...)...)
	}
	run(t, shell, git, "clone", "file://"+shell.Path("origin"), "clone")
	run(t, shell, "go", "install", "-C", "clone", "-trimpath", "./cmd/interlock")
	Check(t, os.RemoveAll(shell.Path("clone")))
	Contains(t, run(t, shell, shell.Path("interlock"), "demo"), "Done.")
}
