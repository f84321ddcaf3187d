"""Connects FreeCAD's signals, the agent and the panel."""

from __future__ import annotations

from typing import Any

import FreeCAD as App
import FreeCADGui as Gui

from .agent import Agent, Message
from .document import Document
from .panel import Panel
from .qt import QtCore, Widgets

# FreeCAD has no signal for a body being activated, so that is looked for.
LOOK_MS = 250
SETTINGS = "User parameter:BaseApp/Preferences/Mod/Interlock"


class Controller:
    def __init__(self) -> None:
        self.panel = Panel(Gui.getMainWindow())
        self.documents: dict[str, Document] = {}
        self.state: Message = {}
        self._trouble = ""
        self._agent = Agent(self._heard, self._agent_started, self._agent_stopped)
        self._observers = (_ModelObserver(self), _EditObserver(self))
        App.addDocumentObserver(self._observers[0])
        Gui.addDocumentObserver(self._observers[1])
        Widgets.QApplication.instance().aboutToQuit.connect(self._agent.close)
        autosave_ms = 1000 * max(1, App.ParamGet(SETTINGS).GetInt("AutosaveSeconds", 120))
        self._timers = [_every(LOOK_MS, self.look), _every(autosave_ms, self._autosave)]

    def look(self) -> None:
        if any(document.reloading for document in self.documents.values()):
            return
        for name, doc in App.listDocuments().items():
            known = self.documents.get(name)
            if known and known.path != doc.FileName:  # saved under another name
                self.forget(name)
            elif known:
                known.follow()
            elif doc.FileName and not (doc.Restoring or doc.Partial):
                self.documents[name] = Document(doc, self._agent, self.panel)
                self.documents[name].open()
        active = self.documents.get(App.ActiveDocument.Name) if App.ActiveDocument else None
        self.panel.display(self.state, active, self._trouble)

    def forget(self, name: str) -> None:
        document = self.documents.pop(name, None)
        if document and document.tracked:
            document.tracked = False
            document.send("close")

    def _autosave(self) -> None:
        for document in self.documents.values():
            document.autosave()

    def _heard(self, message: Message) -> None:
        if "state" in message:
            self.state, self._trouble = message["state"], ""
        elif "notice" in message or "error" in message:
            self.panel.tell(message.get("notice") or message["error"], urgent=message.get("urgent", "error" in message))

    def _agent_started(self) -> None:
        for document in self.documents.values():
            document.open()

    def _agent_stopped(self, why: str) -> None:
        if any(document.tracked for document in self.documents.values()):
            self.panel.tell("Interlock has stopped, and is being restarted. " + why, urgent=True)
        for document in self.documents.values():
            document.tracked = False
        self.state, self._trouble = {}, why


def _every(milliseconds: int, action: Any) -> Any:
    timer = QtCore.QTimer()
    timer.timeout.connect(action)
    timer.start(milliseconds)
    return timer


class _ModelObserver:
    def __init__(self, controller: Controller) -> None:
        self._controller = controller

    def slotChangedObject(self, obj: Any, _property: str = "") -> None:
        document = self._controller.documents.get(obj.Document.Name) if obj.Document else None
        if document:
            document.changes += 1

    slotCreatedObject = slotDeletedObject = slotChangedObject

    def slotDeletedDocument(self, doc: Any) -> None:
        document = self._controller.documents.get(doc.Name)
        if document and not document.reloading:
            self._controller.forget(doc.Name)


class _EditObserver:
    """It must not have slotChangedObject: FreeCAD calls that with half-built objects, and crashes."""

    def __init__(self, controller: Controller) -> None:
        self._controller = controller

    def slotInEdit(self, view: Any) -> None:
        self._note(view.Object, view.Object.Name)

    def slotResetEdit(self, view: Any) -> None:
        self._note(view.Object, None)

    def _note(self, obj: Any, edited: str | None) -> None:
        document = self._controller.documents.get(obj.Document.Name)
        if document:
            document.edited = edited
            QtCore.QTimer.singleShot(0, self._controller.look)  # not from inside FreeCAD's own change
