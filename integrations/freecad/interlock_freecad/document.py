"""One open document of a synced folder."""

from __future__ import annotations

import contextlib
import os
import tempfile
from typing import Any, Callable

import FreeCADGui as Gui

from .agent import Agent, Handler, Message
from .panel import Panel
from .places import Place, kept, occupied, vacate

LOOKS = ("DiffuseColor", "ShapeColor", "LineColor", "PointColor", "Transparency")


class Document:
    def __init__(self, doc: Any, agent: Agent, panel: Panel) -> None:
        self.doc, self.path = doc, doc.FileName
        self.edited: str | None = None  # the object whose editor is open
        self.changes = 0  # counts what FreeCAD reports, to tell whether there is anything to save
        self.tracked = False
        self.reloading = False  # FreeCAD reports a reload as a close and an open
        self.problem = ""
        self._agent, self._panel = agent, panel
        self._saved = self._autosaved = self._version()
        self._places: set[Place] = set()
        self._pulling = False

    def open(self) -> None:
        def opened(reply: Message) -> None:
            self.problem = reply.get("error", "")
            self.tracked, self._places = not self.problem, set()

        self.send("open", opened)

    def send(self, op: str, then: Handler | None = None, **fields: str) -> None:
        self._agent.send(op, then, path=self.path, **fields)

    def follow(self) -> None:
        """Tell the agent of the places that the user has entered or left."""
        if not self.tracked:
            return
        now = occupied(self.doc, self.edited)
        left, entered, self._places = self._places - now, now - self._places, now
        if left and self.save():
            for place in sorted(left, reverse=True):  # a sketch before its body
                self.send("leave", level=place.level, object=place.name)
        for place in sorted(entered):
            self.send("enter", self._keep_out(place), level=place.level, object=place.name)

    def _keep_out(self, place: Place) -> Handler:
        def answered(reply: Message) -> None:
            if "error" not in reply or place not in self._places or not self.tracked:
                return
            self._vacate(place)
            session = reply.get("holder", {}).get("session_id")
            self._panel.refuse(reply["error"], (lambda: self.ask(session)) if session else None)

        return answered

    def _vacate(self, place: Place) -> None:
        self._places.discard(place)
        vacate(self.doc, self.edited, place)

    def _version(self) -> tuple[int, int]:
        """Differs after any edit. Colours are compared, since their changes cannot be observed."""
        looks = [getattr(obj.ViewObject, name, None) for obj in self.doc.Objects for name in LOOKS]
        return self.changes, hash(repr(looks))

    def save(self) -> bool:
        if self._version() != self._saved:
            try:
                self.doc.recompute()
                self.doc.save()
            except Exception as error:  # FreeCAD raises several kinds
                self._panel.tell(f"{self.doc.Label} could not be saved, so it was not pushed: {error}", urgent=True)
                return False
            with contextlib.suppress(AttributeError):  # it is read-only before 1.0
                Gui.getDocument(self.doc.Name).Modified = False
            self._saved = self._autosaved = self._version()
        return True

    def autosave(self) -> None:
        if self.tracked and self._version() != self._autosaved:
            handle, copy = tempfile.mkstemp(suffix=".FCStd")
            os.close(handle)
            os.remove(copy)  # or FreeCAD would leave a backup of the empty file
            self.doc.saveCopy(copy)
            self._autosaved = self._version()
            self.send("autosave", file=copy)

    def push(self) -> None:
        if self.save():
            self.send("push")

    def ask(self, session: str) -> None:
        self.send("ask", self._confirm("Asked. You will be told of the answer."), session=session)

    def answer(self, session: Message, answer: str) -> None:
        if answer == "release":
            self._vacate(Place(session["context_level"], session["object_id"]))
            self.push()
        self.send("answer", self._confirm("Answered."), session=session["session_id"], answer=answer)

    def _confirm(self, text: str) -> Handler:
        return lambda reply: self._panel.tell(reply.get("error", text), urgent="error" in reply)

    def pull(self, needs_recompute: bool) -> None:
        """Merge the head into the document, and recompute."""
        if self.edited:
            self._panel.tell("Close the sketch or feature that you are editing, then pull.", urgent=True)
        elif not self._pulling and self.save():
            self._pulling = True
            self.send("pull", self._load(self._saved, needs_recompute))

    def _load(self, version: tuple[int, int], needs_recompute: bool) -> Callable[[Message], None]:
        def staged(reply: Message) -> None:
            self._pulling = False
            if "error" in reply or not self.tracked:
                self._panel.tell(reply.get("error", "The document was closed."), urgent=True)
                return
            if self._version() != version or self.edited:  # what was merged is no longer all there is
                self.pull(needs_recompute)
                return
            file = reply["staged"]
            if file["temp"]:
                self._reload(file["temp"])
            self.send("pulled", hash=file["hash"])
            for warning in file["warnings"] or []:
                self._panel.tell(warning, urgent=True)
            self.doc.recompute()
            if file["merged"] or needs_recompute:
                self.changes += 1
                if self.save() and not file["merged"]:  # it has nothing of the user's that they have not pushed
                    self.send("push")
            self._saved = self._autosaved = self._version()
            self._panel.tell("Pulled and recomputed.")

        return staged

    def _reload(self, staged: str) -> None:
        """Load a file in the document's place, leaving the user where they were."""
        os.replace(staged, self.path)
        self.reloading = True
        try:
            with kept(self.doc):
                self.doc.restore()
        finally:
            self.reloading = False
