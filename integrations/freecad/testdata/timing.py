"""Clocks an edit of the first dimension of a document's Sketch."""

import shutil
import time

import FreeCAD as App
import FreeCADGui as Gui
from PySide import QtCore

left = 0.0  # when the command that leaves the sketch last returned
arrived = ""
state = {}


def dimension(doc):
    return next(i for i, c in enumerate(doc.Sketch.Constraints) if c.Type.startswith("Distance") and c.Driving)


def change(doc, number):
    value = state.setdefault("first", doc.Sketch.Constraints[dimension(doc)].Value) + 0.1 * (number + 1)
    doc.openTransaction("Edit dimension")
    doc.Sketch.setDatum(dimension(doc), App.Units.Quantity(value, App.Units.Length))
    doc.commitTransaction()
    return value


def leave():
    global left
    began = time.time()
    Gui.runCommand("Sketcher_LeaveSketch")
    left = time.time()
    return began


def expect(value):
    """Say when the event loop first runs with the value in the document, recomputed."""

    def look():
        global arrived
        doc = App.ActiveDocument
        if (
            abs(doc.Sketch.Constraints[index].Value - value) < 1e-6
            and not doc.Recomputing
            and "Touched" not in doc.Body.State + doc.Sketch.State
        ):
            timer.stop()
            arrived = f"arrived at {time.time()}"

    global arrived
    arrived = ""
    index, timer = dimension(App.ActiveDocument), state.setdefault(value, QtCore.QTimer())
    timer.timeout.connect(look)
    timer.start(5)


def standing():
    doc = App.ActiveDocument
    return doc.Sketch.Constraints[dimension(doc)].Value, [(obj.Name, obj.State) for obj in doc.Objects]


def open_baseline(path):
    active = Gui.ActiveDocument.ActiveView
    shutil.copyfile(App.ActiveDocument.FileName, path)
    state["baseline"] = App.openDocument(path)
    Gui.updateGui()
    Gui.getMainWindow().setActiveWindow(active)


def baseline(number):
    doc = state["baseline"]
    change(doc, number)
    began = time.time()
    doc.recompute()
    doc.save()
    return time.time() - began
