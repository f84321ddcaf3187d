"""Let a test work a FreeCAD window: each line of input is an expression, answered with "=> value"."""

import os
import select
import sys
import traceback

import FreeCAD as App
import FreeCADGui as Gui
import interlock_freecad
from PySide import QtCore, QtGui


sys.path.insert(0, os.getcwd())
import day  # noqa: E402, F401
import timing  # noqa: E402, F401

roots = []  # PySide takes their children for deleted once it has no reference to them


def widgets(kind):
    panel = interlock_freecad.controller.panel
    roots[:] = [panel.dock] + [
        w for w in QtGui.QApplication.topLevelWidgets() if isinstance(w, QtGui.QDialog) and w.isVisible()
    ]
    return [w for root in roots for w in root.findChildren(kind) if w.isVisibleTo(root)]


def shown():
    """All that the add-on has on the screen."""
    return " | ".join(w.text() for kind in (QtGui.QLabel, QtGui.QAbstractButton) for w in widgets(kind))


def click(title):
    next(b for b in widgets(QtGui.QAbstractButton) if b.text().replace("&", "") == title and b.isEnabled()).click()


def fill(name, text):
    next(field for field in widgets(QtGui.QLineEdit) if field.accessibleName() == name).setText(text)


def listed():
    """The entries of the dialogs' lists, each with a function that selects it."""
    found = []
    for box in widgets(QtGui.QComboBox):
        found += [(box.itemText(i), lambda box=box, i=i: box.setCurrentIndex(i)) for i in range(box.count())]
    for view in widgets(QtGui.QListWidget) + widgets(QtGui.QTreeWidget):
        model = view.model()
        for row in range(model.rowCount()):
            cells = (
                [view.item(row).text()]
                if isinstance(view, QtGui.QListWidget)
                else [model.index(row, c).data() for c in (1, 2)]
            )
            found.append((" ".join(cells), lambda view=view, row=row: view.setCurrentIndex(view.model().index(row, 0))))
    return found


def pick(text):
    next(select for entry, select in listed() if text in entry)()


def menu(title):
    """Choose from the Interlock menu."""
    bar = Gui.getMainWindow().menuBar()
    assert any(action.text() == "&Interlock" and action.isVisible() for action in bar.actions())
    own = next(each for each in Gui.getMainWindow().findChildren(QtGui.QMenu) if each.title() == "&Interlock")
    own.aboutToShow.emit()
    next(action for action in own.actions() if action.text() == title and action.isEnabled()).trigger()


def marked():
    """Who the tree shows in which row."""
    if combo := Gui.getMainWindow().findChild(QtGui.QDockWidget, "Combo View"):  # 0.20 starts without its tree
        combo.show()
        Gui.Control.showModelView()
    return [
        (index.data(), users) for overlay in interlock_freecad.marks.overlays[:1] for index, users in overlay.rows()
    ]


def followed():
    """The add-on's view of the active document."""
    return interlock_freecad.controller.active()


def settled():
    """Whether the active document has nothing to send or to take in."""
    document = followed()
    about = document.about if document and document.tracked else None
    return bool(about) and not (
        document.unsaved or document.unanswered or about["behind"] or about["queued"] or about["unshared"]
    )


def open_file(path):
    name = App.openDocument(path).Name
    Gui.getMainWindow().setActiveWindow(Gui.getDocument(name).ActiveView)


def told():
    return list(interlock_freecad.controller.panel.notices)


def dismiss():
    for dialog in QtGui.QApplication.topLevelWidgets():
        if isinstance(dialog, QtGui.QDialog):
            dialog.close()


def close_all():
    dismiss()
    for name in list(App.listDocuments()):
        Gui.getDocument(name).resetEdit()
        App.closeDocument(name)


def edit(name):
    interlock_freecad.locks.open_editor(App.ActiveDocument.getObject(name))


def editing():
    view = Gui.ActiveDocument.getInEdit()
    return view.Object.Name if view else ""


def assemble(path, part):
    """Save a built-in assembly of two links to a part's body."""
    Gui.activateWorkbench("AssemblyWorkbench")
    doc = App.newDocument()
    doc.saveAs(path)
    assembly = doc.addObject("Assembly::AssemblyObject", "Assembly")
    joints = assembly.newObject("Assembly::JointGroup", "Joints")
    for name in ("Lower", "Upper"):
        assembly.newObject("App::Link", name).LinkedObject = App.getDocument(part).Body
    sys.modules["JointObject"].GroundedJoint(joints.newObject("App::FeaturePython", "Ground"), doc.Lower)
    doc.recompute()
    doc.save()
    close_all()


def begin_joint():
    Gui.Selection.clearSelection()
    for face in ("Lower.Face1", "Upper.Face2"):
        Gui.Selection.addSelection(App.ActiveDocument.Name, "Assembly", face)
    Gui.runCommand("Assembly_CreateJointFixed")


def linked_file():
    return App.ActiveDocument.Upper.LinkedObject.Document.FileName


def task_button(role):
    boxes = [box for box in Gui.getMainWindow().findChildren(QtGui.QDialogButtonBox) if box.isVisible()]
    next(button for box in boxes if (button := box.button(role))).click()


def ok():
    task_button(QtGui.QDialogButtonBox.Ok)


def cancel():
    task_button(QtGui.QDialogButtonBox.Cancel)


def leave():
    Gui.runCommand("Sketcher_LeaveSketch")


def activate(name):
    Gui.ActiveDocument.ActiveView.setActiveObject("pdbody", App.ActiveDocument.getObject(name))


def transaction(change):
    """Make a change as FreeCAD's editors do."""
    App.ActiveDocument.openTransaction("Edit")
    change()
    App.ActiveDocument.recompute()
    App.ActiveDocument.commitTransaction()


def set_mm(sketch, constraint, value):
    transaction(
        lambda: App.ActiveDocument.getObject(sketch).setDatum(constraint, App.Units.Quantity(value, App.Units.Length))
    )


def set_property(name, prop, value):
    transaction(lambda: setattr(App.ActiveDocument.getObject(name), prop, value))


def type_into(name, prop, value):
    """Do as the property editor does with each key: its transaction stays open."""
    if not App.ActiveDocument.HasPendingTransaction:
        App.ActiveDocument.openTransaction("Edit")
    setattr(App.ActiveDocument.getObject(name), prop, value)


def mm(sketch, constraint):
    return f"{App.ActiveDocument.getObject(sketch).getDatum(constraint).Value:g} mm"


def select_upright_edge(body, x, y):
    tip = App.ActiveDocument.getObject(body).Tip
    upright = [
        (i, e)
        for i, e in enumerate(tip.Shape.Edges, 1)
        if e.BoundBox.ZLength > 1 and e.BoundBox.XLength + e.BoundBox.YLength < 1e-3
    ]
    number = min(upright, key=lambda pair: abs(pair[1].BoundBox.XMin - x) + abs(pair[1].BoundBox.YMin - y))[0]
    activate(body)
    Gui.Selection.clearSelection()
    Gui.Selection.addSelection(App.ActiveDocument.Name, body, f"{tip.Name}.Edge{number}")


def begin_chamfer(body, x, y):
    select_upright_edge(body, x, y)
    Gui.runCommand("PartDesign_Chamfer")


def volume(body="Body"):
    return f"{App.ActiveDocument.getObject(body).Shape.Volume:.3f}"


def names():
    return " ".join(obj.Name for obj in App.ActiveDocument.Objects)


def save_for_recovery():
    """Have FreeCAD's own autosaver do now what it does every few minutes."""
    saver = next(
        child for child in QtGui.QApplication.instance().children() if "AutoSaver" in child.metaObject().className()
    )
    for serial in range(128):  # its timer's id is one of these
        for index in range(1, 400):
            QtCore.QCoreApplication.sendEvent(saver, QtCore.QTimerEvent(serial << 24 | index))
    QtCore.QThreadPool.globalInstance().waitForDone()


def pose():
    window = Gui.getMainWindow()
    for bar in window.findChildren(QtGui.QToolBar):
        bar.setVisible(bar.objectName() in ("File", "Edit", "Workbench"))
    window.setGeometry(0, 0, 960, 620)
    Gui.updateGui()
    for dock in Gui.getMainWindow().findChildren(QtGui.QDockWidget):
        if dock.objectName() in ("Python console", "Report view"):
            dock.hide()
    Gui.ActiveDocument.ActiveView.setAnimationEnabled(False)
    Gui.ActiveDocument.ActiveView.viewIsometric()
    Gui.ActiveDocument.ActiveView.fitAll()


def uncover():
    """Keep the task panel, which lies over the model in a small window, out of the pictures."""
    roots[:] = [Gui.getMainWindow()]
    for tabs in roots[0].findChildren(QtGui.QTabWidget):
        if tabs.objectName().startswith("Overlay"):
            tabs.setFixedSize(0, 0)


def screenshot(path):
    window = Gui.getMainWindow()
    QtGui.QApplication.primaryScreen().grabWindow(window.winId()).save(path)


def listen():
    busy = interlock_freecad.controller is None or interlock_freecad.controller._is_busy()  # no user could act then
    if not busy and select.select([0], [], [], 0)[0]:
        try:
            answer = eval(os.read(0, 1 << 16).decode() or "os._exit(0)")
        except Exception:
            answer = traceback.format_exc()
        os.write(1, ("\n=> " + str(answer).replace("\n", " ") + "\n").encode())


timer = QtCore.QTimer()
timer.timeout.connect(listen)
timer.start(20)
