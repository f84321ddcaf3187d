package freecad_test

import (
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/interlock-cad/interlock/internal/samples"
	"github.com/interlock-cad/interlock/internal/server/db"

	. "github.com/interlock-cad/interlock/internal/testkit"
)

const (
	pull        = "Pull, merge and recompute"
	bothChanges = "24695.221" // the plate's volume, 80 wide and with a hole of radius 6
)

// office is a server process that has the bracket, and two people who have it open.
type office struct {
	*Node
	server        *Process
	first, second *window
}

func (o *office) startServer(t *testing.T) {
	t.Helper()
	o.server = NewShell(t).Start("serve", "--addr", o.Options.Addr, "--data", o.Options.Data, "--database-url", o.Options.DatabaseURL)
	o.server.Await("listening on ")
}

func inEachOffice(t *testing.T, test func(*testing.T, *office)) {
	for _, command := range WindowFreeCADs(t) {
		t.Run(FreeCADRelease(t, command), func(t *testing.T) {
			o := &office{Node: Start(t)}
			o.Stop()
			o.startServer(t)
			admin := o.Admin.Shell()
			admin.Write("bracket.FCStd", string(samples.File("0.20", "bracket")))
			admin.Run("import", ".")
			gui := strings.Replace(command, "freecadcmd", "freecad", 1)
			o.first, o.second = openWindow(t, gui, o.Editor("designer")), openWindow(t, gui, o.Editor("machinist"))
			test(t, o)
		})
	}
}

// converge has both people pull, and checks that they and a third workstation have both changes.
func (o *office) converge(t *testing.T) {
	t.Helper()
	for _, w := range []*window{o.first, o.second} {
		w.click(pull)
		w.until("volume()", bothChanges)
		Eventually(t, "the recomputed head", func() bool { return !Must(o.Admin.Item(t.Context(), "bracket"))(t).Head.NeedsRecompute })
	}
	third := o.User("buyer", "viewer").Shell()
	third.Run("subscribe", "item", "bracket", "--policy", "latest")
	third.Run("sync")
	Equal(t, Volume(t, []byte(third.Read("bracket.FCStd")), "Body"), bothChanges)
	Eventually(t, "every lock is free", func() bool { return o.Count("edit_sessions") == 0 })
}

func (o *office) beginBothChanges() {
	o.first.do(`edit("Sketch")`)
	o.second.sees("Sketch: designer")
	o.second.do(`edit("Sketch001")`)
	o.second.sees("designer is editing Sketch; both edits reach Pocket")
	o.first.sees("Sketch001: machinist", "both edits reach Pocket")
	o.first.do(`set_mm("Sketch", "width", 80)`)
	o.second.do(`set_mm("Sketch001", "radius", 6)`)
}

func TestTwoPeopleChangeOneFile(t *testing.T) {
	inEachOffice(t, func(t *testing.T, o *office) {
		o.beginBothChanges()
		o.first.do("leave()")
		o.second.sees("Sketch: width 60 mm → 80 mm")
		if dir := os.Getenv("INTERLOCK_SCREENSHOT"); dir != "" {
			o.screenshot(filepath.Join(dir, "freecad.png"))
		}
		o.second.do("leave()")
		o.second.sees("was merged with someone else's")
		o.converge(t)
		Equal(t, o.Count("checkpoints WHERE context = 'sketch_close'"), 2)
	})
}

func TestTheServerIsKilledMeanwhile(t *testing.T) {
	inEachOffice(t, func(t *testing.T, o *office) {
		o.beginBothChanges()
		o.server.End(syscall.SIGKILL)
		for _, w := range []*window{o.first, o.second} {
			w.sees("The server cannot be reached", "Offline")
			w.do("leave()")
			w.sees("waiting to go up")
		}
		o.startServer(t)
		Eventually(t, "both pushes", func() bool {
			return o.Count("checkpoints WHERE context = 'sketch_close' AND head_hash IS NOT NULL") == 2
		})
		o.converge(t)
	})
}

func TestBeingKeptOutHandedOverAndForcedOut(t *testing.T) {
	inEachOffice(t, func(t *testing.T, o *office) {
		o.first.do(`edit("Sketch")`)
		o.second.sees("Sketch: designer")
		o.first.do(`set_mm("Sketch", "width", 80)`)
		o.second.do(`edit("Sketch")`)
		o.second.click("Ask for a handoff")
		Equal(t, o.second.ask("editing()"), "")
		o.first.sees("machinist would like it")
		o.first.click("Hand over")
		o.second.sees("designer has handed Sketch to you")
		Equal(t, o.first.ask("editing()"), "")
		o.second.do(`activate("Body001")`)
		o.first.sees("Body001: machinist")
		o.second.click(pull)
		o.second.until("volume()", "25197.876")
		o.second.sees("Nothing new", "Body001: you")

		o.second.do(`set_mm("Sketch002", "radius", 4)`)
		before := time.Now()
		Eventually(t, "an autosave", func() bool { return o.Count("checkpoints WHERE context = 'autosave' AND created_at > $1", before) > 0 })
		o.Admin.Shell().Run("unlock", "bracket", "--force", "--reason", "<b>needed</b>")
		o.second.sees("You have lost the lock on Body001: admin freed it (<b>needed</b>)")
		kept := Must(db.Value[string](t.Context(), o.DB, `SELECT id FROM checkpoints WHERE preserved`))(t)
		Equal(t, Volume(t, []byte(o.Admin.File("bracket", "checkpoint="+kept)), "Body001"), "1005.310")
	})
}

// screenshot makes the README's picture.
func (o *office) screenshot(path string) {
	o.first.do(`activate("Body001")`)
	o.second.sees("Body001: designer")
	o.second.do("pose()")
	time.Sleep(2 * time.Second) // the view turns slowly
	o.second.do("screenshot(%q)", path)
	o.first.do(`activate("")`)
}

func TestAColourIsAChange(t *testing.T) {
	inEachOffice(t, func(_ *testing.T, o *office) {
		o.first.do(`setattr(App.ActiveDocument.Body.ViewObject, "Transparency", 50)`)
		o.first.click("Push")
		o.second.click(pull)
		o.second.until("App.ActiveDocument.Body.ViewObject.Transparency", "50")
	})
}
