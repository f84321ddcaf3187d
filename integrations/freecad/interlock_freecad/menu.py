"""The Interlock menu, which is there in every workbench."""

from __future__ import annotations

from typing import Any, Sequence

import FreeCADGui as Gui

from .panel import Command
from .qt import Widgets


class Menu:
    def __init__(self, commands: dict[str, Command], groups: Sequence[Sequence[str]]) -> None:
        self._window = Gui.getMainWindow()
        self._menu = Widgets.QMenu("&Interlock", self._window)
        self._menu.setToolTipsVisible(True)
        self._actions: list[tuple[Any, Command]] = []
        for group in groups:
            self._menu.addSeparator()
            for name in group:
                self._add(commands[name])
                Gui.addCommand(f"Interlock_{name}", _FreeCADCommand(commands[name]))
        self._menu.aboutToShow.connect(self._enable)
        self._window.workbenchActivated.connect(lambda _name: self._place())
        self._place()

    def _add(self, command: Command) -> None:
        action = self._menu.addAction(command.title)
        action.setToolTip(command.tip)
        action.triggered.connect(lambda _checked=False: command.run() if command.is_possible() else None)
        self._actions.append((action, command))

    def _enable(self) -> None:
        for action, command in self._actions:
            action.setEnabled(command.is_possible())

    def _place(self) -> None:
        """Put it before Windows and Help. Each workbench builds the bar anew."""
        bar, own = self._window.menuBar(), self._menu.menuAction()
        bar.removeAction(own)
        last = [action for action in bar.actions() if action.isVisible() and not action.isSeparator()][-2:]
        if last:
            bar.insertAction(last[0], own)
        else:
            bar.addAction(own)
        own.setVisible(True)


class _FreeCADCommand:
    """Lets the user give a command a key, or a place on a toolbar."""

    def __init__(self, command: Command) -> None:
        self._command = command

    def GetResources(self) -> dict[str, str]:
        return {"MenuText": self._command.title, "ToolTip": self._command.tip, "CmdType": "ForEdit NoTransaction"}

    def IsActive(self) -> bool:
        return self._command.is_possible()

    def Activated(self) -> None:
        self._command.run()
