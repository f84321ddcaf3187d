"""Follows two things that FreeCAD does not tell: a document's last id, and which objects its undo list refers to."""

from __future__ import annotations

import contextlib
from typing import Any, Iterator

import FreeCAD as App


class _Record:
    def __init__(self) -> None:
        self.last_id = 0
        self.referred: set[int] = set()  # the ids of objects that an undo or a redo changes, or links to
        self.unknown = False  # an entry has changed only views, and FreeCAD does not say which
        self.changed = False  # the open transaction has changed an object


def _linked(value: Any) -> Iterator[int]:
    if isinstance(value, (list, tuple)):
        for item in value:
            yield from _linked(item)
    elif hasattr(value, "InList"):
        yield value.ID


class History:
    """An observer of all documents."""

    def __init__(self) -> None:
        self._records: dict[str, _Record] = {}
        self._paused = False

    @contextlib.contextmanager
    def paused(self) -> Iterator[None]:
        """Pass over changes that are known to stay out of the undo list."""
        self._paused = True
        try:
            yield
        finally:
            self._paused = False

    def last_id(self, doc: Any) -> int:
        return max([self._of(doc).last_id, *(obj.ID for obj in doc.Objects)])

    def refers_to(self, doc: Any, objects: list[Any]) -> bool:
        """Report whether an undo or a redo may use one of some objects, or its view."""
        record = self._of(doc)
        users = [user for obj in objects for user in obj.InList if not hasattr(user, "Group")]  # their dialogs change its view
        return bool(doc.UndoCount + doc.RedoCount) and (record.unknown or any(obj.ID in record.referred for obj in objects + users))

    def _of(self, doc: Any) -> _Record:
        return self._records.get(doc.Name) or self._records.setdefault(doc.Name, _Record())

    def _note(self, obj: Any) -> None:
        if not self._paused and obj.Document.HasPendingTransaction:
            record = self._of(obj.Document)
            record.referred.add(obj.ID)
            record.changed = True

    def slotCreatedObject(self, obj: Any) -> None:
        record = self._of(obj.Document)
        record.last_id = max(record.last_id, obj.ID)
        self._note(obj)

    def slotDeletedObject(self, obj: Any) -> None:
        self._note(obj)

    def slotChangedObject(self, obj: Any, _name: str) -> None:
        self._note(obj)

    def slotAppendDynamicProperty(self, owner: Any, _name: str) -> None:
        if hasattr(owner, "InList"):
            self._note(owner)

    slotRemoveDynamicProperty = slotAppendDynamicProperty

    def slotBeforeChangeObject(self, obj: Any, name: str) -> None:
        """An entry keeps a link's old value. It is opened only after this signal, so every link counts."""
        doc = obj.Document
        if self._paused or doc.Restoring:
            return
        record = self._of(doc)
        if not doc.UndoCount + doc.RedoCount:
            record.referred, record.unknown = set(), False
        with contextlib.suppress(AttributeError):  # it is being removed
            if obj.getTypeIdOfProperty(name).startswith(("App::PropertyLink", "App::PropertyXLink")):
                record.referred.update(_linked(obj.getPropertyByName(name)))

    def slotCommitTransaction(self, doc: Any) -> None:
        record = self._of(doc)
        record.unknown, record.changed = record.unknown or not record.changed, False

    def slotAbortTransaction(self, doc: Any) -> None:
        self._of(doc).changed = False

    slotUndoDocument = slotRedoDocument = slotAbortTransaction

    def slotDeletedDocument(self, doc: Any) -> None:
        self._records.pop(doc.Name, None)


history = History()
App.addDocumentObserver(history)
