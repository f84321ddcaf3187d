"""Follows a document's undo and redo lists, to know which edits are older than a colleague's change."""

from __future__ import annotations

from typing import Any, NamedTuple


class Entry(NamedTuple):
    serial: int
    next_application: int  # the first to come after it was put on its list


class UndoLog:
    def __init__(self, doc: Any) -> None:
        self._doc = doc
        self.serial = 0  # of the last transaction
        self.next_application = 1
        self.since: int | None = None  # an undo may have taken back this application, and later ones
        self.moves = 0  # counts undos and redos
        self._undos: list[Entry] = []
        self._redos: list[Entry] = []

    def committed(self) -> None:
        self.serial += 1
        self._undos.append(Entry(self.serial, self.next_application))
        self._redos.clear()

    def undone(self) -> None:
        self._move(self._undos, self._redos, self._doc.RedoCount)

    def redone(self) -> None:
        self._move(self._redos, self._undos, self._doc.UndoCount)

    def _move(self, source: list[Entry], target: list[Entry], count: int) -> None:
        """FreeCAD signals once for several steps, so the length of the other list says how many."""
        self.moves += 1
        for _ in range(max(1, count - len(target))):
            entry = source.pop() if source else Entry(0, 1)  # one from before the document was followed
            target.append(Entry(entry.serial, self.next_application))
            if entry.next_application < self.next_application:
                self.since = min(entry.next_application, self.since or entry.next_application)

    def applied(self) -> tuple[int, list[int]]:
        """Count an application. Return its number, and all that an undo or redo may name."""
        del self._undos[: max(0, len(self._undos) - self._doc.UndoCount)]
        del self._redos[: max(0, len(self._redos) - self._doc.RedoCount)]
        self.next_application += 1
        return self.next_application - 1, sorted({1, *(entry.next_application for entry in self._undos + self._redos)})

    def take_back(self, after: int) -> None:
        """Undo for good the transactions that came after the one with a serial."""
        moves = self.moves
        while self._undos and self._undos[-1].serial > after and self._doc.UndoCount:
            self._doc.undo()
        if self.moves != moves and self._doc.Objects:  # only a new transaction empties the redo list
            self._doc.openTransaction("Refused")
            self._doc.Objects[0].Label2 += " "
            self._doc.abortTransaction()
            del self._redos[self._doc.RedoCount :]
