"""Changes an open document in place, by the steps that the agent has worked out.

The steps are described in internal/freecad/steps. Nothing here needs a window. Whatever comes from
the target goes through FreeCAD's own loading, so it runs no code that opening that file would not.
"""

from __future__ import annotations

import contextlib
import importlib
import os
import zipfile
from typing import Any, Iterator

import FreeCAD as App

from . import apply_objects as objects
from .apply_history import history
from .apply_picks import Opened, has_picks
from .apply_values import Setter, Step

KEY = "Interlock.applied"  # in the document's Meta map, for the agent's check
AFTER_RECOMPUTE = ("keep", "style")


def apply(doc: Any, plan: dict[str, Any], target: str) -> None:
    """Carry out a plan, outside any transaction. The caller recomputes. If this raises, the check fails too."""
    if not plan["steps"]:
        return
    _note(doc, {KEY: "unfinished"}, [])
    if doc.HasPendingTransaction:
        doc.commitTransaction()
    App.closeActiveTransaction()
    opened = Opened(target, doc)
    with contextlib.ExitStack() as stack:
        if App.GuiUp:
            renamed = {step["object"]: step["name"] for step in plan["steps"] if step["op"] == "rename"}
            stack.enter_context(_selection_kept(doc, renamed))
        for context in (_as_the_user_left_it(), history.paused(), contextlib.closing(opened)):
            stack.enter_context(context)
        application = _Application(doc, Setter(doc, stack.enter_context(zipfile.ZipFile(target))), opened)
        for step in plan["steps"]:
            application.take(step)
        if plan.get("stale") and (application.is_in_doubt() or plan.get("confirm")):
            opened.confirm(plan["stale"])
            _note(doc, {KEY: plan["digest"]}, [])
        else:
            _note(doc, {}, [KEY])


@contextlib.contextmanager
def _as_the_user_left_it() -> Iterator[None]:
    """Allow a label twice, as opening a file does, and keep the active document."""
    settings, active = App.ParamGet("User parameter:BaseApp/Preferences/Document"), App.ActiveDocument
    allowed = settings.GetBool("DuplicateLabels", False)
    settings.SetBool("DuplicateLabels", True)
    try:
        yield
    finally:
        settings.SetBool("DuplicateLabels", allowed)
        if active and App.ActiveDocument != active:
            App.setActiveDocument(active.Name)


@contextlib.contextmanager
def _selection_kept(doc: Any, renamed: dict[str, str]) -> Iterator[None]:
    selection = importlib.import_module("FreeCADGui").Selection

    def selected() -> list[tuple[str, str, str]]:
        items = selection.getSelectionEx("*", 0)
        return [(item.DocumentName, item.ObjectName, sub) for item in items for sub in item.SubElementNames or [""]]

    before = selected()
    yield
    if selected() != before:
        selection.clearSelection()
        for document, name, sub in before:
            path = [renamed.get(step, step) if document == doc.Name else step for step in [name, *sub.split(".")]]
            if document != doc.Name or doc.getObject(path[0]):
                selection.addSelection(document, path[0], ".".join(path[1:]))


def _note(doc: Any, notes: dict[str, str], gone: list[str]) -> None:
    doc.Meta = {key: value for key, value in {**doc.Meta, **notes}.items() if key not in gone}


def _failing(doc: Any) -> set[str]:
    return {obj.Name for obj in doc.Objects if "Invalid" in obj.State}


class _Application:
    """Has a method for each kind of step."""

    def __init__(self, doc: Any, setter: Setter, opened: Opened) -> None:
        self._doc, self._setter, self._opened = doc, setter, opened
        self._failed_before = _failing(doc)
        self._recomputed = False

    def take(self, step: Step) -> None:
        if step["op"] in AFTER_RECOMPUTE:
            self._recompute()
        getattr(self, "_" + step["op"])(step)

    def is_in_doubt(self) -> bool:
        """Report whether a stale target's own file is not enough to judge the result by."""
        self._recompute()
        return self._opened.is_open or bool(_failing(self._doc) - self._failed_before)

    def _recompute(self) -> None:
        if not self._recomputed:
            self._doc.recompute()
        self._recomputed = True

    def _named(self, step: Step) -> list[Any]:
        return [self._doc.getObject(name) for name in step.get("names", [])]

    def _open(self, step: Step) -> None:
        path = os.path.normpath(os.path.join(os.path.dirname(self._doc.FileName), step["name"]))
        other = next((doc for doc in App.listDocuments().values() if os.path.normpath(doc.FileName) == path), None)
        lacking = other is None or other.Partial and not all(other.getObject(name) for name in step.get("names", []))
        if lacking and os.path.isfile(path):
            App.openDocument(path, True)

    def _rename(self, step: Step) -> None:
        objects.rename(self._doc, step["object"], step["name"])

    def _clear_undo(self, _step: Step) -> None:
        self._doc.clearUndos()

    def _remove(self, step: Step) -> None:
        objects.remove(self._doc, step["names"])

    def _unset(self, step: Step) -> None:
        owner = self._setter.owner(step.get("object", ""))
        for name in step["names"]:
            owner.setPropertyStatus(name, "-LockDynamic")
            owner.removeProperty(name)

    def _unbind(self, step: Step) -> None:
        obj = self._doc.getObject(step["object"])
        for path, _ in obj.ExpressionEngine:
            obj.setExpression(path, None)

    def _add(self, step: Step) -> None:
        objects.add(self._doc, step["objects"], step["name"], self._setter)

    def _set(self, step: Step) -> None:
        self._setter.set_all(step["values"])

    def _clear(self, step: Step) -> None:
        sheet = self._doc.getObject(step["object"])
        for address in step.get("names", []):
            sheet.splitCell(address)
            sheet.clear(address)

    def _bind(self, step: Step) -> None:
        obj = self._doc.getObject(step["object"])
        for expression in step.get("expressions", []):
            comment = [expression["comment"]] if "comment" in expression else []
            obj.setExpression(expression["path"], expression["text"], *comment)

    def _touch(self, step: Step) -> None:
        for obj in self._named(step):
            obj.touch()

    def _pick(self, step: Step) -> None:
        values = self._opened.with_its_picks(step["values"]) if step.get("consult") else step["values"]
        if shapes := self._named(step):
            self._doc.recompute(shapes)
        self._setter.set_all(values)
        self._bind(step)
        self._doc.getObject(step["object"]).touch()
        self._recomputed = False

    def _keep(self, step: Step) -> None:
        if not has_picks(self._doc, step["values"]):
            self._pick(step)

    def _style(self, step: Step) -> None:
        if App.GuiUp:
            self._setter.style(step["values"])

    def _show(self, step: Step) -> None:
        for obj in self._named(step):
            obj.Visibility = True

    def _hide(self, step: Step) -> None:
        for obj in self._named(step):
            obj.Visibility = False

    def _note(self, step: Step) -> None:
        _note(self._doc, step.get("notes", {}), step.get("names", []))
