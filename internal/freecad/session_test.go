package freecad_test

import (
	"bufio"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/interlock-cad/interlock/internal/freecad/document"
	"github.com/interlock-cad/interlock/internal/freecad/steps"
	"github.com/interlock-cad/interlock/internal/samples"
	. "github.com/interlock-cad/interlock/internal/testkit"
)

// session is a FreeCAD that keeps a document open, and runs testdata/in_place.py.
type session struct {
	t       *testing.T
	command string
	env     []string
	home    string
	dir     string // for the files that it saves
	files   int

	process *exec.Cmd
	calls   *os.File
	answers *json.Decoder
}

func newSession(t *testing.T, command string) *session {
	t.Helper()
	s := &session{t: t, command: command, home: t.TempDir(), dir: t.TempDir()}
	Check(t, os.WriteFile(filepath.Join(s.home, "models.py"), []byte(samples.Models), 0o600))
	s.env = append(os.Environ(), "HOME="+s.home, "TMPDIR="+s.home, "LC_ALL=C.UTF-8", "SCRIPTS="+Must(filepath.Abs("testdata"))(t),
		"ADDON="+Must(filepath.Abs("../../integrations/freecad/interlock_freecad"))(t))
	t.Cleanup(s.stop)
	return s
}

// inWindow makes the session one with a window, on a screen of its own.
func (s *session) inWindow() *session {
	t := s.t
	t.Helper()
	screen := exec.Command(Program(t, "Xvfb"), "-displayfd", "1", "-screen", "0", "1024x768x24", "-nolisten", "tcp")
	out := Must(screen.StdoutPipe())(t)
	Check(t, screen.Start())
	t.Cleanup(func() { s.stop(); _, _ = screen.Process.Signal(syscall.SIGTERM), screen.Wait() })
	settings := filepath.Join(s.home, "user.cfg")
	Check(t, os.WriteFile(settings, []byte(`<?xml version="1.0"?><FCParameters><FCParamGroup Name="Root"><FCParamGroup Name="BaseApp">
<FCParamGroup Name="Preferences"><FCParamGroup Name="General"><FCText Name="AutoloadModule">PartDesignWorkbench</FCText></FCParamGroup>
</FCParamGroup></FCParamGroup></FCParamGroup></FCParameters>`), 0o600))
	s.command = Program(t, strings.Replace(s.command, "freecadcmd", "freecad", 1))
	s.env = append(s.env, "DISPLAY=:"+strings.TrimSpace(Must(bufio.NewReader(out).ReadString('\n'))(t)))
	return s
}

func (s *session) start() {
	t := s.t
	t.Helper()
	callsOut, calls, errCalls := os.Pipe()
	answers, answersIn, errAnswers := os.Pipe()
	Check(t, errors.Join(errCalls, errAnswers))
	log := Must(os.Create(filepath.Join(s.home, "log")))(t)
	s.process = exec.CommandContext(t.Context(), s.command, "-u", filepath.Join(s.home, "user.cfg"), Must(filepath.Abs("testdata/in_place.py"))(t))
	s.process.Dir, s.process.Env, s.process.ExtraFiles = s.home, s.env, []*os.File{callsOut, answersIn}
	s.process.Stdout, s.process.Stderr = log, log
	Check(t, errors.Join(s.process.Start(), callsOut.Close(), answersIn.Close(), log.Close()))
	t.Cleanup(func() { _ = answers.Close() })
	s.calls, s.answers = calls, json.NewDecoder(answers)
}

func (s *session) stop() {
	if s.process != nil {
		_, _, _ = s.calls.Close(), s.process.Process.Kill(), s.process.Wait()
		s.process = nil
	}
}

// try calls a function of the script. After a crash, the next call starts FreeCAD again.
func (s *session) try(result any, call ...any) error {
	if s.process == nil {
		s.start()
	}
	answer := struct {
		Value any
		Error string
	}{Value: result}
	if err := cmp.Or(json.NewEncoder(s.calls).Encode(call), s.answers.Decode(&answer)); err != nil {
		s.stop()
		return fmt.Errorf("FreeCAD has crashed in %s:\n%s", call[0], s.log())
	} else if answer.Error != "" {
		return errors.New(answer.Error)
	}
	return nil
}

func (s *session) log() string {
	log, _ := os.ReadFile(filepath.Join(s.home, "log"))
	return string(log[max(0, len(log)-2500):])
}

func (s *session) do(call ...any) {
	s.t.Helper()
	Check(s.t, s.try(nil, call...))
}

func (s *session) ask(expression string) (value string) {
	s.t.Helper()
	Check(s.t, s.try(&value, "ask", expression))
	return value
}

func (s *session) newPath() string {
	s.files++
	return filepath.Join(s.dir, fmt.Sprintf("saved%d.FCStd", s.files))
}

func (s *session) snapshot() string {
	s.t.Helper()
	path := s.newPath()
	s.do("save", path)
	return path
}

// edited opens a file, or for "" a new document, makes some edits that can be undone, and returns a snapshot.
func (s *session) edited(path string, edits ...string) string {
	s.t.Helper()
	own := ""
	if path != "" { // FreeCAD opens a file only once, and this one may be a target later
		own = s.newPath()
		copyIfThere(s.t, path, own)
	}
	s.do("load", own)
	for _, edit := range edits {
		s.do("edit", edit)
	}
	return s.snapshot()
}

func (s *session) open(path string) *document.Document {
	s.t.Helper()
	return read(s.t, Must(os.ReadFile(path))(s.t))
}

// The ways in which an update can end.
const (
	inPlace  = "in place"
	refused  = "reloaded by the plan"
	rejected = "reloaded by the check"
	wrong    = "wrong"
)

// update is how the open document was brought to a target.
type update struct {
	verdict, why string
	plan         steps.Plan
	snapshot     string
}

// bring changes the open document, of which window is a snapshot, into target as the agent
// would, and judges the result by opening and recomputing the target.
func (s *session) bring(window, target string) (u update) {
	s.t.Helper()
	u = update{verdict: inPlace, plan: steps.Between(s.open(window), s.open(target)), snapshot: window}
	defer func() { s.keep(u, window, target) }()
	if u.plan.Reload != "" {
		return update{verdict: refused, why: u.plan.Reload}
	}
	var taken struct{ Error string }
	var found, unlike []string
	if len(u.plan.Steps) > 0 {
		u.snapshot = s.newPath()
		if err := s.try(&taken, "take", u.plan, target); err != nil {
			return update{verdict: wrong, why: err.Error()}
		}
		if err := s.try(nil, "save", u.snapshot); err != nil {
			return update{verdict: wrong, why: err.Error()}
		}
		found = steps.Check(s.open(u.snapshot), s.open(target))
	}
	switch err := s.try(&unlike, "compare", target); {
	case len(found) > 0:
		u.verdict, u.why = rejected, fmt.Sprintf("%.400q %s(%d real differences)", found, taken.Error, len(unlike))
	case err != nil:
		u.verdict, u.why = wrong, err.Error()
	case len(unlike) > 0:
		u.verdict, u.why = wrong, fmt.Sprintf("%.900s", strings.Join(unlike, "\n"))
	}
	return u
}

// keep copies the files of an update that was not made in place to a folder below INTERLOCK_KEEP.
func (s *session) keep(u update, window, target string) {
	t, root := s.t, os.Getenv("INTERLOCK_KEEP")
	t.Helper()
	if root == "" || u.verdict == inPlace {
		return
	}
	Check(t, os.MkdirAll(root, 0o700))
	dir := Must(os.MkdirTemp(root, "update"))(t)
	for as, path := range map[string]string{"window": window, "target": target, "applied": u.snapshot} {
		copyIfThere(t, path, filepath.Join(dir, as+".FCStd"))
	}
	Check(t, os.WriteFile(filepath.Join(dir, "plan.json"), Must(json.Marshal(u.plan))(t), 0o600))
	Check(t, os.WriteFile(filepath.Join(dir, "why.txt"), []byte(u.why+"\n"+s.log()), 0o600))
}
