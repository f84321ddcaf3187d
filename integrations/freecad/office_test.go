package freecad_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/interlock-cad/interlock/internal/samples"

	. "github.com/interlock-cad/interlock/internal/testkit"
)

// office is a server with the project P, and people who have FreeCAD running.
type office struct {
	*Node
	windows       []*window
	first, second *window
	inPlace       bool // their release takes changes without a reload
	part          string
}

func newOffice(t testing.TB, command string, names ...string) *office {
	o := &office{Node: Start(t), inPlace: FreeCADRelease(t, command) != "0.20"}
	admin := o.Admin.Shell()
	admin.Write("template.FCStd", string(samples.File("0.20", "bracket")))
	admin.Run("import", ".", "--project", "P")
	for _, name := range names {
		w := newWindow(t, command, o.Node, o.Editor(name))
		w.start()
		w.Run("clone", "P", ".")
		o.windows = append(o.windows, w)
	}
	for _, w := range o.windows {
		w.do(`Gui.getMainWindow().setGeometry(0, 0, 1440, 860)`)
	}
	o.first, o.second = o.windows[0], o.windows[1]
	return o
}

// begin has everyone open a new part, which their release of FreeCAD has made of a file.
func (o *office) begin(t testing.TB, part, from string) {
	t.Helper()
	o.part = part
	for _, w := range o.windows {
		w.t = t
		w.line.mend()
		w.do("close_all()")
	}
	o.first.do(`open_file(%q)`, from)
	o.first.do(`([o.touch() for o in App.ActiveDocument.Objects], App.ActiveDocument.recompute(), App.ActiveDocument.saveCopy(%q), close_all())[3]`, o.first.Path(o.file()))
	o.first.Run("push", o.file())
	for _, w := range o.windows {
		w.Run("sync")
		w.open(o.file())
	}
	o.settle()
}

func (o *office) file() string { return o.part + ".FCStd" }

// settle waits until every window has the head, and the head has every window's work and is recomputed.
func (o *office) settle() {
	t := o.first.t
	t.Helper()
	Eventually(t, "all windows are at the head", func() bool {
		head := Must(o.Admin.Item(t.Context(), o.part))(t).Head
		for _, w := range o.windows {
			if w.until("settled()", "True"); !strings.Contains(w.ask(`followed().about["origin"]`), head.Hash) {
				return false
			}
		}
		return !head.NeedsRecompute
	})
}

// agree checks that every window, and the head, has a volume.
func (o *office) agree(volume string) {
	t := o.first.t
	t.Helper()
	for _, w := range o.windows {
		w.until("volume()", volume)
	}
	o.settle()
	Eventually(t, "every lock is free", func() bool { return o.count("edit_sessions") == 0 })
}

// count returns the number of the part's rows in a table, with any further conditions.
func (o *office) count(table string, conditions ...string) int {
	return o.Count(table+" WHERE "+strings.Join(append(conditions, "item_id = (SELECT id FROM items WHERE part_number = $1)"), " AND "), o.part)
}

// edits is how many pushes have changed the head since the first.
func (o *office) edits() int { return o.count("head_moves") - 1 }

func bracketFile(t *testing.T) string {
	path := filepath.Join(t.TempDir(), "bracket.FCStd")
	Check(t, os.WriteFile(path, samples.File("0.20", "bracket"), 0o600))
	return path
}
