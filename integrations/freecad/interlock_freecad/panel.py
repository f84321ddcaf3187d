"""The panel: what is not shared yet, what is waiting to come in, and who is where.

It is first described as a list of lines, and drawn only when that reads differently, so that
no button is replaced under the mouse.
"""

from __future__ import annotations

import os
import time
from functools import partial
from typing import Any, Callable, Iterator, NamedTuple, Protocol

import FreeCAD as App
import FreeCADGui as Gui

from . import people, widgets
from .agent import Message
from .qt import QtCore, Widgets
from .widgets import listed

MOST_CHANGES = 8
MOST_NOTICES = 5
KEPT_NOTICES = 50


class Document(Protocol):
    """What the panel shows of the active document, and what its buttons do to it."""

    doc: Any
    path: str
    problem: str
    locks: Any

    @property
    def unsaved(self) -> bool: ...
    @property
    def waiting(self) -> bool: ...
    def ask(self, session: str) -> None: ...
    def answer(self, session: Message, answer: str) -> None: ...
    def set_private(self, private: bool) -> None: ...


class Command(NamedTuple):
    title: str
    tip: str
    run: Callable[..., object]
    is_possible: Callable[[], bool]


class Button(NamedTuple):
    title: str
    action: Callable[[], object]
    about: str = ""  # what tells it from another with its title
    tip: str = ""


class Line(NamedTuple):
    text: str = ""
    tone: str = ""  # one of widgets.TONES, or "title", "heading", "urgent", "live" or "private"
    buttons: tuple[Button, ...] = ()
    user: str = ""  # whose colour it is marked with
    locked: bool = False


class Panel:
    def __init__(self, window: Any) -> None:
        self.dock = Widgets.QDockWidget("Interlock", window)
        self.dock.setObjectName("Interlock")
        self.dock.setMinimumWidth(300)
        self.notices: list[tuple[str, str, bool]] = []
        self.commands: dict[str, Command] = {}
        self._area = widgets.scroller()
        self._plain = Widgets.QLabel(self.dock)  # has the theme's colour for text
        self._plain.hide()
        self._shown: object = None
        self._introduced = False
        self._refusal: widgets.Dialog | None = None
        self._in_the_way = ""  # the session that it is about
        self._held: set[str] = set()  # colleagues' sessions, as last displayed
        self.dock.setWidget(self._area)
        window.addDockWidget(QtCore.Qt.RightDockWidgetArea, self.dock)
        self.dock.hide()

    @property
    def dark(self) -> bool:
        return widgets.is_dark(self._plain)

    def show(self) -> None:
        self.dock.show()
        self.dock.raise_()

    def tell(self, text: str, urgent: bool = False) -> None:
        """Add a notice. One that is there already only moves to the top."""
        text = text.strip()
        earlier = [notice for notice in self.notices[-KEPT_NOTICES:] if notice[1] != text]
        self.notices = [*earlier, (time.strftime("%H:%M"), text, urgent)]
        App.Console.PrintLog(f"Interlock: {text}\n")
        if urgent:
            self.show()

    def refuse(self, text: str, session: str, ask: Callable[[], None] | None) -> None:
        """Say why the user was kept out, until they have asked for the session or it has ended."""
        self._refusal, self._in_the_way = widgets.ask("Interlock", text, "Ask for a handoff", ask, no="Close"), session

    def end_refusal(self, session: str) -> None:
        if self._refusal and session == self._in_the_way:
            self._refusal.close()
            self._refusal = None

    def _follow_sessions(self, state: Message) -> None:
        sessions = [each for about in state.get("documents", {}).values() for each in about["sessions"] or []]
        held = {each["session_id"] for each in sessions if each["user"] != state["user"]}
        for session in self._held - held:
            self.end_refusal(session)
        self._held = held

    def display(self, state: Message, document: Document | None, trouble: str) -> None:
        self._follow_sessions(state)
        about = state.get("documents", {}).get(document.path) if document else None
        if not self._introduced and (about or state.get("signed_out")):
            self._introduced = True
            self.show()
        lines = list(self._account(state, trouble))
        if document and about:
            lines += self._sharing(state, about, document)
            lines += self._incoming(about, document)
            lines += self._whereabouts(state, about, document)
        elif state and not state.get("signed_out"):
            lines += self._unshared(document)
        lines += self._lately()

        dark = self.dark
        colours = people.colours(state, dark)
        reading = [line._replace(buttons=tuple((b.title, b.about) for b in line.buttons)) for line in lines]
        if (shown := (reading, colours, dark, document)) != self._shown:
            self._shown = shown
            self._draw(lines, colours, dark)

    # What it says.

    def _offer(self, *names: str) -> Iterator[Line]:
        """Give a line of buttons for those of some commands that are possible now."""
        commands = [self.commands[name] for name in names if name in self.commands]
        if buttons := tuple(Button(c.title, c.run, tip=c.tip) for c in commands if c.is_possible()):
            yield Line(buttons=buttons)

    def _account(self, state: Message, trouble: str) -> Iterator[Line]:
        if not state:
            yield Line(trouble, "bad") if trouble else Line("Starting…", "muted")
        elif state.get("signed_out"):
            yield Line("You are not signed in, so nothing is shared.", "warn")
            yield from self._offer("SignIn")
        elif state["online"]:
            yield Line(f"Online as {state['user']}", "good")
        else:
            yield Line(f"Offline as {state['user']}" if state["user"] else "Offline", "warn")

    def _unshared(self, document: Document | None) -> Iterator[Line]:
        if App.ActiveDocument:
            yield Line(App.ActiveDocument.Label, "title")
            if not document or document.problem:
                yield Line(document.problem if document else "This file is not shared.", "warn")
                yield from self._offer("ShareFile")
        yield from self._offer("OpenProject")

    def _sharing(self, state: Message, about: Message, document: Document) -> Iterator[Line]:
        private, queued = about["private"], about["queued"]
        own = about["unshared"] or document.unsaved
        yield Line(os.path.splitext(os.path.basename(document.path))[0], "title")
        yield Line(
            tone="private" if private else "live",
            buttons=(
                Button("Live", partial(document.set_private, False), tip="Share what you have, and each later edit"),
                Button("Private", partial(document.set_private, True), tip="Keep your edits to yourself for now"),
            ),
        )
        if queued and not state["online"]:
            yield Line(f"{'1 change is' if queued == 1 else f'{queued} changes are'} waiting for the server.", "warn")
        if about["conflicts"]:
            yield Line("Your change conflicts with a colleague's. It is kept, and not shared until settled.", "bad")
            yield from self._offer("Settle")
        elif private and own:
            where = "backed up" if state["online"] else "saved on this computer"
            yield Line(f"You have private changes. They are {where}, and not shared.", "warn")
            yield from self._offer("Share", "Drop")
            yield from self._offer("SaveAsPart")
        elif private:
            yield Line("Your next edits stay private until you share them.", "muted")
        elif about["kept"]:
            yield Line(about["kept"], "bad")
            yield from self._offer("Drop", "SaveAsPart")
        elif document.unsaved and (document.locks.edited or Gui.Control.activeDialog()):
            yield Line("Your edit is shared when you finish it.", "warn")
        elif own:
            yield Line("Your last edit is not shared yet.", "warn")
        elif not queued:
            yield Line("Everything is shared.", "muted")
        elif state["online"]:
            yield Line("Sharing…", "muted")
        if offer := list(self._offer("ShareParts")):
            parts = [part.Label for part in people.parts_of(document.doc) if part.FileName not in state["documents"]]
            yield Line(f"It uses {listed(parts)}, which your colleagues do not have.", "warn")
            yield from offer
        for broken in about.get("broken") or []:
            users = ["you" if user == state["user"] else user for user in broken["users"] or []]
            by = f" by {listed(users)}" if users else ""
            yield Line(f"Together, the changes{by} broke {listed(broken['features'])}.", "bad")
            if command := self.commands.get("TakeBack"):
                yield Line(buttons=(Button(command.title, partial(command.run, broken["id"]), broken["id"]),))
        held_back = about["conflicts"] or about["kept"] or private and own
        yield from self._offer("History") if held_back else self._offer("Commit", "History")

    def _incoming(self, about: Message, document: Document) -> Iterator[Line]:
        held_up = about["stuck"] or about["conflicts"] or not about["follows"] or document.waiting
        if not (about["behind"] and held_up):
            return
        yield Line("Colleagues' changes are waiting", "heading")
        if about["stuck"]:
            yield Line(about["stuck"], "bad")
        elif about["conflicts"]:
            yield Line("They come in once the conflict is settled.", "muted")
        elif not about["follows"]:
            yield Line("This folder follows releases, and there is newer work.", "muted")
        else:
            yield Line("They come in when you finish what you are doing.", "muted")
        changes = about["changes"] or []
        yield from map(Line, changes[:MOST_CHANGES])
        if len(changes) > MOST_CHANGES:
            yield Line(f"and {len(changes) - MOST_CHANGES} more", "muted")
        yield from self._offer("TakeLatest")

    def _whereabouts(self, state: Message, about: Message, document: Document) -> Iterator[Line]:
        yield Line("Who is where", "heading")
        lines = [line for visit in people.visits(about) for line in _visit(visit, state["user"], document)]
        lines += [_visit_to_part(visit, part) for part, visit in people.in_parts(state, document.doc)]
        if state["online"]:
            yield from lines or [Line("Nobody else is here.", "muted")]
        else:
            yield Line("That is not known while you are offline.", "muted")
        yield from self._offer("LockBody", "LockFile")
        yield from self._offer("Unlock")

    def _lately(self) -> Iterator[Line]:
        if self.notices:
            yield Line("Lately", "heading")
        for index, (at, text, urgent) in enumerate(reversed(self.notices[-MOST_NOTICES:])):
            yield Line(f"{at}  {text}", "muted" if index else "urgent" if urgent else "")

    # How it looks.

    def _draw(self, lines: list[Line], colours: dict[str, str], dark: bool) -> None:
        content = Widgets.QWidget()
        layout = Widgets.QVBoxLayout(content)
        for line in lines:
            if line.tone in ("title", "heading"):
                layout.addSpacing(10)
            layout.addLayout(_drawn(line, colours, dark))
        layout.addStretch()
        widgets.replace_content(self._area, content)


def _label_of(name: str, doc: Any) -> str:
    if obj := doc.getObject(name):
        return str(obj.Label)
    return "a new feature"


def _visit(visit: people.Visit, me: str, document: Document) -> Iterator[Line]:
    session, place = visit.session, _label_of(visit.object, document.doc) if visit.object else "The whole file"
    if not session:
        yield Line(f"{visit.user} is in {place}" if visit.object else f"{visit.user} has it open", user=visit.user)
    elif visit.user != me:
        ask = Button("Ask", partial(document.ask, session["session_id"]), session["session_id"], "Ask for a handoff")
        asked = me in (session["handoff_requested_by"] or [])
        text = f"{place}: {visit.user}" + (" (you have asked for it)" if asked else "")
        yield Line(text, buttons=() if asked else (ask,), user=visit.user, locked=True)
    else:
        yield Line(f"{place}: you", user=me, locked=True)
        if askers := session["handoff_requested_by"]:
            yield Line(f"{listed(askers)} would like it.", "warn")
            yield Line(
                buttons=(
                    Button("Hand over", partial(document.answer, session, "release"), session["session_id"]),
                    Button("Later", partial(document.answer, session, "defer"), session["session_id"]),
                )
            )


def _visit_to_part(visit: people.Visit, part: Any) -> Line:
    obj = part.getObject(visit.object) if visit.object else None
    place = f"{obj.Label} of {part.Label}" if obj else part.Label
    text = f"{place}: {visit.user}" if visit.session else f"{visit.user} is in {place}"
    return Line(text, user=visit.user, locked=bool(visit.session))


def _drawn(line: Line, colours: dict[str, str], dark: bool) -> Any:
    row = Widgets.QHBoxLayout()
    if line.user:
        row.addWidget(widgets.avatar(line.user, people.colour_of(line.user, colours, dark), dark, line.locked))
    if line.text:
        colour = widgets.TONES[line.tone][dark] if line.tone in widgets.TONES else ""
        text = widgets.label(line.text, line.tone in ("title", "heading", "urgent"), colour)
        if line.tone == "title":
            text.setStyleSheet(f"font-weight: bold; font-size: {text.fontInfo().pointSize() + 3}pt;")
        row.addWidget(text, 1)
    for button in line.buttons:
        if line.tone in ("live", "private"):
            made = _switch(button, button.title.lower() == line.tone)
        else:
            made = widgets.button(button.title, button.action)
        made.setToolTip(button.tip)
        made.setFocusPolicy(QtCore.Qt.TabFocus)  # a click leaves the keyboard with the model
        row.addWidget(made, 0 if line.text else 1)
    return row


def _switch(button: Button, on: bool) -> Any:
    def pressed() -> None:
        made.setChecked(on)  # it shows what the agent has confirmed
        if not on:
            button.action()

    made = widgets.choice(button.title, pressed, on, widgets.TONES["good" if button.title == "Live" else "warn"][0])
    return made
