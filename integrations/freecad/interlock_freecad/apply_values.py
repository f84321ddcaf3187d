"""Sets properties from the XML that a file has for them."""

from __future__ import annotations

import base64
import contextlib
import io
import os
import zipfile
from typing import Any, Dict, Iterator
from xml.etree import ElementTree
from xml.sax.saxutils import quoteattr

import FreeCAD as App

Step = Value = Property = Dict[str, Any]

ROUNDS = 4  # of setting again what FreeCAD has changed along with something else


@contextlib.contextmanager
def observing(observer: object) -> Iterator[None]:
    App.addDocumentObserver(observer)
    try:
        yield
    finally:
        App.removeDocumentObserver(observer)


def pack(entries: list[tuple[str, bytes]]) -> bytes:
    """Return a zip. FreeCAD reads its entries in order."""
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=0) as archive:
        for name, content in entries:
            archive.writestr(name, content)
    return packed.getvalue()


def element(tag: str, attributes: str, extensions: str, properties: list[str]) -> str:
    """Return the XML of an object's, or a view's, data."""
    marked = ' Extensions="True"' if extensions else ""
    listed = f'<Properties Count="{len(properties)}">\n{"".join(properties)}</Properties>\n'
    return f"<{tag}{attributes}{marked}>\n{extensions}{listed}</{tag}>\n"


class _Changes:
    """Notes which properties of a document's objects change."""

    def __init__(self, doc: Any) -> None:
        self._doc = doc
        self.seen: set[tuple[str, str]] = set()

    def slotChangedObject(self, obj: Any, name: str) -> None:
        if obj.Document == self._doc:
            self.seen.add((obj.Name, name))


def _keys(value: Value) -> set[tuple[str, str]]:
    return {(value["object"], p["name"]) for p in value["properties"] or []}


class Setter:
    def __init__(self, doc: Any, source: zipfile.ZipFile) -> None:
        self._doc, self._source = doc, source

    def owner(self, name: str) -> Any:
        return self._doc.getObject(name) if name else self._doc

    def load(self, properties: list[Property]) -> tuple[list[str], list[tuple[str, bytes]]]:
        """Return the XML of some properties, and the entries that it names."""
        texts, entries = [], []
        for p in properties:
            text = p["xml"]
            for entry in p.get("entries", []):
                name = entry["name"]
                content = base64.b64decode(entry["content"]) if "content" in entry else self._source.read(name)
                if p["kind"] == "App::PropertyFileIncluded":
                    name = self._free_name(name)
                    text = text.replace("file=" + quoteattr(entry["name"]), "file=" + quoteattr(name))
                entries.append((name, content))
            texts.append(text)
        return texts, entries

    def _free_name(self, name: str) -> str:
        """FreeCAD unpacks an included file beside the document's others, and keeps what is there already."""
        (stem, extension), number = os.path.splitext(name), 0
        while os.path.exists(os.path.join(self._doc.TransientDir, name)):
            number += 1
            name = f"{stem}{number}{extension}"
        return name

    def set_all(self, values: list[Value]) -> None:
        changes, due = _Changes(self._doc), [value for value in values if not value.get("spare")]
        with observing(changes):
            for _ in range(ROUNDS):
                for value in due:
                    self._set(self.owner(value["object"]), value)
                    changes.seen -= _keys(value)
                due = [value for value in values if changes.seen & _keys(value)]
        for obj in {self.owner(name) for value in values for name, changed in _keys(value) if changed == "Proxy"}:
            if restored := getattr(obj.Proxy, "onDocumentRestored", None):  # it is a new instance, as after opening
                restored(obj)

    def style(self, values: list[Value]) -> None:
        for value in values:
            self._set(self._doc.getObject(value["object"]).ViewObject, value)

    def _set(self, owner: Any, value: Value) -> None:
        properties = value["properties"] or []
        texts, entries = self.load(properties)
        single = properties[0] if len(properties) == 1 else None
        if single and owner == self._doc and single["name"] not in owner.PropertiesList:
            owner.addProperty(single["kind"], single["name"])
        if single and single["name"] in owner.PropertiesList and single["name"] != "cells":
            owner.restorePropertyContent(
                single["name"], pack([("Persistence.xml", f"<Content>\n{texts[0]}</Content>".encode()), *entries])
            )
            _describe(owner, single)
            if single["name"] == "Group" and owner.TypeId == "PartDesign::Body":
                adopt_members(owner)
            return
        if any(p["name"] == "Constraints" for p in properties[1:]):
            owner.Constraints = []  # the old ones do not fit the new geometry
        owner.restoreContent(
            pack([("Persistence.xml", element("Content", "", value.get("extensions", ""), texts).encode()), *entries])
        )


def _describe(owner: Any, p: Property) -> None:
    """Give a property that a user has added its group and its tooltip."""
    if ' group="' in p["xml"].partition("\n")[0] and hasattr(owner, "setGroupOfProperty"):
        attributes = ElementTree.fromstring(p["xml"]).attrib
        owner.setGroupOfProperty(p["name"], attributes["group"])
        owner.setDocumentationOfProperty(p["name"], attributes.get("doc", ""))


def adopt_members(body: Any) -> None:
    """Tell a body's features whose they are, as the body does when it is loaded."""
    for member in body.Group:
        if "_Body" in member.PropertiesList and member.getPropertyByName("_Body") != body:
            setattr(member, "_Body", body)  # noqa: B010
