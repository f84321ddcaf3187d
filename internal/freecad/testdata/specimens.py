"""Small working instances of FreeCAD's object types, for sweep.py.

A specimen is a function that fills the active document and returns the object
under test. What feeds that object is named Source.
"""

import contextlib
import importlib
import os

import FreeCAD as App
import Part
import Sketcher
from FreeCAD import Vector as V

ALL = {}
EXTRA_EDITS = {}  # by specimen: what is edited by a method, and not by setting a property
ABSTRACT = {"Fem::DocumentObject", "Part::Boolean", "Part::Datum", "Part::Primitive", "PartDesign::Revolved"}
WORKBENCHES = "PartDesign Spreadsheet Surface Mesh Points Assembly TechDraw Measure Fem Path Robot Inspection"


def specimen(name, *variants, edits=()):
    """Register a function under a name, or once for each variant, which it is then given."""

    def register(make):
        for variant in variants:
            ALL[name.format(variant)] = lambda variant=variant: make(variant)
            EXTRA_EDITS[name.format(variant)] = list(edits)
        if not variants:
            ALL[name], EXTRA_EDITS[name] = make, list(edits)
        return make

    return register


def load():
    """Register every specimen, and a bare object of each type that has none under its name."""
    for module in WORKBENCHES.split():
        with contextlib.suppress(ImportError):
            importlib.import_module(module)
    for group in ("part", "design", "draft", "documents"):
        importlib.import_module("specimens_" + group)
    doc = App.newDocument()
    covered = {name.split("/")[0] for name in ALL}
    for kind in doc.supportedTypes():
        if kind not in covered and kind not in ABSTRACT and not kind.startswith("App::FeatureTest"):
            ALL[kind + "/bare"] = lambda kind=kind: add(kind)
    App.closeDocument(doc.Name)


def upstream_edits(source):
    """Two edits of different values of a Source."""
    if source.isDerivedFrom("Sketcher::SketchObject"):
        return [f"source.setDatum('{n}', {source.getDatum(n).Value * 1.25})" for n in ("a", "b")]
    if source.isDerivedFrom("Spreadsheet::Sheet"):
        return ["source.set('A1', '12')", "source.set('A2', '9')"]
    if source.TypeId == "Mesh::Cube" or hasattr(source, "Width"):
        return ["source.Length *= 1.25; source.Height *= 1.25", "source.Width *= 1.25"]
    if hasattr(source, "X2"):
        return ["source.X2 *= 1.25; source.Y2 += source.X2 / 8", "source.X1 = source.X1.Value - 3"]
    return ["source.Radius *= 1.25", "source.Height *= 1.25"]


def put(obj, **values):
    """Set the properties that this release has."""
    for name, value in values.items():
        if name in obj.PropertiesList:
            setattr(obj, name, value)
    return obj


def add(kind, name="Subject", into=None, **values):
    obj = App.ActiveDocument.addObject(kind, name)
    if into:
        into.addObject(obj)
    return put(obj, **values)


def computed(obj):
    App.ActiveDocument.recompute()
    return obj


def at(x, y, z, *rotation):
    return App.Placement(V(x, y, z), App.Rotation(*rotation))


def box(name="Source", place=(0, 0, 0), size=(20, 16, 10), into=None):
    return computed(add("Part::Box", name, into, Length=size[0], Width=size[1], Height=size[2], Placement=at(*place)))


def cylinder(name="Source", place=(0, 0, 0), radius=4, height=30):
    return computed(add("Part::Cylinder", name, Radius=radius, Height=height, Placement=at(*place)))


def line(name, start, end):
    return computed(add("Part::Line", name, **dict(zip(["X1", "Y1", "Z1", "X2", "Y2", "Z2"], (*start, *end)))))


def attach(obj, mode, target, *elements):
    support = "AttachmentSupport" if "AttachmentSupport" in obj.PropertiesList else "Support"
    return put(obj, **{support: [(target, e) for e in elements or [""]]}, MapMode=mode)


def rectangle(name="Source", corner=(2, 2), size=(8, 6), into=None, **values):
    """A sketch with a fixed corner, and sides named a and b."""
    sketch = add("Sketcher::SketchObject", name, into, **values)
    (x, y), (a, b) = corner, size
    points = [V(x, y), V(x + a, y), V(x + a, y + b), V(x, y + b)]
    sketch.addGeometry([Part.LineSegment(points[i], points[(i + 1) % 4]) for i in range(4)])
    rules = [("Coincident", i, 2, (i + 1) % 4, 1) for i in range(4)]
    rules += [("Horizontal", 0), ("Horizontal", 2), ("Vertical", 1), ("Vertical", 3)]
    rules += [("Distance", 0, a), ("Distance", 1, b), ("DistanceX", 0, 1, x), ("DistanceY", 0, 1, y)]
    sketch.addConstraint([Sketcher.Constraint(*rule) for rule in rules])
    sketch.renameConstraint(8, "a")
    sketch.renameConstraint(9, "b")
    return computed(sketch)


def circle(name, centre, radius, into=None, **values):
    sketch = add("Sketcher::SketchObject", name, into, **values)
    sketch.addGeometry(Part.Circle(V(*centre), V(0, 0, 1), radius))
    return computed(sketch)


def polyline(name, *points, into=None, **values):
    sketch = add("Sketcher::SketchObject", name, into, **values)
    sketch.addGeometry([Part.LineSegment(V(*p), V(*q)) for p, q in zip(points, points[1:])])
    return computed(sketch)


def sheet(name="Source"):
    cells = add("Spreadsheet::Sheet", name)
    cells.set("A1", "10")
    cells.set("A2", "7")
    cells.setAlias("A1", "first")
    return computed(cells)


def resource(ending):
    """The first file with this ending that TechDraw ships."""
    found = os.walk(os.path.join(App.getResourceDir(), "Mod", "TechDraw"), followlinks=True)
    return min(os.path.join(folder, name) for folder, _, names in found for name in names if name.endswith(ending))
