package freecad_test

import (
	"testing"

	. "github.com/interlock-cad/interlock/internal/testkit"
)

func whoIsWhere(t *testing.T, o *office) {
	const present = `followed().about["present"]`
	o.first.do(`activate("Body001")`)
	o.second.until(present, `[{'user': 'designer', 'objects': ['Body001']}]`)
	o.second.sees("designer is in Body001")
	o.second.until("marked()", "('Body001', {'designer': False})")
	Equal(t, o.count("edit_sessions"), 0)

	o.first.line.cut()
	o.first.until(`interlock_freecad.controller.state["online"]`, "False")
	o.SQL(`DELETE FROM presences`) // as a long outage would
	o.first.line.mend()
	Eventually(t, "it is said again", func() bool { return o.count("presences", "objects = '{Body001}'") == 1 })

	o.first.do("close_all()")
	o.second.until(present, "None")
}

func aMergeBreaksAFillet(_ *testing.T, o *office) {
	o.first.do(`transaction(lambda: setattr((f := App.ActiveDocument.Body.newObject("PartDesign::Fillet", "Fillet")), "Base", ` +
		`(App.ActiveDocument.Pocket, [f"Edge{i + 1}" for i, e in enumerate(App.ActiveDocument.Pocket.Shape.Edges) if e.BoundBox.ZMin > 7 and e.BoundBox.XMin > 59])))`)
	o.second.until("names()", "Fillet")
	o.settle()
	o.second.line.cut()
	o.second.do(`set_property("Fillet", "Radius", 6)`)
	o.second.until(`not followed().unsaved and followed().about["queued"] > 0`, "True")
	o.first.do(`set_property("Pad", "Length", 3)`)
	o.first.until(`not followed().unsaved and settled()`, "True")
	o.second.line.mend()
	o.first.sees("merged with machinist's, broke Fillet")
	o.second.sees("merged with designer's, broke Fillet")

	o.first.click("Take my change back")
	for _, w := range o.windows {
		w.until(`App.ActiveDocument.Pad.Length.Value, App.ActiveDocument.Fillet.Radius.Value, App.ActiveDocument.Fillet.isValid(), followed().about["broken"]`, "(8.0, 6.0, True, None)")
	}
	o.settle()
}
