"""Let a test work a FreeCAD window: each line of input is an expression, answered with "=> value"."""

import os
import select
import traceback

import FreeCAD as App
import FreeCADGui as Gui
import interlock_freecad
from PySide import QtCore, QtGui


def widgets(kind):
    panel = interlock_freecad.controller.panel
    roots = [panel.dock.widget().widget()] + ([panel.dialog] if panel.dialog and panel.dialog.isVisible() else [])
    return [w for root in roots if root for w in root.findChildren(kind)]


def shown():
    """All that the add-on has on the screen."""
    return " | ".join(w.text() for kind in (QtGui.QLabel, QtGui.QPushButton) for w in widgets(kind))


def click(title):
    next(b for b in widgets(QtGui.QPushButton) if b.text() == title).click()


def edit(name):
    Gui.ActiveDocument.setEdit(name)


def editing():
    view = Gui.ActiveDocument.getInEdit()
    return view.Object.Name if view else ""


def leave():
    Gui.ActiveDocument.resetEdit()
    App.ActiveDocument.recompute()


def activate(name):
    Gui.ActiveDocument.ActiveView.setActiveObject("pdbody", App.ActiveDocument.getObject(name))


def set_mm(sketch, constraint, value):
    App.ActiveDocument.getObject(sketch).setDatum(constraint, App.Units.Quantity(value, App.Units.Length))


def volume():
    return f"{App.ActiveDocument.Body.Shape.Volume:.3f}"


def pose():
    for dock in Gui.getMainWindow().findChildren(QtGui.QDockWidget):
        if dock.objectName() in ("Python console", "Report view"):
            dock.hide()
    App.ActiveDocument.Pocket.Visibility = True
    Gui.ActiveDocument.ActiveView.viewIsometric()
    Gui.ActiveDocument.ActiveView.fitAll()


def screenshot(path):
    window = Gui.getMainWindow()
    QtGui.QApplication.primaryScreen().grabWindow(window.winId()).save(path)


def listen():
    if select.select([0], [], [], 0)[0]:
        try:
            answer = eval(os.read(0, 1 << 16).decode() or "os._exit(0)")
        except Exception:
            answer = traceback.format_exc()
        os.write(1, ("\n=> " + str(answer).replace("\n", " ") + "\n").encode())


timer = QtCore.QTimer()
timer.timeout.connect(listen)
timer.start(20)
