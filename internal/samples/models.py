"""The models that the samples and the merge tests are made of. Runs inside FreeCAD."""

from __future__ import annotations

from typing import Any

import FreeCAD as App
import Part
import Sketcher

Vector = App.Vector


def new_sketch(body: Any, name: str, on: tuple[Any, str] | None = None) -> Any:
    """Add a sketch on the body's XY plane, or on an (object, face) pair."""
    sketch = body.newObject("Sketcher::SketchObject", name)
    plane = next(f for f in body.Origin.OriginFeatures if f.Role == "XY_Plane")
    support = [p for p in ("AttachmentSupport", "Support") if p in sketch.PropertiesList][0]
    setattr(sketch, support, [on or (plane, "")])
    sketch.MapMode = "FlatFace"
    return sketch


def constrain(sketch: Any, *args: Any, name: str | None = None) -> None:
    index = sketch.addConstraint(Sketcher.Constraint(*args))
    if name:
        sketch.renameConstraint(index, name)


def draw_disc(sketch: Any, x: float, y: float, radius: float) -> Any:
    index = sketch.addGeometry(Part.Circle(Vector(x, y), Vector(0, 0, 1), radius))
    constrain(sketch, "Radius", index, radius, name=None if index else "radius")
    return sketch


def draw_plate(sketch: Any, width: float, depth: float) -> Any:
    points = [Vector(0, 0), Vector(width, 0), Vector(width, depth), Vector(0, depth), Vector(0, 0)]
    sketch.addGeometry([Part.LineSegment(a, b) for a, b in zip(points, points[1:])])
    for side, direction in enumerate(["Horizontal", "Vertical"] * 2):
        constrain(sketch, direction, side)
        constrain(sketch, "Coincident", side, 1, (side - 1) % 4, 2)
    constrain(sketch, "Coincident", -1, 1, 0, 1)
    constrain(sketch, "DistanceX", 0, width, name="width")
    constrain(sketch, "DistanceY", 1, depth, name="depth")
    return sketch


def pad(body: Any, sketch: Any, length: float) -> Any:
    feature = body.newObject("PartDesign::Pad", "Pad")
    feature.Profile, feature.Length = sketch, length
    body.Document.recompute()
    return feature


def add_pin(doc: Any, x: float, radius: float, length: float) -> Any:
    body = doc.addObject("PartDesign::Body", "Body")
    pad(body, draw_disc(new_sketch(body, "Sketch"), x, 20, radius), length)
    return body


def add_fillet(body: Any, edge: str, radius: float) -> Any:
    tip = body.Tip
    feature = body.newObject("PartDesign::Fillet", "Fillet")
    feature.Base, feature.Radius = (tip, [edge]), radius
    return feature


def top(shape: Any, kind: str) -> str:
    """Name the highest Face or Edge of a shape; of several, the one furthest along x."""
    parts = getattr(shape, kind + "s")
    best = max(parts, key=lambda p: (round(p.BoundBox.ZMin, 6), round(p.BoundBox.XMin, 6), p.BoundBox.YMin))
    return f"{kind}{[p.isSame(best) for p in parts].index(True) + 1}"


def add_boss(body: Any, x: float, y: float, radius: float, height: float) -> Any:
    face = (body.Tip, top(body.Tip.Shape, "Face"))
    return pad(body, draw_disc(new_sketch(body, "Sketch", face), x, y, radius), height)


def set_mm(sketch: Any, constraint: str, value: float) -> None:
    sketch.setDatum(constraint, App.Units.Quantity(value, App.Units.Length))


def bracket(doc: Any) -> None:
    """A 60 x 40 x 8 plate with a hole, and a pin beside it."""
    plate = doc.addObject("PartDesign::Body", "Body")
    pad(plate, draw_plate(new_sketch(plate, "Sketch"), 60, 40), 8)
    outline = draw_disc(new_sketch(plate, "Sketch"), 15, 20, 4)
    hole = plate.newObject("PartDesign::Pocket", "Pocket")
    hole.Profile, hole.Type, hole.Reversed = outline, "ThroughAll", True
    add_pin(doc, 100, 3, 20)


def embed(holder: Any, name: str, content: str) -> None:
    path = f"{App.getTempPath()}/{holder.Document.Uid}-{name}"
    with open(path, "w") as file:
        file.write(content)
    holder.Datasheet = (path, name)


def kit(doc: Any) -> None:
    """The bracket, with one of everything else that a merge must handle."""
    bracket(doc)
    sheet = doc.addObject("Spreadsheet::Sheet", "Sheet")
    for row, (alias, value) in enumerate([("length", 30), ("height", 5), ("bore", 3), ("spare", 1)], 1):
        sheet.set(f"A{row}", alias)
        sheet.set(f"B{row}", f"{value} mm")
        sheet.setAlias(f"B{row}", alias)
    doc.recompute()
    doc.Sketch002.setExpression("Constraints.radius", "Sheet.bore")
    block = doc.addObject("Part::Box", "Block")
    block.setExpression("Length", "Sheet.length")
    block.setExpression("Height", "Sheet.height")
    doc.addObject("Part::Cylinder", "Rod")
    imported = doc.addObject("Part::Feature", "Imported")
    imported.Shape = Part.makeCone(4, 2, 9)
    imported.addProperty("App::PropertyFileIncluded", "Datasheet")
    embed(imported, "notes.txt", "first")
    for name in ("Stock", "Spares"):
        doc.addObject("App::DocumentObjectGroup", name)
    doc.Stock.addObject(block)


def perforated(doc: Any, rows: int) -> None:
    """A plate full of holes, whose file is large. Each row is a feature, after a recess."""
    plate = doc.addObject("PartDesign::Body", "Body")
    pad(plate, draw_plate(new_sketch(plate, "Sketch"), 260, 10 * rows + 30), 8)
    for row in range(rows + 1):
        outline = new_sketch(plate, "Sketch")
        for column in range(25 if row else 1):
            draw_disc(outline, 10 * column + 10, 10 * row + 15, 2 + (row * 7 + column * 13) % 17 / 11)
        cut = plate.newObject("PartDesign::Pocket", "Pocket")
        cut.Profile, cut.Length, cut.Reversed = outline, 3 + row % 4, True
        doc.recompute()
