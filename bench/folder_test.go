package bench_test

import (
	"cmp"
	"fmt"
	"maps"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"syscall"
	"testing"

	. "github.com/interlock-cad/interlock/internal/testkit"
)

// subversion is svnserve on loopback, with one empty repository that anyone may write.
type subversion struct {
	*Process
	url, config string
}

func startSubversion(b *testing.B) *subversion {
	b.Helper()
	repository, address := filepath.Join(b.TempDir(), "designs"), FreeAddress(b)
	Check(b, exec.Command(Program(b, "svnadmin"), "create", repository).Run())
	Check(b, os.WriteFile(filepath.Join(repository, "conf", "svnserve.conf"), []byte("[general]\nanon-access = write\n"), 0o600))
	host, port, _ := net.SplitHostPort(address)
	s := &subversion{url: "svn://" + address + "/", config: b.TempDir(), Process: Background(b,
		exec.Command(Program(b, "svnserve"), "--daemon", "--foreground", "--listen-host", host, "--listen-port", port, "--root", repository))}
	Eventually(b, "svnserve answers", func() bool { return s.command("info", s.url).Run() == nil })
	return s
}

func (s *subversion) command(args ...string) *exec.Cmd {
	return exec.Command("svn", append([]string{"--non-interactive", "--config-dir", s.config}, args...)...)
}

// timed returns the milliseconds that a command takes, which starts with nothing waiting to be written.
func timed(b *testing.B, cmd *exec.Cmd) float64 {
	b.Helper()
	syscall.Sync()
	return milliseconds(b, func() error {
		if out, err := cmd.CombinedOutput(); err != nil {
			return fmt.Errorf("%q: %w\n%s", cmd.Args, err, out[max(0, len(out)-2000):])
		}
		return nil
	})()
}

// BenchmarkFolder times whole commands on a tree of FreeCAD files, in turn with Subversion's. Each import goes
// to a new server. INTERLOCK_FILES is the number of files.
func BenchmarkFolder(b *testing.B) {
	tree := designTree(b, Must(strconv.Atoi(cmp.Or(os.Getenv("INTERLOCK_FILES"), "2000")))(b))
	login := func(b *testing.B, server *interlock) *Shell {
		return NewShell(b, "INTERLOCK_URL="+server.url, "INTERLOCK_TOKEN="+server.token)
	}
	written := func(s *Shell) *Shell {
		for name, content := range tree {
			s.Write("designs/"+name, content)
		}
		return s
	}
	importOurs := func(b *testing.B, server *interlock) float64 {
		author := written(login(b, server))
		defer os.RemoveAll(author.Path("designs"))
		return timed(b, author.Command("import", "designs", "--project", "designs"))
	}
	importTheirs := func(b *testing.B, svn *subversion) float64 {
		author := written(NewShell(b))
		defer os.RemoveAll(author.Path("designs"))
		return timed(b, svn.command("import", "--message", "Imported", author.Path("designs"), svn.url))
	}

	b.Run("import", func(b *testing.B) {
		compare(b, 3, "ms", func() float64 {
			server := startInterlock(b)
			defer server.End(syscall.SIGTERM)
			return importOurs(b, server)
		}, func() float64 {
			svn := startSubversion(b)
			defer svn.End(syscall.SIGTERM)
			return importTheirs(b, svn)
		})
	})

	b.Run("follow", func(b *testing.B) {
		server, svn := startInterlock(b), startSubversion(b)
		importOurs(b, server)
		importTheirs(b, svn)
		var colleague *Shell // a new one, at a new workstation, for each first sync
		clone := func(b *testing.B) float64 {
			colleague = login(b, server)
			return timed(b, colleague.Command("clone", "designs", "ours"))
		}
		checkout := func(b *testing.B) float64 {
			return timed(b, svn.command("checkout", svn.url, colleague.Path("theirs")))
		}
		b.Run("first-sync", func(b *testing.B) {
			compare(b, 3, "ms", func() float64 { return clone(b) }, func() float64 { return checkout(b) })
		})

		clone(b)
		checkout(b)
		if !maps.Equal(colleague.Tree("ours"), tree) {
			b.Fatal("the clone is not the tree that was imported")
		}
		for _, c := range []struct {
			name, ours string
			theirs     []string
		}{{"idle-sync", "sync", []string{"update"}}, {"status", "status", []string{"status", "--show-updates"}}} {
			b.Run(c.name, func(b *testing.B) {
				compare(b, 9, "ms", func() float64 { return timed(b, colleague.Command(c.ours, "ours")) },
					func() float64 { return timed(b, svn.command(append(c.theirs, colleague.Path("theirs"))...)) })
			})
		}
	})
}
