package testkit

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"
)

var built struct {
	once sync.Once
	dir  string
	err  error
	log  []byte
}

// firstDir is read before any test can leave it.
var firstDir, _ = os.Getwd()

// Root returns the directory of the product's module.
func Root() string {
	for dir := firstDir; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "cmd", "interlock", "main.go")); err == nil {
			return dir
		}
	}
	panic("the tests must run inside the repository")
}

// Binary builds the interlock command, once, and returns its path.
func Binary(t testing.TB) string {
	t.Helper()
	if path := os.Getenv("INTERLOCK_TEST_BINARY"); path != "" {
		return path
	}
	built.once.Do(func() {
		if built.dir, built.err = os.MkdirTemp("", "interlock-bin-"); built.err == nil {
			built.log, built.err = exec.CommandContext(t.Context(), "go", "build", "-C", Root(), "-o", built.dir, "./cmd/interlock").CombinedOutput()
		}
	})
	if built.err != nil {
		t.Fatalf("go build: %v\n%s", built.err, built.log)
	}
	return filepath.Join(built.dir, "interlock")
}

// Shell runs the interlock command as one person on one machine.
type Shell struct {
	Dir    string
	Env    []string
	Binary string // another build to run, such as a release
	t      testing.TB
}

// NewShell returns a Shell with an empty home and working directory, and with
// no INTERLOCK_ variables but those given.
func NewShell(t testing.TB, env ...string) *Shell {
	t.Helper()
	inherited := slices.DeleteFunc(os.Environ(), func(v string) bool {
		return strings.HasPrefix(v, "INTERLOCK_") && !strings.HasPrefix(v, "INTERLOCK_PG_BIN=")
	})
	return &Shell{Dir: t.TempDir(), Env: slices.Concat(inherited, []string{"INTERLOCK_HOME=" + t.TempDir()}, env), t: t}
}

// Shell returns a Shell in which the user is logged in.
func (u *User) Shell() *Shell {
	return NewShell(u.node.t, "INTERLOCK_URL="+u.node.URL, "INTERLOCK_TOKEN="+u.Token)
}

// Command returns an interlock command that is ready to start.
func (s *Shell) Command(args ...string) *exec.Cmd {
	s.t.Helper()
	binary := s.Binary
	if binary == "" {
		binary = Binary(s.t)
	}
	cmd := exec.Command(binary, args...) //nolint:noctx // its starter ends it
	cmd.Dir, cmd.Env = s.Dir, s.Env
	return cmd
}

// Run runs a command that should succeed, and returns its standard output.
func (s *Shell) Run(args ...string) string {
	s.t.Helper()
	out, _ := s.Exits(0, args...)
	return out
}

// Exits runs a command, checks its exit status, and returns what it printed.
func (s *Shell) Exits(status int, args ...string) (stdout, stderr string) {
	s.t.Helper()
	var out, errOut bytes.Buffer
	cmd := s.Command(args...)
	cmd.Stdout, cmd.Stderr = &out, &errOut
	if err := cmd.Run(); cmd.ProcessState.ExitCode() != status {
		s.t.Fatalf("interlock %q: %v, want status %d\n%s%s", args, err, status, &out, &errOut)
	}
	return out.String(), errOut.String()
}

// Fails runs a command that should fail with an error that names the cause.
func (s *Shell) Fails(cause string, args ...string) {
	s.t.Helper()
	_, stderr := s.Exits(1, args...)
	Contains(s.t, stderr, cause)
}

// Process is a command running in the background.
type Process struct {
	*exec.Cmd
	t     testing.TB
	lines chan string
}

// Start runs a command until it is signalled or the test ends.
func (s *Shell) Start(args ...string) *Process {
	s.t.Helper()
	return Background(s.t, s.Command(args...))
}

// Background starts any program, which is terminated when the test ends.
func Background(t testing.TB, cmd *exec.Cmd) *Process {
	t.Helper()
	p := &Process{cmd, t, make(chan string, 100_000)}
	r, w, err := os.Pipe()
	Check(t, err)
	cmd.Stdout, cmd.Stderr = w, w
	Check(t, errors.Join(cmd.Start(), w.Close()))
	go func() {
		defer close(p.lines)
		defer r.Close()
		for lines := bufio.NewScanner(r); lines.Scan(); {
			p.lines <- lines.Text()
		}
	}()
	t.Cleanup(func() { p.End(syscall.SIGTERM) })
	return p
}

// Await reads output up to a line that contains text, and returns the rest of that line.
func (p *Process) Await(text string) string {
	p.t.Helper()
	var seen []string
	for timeout := time.After(2 * Patience); ; {
		select {
		case line, open := <-p.lines:
			if _, rest, found := strings.Cut(line, text); found {
				return rest
			}
			if seen = append(seen, line); open {
				continue
			}
		case <-timeout:
		}
		p.t.Fatalf("%q did not print %q, but:\n%s", p.Args, text, strings.Join(seen, "\n"))
	}
}

// For returns the process as another test, such as a subtest, waits for it.
func (p *Process) For(t testing.TB) *Process { return &Process{p.Cmd, t, p.lines} }

// Printed returns the output that has not been read yet.
func (p *Process) Printed() (lines []string) {
	for range len(p.lines) {
		lines = append(lines, <-p.lines)
	}
	return lines
}

// End sends a signal, waits for the process, and returns its exit status.
// Windows has no signals, so there any but 0 kills it.
func (p *Process) End(signal syscall.Signal) int {
	if p.ProcessState == nil {
		if runtime.GOOS == "windows" && signal != 0 {
			signal = syscall.SIGKILL
		}
		_ = p.Process.Signal(signal)
		defer time.AfterFunc(2*Patience, func() { _ = p.Process.Kill() }).Stop()
		_ = p.Wait()
	}
	return p.ProcessState.ExitCode()
}

// Memory returns a figure from Linux's account of the process, such as VmRSS or VmHWM, in bytes.
func (p *Process) Memory(figure string) float64 {
	p.t.Helper()
	status := Must(os.ReadFile(fmt.Sprintf("/proc/%d/status", p.Process.Pid)))(p.t)
	_, after, _ := strings.Cut(string(status), figure+":")
	return 1024 * Must(strconv.ParseFloat(strings.Fields(after)[0], 64))(p.t)
}
