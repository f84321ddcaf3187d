"""The models that the samples and the merge tests are made of. Runs inside FreeCAD."""

from __future__ import annotations

import math
from typing import Any

import FreeCAD as App
import Part
import Sketcher

Vector = App.Vector


def origin(body: Any, role: str) -> Any:
    return next(f for f in body.Origin.OriginFeatures if f.Role == role)


def new_sketch(body: Any, name: str, on: tuple[Any, str] | None = None) -> Any:
    """Add a sketch on the body's XY plane, or on an (object, face) pair."""
    sketch = body.newObject("Sketcher::SketchObject", name)
    support = [p for p in ("AttachmentSupport", "Support") if p in sketch.PropertiesList][0]
    setattr(sketch, support, [on or (origin(body, "XY_Plane"), "")])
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


def draw_hole(sketch: Any, x: float, y: float, radius: float) -> Any:
    """Draw a circle with dimensions for its centre too."""
    index = sketch.addGeometry(Part.Circle(Vector(x, y), Vector(0, 0, 1), radius))
    constrain(sketch, "Radius", index, radius)
    constrain(sketch, "DistanceX", index, 3, x)
    constrain(sketch, "DistanceY", index, 3, y)
    return sketch


def draw_outline(sketch: Any, corners: list[tuple[float, float]]) -> Any:
    """Draw a closed, fully constrained outline whose sides are horizontal and vertical in turn."""
    first, count = sketch.GeometryCount, len(corners)
    points = [Vector(*corner) for corner in corners + corners[:1]]
    sketch.addGeometry([Part.LineSegment(a, b) for a, b in zip(points, points[1:])])
    rules: list[Any] = [("DistanceX", first, 1, points[0].x), ("DistanceY", first, 1, points[0].y)]
    for side in range(count):
        line, axis = first + side, side % 2
        rules += [("Vertical" if axis else "Horizontal", line), ("Coincident", line, 2, first + (side + 1) % count, 1)]
        if side < count - 2:
            rules.append(("Distance" + "XY"[axis], line, (points[side + 1] - points[side])[axis]))
    sketch.addConstraint([Sketcher.Constraint(*rule) for rule in rules])
    return sketch


def draw_rectangle(sketch: Any, x: float, y: float, width: float, depth: float) -> Any:
    """Draw a rectangle about a centre."""
    left, right, near, far = x - width / 2, x + width / 2, y - depth / 2, y + depth / 2
    return draw_outline(sketch, [(left, near), (right, near), (right, far), (left, far)])


def pad(body: Any, sketch: Any, length: float) -> Any:
    feature = body.newObject("PartDesign::Pad", "Pad")
    feature.Profile, feature.Length = sketch, length
    body.Document.recompute()
    return feature


def pocket(body: Any, sketch: Any, length: float | None = None) -> Any:
    """Cut to a depth, or through everything in front of the sketch."""
    feature = body.newObject("PartDesign::Pocket", "Pocket")
    feature.Profile = sketch
    if length:
        feature.Length = length
    else:
        feature.Type, feature.Reversed = "ThroughAll", True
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


def at(shape: Any, kind: str, x: float, y: float, z: float) -> str:
    """Name the Face or Edge of a shape that is nearest to a point."""
    distances = [part.distToShape(Part.Vertex(x, y, z))[0] for part in getattr(shape, kind + "s")]
    return f"{kind}{distances.index(min(distances)) + 1}"


def sketch_at(body: Any, x: float, y: float, z: float) -> Any:
    """Add a sketch on the face of a body that is nearest to a point."""
    return new_sketch(body, "Sketch", (body.Tip, at(body.Tip.Shape, "Face", x, y, z)))


def add_variables(doc: Any, **lengths: float) -> None:
    sheet = doc.addObject("Spreadsheet::Sheet", "Sheet")
    for row, (alias, value) in enumerate(lengths.items(), 1):
        sheet.set(f"A{row}", alias)
        sheet.set(f"B{row}", f"{value} mm")
        sheet.setAlias(f"B{row}", alias)
    doc.recompute()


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
    add_variables(doc, length=30, height=5, bore=3, spare=1)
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


def mount(doc: Any) -> None:
    """A plate with a boss, three bolt holes and a rounded corner."""
    body = doc.addObject("PartDesign::Body", "Body")
    pad(body, draw_plate(new_sketch(body, "Sketch"), 80, 50), 8)
    pad(body, draw_hole(sketch_at(body, 40, 25, 8), 45, 25, 10), 12)
    bolts = draw_hole(draw_hole(new_sketch(body, "Sketch"), 10, 10, 3), 10, 35, 3)
    pocket(body, draw_disc(bolts, 62, 10, 2.5))
    add_fillet(body, at(body.Tip.Shape, "Edge", 80, 50, 4), 5)


def angle(doc: Any) -> None:
    """An L section with a window in one leg, holes in the other, and a fillet between them."""
    body = doc.addObject("PartDesign::Body", "Body")
    pad(body, draw_outline(new_sketch(body, "Sketch"), [(0, 0), (60, 0), (60, 14), (7, 14), (7, 55), (0, 55)]), 40)
    pocket(body, draw_rectangle(sketch_at(body, 7, 35, 20), 33, 20, 12, 16), 3)
    floor = new_sketch(body, "Sketch", (origin(body, "XZ_Plane"), ""))
    pocket(body, draw_disc(draw_hole(floor, 25, 10, 3), 42, 26, 4), 20)
    add_fillet(body, at(body.Tip.Shape, "Edge", 7, 14, 20), 3)


def flange(doc: Any) -> None:
    """A disc with a bored hub and a ring of bolt holes."""
    body = doc.addObject("PartDesign::Body", "Body")
    pad(body, draw_hole(draw_hole(new_sketch(body, "Sketch"), 0, 0, 40), 0, 0, 7), 7)
    pad(body, draw_hole(draw_hole(sketch_at(body, 20, 0, 7), 0, 0, 16), 0, 0, 10), 14)
    bolt = pocket(body, draw_hole(new_sketch(body, "Sketch"), 26, 8, 3))
    ring = doc.addObject("PartDesign::PolarPattern", "Ring")
    ring.Originals, ring.Axis, ring.Occurrences = [bolt], (origin(body, "Z_Axis"), [""]), 3
    body.addObject(ring)
    body.Tip = ring


def tray(doc: Any) -> None:
    """A recessed block that a spreadsheet drives, with a drain placed from an edge of the recess."""
    add_variables(doc, width=70, height=16, recess=8)
    body = doc.addObject("PartDesign::Body", "Body")
    block = pad(body, draw_plate(new_sketch(body, "Sketch"), 70, 55), 16)
    recess = pocket(body, draw_rectangle(sketch_at(body, 35, 25, 16), 29, 24, 40, 28), 8)
    drain = draw_disc(sketch_at(body, 29, 24, 8), 19, 22, 3)
    drain.addExternal(recess.Name, at(recess.Shape, "Edge", 9, 24, 8))
    constrain(drain, "DistanceX", -3, 1, 0, 3, 10)
    constrain(drain, "DistanceY", 0, 3, 22)
    pocket(body, draw_disc(drain, 36, 26, 2), 4)
    doc.Sketch.setExpression("Constraints.width", "Sheet.width")
    block.setExpression("Length", "Sheet.height")
    recess.setExpression("Length", "Sheet.recess")


def lever(doc: Any) -> None:
    """A bar with round ends, a bored boss at one, a slot, and a chamfer."""
    body = doc.addObject("PartDesign::Body", "Body")
    bar, up = new_sketch(body, "Sketch"), Vector(0, 0, 1)
    bar.addGeometry(Part.ArcOfCircle(Part.Circle(Vector(0, 0), up, 15), math.pi / 2, 3 * math.pi / 2))
    bar.addGeometry(Part.LineSegment(Vector(0, -15), Vector(70, -15)))
    bar.addGeometry(Part.ArcOfCircle(Part.Circle(Vector(70, 0), up, 15), -math.pi / 2, math.pi / 2))
    bar.addGeometry(Part.LineSegment(Vector(70, 15), Vector(0, 15)))
    for piece in range(4):
        constrain(bar, "Tangent", piece, 2, (piece + 1) % 4, 1)
    constrain(bar, "Coincident", 0, 3, -1, 1)
    constrain(bar, "PointOnObject", 2, 3, -1)
    constrain(bar, "Equal", 0, 2)
    constrain(bar, "Radius", 0, 15)
    constrain(bar, "DistanceX", 2, 3, 70)
    pad(body, draw_hole(bar, 64, 2, 4), 9)
    pad(body, draw_hole(draw_hole(sketch_at(body, 30, 0, 9), 0, 0, 10), 0, 0, 5), 8)
    tip = pocket(body, draw_rectangle(new_sketch(body, "Sketch"), 34, 1, 18, 7))
    chamfer = body.newObject("PartDesign::Chamfer", "Chamfer")
    chamfer.Base, chamfer.Size = (tip, [at(tip.Shape, "Edge", 0, 10, 17)]), 1


def stock(doc: Any) -> None:
    """Solids without a body: a drilled block that a spreadsheet drives, an extruded sketch, and an import."""
    add_variables(doc, length=30, height=12)
    block, drill = doc.addObject("Part::Box", "Block"), doc.addObject("Part::Cylinder", "Drill")
    block.setExpression("Length", "Sheet.length")
    block.setExpression("Height", "Sheet.height")
    drilled = doc.addObject("Part::Cut", "Drilled")
    drilled.Base, drilled.Tool = block, drill
    bar = doc.addObject("Part::Extrusion", "Bar")
    bar.Base = draw_rectangle(doc.addObject("Sketcher::SketchObject", "Sketch"), 60, 10, 8, 5)
    bar.LengthFwd, bar.Solid = 25, True
    doc.addObject("Part::Feature", "Imported").Shape = Part.makeCone(4, 2, 9)
