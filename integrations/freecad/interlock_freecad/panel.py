"""The panel: who is where, who asks for what, and what has come in."""

from __future__ import annotations

import time
from functools import partial
from typing import Any, Callable, Protocol

import FreeCAD as App

from .agent import Message
from .qt import QtCore, Widgets

MOST_CHANGES = 12
MOST_NOTICES = 4


class Document(Protocol):
    """What the panel shows of the active document, and what its buttons do to it."""

    path: str
    problem: str

    def ask(self, session: str) -> None: ...
    def answer(self, session: Message, answer: str) -> None: ...


def _label(text: str, bold: bool = False, colour: str = "") -> Any:
    label = Widgets.QLabel()
    label.setTextFormat(QtCore.Qt.PlainText)  # other people wrote some of it
    label.setText(text)
    label.setWordWrap(True)
    label.setStyleSheet(("font-weight: bold;" if bold else "") + (f"color: {colour};" if colour else ""))
    return label


class Panel:
    def __init__(self, window: Any) -> None:
        self.dock = Widgets.QDockWidget("Interlock", window)
        self.dock.setObjectName("Interlock")
        self.dock.setMinimumWidth(300)
        self.notices: list[tuple[str, str, bool]] = []
        self.dialog: Any = None
        self._area = Widgets.QScrollArea()
        self._area.setWidgetResizable(True)
        self._layout: Any = None
        self._shown = ""
        self._introduced = False
        self.dock.setWidget(self._area)
        window.addDockWidget(QtCore.Qt.RightDockWidgetArea, self.dock)
        self.dock.hide()

    def show(self) -> None:
        self.dock.show()
        self.dock.raise_()

    def tell(self, text: str, urgent: bool = False) -> None:
        self.notices = [*self.notices[-50:], (time.strftime("%H:%M"), text.strip(), urgent)]
        (App.Console.PrintWarning if urgent else App.Console.PrintMessage)(f"Interlock: {text}\n")
        if urgent:
            self.show()

    def refuse(self, text: str, ask: Callable[[], None] | None) -> None:
        """Say why the user was kept out, in a box that blocks nothing."""
        self.tell(text)
        self.dialog = box = Widgets.QMessageBox(self.dock.parent())
        box.setWindowTitle("Interlock")
        box.setTextFormat(QtCore.Qt.PlainText)
        box.setText(text)
        if ask:
            box.addButton("Ask for a handoff", Widgets.QMessageBox.AcceptRole).clicked.connect(lambda: ask())
        box.addButton(Widgets.QMessageBox.Close)
        box.setModal(False)
        box.show()

    def display(self, state: Message, document: Document | None, trouble: str) -> None:
        about = state.get("documents", {}).get(document.path) if document else None
        for session in (about or {}).get("sessions") or []:
            session.pop("last_heartbeat", None)  # it is not shown, and would redraw the panel under the mouse
        shown = repr((state.get("online"), about, id(document), document and document.problem, trouble, self.notices))
        if shown == self._shown:
            return
        self._shown, content = shown, Widgets.QWidget()
        self._layout = Widgets.QVBoxLayout(content)
        if document and about:
            self._describe(state, about, document)
        else:
            self._row(trouble or (document.problem if document else "") or "Open a file from a synced folder.")
        if self.notices:
            self._heading("Lately")
        for at, text, urgent in reversed(self.notices[-MOST_NOTICES:]):
            self._layout.addWidget(_label(f"{at}  {text}", bold=urgent))
        self._layout.addStretch()
        old = self._area.takeWidget()
        self._area.setWidget(content)
        if old:
            old.deleteLater()

    def _describe(self, state: Message, about: Message, document: Document) -> None:
        if not self._introduced:
            self._introduced = True
            self.show()
        self._layout.addWidget(_label(about["part_number"], bold=True))
        status = f"Online as {state['user']}" if state["online"] else "Offline: your work is saved here"
        waiting = f"; {about['queued']} waiting to go up" if about["queued"] else ""
        self._layout.addWidget(_label(status + waiting, colour="#1a7f37" if state["online"] else "#b45309"))
        if about["kept"]:
            self._layout.addWidget(_label("Not accepted: " + about["kept"], colour="#cf222e"))

        self._heading("Who is where")
        for session in about["sessions"] or []:
            self._session(session, session["user"] == state["user"], document)
        if not about["sessions"]:
            self._row("Nobody is editing.")

        self._heading("Incoming")
        changes = about["changes"] or []
        for change in changes[:MOST_CHANGES]:
            self._row(change)
        if len(changes) > MOST_CHANGES:
            self._row(f"and {len(changes) - MOST_CHANGES} more")
        if about["needs_recompute"]:
            self._row("The head was merged, and needs a recompute.")
        elif not changes:
            self._row("The file was saved again, with no edit that shows." if about["behind"] else "Nothing new.")

    def _session(self, session: Message, mine: bool, document: Document) -> None:
        place = session["object_id"] or f"all of {session['context_level']}"
        if not mine:
            self._row(f"{place}: {session['user']}", ("Ask", partial(document.ask, session["session_id"])))
            return
        self._row(f"{place}: you")
        if session["handoff_requested_by"]:
            self._row(
                f"{', '.join(session['handoff_requested_by'])} would like it",
                ("Hand over", partial(document.answer, session, "release")),
                ("Later", partial(document.answer, session, "defer")),
            )

    def _heading(self, text: str) -> None:
        self._layout.addSpacing(10)
        self._layout.addWidget(_label(text, bold=True))

    def _row(self, text: str, *buttons: tuple[str, Callable[[], None]]) -> None:
        row = Widgets.QHBoxLayout()
        if text:
            row.addWidget(_label(text), 1)
        for title, action in buttons:
            button = Widgets.QPushButton(title)
            button.clicked.connect(lambda _checked=False, action=action: action())
            row.addWidget(button)
        self._layout.addLayout(row)
