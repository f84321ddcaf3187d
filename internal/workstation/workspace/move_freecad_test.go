package workspace_test

import (
	"fmt"
	"maps"
	"strings"
	"testing"

	. "github.com/interlock-cad/interlock/internal/testkit"
)

// buildAssembly makes a part, a subassembly and an assembly, which name each other in every way that FreeCAD has.
const buildAssembly = `
def new(path):
    os.makedirs(os.path.dirname(os.path.abspath(path)), exist_ok=True)
    doc = App.newDocument(os.path.splitext(os.path.basename(path))[0])
    doc.saveAs(os.path.abspath(path))
    return doc
lid, unit, top = new("parts/lid.FCStd"), new("unit.FCStd"), new("top.FCStd")
lid.addObject("Part::Box", "Box").Length = 7
lid.Box.setExpression("Width", "<<lid>>#Box.Length * 2")
unit.addObject("App::Link", "Lid").LinkedObject = lid.Box
unit.Lid.setExpression(".Placement.Base.x", "lid#Box.Length")
top.addObject("App::Link", "Unit").LinkedObject = unit.Lid
top.addObject("Spreadsheet::Sheet", "Sheet").set("A1", "=<<lid>>#Box.Width + unit#Lid.Placement.Base.x")
top.addObject("Part::Box", "Box").setExpression("Length", "Sheet.A1")
top.Box.setExpression("Width", "lid#Box.Length")
for doc in lid, unit, top:
    doc.recompute()
    doc.save()
`

// editAssembly changes an expression that names the part, and adds a link to it.
const editAssembly = `
top = App.openDocument(os.path.abspath("top.FCStd"))
top.Box.setExpression("Width", "lid#Box.Length * 3")
top.addObject("App::Link", "Spare").LinkedObject = App.getDocument("lid").Box
top.recompute()
top.save()
draft = App.newDocument("draft")
draft.saveAs(os.path.abspath("draft.FCStd"))
draft.addObject("App::Link", "Lid").LinkedObject = App.getDocument("lid").Box
draft.save()
`

// measureAssembly changes the part, which must reach all that depends on it.
const measureAssembly = `
App.ParamGet("User parameter:BaseApp/Preferences/Document").SetBool("NoPartialLoading", True)
top, draft = (App.openDocument(os.path.abspath(name)) for name in ("top.FCStd", "draft.FCStd"))
box = top.Unit.getLinkedObject(True)
box.Length = 10
top.Sheet.set("A1", top.Sheet.getContents("A1") + " + 0 mm") # 0.20 does not recompute a cell for another file's sake
for doc in box.Document, top.Unit.LinkedObject.Document, top:
    for o in doc.Objects:
        o.touch()
    doc.recompute()
print("\nMEASURED", len(App.listDocuments()), top.Box.Length.Value, top.Box.Width.Value, top.Spare.LinkedObject == box == draft.Lid.LinkedObject,
      all(o.isValid() for doc in App.listDocuments().values() for o in doc.Objects), flush=True)
`

func TestAnAssemblyOpensWholeAfterMoves(t *testing.T) {
	for i, command := range FreeCADs(t) {
		t.Run(fmt.Sprint(i), func(t *testing.T) {
			run := func(s *Shell, script string) string {
				return RunFreeCAD(t, command, t.TempDir(), fmt.Sprintf("import os\nimport FreeCAD as App\nos.chdir(%q)\n%s", s.Dir, script))
			}
			model := NewShell(t)
			log := run(model, buildAssembly)
			files := model.Tree(".")
			maps.DeleteFunc(files, func(name, _ string) bool { return !strings.HasSuffix(name, ".FCStd") })
			if len(files) != 3 {
				t.Fatalf("FreeCAD could not build the assembly:\n%s", log)
			}
			tm := newTeam(t, files)
			run(tm.colleague, editAssembly)
			tm.colleague.Run("lock", "top.FCStd", "--level", "assembly")

			tm.author.Run("mv", "parts/lid.FCStd", "parts/1 'new' déckel.FCStd")
			tm.author.Run("mv", "unit.FCStd", "sub/assemblies/gear-box.FCStd")
			drag(t, tm.author, "parts", "sub/components")
			tm.author.Run("sync")

			Contains(t, tm.colleague.Run("sync"), "merged")
			tm.colleague.Run("push", "top.FCStd", "draft.FCStd")
			tm.author.Run("sync")
			Contains(t, run(tm.author, measureAssembly), "\nMEASURED 4 30.0 30.0 True True")
		})
	}
}
