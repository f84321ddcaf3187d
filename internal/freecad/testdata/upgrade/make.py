"""Write an old file with one FreeCAD, then edits of it with 1.1. Run it here with each freecadcmd."""

import os
import sys

import FreeCAD as App

sys.path.insert(0, os.path.abspath("../../../samples"))
import models  # noqa: E402

EDITS = {
    "resaved": "pass",
    "box": "doc.addObject('Part::Box', 'Box')",
    "pin": "models.add_pin(doc, 200, 5, 7)",
    "other_pin": "models.add_pin(doc, 300, 2, 9)",
    "no_pin": "doc.Body001.removeObjectsFromDocument(); doc.removeObject('Body001')",
}

App.ParamGet("User parameter:BaseApp/Preferences/Document").SetBool("CreateBackupFiles", False)
if App.Version()[:2] < ["1", "1"]:
    doc = App.newDocument()
    models.bracket(doc)
    doc.Pad001.Midplane = True
    doc.addObject("App::Part", "Part")
    doc.recompute()
    doc.saveAs(os.path.abspath("old.FCStd"))
else:
    for name, edit in EDITS.items():
        doc = App.openDocument(os.path.abspath("old.FCStd"))
        exec(edit)
        doc.recompute()
        doc.saveAs(os.path.abspath(name + ".FCStd"))
        App.closeDocument(doc.Name)
