"""Qt as every release of FreeCAD offers it: its QtGui has the widgets too."""

from PySide import QtCore
from PySide import QtGui as Widgets

__all__ = ["QtCore", "Widgets"]
