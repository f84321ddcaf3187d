"""FreeCAD runs this as its window opens."""

import interlock_freecad

interlock_freecad.install()
