package freecad_test

import (
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/samples"

	. "github.com/interlock-cad/interlock/internal/testkit"
)

// newcomer is an engineer who uses only FreeCAD, and has two colleagues at their terminals.
type newcomer struct {
	*Node
	*window
	user             *User
	machinist, buyer *Shell
}

func TestAnEngineerNeedsNoTerminal(t *testing.T) {
	for _, command := range FreeCADs(t) {
		t.Run(FreeCADRelease(t, command), func(t *testing.T) {
			n := Start(t)
			d := &newcomer{Node: n, user: n.Editor("designer"), machinist: n.Editor("machinist").Shell(), buyer: n.Editor("buyer").Shell()}
			d.window = newWindow(t, command, n, d.user)
			d.Env = slices.DeleteFunc(d.Env, func(v string) bool {
				return strings.HasPrefix(v, "INTERLOCK_URL=") || strings.HasPrefix(v, "INTERLOCK_TOKEN=")
			})
			d.start()
			d.machinist.Write("bracket.FCStd", string(samples.File("0.20", "bracket")))
			d.machinist.Run("import", ".", "--project", "Gearbox")
			d.buyer.Run("clone", "Gearbox", ".")
			d.do(`Gui.getMainWindow().setGeometry(0, 0, 1440, 860)`)
			for _, step := range []func(*testing.T){
				d.signsIn, d.opensAProject, d.locks, d.settlesAConflict, d.commitsAndGoesBack,
				d.makesAPartOfPrivateWork, d.sharesAnAssembly, d.followsReleases, d.beginsAProject, d.signsInAgain,
			} {
				step(t)
			}
			for _, jargon := range []string{"`", "--", "checkpoint", "push", "ours "} {
				if told := d.ask("told()"); strings.Contains(strings.ReplaceAll(told, "yours", ""), jargon) {
					t.Errorf("the notices have %q: %s", jargon, told)
				}
			}
		})
	}
}

// look saves a picture of the screen, if INTERLOCK_SCREENSHOT names a directory for them.
func (d *newcomer) look(name string) {
	if dir := os.Getenv("INTERLOCK_SCREENSHOT"); dir != "" {
		d.do(`Gui.updateGui()`)
		d.do(`QtGui.QApplication.primaryScreen().grabWindow(0).save(%q) and None`, filepath.Join(dir, name+".png"))
	}
}

// soon evaluates an expression without a value, as soon as that can be done.
func (d *newcomer) soon(expression string) {
	d.t.Helper()
	d.until("["+expression+"] == [None]", "True")
}

func (d *newcomer) hasNoLock(t *testing.T) {
	t.Helper()
	Eventually(t, "no lock", func() bool { return d.Count("edit_sessions") == 0 })
}

func (d *newcomer) signsIn(t *testing.T) {
	d.sees("You are not signed in")
	d.click("Sign in…")
	d.do(`fill("Server", %q) or fill("Token", "ilk_wrong")`, strings.TrimPrefix(d.line.URL, "http://"))
	d.click("Sign in")
	d.sees("The server does not accept that token.")

	d.do(`setattr(interlock_freecad.signin, "open_in_browser", lambda link: globals().update(link=link)) or fill("Token", "")`)
	d.click("Sign in")
	d.sees("Check that your browser shows the code")
	d.look("sign-in")
	key := Must(url.Parse(d.ask("link")))(t).Query().Get("key")
	d.sees(strings.ToUpper(key[:4] + "-" + key[4:8]))
	confirmed := Must(d.user.CreateToken(t.Context(), "", "laptop"))(t) // as the page does; the console's tests have that
	Must(d.DB.Exec(t.Context(), `UPDATE tokens SET hash = decode($1, 'hex') WHERE id = $2`, key, confirmed.ID))(t)
	d.sees("Online as designer")
}

func (d *newcomer) opensAProject(*testing.T) {
	d.do(`Gui.activateWorkbench("PartWorkbench") and None`)
	d.soon(`menu("Open a project…")`)
	d.soon(`pick("Gearbox")`)
	d.do(`fill("Folder", %q)`, d.Path(""))
	d.click("Next")
	d.soon(`pick("bracket.FCStd")`)
	d.look("open")
	d.click("Open")
	d.sees("Everything is shared.", "Nobody else is here.")
	d.do(`Gui.activateWorkbench("PartDesignWorkbench") and None`)
}

func (d *newcomer) locks(t *testing.T) {
	d.do(`activate("Body")`)
	d.click("Lock this body")
	d.sees("Body: you")
	d.click("Unlock")
	d.sees("Nobody else is here.")
	d.soon(`menu("Lock this file")`)
	d.sees("The whole file: you")
	Eventually(t, "all three levels", func() bool { return d.Count("edit_sessions") == 3 })
	d.click("Unlock")
	d.hasNoLock(t)

	const untouched = `followed().changes, App.ActiveDocument.UndoCount, Gui.ActiveDocument.Modified`
	before := d.ask(untouched)
	d.machinist.Run("lock", "bracket", "Sketch")
	d.buyer.Run("lock", "bracket", "Sketch002")
	d.sees("Sketch: machinist", "Sketch002: buyer")
	d.until("marked()", "{'machinist': True}")
	d.until("marked()", "('Body001', {'buyer': True})")
	d.look("who")
	Equal(t, d.ask(untouched), before)

	const refusal = `any(each.window.windowTitle() == "Interlock" for each in interlock_freecad.widgets._open)`
	d.do(`edit("Sketch")`)
	d.until(refusal, "True")
	d.click("Ask")
	d.until(refusal, "False")
	d.do(`edit("Sketch002")`)
	d.until(refusal, "True")
	d.machinist.Run("unlock", "bracket", "Sketch")
	d.buyer.Run("unlock", "bracket", "Sketch002")
	d.until(refusal, "False")
	d.until("marked()", "[]")
}

func (d *newcomer) changesInPrivate(t *testing.T, width int) {
	d.click("Private")
	d.sees("Your next edits stay private")
	d.do(`set_mm("Sketch", "width", %d)`, width)
	d.until(`followed().about["unshared"]`, "True")
	d.sees("You have private changes. They are backed up, and not shared.")
	d.hasNoLock(t)
}

func (d *newcomer) settlesAConflict(t *testing.T) {
	d.changesInPrivate(t, 50)
	d.machinist.Write("bracket.FCStd", string(samples.File("0.20", "wide")))
	d.machinist.Run("push")
	d.buyer.Write("bracket.FCStd", string(samples.File("0.20", "hole")))
	d.buyer.Run("push")
	d.sees("In Sketch, width was given two values.", "You | width 50 mm", "machinist | width 80 mm")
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

func (d *newcomer) commitsAndGoesBack(t *testing.T) {
	d.click("Commit…")
	d.do(`fill("Comment", "<b>Wider</b>, for the new motor")`)
	d.look("commit")
	d.click("Commit")
	d.sees("bracket is committed as revision 2.")
	d.soon(`menu("Release…")`)
	d.click("Release revision 2")
	d.sees("Revision 2 of bracket is released.")
	last := Must(d.user.Revisions(t.Context(), "bracket"))(t)[0]
	Equal(t, last.Status+": "+last.Comment, "released: <b>Wider</b>, for the new motor")

	d.click("History…")
	d.soon(`pick("machinist Sketch: width 60 mm → 80 mm")`)
	d.look("history")
	d.click("Go back to this…")
	d.click("Go back")
	d.until("volume()", wide)
	d.until("settled()", "True")

	colleague := d.Editor("planner")
	Must(colleague.Revert(t.Context(), "bracket", client.Version{Revision: 1}, ""))(t)
	d.sees("planner has taken bracket back to revision 1.")
	d.until("volume()", plain)
	Must(colleague.Revert(t.Context(), "bracket", client.Version{Hash: Hash(string(samples.File("0.20", "wide")))}, ""))(t)
	d.sees("planner has taken bracket back to how machinist left it on")
	d.until("volume()", wide)
	d.until("settled()", "True")
	d.click("History…")
	d.soon(`pick("planner Went back to revision 1")`)
	d.soon(`pick("machinist First shared")`)
	d.click("Close")
}

func (d *newcomer) makesAPartOfPrivateWork(t *testing.T) {
	d.changesInPrivate(t, 70)
	d.look("private")
	d.soon(`menu("Commit…")`)
	d.click("Commit")
	d.sees("You have private changes; share or drop them first.")
	d.click("Cancel")
	d.click("Drop")
	d.click("Drop my changes")
	d.until("volume()", wide)
	d.sees("Everything is shared.")

	d.changesInPrivate(t, 60)
	d.click("Save as a new part…")
	d.soon(`pick("Gearbox")`)
	d.do(`fill("File name", "bracket")`)
	d.click("Save and share")
	d.sees("has a file of that name already")
	d.do(`fill("File name", "variants/short")`)
	d.click("Save and share")
	d.sees("short is now shared.")
	d.until(`App.ActiveDocument.Label + " " + volume()`, "short "+plain)
	d.until(`f"{App.getDocument('bracket').Body.Shape.Volume:.3f}"`, wide)
	d.until("settled()", "True")
	d.buyer.Run("sync")
	Equal(t, Hash(d.buyer.Read("variants/short.FCStd")), Hash(d.Read("variants/short.FCStd")))
}

func (d *newcomer) sharesAnAssembly(t *testing.T) {
	d.do(`App.newDocument("gearbox").saveAs(%q)`, d.Path("gearbox.fcstd"))
	d.do(`App.ActiveDocument.addObject("App::Link", "Holder").setLink(App.getDocument("bracket").Body)`)
	d.sees("This file is not shared yet.")
	d.click("Share this file…")
	d.click("Save and share")
	d.sees("gearbox is now shared.", "Everything is shared.")
	Equal(t, Must(d.user.Item(t.Context(), "gearbox"))(t).Head.Filename, "gearbox.fcstd")
	d.machinist.Run("lock", "bracket", "Sketch")
	d.sees("Sketch of bracket: machinist")
	d.until("marked()", "('Holder', {'machinist': True})")
	d.look("assembly")
	d.machinist.Run("unlock", "bracket", "Sketch")

	d.do(`App.newDocument("shaft").addObject("Part::Cylinder", "Shaft").Document.saveAs(%q)`, d.Path("shaft.FCStd"))
	d.do(`App.getDocument("gearbox").addObject("App::Link", "Shaft").setLink(App.getDocument("shaft").Shaft)`)
	d.do(`open_file(%q)`, d.Path("gearbox.fcstd"))
	d.sees("It uses shaft, which your colleagues do not have.")
	d.click("Share its parts")
	d.sees("shaft is now shared.")

	d.buyer.Write("notes.txt", "for all")
	d.buyer.Run("push", "notes.txt")
	Eventually(t, "the folder is kept current", func() bool { _, err := os.Stat(d.Path("notes.txt")); return err == nil })
}

func (d *newcomer) followsReleases(t *testing.T) {
	d.do(`close_all()`)
	d.click("Open a project…")
	d.soon(`pick("Gearbox")`)
	d.do(`fill("Folder", %q)`, filepath.Join(d.home, "Released"))
	d.click("Fetch only released revisions")
	d.click("Next")
	d.click("Open")
	d.sees("This folder follows releases, and there is newer work.", "Sketch001: radius 6 mm → 4 mm")
	d.look("releases")
	Equal(t, d.ask("volume()"), wideHole)
	d.click("Take the latest work")
	d.until("volume()", wide)
}

func (d *newcomer) beginsAProject(t *testing.T) {
	d.do(`close_all() or App.newDocument().addObject("Part::Box", "Box").Document.recompute() and None`)
	d.click("Share this file…")
	d.soon(`pick("A new project")`)
	d.do(`fill("Project name", "gearbox") or fill("File name", "block")`)
	d.click("Save and share")
	d.sees("There is a project Gearbox already")
	d.do(`fill("Project name", "Pump") or fill("Folder", %q)`, filepath.Join(d.home, "Pump"))
	d.look("share")
	d.click("Save and share")
	d.sees("block is now shared.", "Everything is shared.")
	Equal(t, fmt.Sprint(Must(d.user.Item(t.Context(), "block"))(t).Projects), "[Pump]")
	d.soon(`menu("Release…")`)
	d.click("Commit and release")
	d.sees("Revision 1 of block is released.")
}

// signsInAgain has the login end while there is work to share.
func (d *newcomer) signsInAgain(t *testing.T) {
	before := d.Admin.File("block", "")
	Must(d.DB.Exec(t.Context(), `DELETE FROM tokens WHERE name = 'laptop'`))(t)
	d.line.CloseClientConnections()
	d.sees("You are not signed in")
	d.do(`set_property("Box", "Length", 25)`)
	d.sees("1 change is waiting for the server.")
	d.click("Sign in…")
	d.do(`fill("Token", %q)`, d.user.Token)
	d.click("Sign in")
	d.sees("Online as designer")
	Eventually(t, "the change goes up", func() bool { return d.Admin.File("block", "") != before })
	d.sees("Everything is shared.")
}
