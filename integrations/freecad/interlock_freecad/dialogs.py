"""Finds the object of a dialog that FreeCAD opens without setEdit, as it does a joint's. No signal names it."""

from __future__ import annotations

import sys
from typing import Any, Collection

import FreeCAD as App
import FreeCADGui as Gui


class _Clicks:
    """Observes the selection: a double click selects its object first, and the dialog may then select others."""

    def __init__(self) -> None:
        self.last = ("", "")  # the names of a document, and of an object that opens its own dialog

    def addSelection(self, document: str, name: str, _sub: str, _point: object) -> None:
        obj = App.getDocument(document).getObject(name)
        proxy = getattr(getattr(obj, "ViewObject", None), "Proxy", None)
        if hasattr(proxy, "doubleClicked") and not Gui.Control.activeDialog():
            self.last = (document, name)


clicks = _Clicks()


def subject(doc: Any, new: Collection[str]) -> Any:
    """Return the object of a document that the open dialog edits, unless that dialog makes new ones."""
    clicked = doc.getObject(clicks.last[1]) if clicks.last[0] == doc.Name else None
    if not Gui.Control.activeDialog():
        if clicked and clicked not in Gui.Selection.getSelection(doc.Name):
            clicks.last = ("", "")
        return None
    if task := getattr(sys.modules.get("JointObject"), "activeTask", None):  # it also opens from the solver's messages
        name = getattr(getattr(task, "joint", None), "Name", None)
        return doc.getObject(name) if name and task.doc == doc and name not in new else None
    return clicked if doc == App.ActiveDocument and not new else None
