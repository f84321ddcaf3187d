"""Connects FreeCAD's signals, the agent and the panel."""

from __future__ import annotations

from typing import Any, Callable

import FreeCAD as App
import FreeCADGui as Gui

from . import dialogs
from .origin import hash_of
from .agent import Agent, Message
from .document import Document
from .panel import Panel
from .qt import QtCore, Widgets

# FreeCAD has no signal for a dialog closing, or a body being activated, so those are looked for.
LOOK_MS = 250
LOOK_AT_COLOURS_MS = 2000
SETTINGS = "User parameter:BaseApp/Preferences/Mod/Interlock"


class Controller:
    def __init__(self) -> None:
        self.panel = Panel(Gui.getMainWindow())
        self.documents: dict[str, Document] = {}
        self.state: Message = {}
        self.loaded: dict[str, str] = {}  # the hash that a document's file had as it was opened
        self.watchers: list[Callable[[], None]] = []  # that show something, after each look
        self._trouble = ""
        self._looking = False
        self._soon = QtCore.QTimer()
        self._soon.setSingleShot(True)
        self._soon.timeout.connect(self.look)
        self.agent = Agent(self._heard, self._agent_started, self._agent_stopped)
        self._observers = (_ModelObserver(self), _EditObserver(self))
        App.addDocumentObserver(self._observers[0])
        Gui.addDocumentObserver(self._observers[1])
        Gui.Selection.addObserver(dialogs.clicks)
        Widgets.QApplication.instance().aboutToQuit.connect(self.agent.close)
        autosave_ms = 1000 * max(1, App.ParamGet(SETTINGS).GetInt("AutosaveSeconds", 120))
        self._timers = [
            _every(LOOK_MS, self.look),
            _every(LOOK_AT_COLOURS_MS, lambda: self._for_each(Document.notice_looks)),
            _every(autosave_ms, lambda: self._for_each(Document.autosave)),
        ]

    def wake(self) -> None:
        """Look as soon as FreeCAD has finished what it is doing."""
        self._soon.start(0)

    def look(self) -> None:
        if self._is_busy():
            return
        self._looking = True
        try:
            for name, doc in App.listDocuments().items():
                self._follow(name, doc)
            self._for_each(Document.step, when_busy=True)
        finally:
            self._looking = False
        self.panel.display(self.state, self.active(), self._trouble)
        for watcher in self.watchers:
            watcher()

    def active(self) -> Document | None:
        return self.documents.get(App.ActiveDocument.Name) if App.ActiveDocument else None

    def _is_busy(self) -> bool:
        """FreeCAD runs the event loop from inside a long recompute, save or load."""
        loading = any(doc.Restoring or doc.Recomputing for doc in App.listDocuments().values())
        return self._looking or loading or any(document.snapshots.ours for document in self.documents.values())

    def _for_each(self, action: Callable[[Document], None], when_busy: bool = False) -> None:
        if when_busy or not self._is_busy():
            for document in list(self.documents.values()):
                action(document)

    def _follow(self, name: str, doc: Any) -> None:
        known = self.documents.get(name)
        if not doc.FileName or known and known.path == doc.FileName:
            return
        self.forget(name)
        self.documents[name] = Document(doc, self.agent, self.panel, self.wake)
        loaded = self.loaded.pop(name, "")
        self.documents[name].track(loaded=loaded, saved_as=not loaded and known is not None)

    def forget(self, name: str) -> None:
        document = self.documents.pop(name, None)
        if document:
            document.tracked = False
            self.agent.send("close", lambda _reply: None, path=document.path)

    def _heard(self, message: Message) -> None:
        if "state" in message:
            self.state, self._trouble = message["state"], ""
            for document in self.documents.values():
                document.hear(self.state["documents"].get(document.path, {}))
        elif "notice" in message or "error" in message:
            self.panel.tell(message.get("notice") or message["error"], urgent=message.get("urgent", "error" in message))
        self.wake()

    def _agent_started(self) -> None:
        for document in self.documents.values():
            document.track()

    def _agent_stopped(self, why: str) -> None:
        if why and any(document.tracked for document in self.documents.values()):
            self.panel.tell("Interlock has stopped, and is being restarted. " + why, urgent=True)
        for document in self.documents.values():
            document.tracked, document.about = False, {}
        self.state, self._trouble = {}, why


def _every(milliseconds: int, action: Any) -> Any:
    timer = QtCore.QTimer()
    timer.timeout.connect(action)
    timer.start(milliseconds)
    return timer


class _ModelObserver:
    """Passes on what FreeCAD reports, unless the add-on has caused it."""

    def __init__(self, controller: Controller) -> None:
        self._controller = controller

    def _of(self, doc: Any) -> Document | None:
        document = self._controller.documents.get(doc.Name) if doc else None
        return document if document and not document.snapshots.ours else None

    def slotChangedObject(self, obj: Any, name: str) -> None:
        if name != "Visibility" and (document := self._of(obj.Document)):
            document.changed()
            document.locks.changed(obj, name)
            self._controller.wake()

    def slotCreatedObject(self, obj: Any) -> None:
        if document := self._of(obj.Document):
            document.changed()
            document.locks.created(obj)

    def slotDeletedObject(self, obj: Any) -> None:
        if document := self._of(obj.Document):
            document.changed()
            document.locks.changed(obj, "")

    def slotAppendDynamicProperty(self, owner: Any, _name: str) -> None:
        if document := self._of(getattr(owner, "Document", None) if hasattr(owner, "InList") else None):
            document.changed()

    slotRemoveDynamicProperty = slotAppendDynamicProperty

    def slotChangedDocument(self, doc: Any, name: str) -> None:
        if name == "FileName" and not doc.Objects:  # it is about to be loaded
            self._controller.loaded[doc.Name] = hash_of(doc.FileName)
        elif name in ("Comment", "Company", "License", "LicenseURL", "UnitSystem") and (document := self._of(doc)):
            document.changed()

    def slotCommitTransaction(self, doc: Any) -> None:
        if document := self._controller.documents.get(doc.Name):
            document.undo.committed()
            self._controller.wake()

    def slotUndoDocument(self, doc: Any) -> None:
        if document := self._controller.documents.get(doc.Name):
            document.undo.undone()
            document.undone()

    def slotRedoDocument(self, doc: Any) -> None:
        if document := self._controller.documents.get(doc.Name):
            document.undo.redone()
            document.undone()

    def slotStartSaveDocument(self, doc: Any, _path: str) -> None:
        if document := self._of(doc):
            document.saving()

    def slotFinishSaveDocument(self, doc: Any, path: str) -> None:
        if (document := self._of(doc)) and path == document.path:
            document.saved()
        elif document:
            document.saving()

    def slotDeletedDocument(self, doc: Any) -> None:
        if self._of(doc):  # FreeCAD also reports a reload as a close and an open
            self._controller.forget(doc.Name)


class _EditObserver:
    """It must not have slotChangedObject: FreeCAD calls that with half-built objects, and crashes."""

    def __init__(self, controller: Controller) -> None:
        self._controller = controller

    def _of(self, view: Any) -> Document | None:
        """An assembly's view does not name its object. An active assembly keeps nobody out, so it is passed over."""
        obj = getattr(view, "Object", None)
        return self._controller.documents.get(obj.Document.Name) if obj else None

    def slotInEdit(self, view: Any) -> None:
        if document := self._of(view):
            document.locks.began(view.Object)
            self._controller.wake()

    def slotResetEdit(self, view: Any) -> None:
        if document := self._of(view):
            document.locks.ended()
            self._controller.wake()
