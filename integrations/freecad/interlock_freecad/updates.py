"""Brings colleagues' changes into an open document: in place if it can, and else by a reload."""

from __future__ import annotations

import contextlib
import os
import shutil
import time
import traceback
from typing import Any, Callable, Iterator, NamedTuple, Protocol

import FreeCAD as App

from .agent import Handler, Message
from .apply import apply
from .places import kept, paint
from .qt import QtCore
from .snapshots import Snapshots
from .undo import UndoLog

RETRY_SECONDS = 10.0


class Document(Protocol):
    """What updates need of their document."""

    doc: Any
    path: str
    panel: Any
    about: Message
    tracked: bool
    undo: UndoLog
    snapshots: Snapshots

    def send(self, op: str, then: Handler | None = None, **fields: Any) -> None: ...
    def hear(self, about: Message) -> None: ...
    def is_in_use(self) -> bool: ...
    def rest(self) -> None: ...


class Undone(NamedTuple):
    """A snapshot taken right after an undo."""

    moves: int
    changes: int
    file: str


NOTHING_UNDONE = Undone(-1, 0, "")


class Updates:
    def __init__(self, document: Document) -> None:
        self._document, self._doc, self._snapshots = document, document.doc, document.snapshots
        self.running = False
        self.applications = self.reloads = 0
        self.origins: dict[int, str] = {}  # that the document carried before each application
        self.when_done: list[Callable[[], None]] = []
        self._undone = NOTHING_UNDONE
        self._wanted: Message | None = None  # an update that the user has asked for
        self._tried: tuple[str, int, float] = ("", 0, 0.0)  # the last: the head, the changes, and when

    def want(self, then: Callable[[], None], how: Message) -> None:
        self._wanted = how
        self.when_done.append(then)

    def is_due(self) -> bool:
        about, (head, changes, at) = self._document.about, self._tried
        if self._wanted is not None:
            return True
        if not (about.get("behind") and about["follows"]):
            return False
        is_news = (head, changes) != (about["head"], self._snapshots.changes)
        return is_news or time.monotonic() - at > RETRY_SECONDS and not about["conflicts"]

    def start(self) -> None:
        how, self._wanted = self._wanted, None
        self._ask(how, reload=self._doc.Partial, **(how or {}))

    def note_undo(self) -> None:
        """Keep the state that an undo has left, before the user goes on from it."""
        moves = self._document.undo.moves
        if self._undone.moves != moves and (file := self._snapshots.take()):
            self._undone = Undone(moves, self._snapshots.changes, file)

    def repair_undo(self, since: int) -> None:
        if self._undone.moves != self._document.undo.moves:
            return
        if self._undone.changes == self._snapshots.changes:
            self._ask(None, since=since, file=self._undone.file)
        elif later := self._snapshots.take():
            self._ask(None, since=since, file=self._undone.file, later=later)

    def _is_overtaken(self, changes: int) -> bool:
        return self._snapshots.changes != changes or self._document.is_in_use()

    def _ask(self, wanted: Message | None, **fields: Any) -> None:
        document, changes, moves = self._document, self._snapshots.changes, self._document.undo.moves

        def planned(reply: Message) -> None:
            if not document.tracked:
                self._finish({})
            elif "update" in reply and self._is_overtaken(changes):  # it was worked out for a state that is gone
                self.running, self._tried = False, ("", 0, 0.0)
                self._wanted = wanted if self._wanted is None else self._wanted
            elif "update" in reply:
                self._apply(reply["update"])
            else:
                if "since" in fields and "error" in reply:
                    self._undone = NOTHING_UNDONE
                elif "since" in fields and document.undo.moves == moves:  # it took nothing of anyone else's
                    document.undo.since = None
                self._finish(reply)

        self.running, self._tried = True, (document.about.get("head", ""), changes, time.monotonic())
        document.send("update", planned, **fields)

    def _apply(self, update: Message) -> None:
        if update["plan"].get("reload"):
            self._reload(update)
            return
        document, had_undo = self._document, self._doc.UndoCount
        with self._snapshots.quietly():
            try:
                with _unheard():
                    apply(self._doc, update["plan"], update["file"])
            except Exception:  # the check then finds what is missing
                App.Console.PrintLog(traceback.format_exc())
            self._doc.recompute()
            self._follow_in_assemblies()
            paint(self._doc)  # the check can wait that long
        self.applications += 1
        if had_undo and not self._doc.UndoCount:
            document.panel.tell(
                f"A colleague has removed or renamed something in {self._doc.Label} that your earlier edits used, "
                "so those can no longer be undone."
            )
        number, keep = document.undo.applied()
        self.origins = {n: self.origins.get(n, self._snapshots.origin) for n in keep}
        document.undo.since = None
        file = self._snapshots.take(update["origin"])
        self._snapshots.mark_saved()
        document.send("applied", self._checked, file=file, number=number, keep=keep)

    def _checked(self, reply: Message) -> None:
        if reply.get("differs"):
            self._mend()
        else:
            self._finish(reply)

    def _mend(self) -> None:
        """Reload what an application should have given, with whatever the user has done since."""
        document, changes = self._document, self._snapshots.changes

        def answered(reply: Message) -> None:
            if "update" not in reply or not document.tracked:
                self._finish(reply)
            elif self._is_overtaken(changes):
                self._mend()
            else:
                self._reload(reply["update"])

        if not document.tracked:
            self._finish({})
        elif document.is_in_use():
            QtCore.QTimer.singleShot(200, self._mend)
        elif not self._snapshots.is_edited():
            document.send("mend", answered)
        elif file := self._snapshots.take():
            document.send("mend", answered, file=file)
        else:
            QtCore.QTimer.singleShot(int(1000 * RETRY_SECONDS), self._mend)

    def _reload(self, update: Message) -> None:
        """Load a file in the document's place, leaving the user where they were."""
        document, label, had_undo = self._document, self._doc.Label, self._doc.UndoCount
        App.Console.PrintLog(f"Interlock reloads {label}, since {update['plan']['reload']}\n")
        try:
            _replace(document.path, update["file"])
        except OSError as error:
            self._finish({"error": f"{label} could not be brought up to date: {error}"})
            return
        with self._snapshots.quietly(), kept(self._doc):
            self._doc.restore()
            self._doc.recompute()
            self._follow_in_assemblies()
        document.undo, self.origins, self._undone = UndoLog(self._doc), {}, NOTHING_UNDONE
        self.reloads += 1
        self._snapshots.stamp(update["origin"])
        file = "" if self._doc.Partial else self._snapshots.take()
        self._snapshots.mark_saved()
        document.send("applied", self._finish, file=file, reloaded=True)
        if had_undo:
            document.panel.tell(f"{label} had to be reloaded, so your earlier edits can no longer be undone.")

    def _follow_in_assemblies(self) -> None:
        waiting, done = list(self._doc.InList), {self._doc.Name}
        while waiting:
            if (user := waiting.pop(0)).Name not in done:
                done.add(user.Name)
                user.recompute()
                waiting += user.InList

    def _finish(self, reply: Message) -> None:
        self.running = False
        if "error" in reply:
            self._document.panel.tell(reply["error"], urgent=True)
            self._document.rest()
        self._document.hear(self._document.about)
        while self.when_done and self._wanted is None and self._document.tracked:
            self.when_done.pop(0)()


@contextlib.contextmanager
def _unheard() -> Iterator[None]:
    """Keep FreeCAD from announcing what fails on the way. What still fails at the end, the last recompute announces."""
    names = App.Console.GetObservers() if hasattr(App.Console, "GetObservers") else []  # from 0.21 on
    muted = [(n, kind) for n in names for kind in ("Err", "Wrn") if "Notif" in n and App.Console.GetStatus(n, kind)]
    for name, kind in muted:
        App.Console.SetStatus(name, kind, False)
    try:
        yield
    finally:
        for name, kind in muted:
            App.Console.SetStatus(name, kind, True)


def _replace(path: str, content: str) -> None:
    beside = os.path.join(os.path.dirname(path), f".interlock-{os.getpid()}.tmp")
    shutil.copyfile(content, beside)
    with open(beside, "rb+") as file:
        os.fsync(file.fileno())
    shutil.copymode(path, beside)
    os.replace(beside, path)
