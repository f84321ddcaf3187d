"""Follows two things that FreeCAD does not tell: a document's last id, and what its undo list refers to."""

from __future__ import annotations

import contextlib
import re
from typing import Any, Iterator

import FreeCAD as App


class _Record:
    def __init__(self) -> None:
        self.last_id = 0
        self.referred: set[int] = set()  # the ids of objects that an undo or a redo changes, or links to
        self.spelled: set[str] = set()  # the names that they have as text
        self.created: set[int] = set()  # by the open transaction, which keeps none of their values
        self.unknown = False  # an entry has changed only views, and FreeCAD does not say which
        self.changed = False  # the open transaction has changed an object

    def close(self) -> None:
        self.created, self.changed = set(), False

    def keep(self, obj: Any, name: str) -> None:
        """Note what a property's value refers to."""
        kind = obj.getTypeIdOfProperty(name)
        if name == "ExternalGeo":
            self.spelled.update(source.Name for source, _ in obj.ExternalGeometry)
        elif kind == "Spreadsheet::PropertySheet":
            self._keep(obj.cells.Content, by_name=True)
        elif kind.startswith(("App::PropertyLink", "App::PropertyXLink", "App::PropertyExpressionEngine")):
            self._keep(obj.getPropertyByName(name), by_name="XLink" in kind)

    def _keep(self, value: Any, by_name: bool) -> None:
        if isinstance(value, (list, tuple)):
            for item in value:
                self._keep(item, by_name)
        elif isinstance(value, str):
            self.spelled.update(re.findall(r"(\w+)(?:>>)?\.", value))
        elif hasattr(value, "InList"):
            self.referred.add(value.ID)
            self.spelled.update([value.Name] if by_name else [])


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
        users = [
            user for obj in objects for user in obj.InList if not hasattr(user, "Group")
        ]  # their dialogs change its view
        return bool(doc.UndoCount + doc.RedoCount) and (
            record.unknown or any(obj.ID in record.referred for obj in objects + users)
        )

    def spells(self, doc: Any, name: str) -> bool:
        """Report whether an undo or a redo may put back a value that has an object's name as text."""
        return bool(doc.UndoCount + doc.RedoCount) and name in self._of(doc).spelled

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
        if obj.Document.HasPendingTransaction and not obj.Document.Transacting:
            record.created.add(obj.ID)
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
        """An entry keeps the old value. It is opened only after this signal, so every change counts."""
        doc = obj.Document
        if self._paused or doc.Restoring:
            return
        record = self._of(doc)
        if not doc.UndoCount + doc.RedoCount:
            record.referred, record.spelled, record.unknown = set(), set(), False
        if obj.ID not in record.created:
            with contextlib.suppress(AttributeError):  # the property is being removed
                record.keep(obj, name)

    def slotCommitTransaction(self, doc: Any) -> None:
        record = self._of(doc)
        record.unknown = record.unknown or not record.changed
        record.close()

    def slotAbortTransaction(self, doc: Any) -> None:
        self._of(doc).close()

    slotUndoDocument = slotRedoDocument = slotAbortTransaction

    def slotDeletedDocument(self, doc: Any) -> None:
        self._records.pop(doc.Name, None)


history = History()
App.addDocumentObserver(history)
