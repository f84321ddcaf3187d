"""Saves copies of a document for the agent, and knows whether it has changed since the last."""

from __future__ import annotations

import contextlib
import itertools
import os
import time
from typing import Any, Callable, Iterator

import FreeCADGui as Gui

from .origin import set_origin

LOOKS = ("DiffuseColor", "ShapeColor", "LineColor", "PointColor", "Transparency", "TextColor")
QUIET_SECONDS = 0.3  # after an edit outside a dialog, in case another follows


class Snapshots:
    def __init__(self, doc: Any, complain: Callable[[str], None]) -> None:
        self.directory = ""  # which the agent names
        self.origin = ""  # that the document carries
        self.changes = 0  # counts what FreeCAD reports
        self.ours = False  # what FreeCAD now reports is the add-on's doing
        self._doc, self._complain, self._names = doc, complain, itertools.count()
        self._seen = self._backed_up = self._version()
        self._changed_at = self._took = 0.0

    def changed(self) -> None:
        self.changes += 1
        self._changed_at = time.monotonic()

    @property
    def unsaved(self) -> bool:
        """FreeCAD has reported something since the last."""
        return self.changes != self._seen[0]

    @property
    def modified(self) -> bool:
        """FreeCAD's own mark, which even hiding an object sets."""
        return bool(Gui.getDocument(self._doc.Name).Modified)

    def is_edited(self) -> bool:
        return self._version() != self._seen

    def is_due(self) -> bool:
        """The longer a document takes to save, the longer the pause that it waits for."""
        return self.unsaved and time.monotonic() - self._changed_at > max(QUIET_SECONDS, 2 * self._took)

    def notice_looks(self) -> None:
        if not self.unsaved and self.modified and self.is_edited():
            self.changed()

    def _version(self) -> tuple[int, int]:
        """Colours are compared, since their changes cannot be observed."""
        looks = [getattr(obj.ViewObject, name, None) for obj in self._doc.Objects for name in LOOKS]
        return self.changes, hash(repr(looks))

    def mark_seen(self) -> None:
        self._seen = self._backed_up = self._version()

    def mark_saved(self) -> None:
        self.mark_seen()
        self._clear_mark()

    def _clear_mark(self) -> None:
        with contextlib.suppress(AttributeError):  # it is read-only before 1.0
            Gui.getDocument(self._doc.Name).Modified = False

    @contextlib.contextmanager
    def quietly(self) -> Iterator[None]:
        before, self.ours = self.ours, True
        try:
            yield
        finally:
            self.ours = before

    def stamp(self, value: str = "") -> None:
        """Give the document another origin, or the same with a new nonce."""
        self.origin, modified = value or self.origin, self.modified
        with self.quietly():
            set_origin(self._doc, self.origin)
        if not modified:
            self._clear_mark()

    def take(self, with_origin: str = "") -> str:
        """Save a copy and return its path; or say why not."""
        path, own, start = os.path.join(self.directory, f"{next(self._names)}.FCStd"), self.origin, time.monotonic()
        with self.quietly():
            try:
                self.stamp(with_origin)
                self._doc.LastModifiedDate = time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime())  # assemblies go by it
                os.makedirs(self.directory, mode=0o700, exist_ok=True)  # the system may have tidied it away
                self._doc.saveCopy(path)
            except Exception as error:  # FreeCAD raises several kinds
                self._complain(f"{self._doc.Label} could not be saved, so nothing was shared: {error}")
                path = ""
            finally:
                self.stamp(own)
        self._took = time.monotonic() - start
        return path

    def take_backup(self) -> str:
        """Save a copy of an edit that is still under way, if there is anything new in it."""
        if not self.unsaved or self._version() == self._backed_up:
            return ""
        self._backed_up = self._version()
        return self.take()
