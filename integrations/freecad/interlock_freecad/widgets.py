"""The pieces that the panel and the dialogs are made of. Text is always plain: other people wrote some of it."""

from __future__ import annotations

import gc
from typing import Any, Callable, Sequence

import FreeCADGui as Gui

from .agent import Handler, Message
from .qt import QtCore, Widgets

# Each for a light theme and for a dark one.
TONES = {
    "good": ("#1a7f37", "#6fdd8b"),
    "warn": ("#9a5b00", "#f5b94d"),
    "bad": ("#c01c28", "#ff9088"),
    "muted": ("#5c6370", "#aab1bd"),
}
ON_COLOUR = ("#ffffff", "#16181d")  # for text on a person's colour

_open: list[Dialog] = []


def is_dark(widget: Any) -> bool:
    """Whether text in a widget is light. FreeCAD's themes are style sheets, so the application's palette cannot say."""
    widget.ensurePolished()
    return bool(widget.palette().color(widget.foregroundRole()).lightness() > 128)


def label(text: str, bold: bool = False, colour: str = "") -> Any:
    made = Widgets.QLabel()
    made.setTextFormat(QtCore.Qt.PlainText)
    made.setText(text)
    made.setWordWrap(True)
    made.setMinimumWidth(40)  # a long name without spaces must not widen what it is in
    made.setStyleSheet(("font-weight: bold;" if bold else "") + (f"color: {colour};" if colour else ""))
    return made


def button(title: str, action: Callable[[], object], enabled: bool = True) -> Any:
    made = Widgets.QPushButton(title)
    made.setAutoDefault(False)
    made.setEnabled(enabled)
    made.clicked.connect(lambda _checked=False: action())
    return made


def choice(title: str, action: Callable[[], object], chosen: bool, fill: str = "#1f5ad6") -> Any:
    """Return one of several buttons, of which the chosen one is filled in. Themes barely show that by themselves."""
    made = button(title, action)
    made.setCheckable(True)
    made.setChecked(chosen)
    made.setStyleSheet(
        "QPushButton { border: 1px solid #8a909c; border-radius: 4px; padding: 5px 10px; min-width: 0; margin: 0; }"
        f"QPushButton:checked {{ background: {fill}; border-color: {fill}; color: white; font-weight: bold; }}"
    )
    return made


def avatar(user: str, colour: str, dark: bool, filled: bool = True) -> Any:
    """Return a person's initial in a circle of their colour."""
    made = label(user[:1].upper())
    made.setFixedSize(20, 20)
    made.setAlignment(QtCore.Qt.AlignCenter)
    inside = f"background: {colour}; color: {ON_COLOUR[dark]};" if filled else f"color: {colour};"
    made.setStyleSheet(f"border: 1px solid {colour}; border-radius: 10px; padding: 0; font-weight: bold; {inside}")
    return made


def field(name: str, text: str, hint: str) -> Any:
    made = Widgets.QLineEdit(text)
    made.setAccessibleName(name)
    made.setPlaceholderText(hint)
    return made


def form(*rows: Any) -> Any:
    """Return fields below one another, each after its name. A row may also be a field and a button."""
    made = Widgets.QFormLayout()
    made.setFieldGrowthPolicy(Widgets.QFormLayout.AllNonFixedFieldsGrow)
    for row in rows:
        if isinstance(row, tuple):
            both = Widgets.QHBoxLayout()
            both.addWidget(row[0], 1)
            both.addWidget(row[1])
            made.addRow(row[0].accessibleName(), both)
        else:
            made.addRow(row.accessibleName(), row)
    return made


def scroller() -> Any:
    """Return an area for content that may be too tall. It has no background: a dark theme would leave that light."""
    made = Widgets.QScrollArea()
    made.setWidgetResizable(True)
    made.setFrameShape(Widgets.QFrame.NoFrame)
    made.setHorizontalScrollBarPolicy(QtCore.Qt.ScrollBarAlwaysOff)
    made.setStyleSheet("QScrollArea, #content { background: transparent; border: none; }")
    return made


def discard(widget: Any) -> None:
    """Delete a widget of the add-on's, keeping the Python objects of all that is in it until Qt has finished.

    A dialog that FreeCAD loads from a .ui file, such as a joint's, leaves PySide with entries for layouts that are
    gone. If one of ours has since been given such an address, and loses its last reference as Qt deletes it,
    PySide takes the old entry for ours and reads freed memory. So nothing here may call deleteLater by itself.
    """
    held, seen = [widget], {id(widget)}
    for parent in held:  # findChildren goes by address, and could return the old entries
        for each in gc.get_referents(parent):
            if isinstance(each, (QtCore.QObject, Widgets.QLayoutItem)) and id(each) not in seen:
                seen.add(id(each))
                held.append(each)
    widget.destroyed.connect(lambda *_: QtCore.QTimer.singleShot(0, lambda: held.clear()))
    widget.deleteLater()


def replace_content(area: Any, content: Any) -> None:
    scrolled, old = area.verticalScrollBar().value(), area.takeWidget()
    content.setObjectName("content")
    area.setWidget(content)
    content.setAutoFillBackground(False)
    area.verticalScrollBar().setValue(scrolled)
    if old:
        discard(old)


def listed(names: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


class Dialog:
    """A window that blocks nothing. While a modal one is open, colleagues' changes would have to wait."""

    def __init__(self, title: str, width: int = 440) -> None:
        self.window = Widgets.QDialog(Gui.getMainWindow())
        self.window.setWindowTitle(title)
        self.window.setMinimumWidth(width)
        self.is_open = True
        self.body = Widgets.QVBoxLayout()
        self._status = label("")
        self._buttons = Widgets.QHBoxLayout()
        self._buttons.addStretch()
        whole = Widgets.QVBoxLayout(self.window)
        whole.addLayout(self.body, 1)
        whole.addWidget(self._status)
        whole.addLayout(self._buttons)
        self.dark = is_dark(self._status)
        self._status.hide()
        self.window.finished.connect(lambda _result: self._finished())

    def add_button(self, title: str, action: Callable[[], object], default: bool = False) -> Any:
        made = button(title, action)
        self._buttons.addWidget(made)
        made.setDefault(default)
        return made

    def tone(self, name: str) -> str:
        return TONES[name][self.dark]

    def say(self, text: str, tone: str = "muted") -> None:
        if self.is_open:
            self._status.setText(text)
            self._status.setStyleSheet(f"color: {self.tone(tone)};")
            self._status.setVisible(bool(text))
            self.fit()

    def failed(self, reply: Message) -> bool:
        """Show the error in one of the agent's replies, if it has one."""
        if "error" in reply:
            self.say(reply["error"], "bad")
        return "error" in reply

    def if_open(self, then: Handler) -> Handler:
        return lambda reply: then(reply) if self.is_open else None

    def fit(self) -> None:
        """Grow to the height that the wrapped text needs."""
        self.window.layout().activate()
        width = max(self.window.width(), self.window.minimumWidth())
        self.window.resize(width, max(self.window.height(), self.window.heightForWidth(width)))

    def show(self, quietly: bool = False) -> None:
        """Show it in the place of any other with its title. Quietly, it leaves the keyboard where it is."""
        for other in [other for other in _open if other is not self]:
            if other.window.windowTitle() == self.window.windowTitle():
                other.close()
        if self not in _open:
            _open.append(self)
        self.window.setAttribute(QtCore.Qt.WA_ShowWithoutActivating, quietly)
        self.window.show()
        self.window.raise_()
        self.fit()

    def close(self) -> None:
        if self.is_open:
            self.window.reject()

    def _finished(self) -> None:
        self.is_open = False
        if self in _open:
            _open.remove(self)
        discard(self.window)


def ask(title: str, text: str, yes: str, action: Callable[[], object] | None, no: str = "Cancel") -> Dialog:
    """Put a question. Without an action it is only a statement."""

    def agreed() -> None:
        dialog.close()
        if action:
            action()

    dialog = Dialog(title, 380)
    dialog.body.addWidget(label(text))
    dialog.body.addSpacing(8)
    if action:
        dialog.add_button(yes, agreed)
    dialog.add_button(no, dialog.close, default=True)
    dialog.show()
    return dialog
