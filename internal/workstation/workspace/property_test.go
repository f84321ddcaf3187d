package workspace_test

import (
	"encoding/json"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/interlock-cad/interlock/client"

	. "github.com/interlock-cad/interlock/internal/testkit"
)

// week is two people at work, each with a folder of each of two projects whose files have the same names.
type week struct {
	*Node
	t       *testing.T
	chance  *rand.Rand
	folders []projectFolder
	saves   int
	story   []string
}

type projectFolder struct {
	*Shell
	user, project string
}

var weekNames = []string{"lid.step", "housing.step", "parts/pin.step", "parts/nut.step", "old/lid.step", "Shaft.step"}

func newWeek(t *testing.T) *week {
	w := &week{Node: Start(t), t: t, chance: rand.New(rand.NewPCG(Seed(), 1))}
	for i, user := range []string{"designer", "machinist"} {
		home := w.Editor(user).Shell()
		for _, project := range []string{"pump", "fan"} {
			shell := *home
			shell.Dir = t.TempDir()
			f := projectFolder{&shell, user, project}
			if w.folders = append(w.folders, f); i > 0 {
				f.Run("clone", project, ".")
				continue
			}
			for _, name := range weekNames[:3] {
				w.save(f, name)
			}
			f.Run("import", ".", "--project", project)
		}
	}
	return w
}

func (w *week) save(f projectFolder, name string) {
	w.saves++
	f.Write(name, fmt.Sprint(f.project, " save ", w.saves))
}

func (w *week) tell(f projectFolder, what ...any) {
	w.story = append(w.story, fmt.Sprint(f.user, " in ", f.project, ": ", what))
}

func (w *week) fail(format string, args ...any) {
	w.t.Helper()
	w.t.Fatalf("%s\n%s", strings.Join(w.story, "\n"), fmt.Sprintf(format, args...))
}

// run gives a command, which may be refused or killed. Whatever the folder had is then still there, or on the server.
func (w *week) run(f projectFolder, mayKill bool, args ...string) {
	before, cmd := f.Tree("."), f.Command(args...)
	var said strings.Builder
	cmd.Stdout, cmd.Stderr = &said, &said
	Check(w.t, cmd.Start())
	if mayKill && w.chance.IntN(8) == 0 {
		time.Sleep(time.Duration(w.chance.IntN(60)) * time.Millisecond)
		_ = cmd.Process.Kill()
	}
	w.tell(f, args, cmd.Wait(), said.String())
	after := slices.Collect(maps.Values(f.Tree(".")))
	for name, content := range before {
		if !slices.Contains(after, content) && w.Count("item_files WHERE hash = $1", Hash(content)) == 0 {
			w.fail("%s, with %q, is lost", name, content)
		}
	}
	for _, content := range after {
		if !strings.HasPrefix(content, f.project) {
			w.fail("%q has reached another project", content)
		}
	}
}

func (w *week) step() {
	f := w.folders[w.chance.IntN(len(w.folders))]
	name := weekNames[w.chance.IntN(len(weekNames))]
	have := name
	if files := slices.Sorted(maps.Keys(f.Tree("."))); len(files) > 0 {
		have = files[w.chance.IntN(len(files))]
	}
	steps := strings.Fields("save save save save new push push push commit sync sync sync sync mv mv drag lose rm undelete")
	switch step := steps[w.chance.IntN(len(steps))]; step {
	case "save", "new":
		name = map[string]string{"save": have, "new": name}[step]
		w.save(f, name)
		w.tell(f, "saves", name, w.saves)
	case "drag":
		if f.Read(name) == "" && f.Read(have) != "" {
			Check(w.t, os.MkdirAll(f.Path(path.Dir(name)), 0o777))
			w.tell(f, "drags", have, name, os.Rename(f.Path(have), f.Path(name)))
		}
	case "lose":
		w.tell(f, "deletes", have, os.Remove(f.Path(have)))
	case "mv":
		w.run(f, true, step, have, name)
	case "rm":
		w.run(f, true, step, have)
	case "undelete":
		w.run(f, true, step, name)
	default:
		retired := w.Count("items WHERE retired_at IS NOT NULL")
		if w.run(f, true, step); w.Count("items WHERE retired_at IS NOT NULL") > retired {
			w.fail("a file was deleted for the team unasked")
		}
	}
}

// settle has everyone share what they can and give up the rest, after which each folder is its project.
func (w *week) settle() {
	for range 2 {
		for _, f := range w.folders {
			w.run(f, false, "sync")
			w.run(f, false, "push")
			var states []struct{ Path, State string }
			Check(w.t, json.Unmarshal([]byte(f.Run("status", "--json")), &states))
			for _, s := range states {
				if s.State != "current" && s.State != "missing" {
					w.tell(f, "gives up", s, os.Remove(f.Path(s.Path)))
				}
			}
		}
	}
	for _, f := range w.folders {
		w.run(f, false, "sync")
		want := tree{}
		for _, item := range Must(w.Admin.Items(w.t.Context(), client.ItemFilter{Project: f.project}))(w.t) {
			if item.Head != nil {
				want[item.Head.Filename] = w.Admin.File(item.PartNumber, "")
			}
		}
		if have := f.Tree("."); !maps.Equal(have, want) {
			w.fail("%s has %v, and the project is %v", f.user, have, want)
		}
	}
}

// Whatever people save, move, delete and bring back, and though the server goes back to a backup,
// nothing is lost, nothing crosses into another project, and all folders come to agree.
func TestAWeekInTwoProjects(t *testing.T) {
	t.Parallel()
	w := newWeek(t)
	var restore func()
	for i := range 130 {
		switch i {
		case 50:
			restore = w.Backup()
			w.story = append(w.story, "the server is backed up")
		case 85:
			restore()
			w.story = append(w.story, "the server is restored")
		}
		w.step()
	}
	w.settle()
}
