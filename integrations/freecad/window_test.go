package freecad_test

import (
	"bufio"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/interlock-cad/interlock/internal/durable"

	. "github.com/interlock-cad/interlock/internal/testkit"
)

// settings are those of a user who has seen FreeCAD's start page, and autosaves often.
const settings = `<?xml version="1.0" encoding="UTF-8"?>
<FCParameters><FCParamGroup Name="Root"><FCParamGroup Name="BaseApp"><FCParamGroup Name="Preferences">
<FCParamGroup Name="General"><FCText Name="AutoloadModule">PartDesignWorkbench</FCText></FCParamGroup>
<FCParamGroup Name="Mod">
<FCParamGroup Name="Interlock"><FCInt Name="AutosaveSeconds" Value="2"/></FCParamGroup>
<FCParamGroup Name="Start"><FCBool Name="ShowOnStartup" Value="0"/><FCBool Name="Migration2024Complete" Value="1"/></FCParamGroup>
</FCParamGroup>
</FCParamGroup></FCParamGroup></FCParamGroup></FCParameters>`

// window is one person's FreeCAD, on a screen of its own. Its shell is in their folder of the project P.
type window struct {
	*Shell
	t       testing.TB
	owner   testing.TB // for as long as which FreeCAD runs
	name    string
	command string
	home    string
	line    *line
	process *Process
	input   io.Writer
}

// line is a workstation's way to the server.
type line struct {
	*httptest.Server
	down atomic.Bool
}

func newLine(t testing.TB, to string) *line {
	l, proxy := &line{}, httputil.NewSingleHostReverseProxy(Must(url.Parse(to))(t))
	proxy.ErrorLog = log.New(io.Discard, "", 0)
	l.Server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if l.down.Load() {
			panic(http.ErrAbortHandler)
		}
		proxy.ServeHTTP(w, r)
	}))
	t.Cleanup(func() { l.cut(); l.Close() })
	return l
}

func (l *line) cut()  { l.down.Store(true); l.CloseClientConnections() }
func (l *line) mend() { l.down.Store(false) }

// newWindow installs the add-on for a user. Command is FreeCAD's without a window.
func newWindow(t testing.TB, command string, n *Node, user *User) *window {
	t.Helper()
	screen := exec.Command(Program(t, "Xvfb"), "-displayfd", "1", "-screen", "0", "1440x860x24", "-nolisten", "tcp")
	display := Must(bufio.NewReader(started(t, screen)).ReadString('\n'))(t)

	w := &window{t: t, owner: t, name: user.Name, command: strings.Replace(command, "freecadcmd", "freecad", 1), home: t.TempDir(), line: newLine(t, n.URL)}
	w.Shell = NewShell(t, "INTERLOCK_URL="+w.line.URL, "INTERLOCK_TOKEN="+user.Token)
	w.Env = append(w.Env, "HOME="+w.home, "TMPDIR="+t.TempDir(), "LC_ALL=C.UTF-8", "DISPLAY=:"+strings.TrimSpace(display))
	w.Env = slices.DeleteFunc(w.Env, func(v string) bool { return strings.HasPrefix(v, "XDG_") })
	for _, release := range []string{"", "v1-1", "v26-3"} { // from 1.1 on, each has directories of its own
		Check(t, durable.WriteFile(filepath.Join(w.home, ".config", "FreeCAD", release, "user.cfg"), []byte(settings)))
		Check(t, os.MkdirAll(filepath.Join(w.home, ".local", "share", "FreeCAD", release), 0o700))
	}
	w.Run("freecad", "install")
	Check(t, os.CopyFS(w.home, os.DirFS("testdata")))
	return w
}

// start runs FreeCAD. Whatever is asked of it next waits until it is there.
func (w *window) start() {
	cmd := exec.Command(Program(w.t, w.command), filepath.Join(w.home, "remote.py"))
	cmd.Env, cmd.Dir = w.Env, w.home
	w.input = Must(cmd.StdinPipe())(w.t)
	w.process = Background(w.owner, cmd)
}

// open opens a file of the folder, and waits until the add-on follows it.
func (w *window) open(name string) {
	w.t.Helper()
	w.do(`open_file(%q)`, w.Path(name))
	w.until("followed() and followed().tracked", "True")
}

// started runs a program until the test ends, and returns its output.
func started(t testing.TB, cmd *exec.Cmd) io.Reader {
	t.Helper()
	out := Must(cmd.StdoutPipe())(t)
	Check(t, cmd.Start())
	t.Cleanup(func() { _, _ = cmd.Process.Signal(syscall.SIGTERM), cmd.Wait() })
	return out
}

// ask evaluates an expression in FreeCAD's main thread.
func (w *window) ask(format string, args ...any) string {
	w.t.Helper()
	Must(fmt.Fprintf(w.input, format+"\n", args...))(w.t)
	for {
		printed := w.process.For(w.t).Await("")
		if answer, ok := strings.CutPrefix(printed, "=> "); ok {
			return answer
		}
		if strings.Contains(printed, "/interlock_freecad/") { // in a traceback
			w.t.Errorf("%s's add-on: %s", w.name, printed)
		} else if strings.TrimSpace(printed) != "" && testing.Verbose() {
			w.t.Logf("%s: %s", w.name, printed)
		}
	}
}

// do evaluates an expression that has no value.
func (w *window) do(format string, args ...any) {
	w.t.Helper()
	Equal(w.t, w.ask(format, args...), "None")
}

// until waits for an expression's value to have some text in it.
func (w *window) until(expression, text string) {
	w.t.Helper()
	var got string
	for deadline := time.Now().Add(Patience); time.Now().Before(deadline); time.Sleep(50 * time.Millisecond) {
		if got = w.ask("%s", expression); strings.Contains(got, text) {
			return
		}
	}
	w.t.Fatalf("for %s, %s is %q, without %q\n%s", w.name, expression, got, text, w.ask("shown(), followed() and followed().about"))
}

func (w *window) sees(texts ...string) {
	w.t.Helper()
	for _, text := range texts {
		w.until("shown()", text)
	}
}

// click presses a button of the add-on's, as soon as there is one.
func (w *window) click(title string) {
	w.t.Helper()
	w.until(fmt.Sprintf("click(%q)", title), "None")
}
