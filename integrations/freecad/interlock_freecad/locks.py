"""Takes a lock on just what the user edits, and takes them back out if it is refused."""

from __future__ import annotations

from typing import Any, Callable, NamedTuple, Protocol

import FreeCADGui as Gui

from . import dialogs
from .agent import Handler, Message
from .places import LEVELS, Place, around, inside, is_container, leave_edit, place_of
from .snapshots import Snapshots
from .undo import UndoLog

# What changes along with an edit, or is no edit.
SIDE_EFFECTS = frozenset(("Visibility", "Shape", "Group", "Tip", "BaseFeature", "_Body", "_GroupTouched", "Label2"))
MOST_AT_ONCE = 50  # of a larger edit, the push is checked against the locks all the same


class Document(Protocol):
    """What the locks need of their document."""

    doc: Any
    panel: Any
    tracked: bool
    snapshots: Snapshots
    undo: UndoLog

    def send(self, op: str, then: Handler | None = None, **fields: Any) -> None: ...
    def ask(self, session: str) -> None: ...
    def catch_up(self, then: Callable[[], None], **how: Any) -> None: ...


class Visit(NamedTuple):
    within: list[str]  # the containers around a place
    after: int  # the last transaction before the user came there, to which a refusal takes them back


class Locks:
    def __init__(self, document: Document) -> None:
        self._document, self._doc = document, document.doc
        self.edited: Place | None = None  # whose sketch or dialog is open
        self.chosen: set[Place] = set()  # locked by command
        self.asking = 0  # requests that have no answer yet
        self.refused: dict[Place, int] = {}  # still to be undone, back to a transaction
        self._unannounced = False  # its dialog was opened without setEdit, so no signal tells of its end
        self._held: set[Place] = set()
        self._entered = Visit([], 0)  # the place that is edited
        self._touched: dict[Place, Visit] = {}  # by edits outside a dialog
        self._created: dict[str, int] = {}  # new objects, each with the last transaction before it

    def forget(self) -> None:
        """The agent has lost them."""
        self._held, self.chosen, self.asking = set(), set(), 0

    def began(self, obj: Any) -> None:
        if not is_container(obj):  # an active assembly counts as being edited
            self.edited, self._unannounced = place_of(obj), False
            self._entered = Visit(around(obj), self._created.get(obj.Name, self._document.undo.serial))

    def ended(self) -> None:
        self.edited, self._unannounced = None, False

    def _follow_dialog(self) -> None:
        if self.edited and not self._unannounced:
            return
        if not (obj := dialogs.subject(self._doc, self._created)) or is_container(obj):
            self.ended()
        elif place_of(obj) != self.edited:
            self.began(obj)
            self._unannounced = True
            # What the dialog has changed as it opened is part of this edit.
            self._touched = {place: v for place, v in self._touched.items() if v.after < self._entered.after}

    def created(self, obj: Any) -> None:
        if not self.edited and not self._doc.Transacting:
            self._created[obj.Name] = self._document.undo.serial

    def changed(self, obj: Any, name: str) -> None:
        """Note an edit outside a dialog, as in the property editor. Without a name, the object is being deleted."""
        doc = self._doc
        if self.edited or doc.Recomputing or doc.Transacting or not doc.HasPendingTransaction or name in SIDE_EFFECTS:
            return
        if name and {"Output", "Transient", "ReadOnly"} & set(obj.getTypeOfProperty(name)):
            return
        if (place := place_of(obj)) not in self._touched and len(self._touched) < MOST_AT_ONCE:
            self._touched[place] = Visit(around(obj), self._document.undo.serial)

    def follow(self) -> None:
        """Ask for the places that the user has come to."""
        self._follow_dialog()
        if self.refused:
            self._take_back()
            return
        making = set(self._created.values())  # what else such a command changes follows from what it makes
        wanted = {place: visit for place, visit in self._touched.items() if visit.after not in making}
        for name in list(self._created)[:MOST_AT_ONCE]:
            if obj := self._doc.getObject(name):
                wanted[place_of(obj)] = Visit(around(obj), self._created[name])
        if self.edited:
            wanted = {self.edited: self._entered}
        for place in sorted(wanted.keys() - self._held):
            self._ask(place, wanted[place].within, self._answered(place, wanted[place].after))

    def _ask(self, place: Place, within: list[str], then: Callable[[Message], None]) -> None:
        def answered(reply: Message) -> None:
            self.asking = max(0, self.asking - 1)
            if "error" in reply:
                self._held.discard(place)
            then(reply)

        self._held.add(place)
        self.asking += 1
        self._document.send("enter", answered, level=place.level, object=place.object, within=within)

    def _answered(self, place: Place, before: int) -> Callable[[Message], None]:
        changes = self._document.snapshots.changes

        def answered(reply: Message) -> None:
            if not self._document.tracked:
                return
            if "error" in reply:
                self._keep_out(place, before)
                self._refuse(reply)
            elif reply.get("behind") and self.edited == place and not self._has_begun(before, changes):
                self._catch_up(place)

        return answered

    def _has_begun(self, before: int, changes: int) -> bool:
        return (
            self._document.undo.serial > before
            or self._doc.HasPendingTransaction
            and self._document.snapshots.changes > changes
        )

    def _keep_out(self, place: Place, before: int) -> None:
        if self.edited:
            leave_edit(self._doc, keep=False)
        self.refused[place] = before
        self._take_back()

    def _take_back(self) -> None:
        """The property editor goes on setting its value with each key, so that is undone only once it has closed."""
        if self._doc.HasPendingTransaction or self.edited:
            return
        self._document.undo.take_back(min(self.refused.values()))
        self._touched, self._created, self.refused = {}, {}, {}
        self._doc.recompute()

    def _refuse(self, reply: Message) -> None:
        session = reply.get("holder", {}).get("session_id", "")
        self._document.panel.refuse(reply["error"], session, (lambda: self._document.ask(session)) if session else None)

    def _catch_up(self, place: Place) -> None:
        """Step out, let colleagues' changes in, and step back in. The lock is held throughout."""

        def come_back() -> None:
            if not was_chosen:
                self.chosen.discard(place)
            if self._doc.getObject(place.object) and not Gui.Control.activeDialog():
                open_editor(self._doc.getObject(place.object))

        was_chosen = place in self.chosen
        self.chosen.add(place)
        leave_edit(self._doc, keep=False)
        self._document.catch_up(come_back)

    def left(self) -> list[Message]:
        """Return the places that the user has left, which are then no longer theirs. Call it between edits."""
        left, self._held = sorted(self._held - self.chosen, reverse=True), self._held & self.chosen
        self._touched, self._created = {}, {}
        return [place._asdict() for place in left]

    def has_left(self) -> bool:
        return bool(self._held - self.chosen)

    def lock_body(self, body: Any) -> None:
        self._choose({place_of(body): around(body) + inside(body)})

    def lock_file(self) -> None:
        self._choose({Place(level, ""): [] for level in LEVELS})

    def _choose(self, places: dict[Place, list[str]]) -> None:
        def answered(reply: Message) -> None:
            if "error" in reply and self.chosen & places.keys():
                self.chosen -= places.keys()
                self._refuse(reply)
            elif reply.get("behind"):
                self._document.catch_up(lambda: None)

        self.chosen |= places.keys()
        for place, within in places.items():
            self._ask(place, within, answered)

    def unlock(self) -> None:
        """Give up what was locked by command, once the work in it is shared."""
        self.chosen = set()

    def give_up(self, place: Place) -> None:
        if self.edited == place:
            leave_edit(self._doc, keep=True)
        self.chosen.discard(place)


def open_editor(obj: Any) -> None:
    """Open a sketch or a feature's dialog, as a double click does: that begins the transaction too."""
    if not (hasattr(obj.ViewObject, "doubleClicked") and obj.ViewObject.doubleClicked()):
        Gui.getDocument(obj.Document.Name).setEdit(obj.Name)
