"""Where in a document the user is, and what a lock there is on."""

from __future__ import annotations

from contextlib import contextmanager
from typing import Any, Iterator, NamedTuple

import FreeCAD as App
import FreeCADGui as Gui

from .qt import QtCore, Widgets

LEVELS = ("sketch", "partdesign", "assembly")
# The names under which a view keeps its active containers.
ACTIVE = ("pdbody", "part", "assembly")


class Place(NamedTuple):
    level: str
    object: str  # "" for all of the level


def place_of(obj: Any) -> Place:
    if obj.isDerivedFrom("Sketcher::SketchObject"):
        return Place("sketch", obj.Name)
    return Place("partdesign" if obj.isDerivedFrom("Part::Feature") else "assembly", obj.Name)


def is_container(obj: Any) -> bool:
    return bool(obj.hasExtension("App::GeoFeatureGroupExtension"))


def around(obj: Any) -> list[str]:
    """Return the names of the bodies, parts and assemblies that an object is in."""
    names: list[str] = []
    while (obj := obj.getParentGeoFeatureGroup()) and obj.Name not in names:
        names.append(obj.Name)
    return names


def inside(obj: Any) -> list[str]:
    return [other.Name for other in obj.Document.Objects if obj.Name in around(other)]


def _views(doc: Any) -> list[Any]:
    gui = Gui.getDocument(doc.Name)
    return list(gui.mdiViewsOfType("Gui::View3DInventor")) if gui else []


def active(doc: Any) -> dict[str, str]:
    """Return the names of the active body, part and assembly. Being in one keeps nobody out."""
    found = {key: view.getActiveObject(key) for view in _views(doc) for key in ACTIVE}
    return {key: obj.Name for key, obj in found.items() if obj and obj.Document == doc}


def is_occupied() -> bool:
    """Whether the user is in the middle of something, in any document."""
    app = Widgets.QApplication
    return bool(
        Gui.Control.activeDialog()
        or app.activeModalWidget()
        or app.activePopupWidget()
        or app.mouseButtons() != QtCore.Qt.NoButton
        or any(doc.HasPendingTransaction or doc.Recomputing for doc in App.listDocuments().values())
    )


def paint(doc: Any) -> None:
    """Show a document as it now is, without letting the user or the agent in."""
    for view in _views(doc):
        view.redraw()
    flags = QtCore.QEventLoop
    QtCore.QCoreApplication.processEvents(flags.ExcludeUserInputEvents | flags.ExcludeSocketNotifiers)


def leave_edit(doc: Any, keep: bool) -> None:
    """Take the user out of the sketch or dialog that they are in, as its OK or its Cancel would."""
    dialog = Gui.Control.activeTaskDialog() if hasattr(Gui.Control, "activeTaskDialog") else None  # from 0.21 on
    if dialog and keep:
        dialog.accept()
    elif dialog:
        dialog.reject()
    elif not keep:
        App.closeActiveTransaction(True)
        doc.abortTransaction()
    Gui.getDocument(doc.Name).resetEdit()


@contextmanager
def kept(doc: Any) -> Iterator[None]:
    """Keep the camera, the selection, and the active document and containers through a reload."""
    views, in_front = _views(doc), App.ActiveDocument
    camera, containers = views[0].getCamera() if views else "", active(doc)
    selected = [
        (each.ObjectName, sub)
        for each in Gui.Selection.getSelectionEx(doc.Name, 0)
        for sub in each.SubElementNames or [""]
    ]
    window = Gui.getMainWindow().getActiveWindow()
    yield
    if in_front and in_front != doc:  # a reload brings its document to the front
        App.setActiveDocument(in_front.Name)
        Gui.setActiveDocument(in_front.Name)
        if window:
            Gui.getMainWindow().setActiveWindow(window)
    for view in _views(doc)[:1] if camera else []:
        view.setCamera(camera)
        for key, name in containers.items():
            view.setActiveObject(key, doc.getObject(name))
    for name, sub in selected:
        if doc.getObject(name):
            Gui.Selection.addSelection(doc.Name, name, sub)
