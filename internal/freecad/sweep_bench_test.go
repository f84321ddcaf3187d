package freecad_test

import (
	"cmp"
	"encoding/json"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"testing"

	. "github.com/interlock-cad/interlock/internal/testkit"
)

// sweeper has one release of FreeCAD do the tasks of testdata/sweep.py.
type sweeper struct {
	t       *testing.T
	command string
	queue   []sweepTask

	Release string
	Names   []string // of the specimens
}

// sweepTask is a call of a function in sweep.py. Its answer is kept in a file,
// so a later run in the same folder does not ask FreeCAD again.
type sweepTask struct {
	arguments map[string]any
	file      string
	answer    any
}

// failure is the part of an answer that says why a task could not be done.
type failure struct{ Error string }

func newSweeper(t *testing.T, command string) *sweeper {
	s := &sweeper{t: t, command: command}
	s.ask("names", filepath.Join(t.TempDir(), "names"), s, map[string]any{})
	s.wait()
	return s
}

// ask queues a task. The answer is filled in by wait.
func (s *sweeper) ask(function, file string, answer any, arguments map[string]any) {
	arguments["do"], arguments["answer"] = function, file+".json"
	s.queue = append(s.queue, sweepTask{arguments, file + ".json", answer})
}

// wait does the queued tasks in as few runs of FreeCAD as their time allows.
func (s *sweeper) wait() {
	t := s.t
	log, before := "", -1
	for {
		var open []sweepTask
		var job []map[string]any
		for _, task := range s.queue {
			text, err := os.ReadFile(task.file)
			if errors.Is(err, fs.ErrNotExist) {
				open, job = append(open, task), append(job, task.arguments)
				continue
			}
			Check(t, cmp.Or(err, json.Unmarshal(text, task.answer)))
		}
		if s.queue = open; len(open) == 0 {
			return
		}
		if len(open) == before {
			t.Fatalf("%s did none of its tasks:\n%s", s.command, log[max(0, len(log)-2000):])
		}
		dir := t.TempDir()
		Check(t, os.WriteFile(filepath.Join(dir, "job"), Must(json.Marshal(job))(t), 0o600))
		env := []string{"JOB=" + filepath.Join(dir, "job"), "SCRIPTS=" + Must(filepath.Abs("testdata"))(t)}
		log, before = RunFreeCAD(t, s.command, dir, string(Must(os.ReadFile("testdata/sweep.py"))(t)), env...), len(open)
	}
}
