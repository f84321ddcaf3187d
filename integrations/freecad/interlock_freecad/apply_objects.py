"""Adds, renames and removes objects, without an entry in the undo list."""

from __future__ import annotations

import os
import tempfile
from typing import Any
from xml.sax.saxutils import quoteattr

import FreeCAD as App

from .apply_history import history
from .apply_values import Setter, element, observing, pack

ID_STEP = 4096  # ids that differ by a multiple of this are one object's; see internal/freecad/document
BLANK = "App::DocumentObject"  # the cheapest of objects, which has no view


def add(doc: Any, objects: list[dict[str, Any]], release: str, setter: Setter) -> None:
    """Load new objects as FreeCAD merges a file, which is how it opens one too."""
    if not history.last_id(doc):  # a new document starts at a random one
        _use_id(doc)
    last = history.last_id(doc)
    objects = sorted(objects, key=lambda o: (o["id"] - last - 1) % ID_STEP if o["id"] else ID_STEP)
    data, views, entries, view_entries = [], [], [], []
    for o in objects:
        name = " name=" + quoteattr(o["name"])
        texts, own = setter.load(o["model"] or [])
        data.append(element("Object", name, o.get("extensions", ""), texts))
        entries += own
        if "view" in o:
            texts, own = setter.load(o["view"])
            views.append(element("ViewProvider", name + ' expanded="0"', o.get("view_extensions", ""), texts))
            view_entries += own
    model = (
        f'<Document SchemaVersion="4" ProgramVersion="{release}R" FileVersion="1">\n'
        '<Properties Count="0">\n</Properties>\n'
        f'<Objects Count="{len(objects)}">\n{"".join(o["decl"] for o in objects)}</Objects>\n'
        f'<ObjectData Count="{len(objects)}">\n{"".join(data)}</ObjectData>\n</Document>\n'
    )
    entries.insert(0, ("Document.xml", model.encode()))
    if views and App.GuiUp:
        view = f'<ViewProviderData Count="{len(views)}">\n{"".join(views)}</ViewProviderData>\n'
        view = f'<Document SchemaVersion="1">\n{view}</Document>\n'
        entries += [("GuiDocument.xml", view.encode()), *view_entries]
    with tempfile.TemporaryDirectory() as folder:
        path = os.path.join(folder, "new.FCStd")
        with open(path, "wb") as file:
            file.write(pack(entries))
        _skip_to(doc, last, objects[0]["id"])
        with observing(_Numberer(doc, objects)):
            doc.mergeProject(path)


def _skip_to(doc: Any, last: int, wanted: int) -> None:
    """Use up ids until the next is the wanted one. FreeCAD has no other way to choose an object's id."""
    for _ in range((wanted - last - 1) % ID_STEP if wanted else 0):
        _use_id(doc)


def _use_id(doc: Any) -> None:
    doc.removeObject(doc.addObject(BLANK, "Interlock").Name)


class _Numberer:
    """As each of some objects is made, sees to the id of the next."""

    def __init__(self, doc: Any, objects: list[dict[str, Any]]) -> None:
        self._doc = doc
        self._next = {o["name"]: following["id"] for o, following in zip(objects, objects[1:])}

    def slotCreatedObject(self, obj: Any) -> None:
        if obj.Name in self._next and obj.Document == self._doc:
            _skip_to(self._doc, obj.ID, self._next.pop(obj.Name))


def remove(doc: Any, names: list[str]) -> None:
    """Remove objects. An undo that refers to one would then crash FreeCAD, so such a list is cleared first."""
    if history.refers_to(doc, [doc.getObject(name) for name in names]):
        doc.clearUndos()
    for name in names:
        if doc.getObject(name):  # a body takes its origin along
            doc.removeObject(name)
    if doc.HasPendingTransaction:  # FreeCAD has found a reference after all, and opened an entry of its own
        doc.clearUndos()


def rename(doc: Any, old: str, new: str) -> None:
    """Give an object another name, and leave it the object that the undo list refers to.

    FreeCAD has no call for that. But when a removal is rolled back and the name has been taken meanwhile,
    the object gets the number after the highest. What is added during a rollback is not rolled back.
    """
    if history.spells(doc, old):
        doc.clearUndos()
    stem = new.rstrip("0123456789")
    previous = int(new[len(stem) :]) - 1
    blocker = _Blocker(doc, [old, f"{stem}{previous:03}" if previous else stem])
    mode, doc.UndoMode = doc.UndoMode, 1
    doc.openTransaction("Rename")
    try:
        doc.removeObject(old)
        blocker.trigger = doc.addObject(BLANK, "Interlock").Name  # the rollback begins by removing it
    finally:
        with observing(blocker):
            doc.abortTransaction()
        for name in blocker.added:
            doc.removeObject(name)
        doc.UndoMode = mode
    if doc.getObject(old) or not doc.getObject(new):
        raise RuntimeError(f"FreeCAD has not renamed {old} to {new}")


class _Blocker:
    """Takes some names when an object is removed."""

    def __init__(self, doc: Any, names: list[str]) -> None:
        self._doc, self._names = doc, names
        self._present = {obj.Name for obj in doc.Objects} - {names[0]}
        self.trigger = ""
        self.added: list[str] = []

    def slotDeletedObject(self, obj: Any) -> None:
        if obj.Name == self.trigger and obj.Document == self._doc:
            self.added = [
                self._doc.addObject(BLANK, name).Name
                for name in dict.fromkeys(self._names)
                if name not in self._present
            ]
