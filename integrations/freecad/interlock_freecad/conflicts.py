"""The dialog in which a conflict between the user's change and a colleague's is settled."""

from __future__ import annotations

from functools import partial
from typing import Any, Callable

from . import people, widgets
from .agent import Message
from .document import Document
from .qt import Widgets


def _key(conflict: Message) -> tuple[str, str]:
    return conflict["object"], conflict["property"]


def _values(conflict: Message) -> tuple[str, str]:
    return conflict["ours"], conflict["theirs"]


class Conflicts:
    """Those of one document, from when the first appears until none is left.

    Settling some may bring out others, so earlier choices are kept. A choice holds only for the values that were shown.
    """

    def __init__(self, document: Document, colours: Callable[[bool], dict[str, str]], me: str) -> None:
        self._document, self._colours, self._me = document, colours, me
        self._conflicts: list[Message] = []
        self._announced: set[tuple[str, str]] = set()
        self._chosen: dict[tuple[str, str], tuple[tuple[str, str], str]] = {}
        self._head = ""
        self._dialog: widgets.Dialog | None = None
        self._area: Any = None
        self._settle_button: Any = None

    def follow(self) -> None:
        """Show what the agent now says. The dialog opens by itself for a conflict that is new."""
        about = self._document.about
        if about["conflicts"] == self._conflicts and about["head"] == self._head:
            return
        now = {_key(conflict): _values(conflict) for conflict in about["conflicts"]}
        for key, (values, _) in list(self._chosen.items()):
            if now[key] != values if key in now else about["head"] != self._head:
                del self._chosen[key]
        self._conflicts, self._head = about["conflicts"], about["head"]
        if now.keys() - self._announced:
            self._announced |= now.keys()
            self.open(quietly=True)
        else:
            self._draw()

    def open(self, quietly: bool = False) -> None:
        if not (self._dialog and self._dialog.is_open):
            self._dialog = dialog = widgets.Dialog(f"Conflict in {self._document.doc.Label}", 560)
            dialog.body.addWidget(
                widgets.label("Choose which change stays. Everything else that you and they have changed is kept.")
            )
            self._area = widgets.scroller()
            dialog.body.addWidget(self._area, 1)
            self._settle_button = dialog.add_button("Settle", self._settle)
            dialog.add_button("Not now", dialog.close)
        self._draw()
        self._area.setMinimumHeight(min(440, self._area.widget().heightForWidth(520) + 10))
        self._dialog.show(quietly)

    def close(self) -> None:
        if self._dialog:
            self._dialog.close()

    def _draw(self) -> None:
        dialog = self._dialog
        if not (dialog and dialog.is_open):
            return
        content = Widgets.QWidget()
        grid = Widgets.QGridLayout(content)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setHorizontalSpacing(16)
        for column in (0, 1):
            grid.setColumnStretch(column, 1)
        if len(self._conflicts) > 1:
            grid.addWidget(widgets.button("Keep all mine", partial(self._choose, self._conflicts, "ours")), 0, 0)
            grid.addWidget(widgets.button("Take all theirs", partial(self._choose, self._conflicts, "theirs")), 0, 1)
        for conflict in self._conflicts:
            self._draw_one(grid, conflict, dialog)
        grid.setRowStretch(grid.rowCount(), 1)
        widgets.replace_content(self._area, content)
        self._settle_button.setEnabled(all(_key(conflict) in self._chosen for conflict in self._conflicts))

    def _draw_one(self, grid: Any, conflict: Message, dialog: widgets.Dialog) -> None:
        top, colours = grid.rowCount(), self._colours(dialog.dark)
        before = f" Before: {conflict['base']}." if conflict["base"] else ""
        grid.setRowMinimumHeight(top, 6)
        grid.addWidget(widgets.label(conflict["label"], bold=True), top + 1, 0, 1, 2)
        grid.addWidget(widgets.label(conflict["why"] + before, colour=dialog.tone("muted")), top + 2, 0, 1, 2)
        authors = conflict["authors"] or []
        for column, (side, title, user, name) in enumerate(
            (
                ("ours", "Keep mine", self._me, "You"),
                ("theirs", "Take theirs", authors[0] if authors else "?", widgets.listed(authors) or "A colleague"),
            )
        ):
            author = Widgets.QHBoxLayout()
            author.setSpacing(6)
            author.addWidget(widgets.avatar(user, people.colour_of(user, colours, dialog.dark), dialog.dark))
            author.addWidget(widgets.label(name), 1)
            grid.addLayout(author, top + 3, column)
            value = conflict[side].replace("; ", "\n") or "No change here"
            grid.addWidget(widgets.label(value, bold=True), top + 4, column)
            chosen = self._chosen.get(_key(conflict)) == (_values(conflict), side)
            grid.addWidget(widgets.choice(title, partial(self._choose, [conflict], side), chosen), top + 5, column)

    def _choose(self, conflicts: list[Message], side: str) -> None:
        self._chosen.update({_key(conflict): (_values(conflict), side) for conflict in conflicts})
        self._draw()

    def _settle(self) -> None:
        self.close()
        self._document.settle(
            [{"object": key[0], "property": key[1], "side": side} for key, (_, side) in self._chosen.items()]
        )
