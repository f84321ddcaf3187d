"""Interlock in FreeCAD. It watches what the user does and shows what the agent says.

Locking, pushing and merging are the work of `interlock agent`, a child process, so
nothing here waits for the network.
"""

# A module that says "from . import" names this one, which is no cycle at run time.
# pyright: reportImportCycles=false

from __future__ import annotations

import FreeCADGui as Gui

from .commands import Commands
from .controller import Controller
from .qt import QtCore
from .tree import TreeMarks

controller: Controller | None = None
commands: Commands | None = None
marks: TreeMarks | None = None


class InterlockWorkbench(Gui.Workbench):
    """The add-on works in every workbench. Choosing this one brings its panel back."""

    MenuText = "Interlock"
    ToolTip = "Show who is editing what"

    def Initialize(self) -> None:
        pass

    def Activated(self) -> None:
        if controller:
            controller.panel.show()

    def GetClassName(self) -> str:
        return "Gui::PythonWorkbench"


def install() -> None:
    Gui.addWorkbench(InterlockWorkbench())
    QtCore.QTimer.singleShot(0, _start)  # once the window is there


def _start() -> None:
    global controller, commands, marks
    controller = Controller()
    commands, marks = Commands(controller), TreeMarks(controller)
