"""Where in a document the user is: which sketch, body or assembly."""

from __future__ import annotations

from contextlib import contextmanager
from typing import Any, Iterator, NamedTuple

import FreeCADGui as Gui

# The names under which a view keeps its active container, with the level of its lock.
ACTIVE = {"pdbody": "partdesign", "part": "assembly", "assembly": "assembly"}


class Place(NamedTuple):
    level: str
    name: str


def _views(doc: Any) -> list[Any]:
    gui = Gui.getDocument(doc.Name)
    return gui.mdiViewsOfType("Gui::View3DInventor") if gui else []


def _of_edited(obj: Any) -> Place:
    if obj.isDerivedFrom("Sketcher::SketchObject"):
        return Place("sketch", obj.Name)
    if obj.isDerivedFrom("Part::Feature"):
        body = obj.getParentGeoFeatureGroup()
        return Place("partdesign", body.Name if body and body.TypeId == "PartDesign::Body" else obj.Name)
    return Place("assembly", obj.Name)


def occupied(doc: Any, edited: str | None) -> set[Place]:
    """Return the object being edited, and the active containers."""
    obj = doc.getObject(edited) if edited else None
    places = {_of_edited(obj)} if obj else set()
    for view in _views(doc):
        for key, level in ACTIVE.items():
            active = view.getActiveObject(key)
            if active and active.Document == doc:
                places.add(Place(level, active.Name))
    return places


def vacate(doc: Any, edited: str | None, place: Place) -> None:
    """Take the user out of a place."""
    obj = doc.getObject(edited) if edited else None
    if obj and _of_edited(obj) == place:
        Gui.getDocument(doc.Name).resetEdit()
    for view in _views(doc):
        for key in ACTIVE:
            active = view.getActiveObject(key)
            if active and active.Name == place.name:
                view.setActiveObject(key, None)


@contextmanager
def kept(doc: Any) -> Iterator[None]:
    """Keep the camera and the active containers through a reload."""
    views = _views(doc)
    camera = views[0].getCamera() if views else ""
    active = {key: obj.Name for view in views for key in ACTIVE if (obj := view.getActiveObject(key))}
    yield
    for view in _views(doc)[:1] if camera else []:
        view.setCamera(camera)
        for key, name in active.items():
            view.setActiveObject(key, doc.getObject(name))
