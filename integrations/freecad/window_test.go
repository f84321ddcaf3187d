package freecad_test

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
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

// window is one person's FreeCAD, on a screen of its own, with the bracket open.
type window struct {
	*Shell
	t       *testing.T
	process *Process
	input   io.Writer
}

func openWindow(t *testing.T, command string, user *User) *window {
	t.Helper()
	screen := exec.Command(Program(t, "Xvfb"), "-displayfd", "1", "-screen", "0", "1440x860x24", "-nolisten", "tcp")
	display := Must(bufio.NewReader(started(t, screen)).ReadString('\n'))(t)

	home := t.TempDir()
	w := &window{Shell: user.Shell(), t: t}
	w.Env = append(w.Env, "HOME="+home, "LC_ALL=C.UTF-8", "DISPLAY=:"+strings.TrimSpace(display))
	w.Env = slices.DeleteFunc(w.Env, func(v string) bool { return strings.HasPrefix(v, "XDG_") })
	for _, release := range []string{"", "v1-1"} { // from 1.1 on, each has directories of its own
		Check(t, durable.WriteFile(filepath.Join(home, ".config", "FreeCAD", release, "user.cfg"), []byte(settings)))
		Check(t, os.MkdirAll(filepath.Join(home, ".local", "share", "FreeCAD", release), 0o700))
	}
	w.Run("freecad", "install")
	w.Run("subscribe", "item", "bracket", "--policy", "latest")
	w.Run("sync")

	Check(t, os.CopyFS(home, os.DirFS("testdata")))
	cmd := exec.Command(Program(t, command), filepath.Join(home, "remote.py"))
	cmd.Env, cmd.Dir = w.Env, home
	w.input = Must(cmd.StdinPipe())(t)
	w.process = Background(t, cmd)
	w.do(`Gui.getMainWindow().setGeometry(0, 0, 1440, 860)`)
	w.do(`App.openDocument(%q) and None`, w.Path("bracket.FCStd"))
	w.sees("Online as " + user.Name)
	return w
}

// started runs a program until the test ends, and returns its output.
func started(t *testing.T, cmd *exec.Cmd) io.Reader {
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
	return w.process.Await("=> ")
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
	w.t.Fatalf("%s is %q, without %q\n%s", expression, got, text, w.ask("interlock_freecad.controller.panel.notices"))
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
