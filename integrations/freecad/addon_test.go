package freecad_test

import (
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/interlock-cad/interlock/internal/server/db"

	. "github.com/interlock-cad/interlock/internal/testkit"
)

// The plate's volumes.
const (
	plain    = "18797.876"
	wide     = "25197.876" // 80 wide
	bored    = "18295.221" // with a hole of radius 6
	wideHole = "24695.221"
)

var scenes = []struct {
	name    string
	play    func(*testing.T, *office)
	onOlder bool // it also runs on a release that reloads
}{
	{"TwoSketchesMeet", twoSketchesMeet, true},
	{"NoChangeIsNoPush", noChangeIsNoPush, true},
	{"UndoTakesBackOnlyYourOwn", undoTakesBackOnlyYourOwn, false},
	{"BothAddAChamfer", bothAddAChamfer, false},
	{"ALockRefusedLeavesNothing", aLockRefusedLeavesNothing, true},
	{"ALockComesWithTheHead", aLockComesWithTheHead, false},
	{"SavingAndClosingShares", savingAndClosingShares, false},
	{"PrivateWork", privateWork, false},
	{"OfflineAndInConflict", offlineAndInConflict, false},
	{"WhoIsWhere", whoIsWhere, false},
	{"AMergeBreaksAFillet", aMergeBreaksAFillet, false},
	{"HandedOverAndForcedOut", handedOverAndForcedOut, false},
	{"AnAssemblyFollowsItsPart", anAssemblyFollowsItsPart, false},
	{"ABackupFileUndoesNothing", aBackupFileUndoesNothing, false},
	{"RecoveryAfterACrash", recoveryAfterACrash, false},
	{"JointsAndSaveAs", jointsAndSaveAs, false}, // last: a joint's dialog leaves PySide with entries for widgets that are gone
}

// Windows take long to start, so one pair plays all the scenes, each with a part of its own.
func TestTwoWindows(t *testing.T) {
	for _, command := range FreeCADs(t) {
		t.Run(FreeCADRelease(t, command), func(t *testing.T) {
			o := newOffice(t, command, "designer", "machinist")
			bracket := bracketFile(t)
			for _, scene := range scenes {
				if scene.onOlder || o.inPlace {
					t.Run(scene.name, func(t *testing.T) {
						o.begin(t, scene.name, bracket)
						scene.play(t, o)
					})
				}
			}
		})
	}
}

// enter opens a sketch or feature, and waits for its lock.
func (o *office) enter(w *window, object string) {
	w.t.Helper()
	w.do(`edit(%q)`, object)
	w.until(`not followed().locks.asking and editing()`, object)
	Eventually(w.t, "the lock", func() bool { return o.count("edit_sessions", "object_id = '"+object+"'") == 1 })
}

func (o *office) change(w *window, sketch, constraint string, mm int) {
	w.t.Helper()
	o.enter(w, sketch)
	w.do(`set_mm(%q, %q, %d)`, sketch, constraint, mm)
	w.do("leave()")
}

func twoSketchesMeet(t *testing.T, o *office) {
	for _, w := range o.windows {
		w.do(`activate("Body")`) // which keeps nobody out
	}
	o.enter(o.first, "Sketch")
	o.enter(o.second, "Sketch001")
	o.second.sees("designer is editing Sketch; both edits reach")
	o.first.do(`set_mm("Sketch", "width", 80)`)
	o.second.do(`set_mm("Sketch001", "radius", 6)`)
	o.first.do("leave()")
	o.second.until(`followed().waiting and followed().about["changes"]`, "Sketch: width 60 mm → 80 mm")
	Equal(t, o.second.ask(`mm("Sketch", "width")`), "60 mm")

	const view = `[round(q, 4) for q in Gui.ActiveDocument.ActiveView.getCameraOrientation().Q], Gui.Selection.getSelection()[0].Name`
	o.first.do("pose()")
	o.first.do(`Gui.Selection.clearSelection() or Gui.Selection.addSelection(App.ActiveDocument.Body001)`)
	seen := o.first.ask(view)
	o.second.do("leave()")
	o.agree(wideHole)
	Equal(t, o.first.ask(view), seen)
	Equal(t, o.count("checkpoints", "context = 'sketch_close'"), 2)
	Equal(t, o.edits(), 2)
	for _, w := range o.windows {
		if o.inPlace {
			Equal(t, w.ask("followed().updates.reloads, Gui.ActiveDocument.Modified"), "(0, False)")
		}
		Equal(t, Hash(w.Read(o.file())), Hash(o.Admin.File(o.part, "")))
	}
}

func noChangeIsNoPush(t *testing.T, o *office) {
	o.enter(o.first, "Sketch")
	o.first.do("leave()")
	o.enter(o.first, "Pad")
	o.first.do(`setattr(App.ActiveDocument.Pad, "Length", 30)`)
	o.first.do("cancel()")
	o.first.do(`begin_chamfer("Body", 0, 0)`)
	o.first.do("cancel()")
	o.first.do(`setattr(App.ActiveDocument.Body001, "Visibility", False)`)
	o.first.do(`Gui.runCommand("Std_Save")`)
	o.agree(plain)
	Equal(t, o.edits(), 0)

	o.first.do(`setattr(App.ActiveDocument.Body.ViewObject, "Transparency", 50)`)
	o.second.until("App.ActiveDocument.Body.ViewObject.Transparency", "50")
	o.settle()
	Equal(t, o.edits(), 1)
}

func undoTakesBackOnlyYourOwn(t *testing.T, o *office) {
	o.change(o.first, "Sketch", "width", 80)
	o.agree(wide)
	o.change(o.second, "Sketch", "depth", 50) // in the same list of constraints
	o.first.until(`mm("Sketch", "depth")`, "50 mm")
	o.settle()
	for range 2 { // leaving the sketch is a step too
		if o.first.ask(`mm("Sketch", "width")`) == "80 mm" {
			o.first.do(`Gui.runCommand("Std_Undo")`)
			o.settle()
		}
	}
	o.agree("23597.876") // 60 by 50
	o.first.do(`Gui.runCommand("Std_Redo")`)
	o.agree("31597.876")

	o.change(o.second, "Sketch", "depth", 40)
	o.agree(wide)
	o.first.do(`(Gui.runCommand("Std_Undo"), interlock_freecad.controller.look(), set_property("Pad", "Length", 4))[2]`) // before that is put right
	o.agree("9398.938")

	o.first.do(`set_mm("Sketch001", "radius", 6)`) // its undo restores shapes from before the colleague's edit
	o.settle()
	o.second.do(`set_property("Pad", "Length", 8)`)
	o.agree(bored)
	o.first.do(`Gui.runCommand("Std_Undo")`)
	o.agree(plain)
	Equal(t, o.first.ask("followed().updates.reloads"), "0")
}

func bothAddAChamfer(t *testing.T, o *office) {
	o.first.do(`begin_chamfer("Body", 0, 0)`)
	o.second.do(`begin_chamfer("Body", 60, 40)`)
	for _, w := range o.windows {
		w.until(`not followed().locks.asking and editing()`, "Chamfer")
	}
	o.first.do("ok()")
	o.second.until("followed().waiting", "True")
	o.second.do("ok()")
	o.agree("18789.876")
	Contains(t, o.second.ask("names().split()"), "'Chamfer'", "'Chamfer001'")
}

func aLockRefusedLeavesNothing(t *testing.T, o *office) {
	before := o.second.ask("names()")
	o.first.do(`followed().locks.lock_body(App.ActiveDocument.Body)`)
	Eventually(t, "the lock", func() bool { return o.count("edit_sessions") == 1 })
	for _, attempt := range []string{`begin_chamfer("Body", 0, 0)`, `type_into("Pad", "Length", 1)`, `edit("Sketch")`} {
		o.second.do("%s", attempt)
		o.second.sees("designer is editing Body")
		if strings.HasPrefix(attempt, "type") { // the typing goes on
			o.second.do(`type_into("Pad", "Length", 12) or App.ActiveDocument.commitTransaction()`)
		}
		o.second.click("Close")
		o.second.until("settled()", "True")
		Equal(t, o.second.ask("names(), editing(), volume(), App.ActiveDocument.RedoCount"), "('"+before+"', '', '"+plain+"', 0)")
	}
	// An edit of the other body stays, though it is not shared yet when the refusal comes.
	o.second.do(`(set_property("Pad001", "Length", 10), edit("Sketch"))[1]`)
	o.second.click("Close")
	o.first.until(`volume("Body001")`, "282.743")
	o.first.do("followed().locks.unlock()")
	o.agree(plain)
	Equal(t, o.edits(), 1)
	Equal(t, o.count("checkpoints", "refusal IS NOT NULL"), 0)
}

func aLockComesWithTheHead(t *testing.T, o *office) {
	o.enter(o.second, "Pad001")
	o.change(o.first, "Sketch", "width", 80)
	o.second.until("followed().waiting", "True")
	o.second.do(`(cancel(), edit("Sketch"))[1]`) // with no moment between
	o.second.until(`editing() == "Sketch" and mm("Sketch", "width")`, "80 mm")
	Equal(t, o.count("edit_sessions", "object_id = 'Sketch'"), 1)
	o.second.do("leave()")
	o.agree(wide)
	Equal(t, o.edits(), 1)
}

func savingAndClosingShares(t *testing.T, o *office) {
	o.enter(o.first, "Sketch")
	o.first.do(`(set_mm("Sketch", "width", 80), Gui.runCommand("Std_Save"), close_all())[2]`)
	o.second.until("volume()", wide)
	Eventually(t, "the lock is free", func() bool { return o.count("edit_sessions") == 0 })
}

func privateWork(t *testing.T, o *office) {
	o.first.do("followed().set_private(True)")
	o.change(o.first, "Sketch", "width", 80)
	Eventually(t, "a backup", func() bool { return o.count("checkpoints", "context = 'autosave'") > 0 })
	o.change(o.second, "Sketch001", "radius", 6)
	o.first.until("volume()", wideHole)
	o.first.do(`Gui.runCommand("Std_Save")`)
	o.first.until(`followed().about["behind"]`, "False")
	Contains(t, o.first.Run("status"), "private")
	o.first.Run("push")
	Equal(t, o.edits(), 1)

	o.first.do("followed().drop()")
	o.agree(bored)
	o.first.until(`followed().about["private"]`, "False")
	o.first.do("followed().set_private(True)")
	o.first.do(`set_property("Pad", "Length", 4)`)
	o.first.until(`followed().about["unshared"]`, "True")
	o.first.do("followed().set_private(False)")
	o.agree("9147.611")
}

func offlineAndInConflict(t *testing.T, o *office) {
	o.second.line.cut()
	o.second.sees("cannot be reached")
	o.change(o.first, "Sketch", "width", 80)
	for _, change := range []string{`set_mm("Sketch", "width", 50)`, `set_mm("Sketch001", "radius", 6)`} {
		o.second.do("%s", change)
		o.second.until(`not followed().unsaved and followed().about["queued"] > 0`, "True")
	}
	o.second.line.mend()
	o.second.until(`followed().about["conflicts"]`, "80 mm")
	Equal(t, o.second.ask(`mm("Sketch", "width")`), "50 mm")
	o.second.do(`followed().settle([{**c, "side": "theirs"} for c in followed().about["conflicts"]])`)
	o.agree(wideHole)
	Eventually(t, "nothing stays kept", func() bool { return o.count("checkpoints", "kept") == 0 })
}

func handedOverAndForcedOut(t *testing.T, o *office) {
	o.enter(o.first, "Sketch")
	o.first.do(`set_mm("Sketch", "width", 80)`)
	o.second.do(`edit("Sketch")`)
	o.second.click("Ask for a handoff")
	Equal(t, o.second.ask("editing()"), "")
	o.first.click("Hand over")
	o.second.sees("designer has handed Sketch to you")
	Equal(t, o.first.ask("editing()"), "")
	o.second.until("volume()", wide)

	o.settle()
	o.enter(o.second, "Sketch002")
	o.second.do(`set_mm("Sketch002", "radius", 4)`)
	Eventually(t, "an autosave", func() bool {
		return o.count("checkpoints", "context = 'autosave'", "account_id = (SELECT id FROM accounts WHERE username = 'machinist')") > 0
	})
	o.Admin.Shell().Run("unlock", o.part, "--force", "--reason", "<b>needed</b>")
	o.second.sees("You have lost the lock on Sketch002: admin freed it (<b>needed</b>)")
	kept := Must(db.Value[string](t.Context(), o.DB, `SELECT id FROM checkpoints WHERE preserved`))(t)
	Equal(t, Volume(t, []byte(o.Admin.File(o.part, "checkpoint="+kept)), "Body001"), "1005.310")
	o.second.do("leave()")
	o.second.until(`followed().about["private"] and followed().about["unshared"]`, "True")
	Equal(t, o.edits(), 1)
}

func anAssemblyFollowsItsPart(t *testing.T, o *office) {
	o.second.do(`(d := App.newDocument(), d.saveAs(%q), setattr(d.addObject("App::Link", "Plate"), "LinkedObject", App.getDocument(%q).Body),`+
		`d.recompute(), d.save(), close_all())[5]`, o.second.Path("assembly.FCStd"), o.part)
	o.second.Run("push", "assembly.FCStd")
	o.second.open("assembly.FCStd")
	o.second.until(`[d.tracked for d in interlock_freecad.controller.documents.values()]`, "[True, True]")
	o.change(o.first, "Sketch", "width", 80)
	o.second.until(`"%.3f" % __import__("Part").getShape(App.ActiveDocument.Plate).Volume`, wide)
	o.second.until("settled()", "True")
	Equal(t, o.Count("head_moves WHERE item_id = (SELECT id FROM items WHERE part_number = 'assembly')"), 1)
	Equal(t, o.edits(), 1)
}

func jointsAndSaveAs(t *testing.T, o *office) {
	w, part := o.second, o.file()
	w.do(`assemble(%q, %q)`, w.Path("joined.FCStd"), o.part)
	w.Run("push", "joined.FCStd")
	w.open("joined.FCStd")
	o.part = "joined"
	w.until(`Gui.ActiveDocument.setEdit("Assembly")`, "True")
	w.do("begin_joint()")
	w.sees("Your edit is shared when you finish it")
	w.do("Gui.Control.activeTaskDialog().accept()")
	Eventually(t, "the joint is shared", func() bool { return o.edits() == 1 && o.count("edit_sessions") == 0 })

	o.first.Run("sync") // in the same window, FreeCAD 1.1.3 often fails to open a second such dialog
	o.first.open("joined.FCStd")
	o.first.until(`settled() and names().split()`, "'Joint'")
	o.first.do(`edit("Joint")`)
	Eventually(t, "the joint's lock", func() bool { return o.count("edit_sessions", "object_id = 'Joint'") == 1 })
	o.first.do("Gui.Control.activeTaskDialog().reject()")
	Eventually(t, "the lock is free", func() bool { return o.count("edit_sessions") == 0 })
	w.do("Gui.ActiveDocument.resetEdit()")

	isHeldBack := func(why string) {
		w.sees(why, "You have private changes")
		w.do("followed().drop()")
		w.until(`settled() and not followed().about["private"] and linked_file()`, w.Path(part))
		Equal(t, o.edits(), 1)
	}
	w.do(`open_file(%q)`, w.Path(part))
	w.do(`(App.ActiveDocument.saveAs(%q), open_file(%q))[1]`, filepath.Join(w.home, "trial.FCStd"), w.Path("joined.FCStd"))
	isHeldBack("as trial.FCStd")
	w.do(`set_property("Upper", "LinkedObject", App.getDocument("JointsAndSaveAs").Body)`) // which is now that copy
	isHeldBack("outside the project's folder")
}

func aBackupFileUndoesNothing(t *testing.T, o *office) {
	o.first.do(`App.ActiveDocument.saveCopy(%q)`, filepath.Join(o.first.home, "old.FCStd"))
	o.change(o.second, "Sketch001", "radius", 6)
	o.agree(bored)
	o.first.do("close_all()")
	o.first.do(`open_file(%q)`, filepath.Join(o.first.home, "old.FCStd"))
	o.first.do(`set_mm("Sketch", "width", 80)`)
	o.first.do(`(App.ActiveDocument.save(), close_all())[1]`)
	o.first.Write(o.file(), string(Must(os.ReadFile(filepath.Join(o.first.home, "old.FCStd")))(t)))
	o.first.Run("push")
	o.second.until("volume()", wideHole)
}

func recoveryAfterACrash(t *testing.T, o *office) {
	o.enter(o.second, "Sketch001")
	o.second.do(`set_mm("Sketch001", "radius", 6)`)
	o.second.do("save_for_recovery()")
	o.second.process.End(syscall.SIGKILL)
	o.first.do(`transaction(lambda: App.ActiveDocument.addObject("Part::Box", "Block"))`)
	Eventually(t, "the sync brings the block", func() bool {
		o.second.Run("sync")
		return o.edits() == 1 && o.second.Read(o.file()) == o.Admin.File(o.part, "")
	})
	longAgo := time.Now().Add(-time.Hour) // or FreeCAD takes its recovery file for outdated
	Check(t, os.Chtimes(o.second.Path(o.file()), longAgo, longAgo))

	o.second.start()
	o.second.until(`[w.text() for w in widgets(QtGui.QAbstractButton)]`, "Recovery")
	o.second.do(`QtCore.QTimer.singleShot(0, next(b for b in widgets(QtGui.QAbstractButton) if "Recovery" in b.text()).click)`)
	o.second.click("Finish")
	o.second.until("names()", "Block")
	o.first.until("volume()", bored)
	o.settle()
	Contains(t, o.first.ask("names()"), "Block")
}
