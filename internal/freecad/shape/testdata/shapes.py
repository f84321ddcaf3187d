"""Save shapes in both formats, and say what FreeCAD knows about them. Runs inside FreeCAD.

It writes into the working directory: the entries, and facts.json.
"""

import json
import os
import zipfile

import FreeCAD as App
import Part
from FreeCAD import Placement, Rotation
from FreeCAD import Vector as V

PREFERENCES = App.ParamGet("User parameter:BaseApp/Preferences/Document")
PREFERENCES.SetBool("CreateBackupFiles", False)
ASKEW = Placement(V(5, -7, 11), Rotation(V(1, 2, 3), 40))


def placed(shape, placement=ASKEW):
    """The same sub-shapes, not copies, in another place."""
    compound = Part.Compound([shape])
    compound.Placement = placement
    return compound.childShapes()[0]


def shifted(shape, *by):
    return placed(shape, Placement(V(*by), Rotation()))


def spline(periodic=False):
    curve = Part.BSplineCurve()
    points = [V(3, 0, 0), V(9, 1, 0), V(12, 6, 0), V(8, 11, 0), V(5, 7, 0), V(2, 5, 0)]
    curve.interpolate(points, PeriodicFlag=periodic)
    return curve


def specimens():
    box, pin = Part.makeBox(10, 20, 30), Part.makeCylinder(2, 9)
    bezier = Part.BezierCurve()
    bezier.setPoles([V(1, 0, 0), V(4, 8, 1), V(9, -3, 2), V(12, 2, 0)])
    bezier.setWeight(2, 3)
    patch = Part.BezierSurface()
    patch.increase(2, 3)
    patch.setPole(2, 2, V(0.5, 0.5, 4))
    rings = [Part.Wire(Part.makeCircle(r, V(r, 0, z))) for r, z in [(3, 0), (5, 4), (2, 9)]]
    loft = Part.makeLoft(rings, True)
    pair = Part.Compound([pin, shifted(pin, 6, 0, 0)])
    meshed = Part.makeCone(4, 1, 6).fuse(Part.makeBox(3, 3, 9))
    meshed.tessellate(0.5)
    twice = placed(placed(pin))
    mirror = App.Matrix()
    mirror.scale(-2, -2, -2)
    shapes = {
        "box": box,
        "sector": Part.makeCylinder(5, 8, V(1, 2, 3), V(1, 1, 0), 130),
        "cone": Part.makeCone(4, 0, 6),
        "sphere": Part.makeSphere(4),
        "torus": Part.makeTorus(9, 2, V(), V(0, 1, 1), -40, 200, 250),
        "rounded": box.makeFillet(2, box.Edges),
        "crossed": Part.makeCylinder(5, 20).cut(Part.makeCylinder(2, 20, V(-10, 1, 9), V(1, 0, 0.2))),
        "extruded": Part.Face(Part.Wire(spline(True).toShape())).extrude(V(1, 0, 5)),
        "revolved": spline().toShape().revolve(V(), V(0, 1, 0), 100),
        "loft": loft.cut(Part.makeBox(4, 20, 3, V(0, -10, 3))),
        "nurbs": pin.toNurbs(),
        "patch": patch.toShape(),
        "offset": Part.OffsetSurface(patch, 0.05).toShape(),
        "trimmed": Part.RectangularTrimmedSurface(Part.Cylinder(), 0.5, 2, 1, 4).toShape(),
        "helix": Part.makeHelix(2, 7, 3),
        "meshed": meshed,
        "vertex": Part.Vertex(1, 2, 3),
        "sketch": Part.Compound(
            [
                Part.makePolygon([V(), V(8, 0, 0), V(8, 5, 0), V()]),
                Part.Ellipse(V(), 6, 2).toShape(1, 5),
                Part.Parabola().toShape(-2, 3),
                Part.Hyperbola().toShape(-1, 2),
                Part.Circle().toShape(5, 8),
                bezier.toShape(),
                spline().toShape(4, 17),
                spline(True).toShape(20, 40),
                Part.OffsetCurve(spline(), 0.5, V(0, 0, 1)).toShape(),
                Part.Vertex(4, 4, 0),
            ]
        ),
        "shared": Part.Compound([pair, placed(pair), pin, pair.Faces[1], shifted(pin, 6, 0, 0), twice]),
        "undone": Part.Compound([pin, placed(Part.Compound([placed(pin, ASKEW.inverse())]))]),
        "halves": box.generalFuse([shifted(box, 5, 0, 0)])[0],
        "scaled": Part.Compound([box.transformed(mirror)]),
    }
    return {**shapes, **{name + "Placed": placed(shape) for name, shape in shapes.items()}}


def plates():
    def plate(width=60, height=8, holes=((15, 4), (45, 4))):
        shape = Part.makeBox(width, 40, height)
        for x, radius in holes:
            shape = shape.cut(Part.makeCylinder(radius, 30, V(x, 20, -1)))
        return shape.Solids[0]

    def edge(x, y, z):
        return [e for e in base.Edges if (e.CenterOfMass - V(x, y, z)).Length < 1e-6]

    base = plate()
    turned = Part.makeCylinder(4, 30, V(15, 20, -1))
    turned.rotate(V(15, 20, 0), V(0, 0, 1), 70)
    pins = [Part.makeCylinder(1, 30, V(8 + 11 * i, 33, -1)) for i in range(4)]
    island = Part.makeCylinder(3, 3, V(30, 10, 6)).cut(Part.makeCylinder(2, 3, V(30, 10, 6)))
    outline = Part.makePolygon([V(60, 40, 8), V(60, 0, 8), V(0, 0, 8), V(0, 40, 8), V(60, 40, 8)])
    rims = [Part.Wire(Part.makeCircle(4, V(x, 20, 8), V(0, 0, z))) for x, z in [(15, 1), (45, -1)]]
    return {
        "plate": base,
        "redrawn": Part.makeFace([outline, *rims], "Part::FaceMakerBullseye").extrude(V(0, 0, -8)),
        "wider": plate(width=80),
        "thicker": plate(height=12),
        "bored": plate(holes=((15, 6), (45, 4))),
        "swappedAndMoved": Part.Compound([shifted(pins[0], 44, 0, 0), shifted(pins[0], -25, 0, 0)]),
        "moved": plate(holes=((16, 4), (45, 4))),
        "swapped": Part.Compound([shifted(pins[0], 11, 0, 0), pins[0]]),
        "unswapped": Part.Compound([pins[0], shifted(pins[0], 11, 0, 0)]),
        "turned": plate(holes=((45, 4),)).cut(turned),
        "pocket": base.cut(Part.makeBox(6, 6, 5, V(27, 5, 5))),
        "notch": base.cut(Part.makeBox(6, 6, 5, V(27, -2, 5))),
        "slot": base.cut(Part.makeBox(2, 60, 5, V(14, -2, 5))),
        "groove": base.cut(island),
        "blind": base.cut(Part.makeCylinder(3, 3, V(30, 10, 6))),
        "dimple": base.cut(Part.makeSphere(3, V(30, 30, 9))),
        "cavity": base.cut(Part.makeSphere(2, V(30, 30, 4))),
        "boss": base.fuse(Part.makeCylinder(3, 5, V(30, 30, 8))),
        "flush": base.fuse(Part.makeBox(5, 5, 5, V(0, 0, 8))),
        "refined": base.fuse(Part.makeBox(5, 5, 5, V(0, 0, 8))).removeSplitter(),
        "fillet": base.makeFillet(3, edge(60, 40, 4)),
        "rim": base.makeFillet(1, edge(45, 20, 8)),
        "chamfer": base.makeChamfer(2, edge(30, 0, 8)),
        "pattern": base.cut(pins),
    }


def elements(shape):
    for kind, found in [("Face", shape.Faces), ("Edge", shape.Edges), ("Vertex", shape.Vertexes)]:
        for i, element in enumerate(found):
            yield f"{kind}{i + 1}", element


def points(element):
    """Points that are certainly on an element."""
    found = [v.Point for v in element.Vertexes]
    for edge in element.Edges:
        if not edge.Degenerated:
            first, last = edge.ParameterRange
            found += [edge.valueAt(first + (last - first) * i / 6) for i in range(7)]
    if element.ShapeType == "Face" and not isinstance(element.Surface, Part.Plane):
        u0, u1, v0, v1 = element.ParameterRange
        grid = [(u0 + (u1 - u0) * i / 5, v0 + (v1 - v0) * j / 5) for i in range(1, 5) for j in range(1, 5)]
        found += [element.valueAt(u, v) for u, v in grid if element.isPartOfDomain(u, v)]
    return [list(p) for p in found]


def corners(box):
    return {"Min": [box.XMin, box.YMin, box.ZMin], "Max": [box.XMax, box.YMax, box.ZMax]}


def simple(element):
    """Whether it is made of lines, circles, ellipses, planes and cylinders alone."""
    curves = (Part.Line, Part.Circle, Part.Ellipse)
    return all(isinstance(f.Surface, (Part.Plane, Part.Cylinder)) for f in element.Faces) and all(
        not e.Degenerated and isinstance(e.Curve, curves) for e in element.Edges
    )


def describe(shape):
    return {
        name: {
            "Points": points(e),
            "Box": corners(e.optimalBoundingBox(False)) if simple(e) else None,
            "Planar": e.ShapeType == "Face" and isinstance(e.Surface, Part.Plane),
        }
        for name, e in elements(shape)
    }


def found(before, after):
    if not hasattr(after, "findSubShapesWithSharedVertex"):
        return None

    def search(element):
        try:
            return [pair[0] for pair in after.findSubShapesWithSharedVertex(element, needName=True)]
        except Part.OCCError:
            return []

    return {name: search(e) for name, e in elements(before)}


def overlap(a, b):
    box = a.BoundBox
    box.enlarge(1e-5)
    if not box.intersect(b.BoundBox):
        return False
    if a.ShapeType == "Edge":
        return (
            not a.Degenerated and not b.Degenerated and a.Curve.TypeId == b.Curve.TypeId and a.common(b).Length > 1e-5
        )
    if a.Surface.TypeId != b.Surface.TypeId or not (common := a.common(b).Faces):
        return False
    point = common[0].Vertexes[0].Point
    return a.normalAt(*a.Surface.parameter(point)).dot(b.normalAt(*b.Surface.parameter(point))) > 0


def compare(shapes, first, second):
    before, after = shapes[first], shapes[second]
    others = list(elements(after))
    return {
        "Before": first,
        "After": second,
        "Found": found(before, after),
        "Overlapping": {
            name: [other for other, b in others if b.ShapeType == a.ShapeType and overlap(a, b)]
            for name, a in elements(before)
            if a.ShapeType != "Vertex"
        },
        "Material": [corners(s.optimalBoundingBox(False)) for s in before.cut(after).Solids + after.cut(before).Solids],
    }


def save(doc, suffix, binary):
    """Save the document, and each of its shapes as a file named for its object."""
    PREFERENCES.SetBool("SaveBinaryBrep", binary)
    path = os.path.abspath(suffix + ".FCStd")
    doc.saveCopy(path)
    with zipfile.ZipFile(path) as archive:
        for data in archive.read("Document.xml").decode().split("<ObjectData")[1].split('<Object name="')[1:]:
            entry = data.split("<Part ")[1].split('file="')[1].split('"')[0]
            with open(data.split('"')[0] + "." + suffix, "wb") as out:
                out.write(archive.read(entry))
    return path


def main():
    single, edited = specimens(), plates()
    doc = App.newDocument()
    for name, shape in {**single, **edited}.items():
        doc.addObject("Part::Feature", name).Shape = shape
    doc.addObject("Part::Feature", "nothing")
    save(doc, "bin", True)
    loaded = App.openDocument(save(doc, "brp", False))
    shapes = {o.Name: o.Shape for o in loaded.Objects if o.Name != "nothing"}
    for name, shape in shapes.items():
        shape.exportBrep(name + ".exported")
    pairs = [("plate", name) for name in edited if "swapped" not in name]
    pairs += [("groove", "blind"), ("slot", "plate"), ("flush", "refined"), ("rim", "chamfer")]
    facts = {
        "Shapes": {name: describe(shape) for name, shape in shapes.items()},
        "Pairs": [compare(shapes, *pair) for pair in pairs],
        # FreeCAD 1.0 does not find a placed vertex that is a whole shape.
        "Itself": {name: found(shapes[name], shapes[name].copy()) for name in single if name != "vertexPlaced"},
    }
    for name in ["sector", "crossedPlaced", "loft", "plate"]:  # use leaves its marks on a shape
        shapes[name].cut(Part.makeCylinder(3, 40, V(4, 1, -20)))
        shapes[name].Faces[0].extrude(V(1, 2, 3))
        shapes[name].tessellate(0.5)
    save(loaded, "again", False)
    with open("facts.json", "w") as out:
        json.dump(facts, out)


main()
