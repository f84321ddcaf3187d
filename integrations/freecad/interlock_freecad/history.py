"""The dialogs that commit and release a document, and that show its history and go back in it."""

from __future__ import annotations

from . import people, widgets
from .agent import Handler, Message
from .document import Document
from .qt import QtCore, QtGui, Widgets

DESCRIBED_AT_ONCE = 40  # the rest, when they are selected
KINDS = {
    "first": "First shared",
    "take_back": "Took their change back",
    "relink": "Moved linked files",
}


class Commit(widgets.Dialog):
    def __init__(self, document: Document, release: bool = False) -> None:
        super().__init__(f"{'Release' if release else 'Commit'} {document.doc.Label}", 480)
        self._document, self._wanted = document, "released" if release else "draft"
        self._comment = widgets.field("Comment", "", "What changed, and why")
        text = "This makes a numbered revision of the file as it is now, with your colleagues' work."
        if release:
            text += " Released, it goes to everyone who follows releases."
        self.body.addWidget(widgets.label(text))
        self.body.addLayout(widgets.form(self._comment))
        self._go = self.add_button("Commit and release" if release else "Commit", self._begin, default=True)
        self.add_button("Cancel", self.close)
        self.show()

    def _begin(self) -> None:
        if not self._document.tracked:
            self.say("The document has been closed, or Interlock has stopped.", "bad")
            return
        self._go.setEnabled(False)
        self.say("Waiting for the edit under way…")
        self._document.catch_up(self._send)

    def _send(self) -> None:
        if self.is_open:
            comment = self._comment.text().strip()
            self._document.send("commit", self.if_open(self._sent), comment=comment, status=self._wanted)

    def _sent(self, reply: Message) -> None:
        self._go.setEnabled(True)
        if not self.failed(reply):
            self.close()


def release(document: Document) -> None:
    """Offer to release the last revision if the document is just that, and otherwise to make one."""

    def listed(reply: Message) -> None:
        about, steps = document.about, reply.get("steps", [])
        last = steps[0] if steps and not (document.unsaved or about.get("unshared") or about.get("queued")) else {}
        if not document.tracked:
            return
        if not last.get("revision"):
            Commit(document, release=True)
        elif last["status"] == "released":
            document.panel.tell(f"{document.doc.Label} has not changed since it was released.", urgent=True)
        else:
            _ask_to_release(document, last, lambda reply: None)

    document.send("history", listed)


def _ask_to_release(document: Document, step: Message, then: Handler) -> None:
    def answered(reply: Message) -> None:
        if "error" in reply:
            document.panel.tell(reply["error"], urgent=True)
        then(reply)

    widgets.ask(
        "Release",
        f"Release revision {step['revision']} of {document.doc.Label}? It goes to everyone who follows releases.",
        f"Release revision {step['revision']}",
        lambda: document.send("release", answered, revision=step["revision"]),
    )


class History(widgets.Dialog):
    def __init__(self, document: Document) -> None:
        super().__init__(f"History of {document.doc.Label}", 680)
        self._document, self._label = document, document.doc.Label
        self._steps: list[Message] = []
        self._head = ""
        self._list = Widgets.QTreeWidget()
        self._list.setHeaderLabels(["When", "Who", "What"])
        self._list.setRootIsDecorated(False)
        self._list.setMinimumHeight(260)
        self._list.itemSelectionChanged.connect(self._selected)
        self._details = Widgets.QPlainTextEdit()
        self._details.setReadOnly(True)
        self._details.setFixedHeight(90)
        self.body.addWidget(self._list, 1)
        self.body.addWidget(self._details)
        self._back = self.add_button("Go back to this…", self._ask_to_go_back)
        self._release = self.add_button("Release this…", lambda: _ask_to_release(document, self._step(), self._load))
        self.add_button("Close", self.close, default=True)
        self._selected()
        self.say("Asking the server…")
        self.show()
        self._load({})

    def _load(self, _reply: Message) -> None:
        self._document.send("history", self.if_open(self._loaded))

    def _loaded(self, reply: Message) -> None:
        if self.failed(reply):
            return
        if not self._steps:
            self.say("")
        self._list.clear()
        self._steps, self._head = reply.get("steps", []), reply.get("head", "")
        states = {step["hash"]: step for step in self._steps if step["kind"] != "revert"}  # the oldest of each
        states.update({step["hash"]: step for step in self._steps if step["revision"]})
        for step in self._steps:
            if step["restored"] in states:
                step["to"] = _state(states[step["restored"]])
            item = Widgets.QTreeWidgetItem(self._list, [_when(step), step["user"], _what(step)])
            item.setForeground(1, QtGui.QColor(people.colour_of(step["user"], {}, self.dark)))
            font = item.font(2)
            font.setBold(bool(step["revision"]))
            font.setItalic(step["gone"])
            item.setFont(2, font)
        for column in (0, 1):
            self._list.setColumnWidth(column, self._list.sizeHintForColumn(column) + 24)
        self._describe(self._steps, list(range(min(len(self._steps), DESCRIBED_AT_ONCE))))

    def _describe(self, steps: list[Message], rows: list[int]) -> None:
        """Fill in what was changed, one row after the other."""
        rows = [row for row in rows if _lacks_changes(steps[row])]
        if not rows:
            return
        step = steps[rows[0]]

        def described(reply: Message) -> None:
            if steps is not self._steps:
                return
            step["changes"] = ["The file was changed."] if "error" in reply else reply.get("changes", [])
            item = self._list.topLevelItem(rows[0])
            item.setText(2, _what(step))
            item.setHidden(not (step["changes"] or step["kind"] != "edit" or item.isSelected()))
            self._selected(describe=False)
            self._describe(steps, rows[1:])

        self._document.send("changes", self.if_open(described), hash=step["hash"], **{"from": step["before"]})

    def _row(self) -> int:
        return next((self._list.indexOfTopLevelItem(item) for item in self._list.selectedItems()), -1)

    def _step(self) -> Message:
        return self._steps[self._row()] if self._row() >= 0 else {}

    def _selected(self, describe: bool = True) -> None:
        step = self._step()
        self._back.setEnabled(bool(step) and not step["gone"] and step["hash"] != self._head)
        self._release.setEnabled(bool(step) and step["status"] in ("draft", "review"))
        gone = "The server no longer has this state." if step.get("gone") else ""
        self._details.setPlainText("\n".join(filter(None, [gone, step.get("comment"), *step.get("changes", [])])))
        if step and describe:
            self._describe(self._steps, [self._row()])

    def _ask_to_go_back(self) -> None:
        step, head, document = self._step(), self._head, self._document
        to, fields = _state(step), {"hash": step["hash"], "revision": step["revision"], "from": head}

        def went(reply: Message) -> None:
            if "error" not in reply:
                self.close()
                document.panel.tell(f"{self._label} has gone back to {to}.")
                document.catch_up(lambda: None)
            elif self.is_open:
                self.failed(reply)
                self._load({})
            else:
                document.panel.tell(reply["error"], urgent=True)

        widgets.ask(
            "Go back",
            f"Take {self._label} back to {to}, for everyone? The later work stays in the history.",
            "Go back",
            lambda: document.after_saving(lambda: document.send("go_back", went, **fields)),
        )


def _lacks_changes(step: Message) -> bool:
    return "changes" not in step and bool(step["before"]) and not step["gone"]


def _when(step: Message) -> str:
    at = QtCore.QDateTime.fromString(step["at"], QtCore.Qt.ISODate).toLocalTime()
    return str(at.toString("d MMM yyyy, HH:mm"))


def _state(step: Message) -> str:
    return f"revision {step['revision']}" if step["revision"] else f"how {step['user']} left it on {_when(step)}"


def _what(step: Message) -> str:
    if step["revision"]:
        comment = " ".join(step["comment"].split())
        return f"Revision {step['revision']}, {step['status']}" + (f": {comment}" if comment else "")
    if step["kind"] == "revert":
        return f"Went back to {step.get('to', 'an earlier state')}"
    if step["kind"] in KINDS:
        return KINDS[step["kind"]]
    changes = step.get("changes", ["…" if _lacks_changes(step) else "The file was changed."])
    return "; ".join(changes[:5]) or "Recomputed"
