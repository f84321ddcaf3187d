"""One person's steps in a random working day, through FreeCAD's own commands. Each edit has a number."""

import json

import FreeCAD as App
import FreeCADGui as Gui
import interlock_freecad

edits = {}  # the number of the edit that each transaction belongs to


def document():
    return interlock_freecad.controller.active()


def note(number, since):
    log = document().undo
    edits.update({(log, serial): number for serial in range(since + 1, log.serial + 1)})


def facts():
    """Each named dimension's value, and each feature that someone has labelled."""
    found = {}
    for obj in App.ActiveDocument.Body.Group:
        for constraint in getattr(obj, "Constraints", []):
            if constraint.Name:
                found[constraint.Name] = f"{constraint.Value:g} mm"
        if obj.Label.startswith("feature "):
            found[obj.Label] = "there"
    return json.dumps(found)


def sketch_with(dimension):
    return next(
        (
            o.Name
            for o in App.ActiveDocument.Body.Group
            if any(c.Name == dimension for c in getattr(o, "Constraints", []))
        ),
        "",
    )


def in_edit():
    view = Gui.ActiveDocument.getInEdit()
    return view.Object if view else None


def set_dimension(number, dimension, value):
    """Change a dimension of the open sketch, and return what it was."""
    sketch, since = in_edit(), document().undo.serial
    was = f"{sketch.getDatum(dimension).Value:g} mm"
    App.ActiveDocument.openTransaction("Edit dimension")
    sketch.setDatum(dimension, App.Units.Quantity(value, App.Units.Length))
    App.ActiveDocument.commitTransaction()
    note(number, since)
    return was


def leave_sketch(number):
    since = document().undo.serial
    Gui.runCommand("Sketcher_LeaveSketch")
    note(number, since)


def select(*path):
    doc = App.ActiveDocument
    Gui.ActiveDocument.ActiveView.setActiveObject("pdbody", doc.Body)
    Gui.Selection.clearSelection()
    Gui.Selection.addSelection(doc.Name, "Body", ".".join(path) + ".")


def begin_pin(number, x, y, command):
    """Sketch a circle, and open the dialog of a pad or a pocket of it."""
    import Part
    import Sketcher

    doc, since = App.ActiveDocument, document().undo.serial
    select(
        doc.Body.Origin.Name, next(plane.Name for plane in doc.Body.Origin.OriginFeatures if plane.Role == "XY_Plane")
    )
    Gui.runCommand("PartDesign_NewSketch")
    sketch = in_edit()
    doc.openTransaction("Add circle")
    sketch.addGeometry(Part.Circle(App.Vector(x, y, 0), App.Vector(0, 0, 1), 0.5))
    sketch.renameConstraint(sketch.addConstraint(Sketcher.Constraint("Radius", 0, 0.5)), f"pin{number}")
    doc.commitTransaction()
    Gui.runCommand("Sketcher_LeaveSketch")
    select(sketch.Name)
    Gui.runCommand(command)
    note(number, since)


def finish_feature(number, ok):
    feature, since = in_edit(), document().undo.serial
    feature.Label = f"feature {number}"
    if feature.TypeId == "PartDesign::Pocket":
        feature.Reversed = True
    ok()
    note(number, since)


def undo():
    """Undo a step, and return the number of the edit that it belongs to."""
    log = document().undo
    if not App.ActiveDocument.UndoCount:
        return 0
    number = edits.get((log, log._undos[-1].serial), 0)
    Gui.runCommand("Std_Undo")
    return number


def invalid():
    return [obj.Label for obj in App.ActiveDocument.Objects if not obj.isValid()]
