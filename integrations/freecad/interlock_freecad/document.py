"""One open document of a synced folder: it shares the user's edits, and takes in colleagues'."""

from __future__ import annotations

import os
import time
from typing import Any, Callable

import FreeCAD as App

from .origin import origin_of
from .agent import Agent, Handler, Message
from .locks import Locks
from .panel import Panel
from .places import Place, active, is_occupied
from .snapshots import Snapshots
from .undo import UndoLog
from .updates import Updates

REST_SECONDS = 2.0  # after a failure


class Document:
    """All is decided in step(), from the event loop and never from inside one of FreeCAD's own changes."""

    def __init__(self, doc: Any, agent: Agent, panel: Panel, wake: Callable[[], None]) -> None:
        self.doc, self.path, self.panel = doc, doc.FileName, panel
        self.about: Message = {}  # the agent's state of it
        self.tracked = False
        self.problem = ""  # why it is not
        self.unanswered = 0  # requests to the agent
        self.undo = UndoLog(doc)
        self.snapshots = Snapshots(doc, self._complain)
        self.locks = Locks(self)
        self.updates = Updates(self)
        self._agent, self._wake = agent, wake
        self._baseline = False  # a snapshot is wanted though nothing was edited
        self._at: list[str] | None = None  # where the agent knows the user to be
        self._parts = _parts_of(doc)
        self._resting_until = 0.0
        self._when_saved: list[Callable[[], None]] = []

    def track(self, loaded: str = "", saved_as: bool = False) -> None:
        def answered(reply: Message) -> None:
            self.problem = reply.get("error", "")
            self.tracked, self.updates.running, self._at = not self.problem, False, None
            self.locks.forget()
            if self.tracked:
                self.snapshots.directory, self._baseline = reply["tracked"]["scratch"], reply["tracked"]["snapshot"]
                self.snapshots.stamp(reply["tracked"]["origin"])

        release = ".".join(App.Version()[:2])
        self.send("track", answered, loaded=loaded, saved_as=saved_as, origin=origin_of(self.doc), release=release)

    def send(self, op: str, then: Handler | None = None, **fields: Any) -> None:
        def answered(reply: Message) -> None:
            self.unanswered -= 1
            if then:
                then(reply)
            elif "error" in reply:
                self.panel.tell(reply["error"], urgent=True)
            self._wake()

        self.unanswered += 1
        self._agent.send(op, answered, path=self.path, **fields)

    def hear(self, about: Message) -> None:
        self.about = about
        is_sound = self.tracked and not self.updates.running and self.undo.since is None
        if is_sound and about and about["origin"] != self.snapshots.origin:
            self.snapshots.stamp(about["origin"])

    def rest(self) -> None:
        self._resting_until = time.monotonic() + REST_SECONDS

    def _complain(self, text: str) -> None:
        self.panel.tell(text, urgent=True)
        self.rest()

    # What FreeCAD reports.

    def changed(self) -> None:
        self.snapshots.changed()

    def undone(self) -> None:
        if self.undo.since is not None:  # until that is put right, it is as old as what it may lack
            self.snapshots.stamp(self.updates.origins.get(self.undo.since, ""))
        self.changed()
        self._wake()

    def saving(self) -> None:
        self.snapshots.stamp()

    def saved(self) -> None:
        self.snapshots.stamp()
        if self.tracked:
            self._follow_parts()
            unsettled = self.undo.since is not None
            self.changed()  # an update that is on its way was worked out for an older state
            if not unsettled and not self.updates.running:
                self.snapshots.mark_seen()
            self.send("save", edited=True, unsettled=unsettled, linked=bool(self._parts))

    # What the panel shows, and the commands do.

    @property
    def unsaved(self) -> bool:
        """There may be edits that the agent has not seen."""
        return self.snapshots.unsaved

    @property
    def waiting(self) -> bool:
        """Colleagues' changes wait for the user to finish."""
        return bool(self.about.get("behind")) and self.is_in_use()

    def is_in_use(self) -> bool:
        return bool(self.locks.edited) or is_occupied()

    def set_private(self, private: bool) -> None:
        if private:  # at once, so that it covers the edit under way
            self.send("private", private=True)
        else:
            self.after_saving(lambda: self.send("private", private=False))

    def drop(self) -> None:
        """Give up all that is not shared, and go live."""

        def dropped() -> None:
            if not self.about.get("unshared"):
                self.doc.clearUndos()
                self.send("private", private=False)

        self.catch_up(dropped, drop=True)

    def settle(self, choices: list[Message]) -> None:
        self.catch_up(lambda: None, choices=choices)

    def catch_up(self, then: Callable[[], None], **how: Any) -> None:
        """Bring the document up to date as far as that can be done, and then call back."""
        self.updates.want(then, how)
        self._wake()

    def after_saving(self, then: Callable[[], None]) -> None:
        """Call back once the agent has all edits, which is not before the user has finished the one under way."""
        self._when_saved.append(then)
        self._wake()

    def ask(self, session: str) -> None:
        self.panel.end_refusal(session)
        self.send("ask", self._confirm("Asked. You will be told of the answer."), session=session)

    def answer(self, session: Message, answer: str) -> None:
        def send() -> None:
            self.send("answer", session=session["session_id"], answer=answer)

        if answer != "release":
            send()
            return
        place = Place(session["context_level"], session["object_id"] or "")
        self.locks.give_up(place)
        self.locks.chosen.add(place)  # until it is handed over, so that nobody else slips in
        self.after_saving(lambda: (send(), self.locks.chosen.discard(place))[1])

    def _confirm(self, text: str) -> Handler:
        return lambda reply: self.panel.tell(reply.get("error", text), urgent="error" in reply)

    # The work.

    def step(self) -> None:
        if not self.tracked:
            return
        self._follow_parts()
        self.locks.follow()
        self._say_where()
        if time.monotonic() < self._resting_until:
            return
        if self.undo.since is not None:
            self.updates.note_undo()
        if self.updates.running or self.locks.asking or self.locks.refused or self.is_in_use():
            return
        if self.undo.since is not None:
            self.updates.repair_undo(self.undo.since)
            return
        due = self.updates.is_due()
        urgent = due or self._when_saved or self._baseline or self.locks.has_left()
        if (urgent or self.snapshots.is_due()) and not self._save(thorough=due):
            return
        while self._when_saved:
            self._when_saved.pop(0)()
        if due:
            self.updates.start()

    def _follow_parts(self) -> None:
        """Turn private if a part was saved under another name: FreeCAD has then pointed the links at the new file."""
        before, self._parts = self._parts, _parts_of(self.doc)
        renamed = [(before[name], path) for name, path in self._parts.items() if before.get(name, path) != path]
        if renamed and not self.doc.Partial:
            old, new = map(os.path.basename, renamed[0])
            self.set_private(True)
            self.changed()
            self.panel.tell(
                f"{self.doc.Label} is now Private: you saved its part {old} as {new}, and FreeCAD has pointed the "
                "links at that copy, which your colleagues do not have. Press Drop to bring the links back, "
                "or share the copy and then this file.",
                urgent=True,
            )

    def _say_where(self) -> None:
        """Let colleagues see that the document is open, and where in it the user is."""
        at: list[str] = sorted({*active(self.doc).values(), *([self.locks.edited.object] if self.locks.edited else [])})
        if at != self._at and not self.doc.Partial:
            self._at = at
            self.send("at", objects=at)

    def _save(self, thorough: bool) -> bool:
        """Give the agent what has been edited. To be thorough is to trust only FreeCAD's own mark that nothing has."""
        edited = self.snapshots.is_edited()
        if not self.doc.Partial and (edited or self._baseline or thorough and self.snapshots.modified):
            with self.snapshots.quietly():
                self.doc.recompute()
            if not (file := self.snapshots.take()):
                return False
            self.send(
                "save", file=file, left=self.locks.left(), edited=edited or not self._baseline, linked=bool(self._parts)
            )
            self.snapshots.mark_saved()
        else:
            self.snapshots.mark_seen()
            if left := self.locks.left():
                self.send("leave", left=left)
        self._baseline = False
        return True

    def notice_looks(self) -> None:
        if self.tracked:
            self.snapshots.notice_looks()

    def autosave(self) -> None:
        if self.tracked and not self.doc.Partial and (file := self.snapshots.take_backup()):
            self.send("autosave", file=file)


def _parts_of(doc: Any) -> dict[str, str]:
    """Return the files of the open documents that one links to, by their names, which Save As does not change."""
    return {part.Name: part.FileName for part in doc.OutList if part != doc and part.FileName}
