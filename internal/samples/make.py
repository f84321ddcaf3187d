"""Write the samples for the running release of FreeCAD. It needs the window, for colours:

cd internal/samples && xvfb-run freecad make.py
"""

import os
import sys
from typing import Any

import FreeCAD as App
import FreeCADGui as Gui

sys.path.insert(0, os.getcwd())
import models  # noqa: E402

FOLDER = os.path.abspath(".".join(App.Version()[:2]))


def two_holes(doc: Any) -> None:
    models.draw_disc(doc.Sketch001, 30, 10, 2)


EDITS = {
    "resaved": lambda doc: None,
    "wide": lambda doc: models.set_mm(doc.Sketch, "width", 80),
    "narrow": lambda doc: models.set_mm(doc.Sketch, "width", 50),
    "hole": lambda doc: models.set_mm(doc.Sketch001, "radius", 6),
    "pin": lambda doc: models.set_mm(doc.Sketch002, "radius", 4),
    "wide_hole": lambda doc: [EDITS[name](doc) for name in ("wide", "hole")],
    "two_holes": two_holes,
    "fillet": lambda doc: models.add_fillet(doc.Body, models.top(doc.Pocket.Shape, "Edge"), 1),
    "red": lambda doc: setattr(doc.Body.ViewObject, "ShapeColor", (1.0, 0.0, 0.0)),
    "blue": lambda doc: setattr(doc.Body.ViewObject, "ShapeColor", (0.0, 0.0, 1.0)),
    "pin_hidden": lambda doc: setattr(doc.Body001, "Visibility", False),
}


def save(doc: Any, name: str) -> None:
    doc.recompute()
    view = Gui.getDocument(doc.Name).ActiveView  # for the thumbnail
    view.setAnimationEnabled(False)
    view.viewIsometric()
    view.fitAll()
    doc.saveAs(os.path.join(FOLDER, name + ".FCStd"))


def main() -> None:
    settings = App.ParamGet("User parameter:BaseApp/Preferences/Document")
    settings.SetBool("CreateBackupFiles", False)
    settings.SetBool("SaveThumbnail", True)
    settings.SetBool("AddThumbnailLogo", False)
    settings.SetInt("ThumbnailSize", 256)
    doc = App.newDocument("bracket")
    models.bracket(doc)
    for name in ("Sketch", "Pad", "Sketch001", "Sketch002"):
        doc.getObject(name).Visibility = False
    doc.Pocket.Visibility = True
    save(doc, "bracket")

    assembly = App.newDocument("assembly")
    save(assembly, "assembly")
    assembly.addObject("App::Link", "Plate").LinkedObject = doc.Body
    save(assembly, "assembly")
    for name in list(App.listDocuments()):
        App.closeDocument(name)

    for name, edit in EDITS.items():
        doc = App.openDocument(os.path.join(FOLDER, "bracket.FCStd"))
        edit(doc)
        save(doc, name)
        App.closeDocument(doc.Name)
    os._exit(0)


main()
