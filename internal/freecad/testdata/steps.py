"""The steps that a person takes in FreeCAD. An edit calls them on `me`, a Person.

A step names things as they were in the base, so it means the same after someone else's edit:
an object by its name there, or by its place among those that this person made; a face or an
edge as places.py does; sketch geometry by its kind and position; a constraint by its type and
what it holds; a cell by its address there. What is gone raises Lost,
except to a step that removes it.
"""

import FreeCAD as App
import Part
import Sketcher
from models import constrain, draw_hole, draw_rectangle, new_sketch, origin
from places import Lost, Solid, rounded, solid_features

Vector = App.Vector
UNUSED = -2000  # in place of a constraint's geometry


def name_geometry(sketch):
    """Name each piece of a sketch's geometry. Pieces that coincide have no name."""
    names = []
    for g in sketch.Geometry:
        points = [getattr(g, p) for p in ("Center", "StartPoint", "EndPoint") if hasattr(g, p)]
        numbers = [x for point in points for x in rounded(point)[:2]] + [getattr(g, "Radius", 0)]
        names.append(f"{type(g).__name__} " + " ".join(f"{round(x, 3) + 0.0:g}" for x in numbers))
    return [name if names.count(name) == 1 else None for name in names]


class Scene:
    """What a document held when it was opened, and where that is now."""

    def __init__(self, doc):
        self.doc = doc
        self.objects = {o.Name: o for o in doc.Objects}
        self.geometry = {o.Name: name_geometry(o) for o in doc.findObjects("Sketcher::SketchObject")}
        self.rows = {o.Name: list(range(1, 100)) for o in doc.findObjects("Spreadsheet::Sheet")}

    def constraints(self, sketch):
        """Name each constraint of a sketch. Those that hold new geometry have no name."""
        known, names = self.geometry[sketch.Name], []
        for c in sketch.Constraints:
            held = [(c.First, c.FirstPos), (c.Second, c.SecondPos), (c.Third, c.ThirdPos)]
            held = [(i if i < 0 else known[i] if i < len(known) else None, at) for i, at in held if i != UNUSED]
            names.append((c.Type, *held) if all(name for name, _ in held) else None)
        return names


def only(names, name):
    if names.count(name) != 1:
        raise Lost(name)
    return names.index(name)


class Person:
    def __init__(self, scene):
        self.scene, self.doc, self.made = scene, scene.doc, []

    def get(self, name):
        found = self.made[name] if isinstance(name, int) else self.scene.objects.get(name)
        if found is None:
            raise Lost(name)
        return found

    def name(self, obj):
        return self.made.index(obj) if obj in self.made else obj.Name

    def face(self, named):
        return (self.get(named[0]), *named[1:])

    def edges(self, feature, named):
        solid = Solid(feature)
        return [name for first, second in named for name in solid.find_edge(self.face(first), self.face(second))]

    # Features. Each goes at the end of its body, or after the one that is named.

    def add(self, body, after, kind, fill):
        """Add a feature. fill gets the body and the feature before it, and returns its properties."""
        body = self.get(body)
        tip = body.Tip
        previous = body.Tip = tip if after is None else self.get(after)
        properties = fill(body, previous)
        feature = self.doc.addObject("PartDesign::" + kind, kind)
        if "Originals" in properties:  # without them, a body does not take it for a solid
            feature.Originals = properties["Originals"]
        body.addObject(feature)
        for name, value in properties.items():
            setattr(feature, name, value)
        body.Tip = feature if previous == tip else tip
        self.made.append(feature)

    def sketched(self, body, after, kind, on, outline, **properties):
        """Add a Pad, Pocket or Hole, sketched on a face or on one of the body's planes."""

        def fill(body, previous):
            if isinstance(on, str):
                support = (origin(body, on), "")
            else:
                support = (previous, f"Face{Solid(previous).find_face(*self.face(on))[0].index + 1}")
            sketch = new_sketch(body, "Sketch", support)
            self.outline(sketch, previous, *outline)
            return {"Profile": sketch, **properties}

        self.add(body, after, kind, fill)

    def dress(self, body, after, kind, edges, **properties):
        """Add a Fillet or a Chamfer."""
        self.add(body, after, kind, lambda _, previous: {"Base": (previous, self.edges(previous, edges)), **properties})

    def repeat(self, body, after, original, axis, length, count):
        def fill(body, _):
            along = (origin(body, axis + "_Axis"), [""])
            direction = {"Direction": along, "Reversed": length < 0}
            return {"Originals": [self.get(original)], **direction, "Length": abs(length), "Occurrences": count}

        self.add(body, after, "LinearPattern", fill)

    def reorder(self, body, feature, after):
        body, feature, after = self.get(body), self.get(feature), self.get(after)
        body.removeObject(feature)
        body.insertObject(feature, after, True)
        body.Tip = solid_features(body)[-1]

    def delete(self, *names):
        for name in filter(self.scene.objects.__contains__, names):
            obj = self.scene.objects.pop(name)
            for body in self.doc.findObjects("PartDesign::Body"):
                if obj in body.Group:
                    body.removeObject(obj)
            self.doc.removeObject(obj.Name)

    # Sketches.

    def outline(self, sketch, feature, kind, *numbers):
        """Draw a "rectangle", a "circle", a "loose" circle, or one placed "from" an edge of a feature."""
        if kind == "rectangle":
            return draw_rectangle(sketch, *numbers)
        if kind == "circle":
            return draw_hole(sketch, *numbers)
        x, y, radius, *anchor = numbers
        circle = sketch.addGeometry(Part.Circle(Vector(x, y), Vector(0, 0, 1), radius))
        constrain(sketch, "Radius", circle, radius)
        if kind == "from":
            edge, along, distance = anchor
            external = -3 - sum(len(names) for _, names in sketch.ExternalGeometry)
            sketch.addExternal(feature.Name, self.edges(feature, [edge])[0])
            if along == "centre":
                constrain(sketch, "Coincident", circle, 3, external, 3)
            else:
                constrain(sketch, "Distance" + along, external, 1, circle, 3, distance)
                constrain(sketch, "DistanceY" if along == "X" else "DistanceX", circle, 3, y if along == "X" else x)

    def draw(self, sketch, outline):
        sketch = self.get(sketch)
        self.outline(sketch, support_of(sketch), *outline)

    def guide(self, sketch, start, end):
        self.get(sketch).addGeometry(Part.LineSegment(Vector(*start), Vector(*end)), True)

    def erase(self, sketch, geometry):
        known = self.scene.geometry[sketch]
        if geometry in known:
            self.get(sketch).delGeometry(known.index(geometry))
            known.remove(geometry)

    def drag(self, sketch, circle, x, y):
        index, sketch = only(self.scene.geometry[sketch], circle), self.get(sketch)
        sketch.solve()
        (getattr(sketch, "moveGeometry", None) or sketch.movePoint)(index, 3, Vector(x, y))

    def locate(self, sketch, circle, along, value):
        index = only(self.scene.geometry[sketch], circle)
        self.get(sketch).addConstraint(Sketcher.Constraint("Distance" + along, index, 3, value))

    def dimension(self, sketch, constraint, value):
        sketch = self.get(sketch)
        sketch.setDatum(only(self.scene.constraints(sketch), constraint), value)

    def release(self, sketch, constraint):
        sketch = self.get(sketch)
        names = self.scene.constraints(sketch)
        if constraint in names:
            sketch.delConstraint(only(names, constraint))

    # Values.

    def set(self, name, prop, value):
        setattr(self.get(name), prop, value)

    def move(self, name, prop, position, rotation):
        self.set(name, prop, App.Placement(Vector(*position), App.Rotation(*rotation)))

    def cell(self, sheet, column, row, content):
        self.get(sheet).set(f"{column}{only(self.scene.rows[sheet], row) + 1}", content)

    def variable(self, sheet, above, alias, content, name, prop):
        """Drive a property by a new row, above the one that is named or at the end."""
        rows, sheet = self.scene.rows[sheet], self.get(sheet)
        if above:
            row = only(rows, above) + 1
            sheet.insertRows(str(row), 1)
        else:
            row = next(row for row in range(1, 100) if not sheet.getContents(f"B{row}"))
        rows.insert(row - 1, None)
        sheet.set(f"A{row}", alias)
        sheet.set(f"B{row}", content)
        sheet.setAlias(f"B{row}", alias)
        sheet.recompute()
        self.get(name).setExpression(prop, f"{sheet.Name}.{alias}")

    def reimport(self, name, radius):
        shape = Part.makeSphere(radius)
        shape.Placement = self.get(name).Placement
        self.get(name).Shape = shape


def support_of(sketch):
    """Return the feature on whose face a sketch lies, or None."""
    links = sketch.AttachmentSupport if "AttachmentSupport" in sketch.PropertiesList else sketch.Support
    return next((obj for obj, _ in links if obj.isDerivedFrom("PartDesign::Feature")), None)
