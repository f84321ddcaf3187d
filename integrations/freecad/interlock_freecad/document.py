"""One open document of a synced folder: it shares the user's edits, and takes in colleagues'."""

from __future__ import annotations

import contextlib
import itertools
import os
import shutil
import time
import traceback
from typing import Any, Callable, Iterator

import FreeCAD as App
import FreeCADGui as Gui

from . import origin
from .agent import Agent, Handler, Message
from .apply import apply
from .locks import Locks
from .panel import Panel
from .places import Place, active, is_occupied, kept, paint
from .qt import QtCore
from .undo import UndoLog

LOOKS = ("DiffuseColor", "ShapeColor", "LineColor", "PointColor", "Transparency", "TextColor")
QUIET_SECONDS = 0.3  # after an edit outside a dialog, in case another follows
RETRY_SECONDS = 10.0


class Document:
    """All is decided in step(), from the event loop and never from inside one of FreeCAD's own changes."""

    def __init__(self, doc: Any, agent: Agent, panel: Panel, wake: Callable[[], None]) -> None:
        self.doc, self.path, self.panel = doc, doc.FileName, panel
        self.about: Message = {}  # the agent's state of it
        self.tracked = False
        self.problem = ""  # why it is not
        self.changes = 0  # counts what FreeCAD reports
        self.ours = False  # what FreeCAD now reports is the add-on's doing
        self.undo = UndoLog(doc)
        self.locks = Locks(self)
        self.unanswered = 0  # requests to the agent
        self.applications = 0
        self.reloads = 0
        self._agent, self._wake = agent, wake
        self._scratch, self._names = "", itertools.count()
        self._origin = ""  # that the document carries
        self._origins: dict[int, str] = {}  # and carried before each application
        self._seen = self._autosaved = (0, self._looks())  # as of the last snapshot
        self._baseline = False  # a snapshot is wanted though nothing was edited
        self._changed_at = self._snapshot_took = 0.0
        self._at: list[str] | None = None  # where the agent knows the user to be
        self._updating = False
        self._tried: tuple[str, int, float] = ("", 0, 0.0)  # the last update: the head, the changes, and when
        self._wanted: Message | None = None  # an update that the user has asked for
        self._when_current: list[Callable[[], None]] = []
        self._when_saved: list[Callable[[], None]] = []

    def track(self, loaded: str = "", saved_as: bool = False) -> None:
        def answered(reply: Message) -> None:
            self.problem = reply.get("error", "")
            self.tracked, self._updating = not self.problem, False
            self.locks.forget()
            self._at = None
            if self.tracked:
                self._scratch, self._baseline = reply["tracked"]["scratch"], reply["tracked"]["snapshot"]
                self._stamp(reply["tracked"]["origin"])

        release = ".".join(App.Version()[:2])
        self.send("track", answered, loaded=loaded, saved_as=saved_as, origin=origin.read(self.doc), release=release)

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
        if self.tracked and about and not self._updating and self.undo.since is None and about["origin"] != self._origin:
            self._stamp(about["origin"])

    # What FreeCAD reports.

    def changed(self) -> None:
        self.changes += 1
        self._changed_at = time.monotonic()

    def undone(self) -> None:
        if self.undo.since is not None:  # until that is put right, it is as old as what it may lack
            self._stamp(self._origins.get(self.undo.since, self._origin))
        self.changed()

    def saving(self) -> None:
        self._stamp(self._origin)

    def saved(self) -> None:
        self._stamp(self._origin)
        if self.tracked:
            unsettled = self.undo.since is not None
            self.changed()  # an update that is on its way was worked out for an older state
            if not unsettled and not self._updating:
                self._seen = self._version()
            self.send("save", edited=True, unsettled=unsettled)

    # What the panel shows, and the commands do.

    @property
    def unsaved(self) -> bool:
        """There may be edits that the agent has not seen."""
        return self.changes != self._seen[0]

    @property
    def waiting(self) -> bool:
        """Colleagues' changes wait for the user to finish."""
        return bool(self.about.get("behind") and (self.locks.edited or is_occupied()))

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
        self._wanted = how
        self._when_current.append(then)
        self._wake()

    def after_saving(self, then: Callable[[], None]) -> None:
        """Call back once the agent has all edits, which is not before the user has finished the one under way."""
        self._when_saved.append(then)
        self._wake()

    def ask(self, session: str) -> None:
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
        if not self.tracked or self._updating:
            return
        self.locks.follow()
        self._say_where()
        if self.locks.edited or self.locks.asking or is_occupied():
            return
        if self.undo.since is not None:
            self._update(since=self.undo.since, file=self._snapshot())
            return
        due = self._is_update_due()
        urgent = due or self._when_saved or self._baseline or self.locks.has_left()
        if urgent or self.unsaved and time.monotonic() - self._changed_at > max(QUIET_SECONDS, 2 * self._snapshot_took):
            self._save(thorough=due)
        while self._when_saved:
            self._when_saved.pop(0)()
        if due:
            how, self._wanted = self._wanted or {}, None
            self._update(reload=self.doc.Partial, **how)

    def _say_where(self) -> None:
        """Let colleagues see that the document is open, and where in it the user is."""
        at = sorted({*active(self.doc).values(), *([self.locks.edited.object] if self.locks.edited else [])})
        if at != self._at and not self.doc.Partial:
            self._at = at
            self.send("at", objects=at)

    def _is_update_due(self) -> bool:
        if self._wanted is not None:
            return True
        if not (self.about.get("behind") and self.about["follows"]):
            return False
        head, changes, at = self._tried
        return (head, changes) != (self.about["head"], self.changes) or time.monotonic() - at > RETRY_SECONDS and not self.about["conflicts"]

    def _looks(self) -> int:
        """Colours are compared, since their changes cannot be observed."""
        return hash(repr([getattr(obj.ViewObject, name, None) for obj in self.doc.Objects for name in LOOKS]))

    def _version(self) -> tuple[int, int]:
        return self.changes, self._looks()

    def notice_looks(self) -> None:
        if self.tracked and not self.unsaved and self._gui().Modified and self._looks() != self._seen[1]:
            self.changed()

    def _gui(self) -> Any:
        return Gui.getDocument(self.doc.Name)

    def _save(self, thorough: bool) -> None:
        """Give the agent what has been edited. To be thorough is to trust only FreeCAD's own mark that nothing has."""
        left, edited = self.locks.left(), self._version() != self._seen
        if not self.doc.Partial and (edited or self._baseline or thorough and self._gui().Modified):
            self._recompute()
            if file := self._snapshot():
                self.send("save", file=file, left=left, edited=edited or not self._baseline)
                self._baseline = False
                self._mark_saved()
                return
        self._seen, self._baseline = self._version(), False
        if left:
            self.send("leave", left=left)

    def _mark_saved(self) -> None:
        self._seen = self._autosaved = self._version()
        with contextlib.suppress(AttributeError):  # it is read-only before 1.0
            self._gui().Modified = False

    @contextlib.contextmanager
    def _quietly(self) -> Iterator[None]:
        before, self.ours = self.ours, True
        try:
            yield
        finally:
            self.ours = before

    def _recompute(self) -> None:
        with self._quietly():
            self.doc.recompute()

    def _stamp(self, value: str) -> None:
        self._origin = value
        with self._quietly():
            origin.write(self.doc, value)

    def _snapshot(self, with_origin: str = "") -> str:
        """Save a copy for the agent, and return its path; or say why not."""
        path, own, start = os.path.join(self._scratch, f"{next(self._names)}.FCStd"), self._origin, time.monotonic()
        with self._quietly():
            try:
                self._stamp(with_origin or own)
                self.doc.LastModifiedDate = time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime())  # assemblies go by it
                self.doc.saveCopy(path)
            except Exception as error:  # FreeCAD raises several kinds
                self.panel.tell(f"{self.doc.Label} could not be saved, so nothing was shared: {error}", urgent=True)
                path = ""
            finally:
                self._stamp(own)
        self._snapshot_took = time.monotonic() - start
        return path

    def autosave(self) -> None:
        """Back up an edit that is still under way."""
        if self.tracked and not self.doc.Partial and self.unsaved and self._version() != self._autosaved and (file := self._snapshot()):
            self._autosaved = self._version()
            self.send("autosave", file=file)

    def _update(self, **how: Any) -> None:
        changes = self.changes

        def planned(reply: Message) -> None:
            if "update" in reply and self.tracked and (self.changes != changes or self.locks.edited or is_occupied()):
                self._updating = False  # it was worked out for a state that is gone
                self._tried = ("", 0, 0.0)
                if self._when_current and "since" not in how:
                    self._wanted = {name: value for name, value in how.items() if name != "reload"}
            elif "update" in reply and self.tracked:
                self._apply(reply["update"])
            else:
                if "since" in how and self.changes == changes:
                    self.undo.since = None
                    self._mark_saved()
                self._finish(reply)

        self._updating, self._tried = True, (self.about.get("head", ""), changes, time.monotonic())
        self.send("update", planned, **how)

    def _apply(self, update: Message) -> None:
        if update["plan"].get("reload"):
            self._reload(update)
            return
        had_undo = self.doc.UndoCount
        with self._quietly():
            try:
                apply(self.doc, update["plan"], update["file"])
            except Exception:  # the check then finds what is missing
                App.Console.PrintLog(traceback.format_exc())
            self.doc.recompute()
            self._follow_in_assemblies()
            paint(self.doc)  # the check can wait that long
        if had_undo and not self.doc.UndoCount:
            self.panel.tell(f"After a colleague's change to {self.doc.Label}, your earlier edits can no longer be undone.")
        self.applications += 1
        number, keep = self.undo.applied()
        self._origins = {n: self._origins.get(n, self._origin) for n in keep}
        self.undo.since = None
        file = self._snapshot(update["origin"])
        self._mark_saved()
        self.send("applied", self._checked, file=file, number=number, keep=keep)

    def _checked(self, reply: Message) -> None:
        if reply.get("differs") and self.tracked:
            self._mend()
        else:
            self._finish(reply)

    def _mend(self) -> None:
        if self.locks.edited or is_occupied():
            QtCore.QTimer.singleShot(200, lambda: self._mend() if self.tracked else None)
            return
        changes = self.changes

        def answered(reply: Message) -> None:
            if "update" not in reply or not self.tracked:
                self._finish(reply)
            elif self.changes != changes or self.locks.edited or is_occupied():
                self._mend()
            else:
                self._reload(reply["update"])

        self.send("mend", answered, file=self._snapshot() if self.unsaved else "")

    def _reload(self, update: Message) -> None:
        """Load a file in the document's place, leaving the user where they were."""
        App.Console.PrintLog(f"Interlock reloads {self.doc.Label}, since {update['plan']['reload']}\n")
        had_undo = self.doc.UndoCount
        beside = os.path.join(os.path.dirname(self.path), f".interlock-{os.getpid()}.tmp")
        try:
            shutil.copyfile(update["file"], beside)
            shutil.copymode(self.path, beside)
            with open(beside, "rb+") as file:
                os.fsync(file.fileno())
            os.replace(beside, self.path)
        except OSError as error:
            self._finish({"error": f"{self.doc.Label} could not be brought up to date: {error}"})
            return
        with self._quietly(), kept(self.doc):
            self.doc.restore()
            self.doc.recompute()
        self.undo, self._origins = UndoLog(self.doc), {}
        self.reloads += 1
        self._stamp(update["origin"])
        self._follow_in_assemblies()
        file = "" if self.doc.Partial else self._snapshot()
        self._mark_saved()
        self.send("applied", self._finish, file=file, reloaded=True)
        if had_undo:
            self.panel.tell(f"{self.doc.Label} had to be reloaded for a colleague's change, so your earlier edits can no longer be undone.")

    def _follow_in_assemblies(self) -> None:
        waiting, done = list(self.doc.InList), {self.doc.Name}
        while waiting:
            if (user := waiting.pop(0)).Name not in done:
                done.add(user.Name)
                user.recompute()
                waiting += user.InList

    def _finish(self, reply: Message) -> None:
        self._updating = False
        if "error" in reply:
            self.panel.tell(reply["error"], urgent=True)
        self.hear(self.about)
        while self._when_current and self._wanted is None:
            self._when_current.pop(0)()
