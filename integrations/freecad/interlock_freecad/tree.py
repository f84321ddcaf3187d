"""Marks in the model tree for who is in what.

They are painted on a transparent widget over the tree, so neither a document nor the tree's own items are touched.
"""

from __future__ import annotations

from typing import Any, Dict, NamedTuple, Tuple

import FreeCAD as App
import FreeCADGui as Gui

from . import people, widgets
from .controller import Controller
from .qt import QtCore, QtGui, Widgets


class Mark(NamedTuple):
    user: str
    locked: bool
    below: bool  # they are in something below the row, so it shows only while that is folded away


Marks = Dict[Tuple[str, str], Tuple[Mark, ...]]  # by the names of a document and an object, or "" for all of it


class TreeMarks:
    def __init__(self, controller: Controller) -> None:
        self._controller = controller
        self._seen: object = None
        self.overlays: list[_Overlay] = []
        controller.watchers.append(self._follow)

    def _follow(self) -> None:
        state, documents = self._controller.state, self._controller.documents
        visits = {name: people.others(state, document.path) for name, document in documents.items()}
        versions = [
            (document.snapshots.changes, document.updates.applications, document.updates.reloads)
            for document in documents.values()
        ]
        seen = ({name: [(v.user, v.object, bool(v.session)) for v in each] for name, each in visits.items()}, versions)
        if seen == self._seen:
            return
        self._seen, marks = seen, _marks(state) if any(visits.values()) else {}
        if marks and not self.overlays:
            trees = Gui.getMainWindow().findChildren(Widgets.QTreeWidget)
            self.overlays = [_Overlay(tree) for tree in trees if tree.metaObject().className() == "Gui::TreeWidget"]
        for overlay in self.overlays:
            overlay.display(marks, state)


def _marks(state: Any) -> Marks:
    marks: Marks = {}

    def add(doc: Any, obj: Any, visit: people.Visit) -> None:
        rows = [(obj.Name, False), *((name, True) for name in _above(obj)), ("", True)] if obj else [("", False)]
        for name, below in rows:
            marks[doc.Name, name] = (*marks.get((doc.Name, name), ()), Mark(visit.user, bool(visit.session), below))

    for doc in App.listDocuments().values():
        for visit in people.others(state, doc.FileName):
            add(doc, doc.getObject(visit.object) if visit.object else None, visit)
        in_parts = people.in_parts(state, doc)
        for obj in doc.Objects if in_parts else []:
            if (part := _linked(obj)) and part != doc:
                reached = [part, *people.parts_of(part)]
                for visit in [visit for where, visit in in_parts if where in reached]:
                    add(doc, obj, visit)
    return marks


def _linked(obj: Any) -> Any:
    """Return the document that a link leads into."""
    target = getattr(obj, "LinkedObject", None)
    return getattr(target[0] if isinstance(target, tuple) else target, "Document", None)


def _above(obj: Any) -> list[str]:
    """Return the names of the objects below which the tree shows one."""
    found = [obj]
    for child in found:
        for parent in child.InList:
            if parent.Document == obj.Document and parent not in found and child in parent.ViewObject.claimChildren():
                found.append(parent)
    return [each.Name for each in found[1:]]


def _row_of(index: Any) -> tuple[str, str] | None:
    """Return what a row of the tree stands for. It has only labels, and below a link they are the part's."""
    labels: list[str] = []
    while index.isValid():
        labels.insert(0, index.data())
        index = index.parent()
    doc = obj = None
    for text in labels:
        if not doc:  # before 1.0 there is a row above the documents
            doc = next((each for each in App.listDocuments().values() if each.Label == text), None)
            continue
        homes = [_linked(obj) or obj.Document, obj.Document] if obj else [doc]
        if not (obj := next((each for home in homes for each in home.getObjectsByLabel(text)), None)):
            return None
    if obj:
        return obj.Document.Name, obj.Name
    return (doc.Name, "") if doc else None


class _Overlay(Widgets.QWidget):
    def __init__(self, tree: Any) -> None:
        super().__init__(tree.viewport())
        self._tree = tree
        self._marks: Marks = {}
        self._state: Any = {}
        self.setAttribute(QtCore.Qt.WA_TransparentForMouseEvents)
        self.setAttribute(QtCore.Qt.WA_NoSystemBackground)
        self.setGeometry(0, 0, 8000, 8000)  # the tree cuts it to size

    def display(self, marks: Marks, state: Any) -> None:
        self._marks, self._state = marks, state
        self.setVisible(bool(marks))
        self.update()

    def rows(self) -> list[tuple[Any, dict[str, bool]]]:
        """Return the marked rows that are in view, with who is in each, and whether they have a lock there."""
        tree, found = self._tree, []
        index = tree.indexAt(QtCore.QPoint(0, 0))
        while index.isValid() and tree.visualRect(index).top() < tree.viewport().height():
            users: dict[str, bool] = {}
            for mark in self._marks.get(_row_of(index) or ("", ""), ()):
                if not (mark.below and tree.isExpanded(index)):
                    users[mark.user] = users.get(mark.user, False) or mark.locked
            if users:
                found.append((index, users))
            index = tree.indexBelow(index)
        return found

    def moveEvent(self, _event: Any) -> None:
        if not self.pos().isNull():  # scrolling moves it along
            self.move(0, 0)

    def paintEvent(self, _event: Any) -> None:
        if any(doc.Restoring for doc in App.listDocuments().values()):
            return
        rows, dark = self.rows(), widgets.is_dark(self._tree.viewport())
        colours = people.colours(self._state, dark)
        painter = QtGui.QPainter(self)
        try:
            painter.setRenderHint(QtGui.QPainter.Antialiasing)
            font = self._tree.font()
            font.setPointSizeF(max(7.0, 0.85 * QtGui.QFontInfo(font).pointSizeF()))
            painter.setFont(font)
            for index, users in rows:
                self._paint_row(painter, index, users, colours, dark)
        finally:
            painter.end()

    def _paint_row(self, painter: Any, index: Any, users: dict[str, bool], colours: dict[str, str], dark: bool) -> None:
        """Paint names at the right of a row, or initials where those would cover its label."""
        row, right = self._tree.visualRect(index), self._tree.viewport().width() - 4
        metrics = painter.fontMetrics()
        height, measure = min(row.height() - 2, metrics.height() + 2), metrics.horizontalAdvance
        room = right - row.left() - self._tree.sizeHintForIndex(index).width()
        in_full = sum(measure(user) + height for user in users) <= room
        for user, locked in sorted(users.items(), reverse=True):
            width = measure(user) + height - 4 if in_full else height
            box = QtCore.QRectF(right - width + 0.5, row.top() + (row.height() - height) // 2 + 0.5, width, height - 1)
            colour, paper = QtGui.QColor(people.colour_of(user, colours, dark)), QtGui.QColor(widgets.ON_COLOUR[dark])
            painter.setPen(colour)
            painter.setBrush(colour if locked else paper)
            painter.drawRoundedRect(box, height / 2, height / 2)
            painter.setPen(paper if locked else colour)
            painter.drawText(box, int(QtCore.Qt.AlignCenter), user if in_full else user[:1].upper())
            right -= width + 3
