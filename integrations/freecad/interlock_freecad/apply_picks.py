"""Reads which faces and edges links lead to, in the document and in the target once that is opened and recomputed."""

from __future__ import annotations

import base64
import io
import math
import os
import re
import shutil
import zipfile
from typing import Any
from xml.etree import ElementTree

import FreeCAD as App

from .apply_values import Property, Value

LINKS = ("App::PropertyLink", "App::PropertyXLink")
LASTING_NAME = re.compile(r' (?:shadow|shadowed|mapped)="[^"]*"')
TOLERANCE = 1e-6


def _dump(obj: Any, name: str) -> Property:
    """Return a property as a plan has it, without lasting names."""
    with zipfile.ZipFile(io.BytesIO(obj.dumpPropertyContent(name, 0))) as archive:
        text, *contents = (archive.read(entry) for entry in archive.namelist())
        entries = [
            {"name": entry, "content": base64.b64encode(content)}
            for entry, content in zip(archive.namelist()[1:], contents)
        ]
    value, kind = (
        LASTING_NAME.sub("", text.decode().partition("<Content>")[2].rpartition("</Content>")[0]),
        obj.getTypeIdOfProperty(name),
    )
    return {
        "name": name,
        "kind": kind,
        "xml": f'<Property name="{name}" type="{kind}">{value}</Property>\n',
        "entries": entries,
    }


def _picks(link: Property) -> list[list[str | None]]:
    return [
        [el.get(key) or None for key in ("value", "obj", "name", "sub")]
        for el in ElementTree.fromstring(link["xml"]).iter()
    ]


def has_picks(doc: Any, values: list[Value]) -> bool:
    """Report whether the document's links are as they are among some values."""
    links = [
        (doc.getObject(value["object"]), p)
        for value in values
        for p in value["properties"]
        if p["kind"].startswith(LINKS)
    ]
    return all(_picks(_dump(obj, p["name"])) == _picks(p) for obj, p in links)


def _links_with_picks(obj: Any) -> set[str]:
    kinds = {name: obj.getTypeIdOfProperty(name) for name in obj.PropertiesList}
    return {name for name, kind in kinds.items() if kind.startswith(LINKS) and "Sub" in kind}


def _measures(obj: Any) -> list[float]:
    numbers = list(obj.Placement.toMatrix().A) if isinstance(getattr(obj, "Placement", None), App.Placement) else []
    if (
        "Shape" in obj.PropertiesList
        and hasattr(shape := obj.Shape, "Vertexes")
        and (points := [v.Point for v in shape.Vertexes])
    ):
        centre: Any = sum(points, App.Vector())
        numbers += [len(points), shape.countElement("Edge"), shape.countElement("Face"), *centre]
        numbers += [shape.Area, shape.Length]
    return numbers


class Opened:
    """The target, which is opened out of sight when it is first needed."""

    def __init__(self, path: str, window: Any) -> None:
        self._path, self._window = path, window
        self._copy = ""
        self._doc: Any = None

    @property
    def is_open(self) -> bool:
        return self._doc is not None

    def _object(self, name: str) -> Any:
        if self._doc is None:
            if self._window.OutList:  # its links to other files hold only in the document's folder
                self._copy = os.path.join(
                    os.path.dirname(self._window.FileName), f".interlock-{os.getpid()}-target.tmp"
                )
                shutil.copyfile(self._path, self._copy)
            self._doc = App.openDocument(self._copy or self._path, True)
            self._doc.recompute()
        return self._doc.getObject(name)

    def close(self) -> None:
        if self._doc is not None:
            App.closeDocument(self._doc.Name)
        if self._copy and os.path.exists(self._copy):
            os.remove(self._copy)

    def with_its_picks(self, values: list[Value]) -> list[Value]:
        """Return some values with the numbers that the recomputed target has."""

        def renumbered(obj: Any, p: Property) -> Property:
            return _dump(obj, p["name"]) if p["kind"].startswith(LINKS) or p.get("entries") else p

        return [
            {**value, "properties": [renumbered(self._object(value["object"]), p) for p in value["properties"]]}
            for value in values
        ]

    def confirm(self, names: list[str]) -> None:
        """Raise unless some objects have come out as they do in the target."""
        for name in names:
            mine, other = self._window.getObject(name), self._object(name)
            if ("Invalid" in mine.State) != ("Invalid" in other.State):
                raise RuntimeError(f"{name} fails in only one of the document and its target")
            for link in _links_with_picks(mine) & _links_with_picks(other):
                if _picks(_dump(mine, link)) != _picks(_dump(other, link)):
                    raise RuntimeError(f"{name}.{link} has other faces or edges than in the target")
            if any("Invalid" in used.State for used in [other, *other.OutListRecursive]):
                continue  # its shape is a leftover
            a, b = _measures(mine), _measures(other)
            if len(a) != len(b) or not all(
                math.isclose(x, y, rel_tol=TOLERANCE, abs_tol=10 * TOLERANCE) for x, y in zip(a, b)
            ):
                raise RuntimeError(f"{name} has another shape than in the target")
