"""Qt as every release of FreeCAD offers it: its QtGui has the widgets too."""

from PySide import QtCore, QtGui

Widgets = QtGui

__all__ = ["QtCore", "QtGui", "Widgets"]
