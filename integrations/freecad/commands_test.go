package freecad_test

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/interlock-cad/interlock/internal/samples"

	. "github.com/interlock-cad/interlock/internal/testkit"
)

// desk is an engineer who uses only FreeCAD, and two colleagues at their terminals.
type desk struct {
	*Node
	*window
	machinist, buyer *Shell
}

func TestAnEngineerNeedsNoTerminal(t *testing.T) {
	for _, command := range FreeCADs(t) {
		t.Run(FreeCADRelease(t, command), func(t *testing.T) {
			n := Start(t)
			designer := n.Editor("designer")
			d := &desk{Node: n, window: newWindow(t, command, n, designer), machinist: n.Editor("machinist").Shell(), buyer: n.Editor("buyer").Shell()}
			d.start()
			d.machinist.Write("bracket.FCStd", string(samples.File("0.20", "bracket")))
			d.machinist.Run("import", ".", "--project", "Gearbox")
			d.buyer.Run("clone", "Gearbox", ".")
			d.do(`Gui.getMainWindow().setGeometry(0, 0, 1440, 860)`)
			d.Run("clone", "Gearbox", ".")
			d.open("bracket.FCStd")
			d.locks(t)
			d.settlesAConflict(t)
		})
	}
}

// look saves a picture of the screen, if INTERLOCK_SCREENSHOT names a directory for them.
func (d *desk) look(name string) {
	if dir := os.Getenv("INTERLOCK_SCREENSHOT"); dir != "" {
		d.do(`QtGui.QApplication.processEvents()`)
		d.do(`QtGui.QApplication.primaryScreen().grabWindow(0).save(%q) and None`, filepath.Join(dir, name+".png"))
	}
}

func (d *desk) locks(t *testing.T) {
	d.sees("Online as designer", "Everything is shared.", "Nobody else is here.")
	d.do(`activate("Body")`)
	d.click("Lock this body")
	d.sees("Body: you")
	d.click("Unlock")
	d.sees("Nobody else is here.")
	d.click("Lock this file")
	d.sees("The whole file: you")
	Eventually(t, "all three levels", func() bool { return d.Count("edit_sessions") == 3 })
	d.click("Unlock")
	Eventually(t, "no lock", func() bool { return d.Count("edit_sessions") == 0 })
}

func (d *desk) settlesAConflict(t *testing.T) {
	d.click("Private")
	d.sees("Your next edits stay private")
	d.do(`set_mm("Sketch", "width", 50)`)
	d.sees("You have private changes. They are backed up, and not shared.")
	d.until(`followed().about["unshared"]`, "True")
	Eventually(t, "no lock", func() bool { return d.Count("edit_sessions") == 0 })
	d.machinist.Write("bracket.FCStd", string(samples.File("0.20", "wide")))
	d.machinist.Run("push")
	d.buyer.Write("bracket.FCStd", string(samples.File("0.20", "hole")))
	d.buyer.Run("push")
	d.sees("In Sketch, width was given two values.", "You | ", "50 mm", "machinist | ", "80 mm", "Sketch001: radius")
	Equal(t, d.ask(`followed().about["conflicts"][0]["authors"]`), "['machinist']")
	Equal(t, d.ask(`QtGui.QApplication.activeModalWidget()`), "None")
	d.click("Keep mine")
	d.look("conflict")
	d.click("Not now")
	d.click("Show the conflict")
	d.click("Take theirs")
	d.click("Settle")
	d.until("volume()", wideHole)
	d.click("Live")
	d.sees("Everything is shared.")
}
