"""Random edits of any FreeCAD document, as lines of Python that call the steps in steps.py.

Of real edits to files with a body, 53% change its list of features, and two thirds of those only
append; 62% touch an existing sketch; 7% change values alone. Of real pairs, 45% both change one
body's features, and 17% more both edit one sketch. plan gives that mix.
"""

from collections import namedtuple

import FreeCAD as App
import Part
from models import origin
from places import Lost, Solid, rounded, solid_features
from steps import support_of

Vector = App.Vector
QUANTITIES = {"App::PropertyLength", "App::PropertyDistance", "App::PropertyAngle", "App::PropertyQuantityConstraint"}
DIMENSIONS = {"Distance", "DistanceX", "DistanceY", "Radius", "Diameter", "Angle"}
SIZES = {"Length", "Radius", "Size", "Diameter", "Depth", "Angle", "Width", "Height"}

# The kinds of an edit's steps, and the sketch that it edits.
Plan = namedtuple("Plan", "steps body sketch")


def plan(doc, chance):
    """Return what kind of edit each of two people makes."""
    sketches = [s.Name for s in doc.findObjects("Sketcher::SketchObject") if s.GeometryCount]
    bodies = [b for b in doc.findObjects("PartDesign::Body") if b.Tip and b.Shape.Solids]
    if not bodies:
        return [Plan(["other"] * chance.choice([1, 1, 2]), None, None) for _ in range(2)]
    body = chance.choices(bodies, [len(b.Group) for b in bodies])[0]
    own = [o.Name for o in body.Group if o.Name in sketches] or sketches or [None]
    features = chance.choices([(True, True), (True, False), (False, True), (False, False)], [45, 8, 8, 39])[0]
    first = chance.choice(own)
    others = own if all(features) else [s for s in own if s != first] or own
    second = first if not all(features) and chance.random() < 0.5 else chance.choice(others)
    plans = []
    for changes_features, sketch in zip(features, (first, second)):
        steps = [chance.choice(["append", "append", "rearrange"])] if changes_features else []
        if sketch and chance.random() < (22 / 53 if changes_features else 40 / 47):
            steps.append("sketch")
        more = ["value"] + ["append"] * 2 * changes_features + ["sketch"] * 2 * ("sketch" in steps)
        count = chance.choices([1, 2, 3], [6, 3, 1])[0]
        steps += chance.choices(more, k=max(0, count - len(steps)))
        chance.shuffle(steps)
        plans.append(Plan(steps, body.Name, sketch))
    return plans


def call(step, *args, **properties):
    return f"me.{step}({', '.join([*map(repr, args), *(f'{k}={v!r}' for k, v in properties.items())])})"


def editable(o, name):
    return not {"ReadOnly", "Hidden"} & set(o.getEditorMode(name)) and not any(
        name in path.replace("[", ".").split(".") for path, _ in o.ExpressionEngine
    )


def bound_constraints(sketch):
    """Return the indices of the constraints that expressions drive."""
    paths = {path.lstrip(".") for path, _ in sketch.ExpressionEngine}
    return {i for i, c in enumerate(sketch.Constraints) if paths & {f"Constraints[{i}]", f"Constraints.{c.Name}"}}


class Author:
    """Proposes a person's next step, for their document as it stands."""

    def __init__(self, me, plan, chance):
        self.me, self.plan, self.chance = me, plan, chance
        self.body = plan.body and me.get(plan.body)
        self.size = self.body.Shape.BoundBox.DiagonalLength if self.body else 50

    def propose(self, kind):
        """Return a step of a kind, or None if the way that chance chose is closed."""
        ways = {
            "append": {self.pad: 3, self.pocket: 3, self.hole: 2, self.dress: 4, self.pattern: 1},
            "rearrange": {self.insert: 4, self.delete_feature: 4, self.reorder: 1},
            "sketch": {self.dimension: 9, self.draw: 4, self.erase: 2, self.guide: 1, self.release: 1, self.place: 2},
            "value": {self.property: 4, self.cell: 3, self.variable: 2, self.move: 1},
            "other": dict.fromkeys([self.dimension, self.cell, self.property, self.move, self.reimport], 1),
        }[kind]
        if kind == "other":
            ways.update({self.delete: 1, self.add: 1})
        way = self.chance.choices(list(ways), list(ways.values()))[0]
        try:
            return way()
        except Lost:
            return None

    def pick(self, among, weights=None):
        if not among:
            raise Lost("anything to choose from")
        return self.chance.choices(among, weights)[0]

    def share(self, low, high):
        """Return a length between two percentages of the body's."""
        return float(f"{self.size * self.chance.uniform(low, high) / 100:.3g}")

    def near(self, value):
        return float(f"{value * (1 + self.chance.choice([-1, 1]) * self.chance.uniform(0.03, 0.15)):.4g}")

    def existing(self, kind="App::DocumentObject"):
        return [o for o in self.me.scene.objects.values() if o.isDerivedFrom(kind)]

    # Places.

    def name_face(self, solid, face):
        maker, *rest = solid.name_face(face)
        return (self.me.name(maker), *rest)

    def name_edge(self, feature, solid, corner):
        named = tuple(self.name_face(solid, face) for face in corner[1:])
        if len(self.me.edges(feature, [named])) > 1:
            raise Lost("its faces meet more than once")
        return named

    def flat_face(self, solid, normal=None):
        faces = [f for f in solid.faces if f.kind == "Plane" and (not normal or abs(f.direction.dot(normal)) > 0.999)]
        return self.pick(faces, [f.face.Area for f in faces])

    def spot(self, face, margin):
        """Return a point of a face, clear of its edges."""
        u0, u1, v0, v1 = face.face.ParameterRange
        border = Part.Compound(face.face.Edges)
        for _ in range(12):
            u, v = self.chance.uniform(u0, u1), self.chance.uniform(v0, v1)
            point = face.face.valueAt(u, v)
            if face.face.isPartOfDomain(u, v) and border.distToShape(Part.Vertex(point))[0] > margin:
                return point
        raise Lost("room on the face")

    def outline(self, feature, solid, face, placement, kinds):
        """Return an outline that fits on a face, for a sketch of that placement."""
        kind, radius, flat = self.pick(kinds), self.share(1.5, 4), placement.inverse().multVec
        x, y = (round(n, 2) for n in tuple(flat(self.spot(face, 1.3 * radius)))[:2])
        if kind == "rectangle":
            return kind, x, y, round(1.8 * radius, 2), round(1.4 * radius, 2)
        if kind != "from":
            return kind, x, y, radius
        corner = self.pick([c for c in solid.corners() if face.index in (c[1].index, c[2].index)])
        edge, named = corner[0], self.name_edge(feature, solid, corner)
        if isinstance(edge.Curve, Part.Circle):
            radius = round(edge.Curve.Radius * self.pick([0.6, 1.4]), 2)
            return (kind, *rounded(flat(edge.Curve.Center))[:2], radius, named, "centre", 0)
        start, end = (flat(edge.valueAt(p)) for p in edge.ParameterRange)
        for along, axis, at in (("X", 0, x), ("Y", 1, y)):
            if isinstance(edge.Curve, Part.Line) and abs(start[axis] - end[axis]) < 1e-6:
                return kind, x, y, radius, named, along, round(at - start[axis], 2)
        raise Lost("a straight edge along an axis")

    # Features.

    def sketched(self, after, kind, kinds, **properties):
        previous = after or self.body.Tip
        solid = Solid(previous)
        face = self.flat_face(solid)
        planes = [origin(self.body, role) for role in ("XY_Plane", "XZ_Plane", "YZ_Plane")]
        planes = [p for p in planes if abs(p.Placement.Rotation.multVec(Vector(0, 0, 1)).dot(face.direction)) > 0.999]
        if planes and kind != "Hole" and self.chance.random() < 0.25:
            on, placement, kinds = planes[0].Role, planes[0].Placement, [k for k in kinds if k != "from"]
            height = placement.inverse().multVec(face.centre).z
            if kind == "Pad":
                properties.update(Length=round(abs(height) + properties["Length"], 2), Reversed=height < 0)
            else:
                properties = {"Type": "ThroughAll", "Reversed": height > -1e-6}
        else:
            on, attacher = self.name_face(solid, face), Part.AttachEngine("Attacher::AttachEnginePlane")
            attacher.References, attacher.Mode = [(previous, f"Face{face.index + 1}")], "FlatFace"
            placement = attacher.calculateAttachedPlacement(App.Placement())
        outline = self.outline(previous, solid, face, placement, kinds)
        return call("sketched", self.plan.body, after and self.me.name(after), kind, on, outline, **properties)

    def pad(self, after=None):
        return self.sketched(after, "Pad", ["circle", "rectangle", "loose", "from"], Length=self.share(3, 10))

    def pocket(self, after=None):
        depth = self.pick([{"Length": self.share(1, 4)}] * 2 + [{"Type": "ThroughAll"}])
        return self.sketched(after, "Pocket", ["circle", "rectangle", "loose", "from"], **depth)

    def hole(self, after=None):
        return self.sketched(after, "Hole", ["circle", "from"], Diameter=self.share(2, 4), Depth=self.share(3, 15))

    def dress(self, after=None):
        previous = after or self.body.Tip
        solid = Solid(previous)
        corners = solid.corners()
        if previous in self.me.made and self.chance.random() < 0.7:
            corners = [c for c in corners if previous in map(solid.maker, c[1:])] or corners
        chosen = self.chance.sample(corners, min(len(corners), self.chance.choice([1, 1, 2, 3])))
        edges = [self.name_edge(previous, solid, corner) for corner in chosen]
        kind, size = self.pick([("Fillet", "Radius"), ("Fillet", "Radius"), ("Chamfer", "Size")])
        return call("dress", self.plan.body, after and self.me.name(after), kind, edges, **{size: self.share(0.4, 1.3)})

    def pattern(self):
        kinds = ("PartDesign::Pad", "PartDesign::Pocket", "PartDesign::Hole")
        original = self.me.name(self.pick([f for f in solid_features(self.body)[1:] if f.TypeId in kinds][-2:]))
        length = self.chance.choice([-1, 1]) * self.share(12, 30)
        return call("repeat", self.plan.body, None, original, self.pick("XY"), length, self.pick([2, 3]))

    def insert(self):
        after = self.pick(solid_features(self.body)[:-1])
        return self.pick([self.pad, self.pocket, self.hole, self.dress])(after)

    def spare_features(self):
        """Return the features of the base that only their body and the next feature use."""
        return [
            f
            for f in solid_features(self.body)[1:]
            if f not in self.me.made and all(u == self.body or getattr(u, "BaseFeature", None) == f for u in f.InList)
        ]

    def delete_feature(self):
        feature = self.pick(self.spare_features())
        sketches = [s for s in set(feature.OutList) if s.TypeId == "Sketcher::SketchObject"]
        unused = sorted(s.Name for s in sketches if set(s.InList) <= {feature, self.body})
        return call("delete", feature.Name, *(s for s in unused if s != self.plan.sketch))

    def reorder(self):
        feature = self.pick([f for f in self.spare_features() if hasattr(f, "Profile")])
        features = solid_features(self.body)
        needs = [features.index(f) for s in feature.OutList if s not in features for f in s.OutList if f in features]
        places = [f for f in features[max(needs, default=0) :] if f not in (feature, feature.BaseFeature)]
        return call("reorder", self.plan.body, feature.Name, self.me.name(self.pick(places)))

    # Sketches.

    def sketch(self):
        return self.me.get(self.plan.sketch) if self.plan.sketch else self.pick(self.existing("Sketcher::SketchObject"))

    def pick_dimension(self):
        sketch = self.sketch()
        names, bound = self.me.scene.constraints(sketch), bound_constraints(sketch)
        free = [(names[i], c) for i, c in enumerate(sketch.Constraints) if names[i] and i not in bound]
        name, c = self.pick([(name, c) for name, c in free if c.Type in DIMENSIONS and c.Driving and c.Value])
        return sketch.Name, name, c.Value

    def dimension(self):
        sketch, name, value = self.pick_dimension()
        return call("dimension", sketch, name, self.near(value))

    def release(self):
        return call("release", *self.pick_dimension()[:2])

    def draw(self):
        sketch = self.sketch()
        support = support_of(sketch)
        solid = Solid(support or self.body.Tip)
        face = self.flat_face(solid, sketch.Placement.Rotation.multVec(Vector(0, 0, 1)))
        kinds = ["circle", "circle", "rectangle", "loose"] + ["from"] * bool(support)
        outline = self.outline(support, solid, face, sketch.Placement, kinds)
        centre = Part.Vertex(sketch.Placement.multVec(Vector(*outline[1:3])))
        if sketch.Shape.Edges and sketch.Shape.distToShape(centre)[0] < 1.3 * outline[3]:
            raise Lost("room in the sketch")
        return call("draw", sketch.Name, outline)

    def guide(self):
        return call("guide", self.sketch().Name, *((self.share(0, 40), self.share(0, 40)) for _ in range(2)))

    def pick_circle(self, wanted):
        sketch = self.sketch()
        named = enumerate(zip(self.me.scene.geometry[sketch.Name], sketch.Geometry))
        return self.pick([(name, g) for i, (name, g) in named if name and isinstance(g, Part.Circle) and wanted(i)])

    def erase(self):
        sketch = self.sketch()
        return call("erase", sketch.Name, self.pick_circle(lambda _: len(sketch.Shape.Wires) > 1)[0])

    def place(self):
        """Drag a circle whose centre is free, or give it a dimension."""
        sketch = self.sketch()
        held = {point for c in sketch.Constraints for point in ((c.First, c.FirstPos), (c.Second, c.SecondPos))}
        name, circle = self.pick_circle(lambda i: (i, 3) not in held)
        x, y = (round(n + self.share(-3, 3), 2) for n in tuple(circle.Center)[:2])
        steps = [("drag", x, y), ("locate", "X", x), ("locate", "Y", y)]
        step, *args = self.pick(steps)
        return call(step, sketch.Name, name, *args)

    # Values, and objects outside bodies.

    def pick_quantity(self):
        found = []
        for o in self.existing():
            sized = o.isDerivedFrom("PartDesign::Feature")
            for name in sorted(SIZES & set(o.PropertiesList)) if sized else o.PropertiesList:
                if o.getTypeIdOfProperty(name) in QUANTITIES and editable(o, name) and getattr(o, name).Value:
                    found.append((o.Name, name, getattr(o, name)))
        return self.pick(found)

    def property(self):
        name, prop, quantity = self.pick_quantity()
        return call("set", name, prop, self.near(quantity.Value))

    def pick_cell(self):
        sheet = self.pick(self.existing("Spreadsheet::Sheet"))
        rows = [(now, was) for now, was in enumerate(self.me.scene.rows[sheet.Name][:30], 1) if was]
        cells = [(column, was, f"{column}{now}") for column in "ABCD" for now, was in rows]
        column, row, address = self.pick([c for c in cells if sheet.getContents(c[2]).endswith("mm")])
        return sheet.Name, column, row, sheet.get(address).Value

    def cell(self):
        sheet, column, row, value = self.pick_cell()
        return call("cell", sheet, column, row, f"{self.near(value)} mm")

    def variable(self):
        sheet, _, row, _ = self.pick_cell()
        name, prop, quantity = self.pick_quantity()
        content = f"{self.near(quantity.Value)} {'deg' if quantity.Unit == App.Units.Angle else 'mm'}"
        return call("variable", sheet, self.pick([row, None]), f"{name}_{prop}".lower(), content, name, prop)

    def move(self):
        found = []
        for o in self.existing():
            attached = getattr(o, "MapMode", "Deactivated") != "Deactivated"
            in_body = any(p.TypeId == "PartDesign::Body" and o in p.Group for p in o.InList)
            prop = "AttachmentOffset" if attached else "Placement"
            if hasattr(o, "Shape") and hasattr(o, prop) and (attached or not in_body) and editable(o, prop):
                found.append((o, prop, 0 if attached else self.near(10)))
        o, prop, turn = self.pick(found)
        step = App.Placement(Vector(0, 0, self.share(-2, 2)), App.Rotation(Vector(0, 0, 1), turn))
        moved = getattr(o, prop).multiply(step)
        return call("move", o.Name, prop, rounded(moved.Base), moved.Rotation.Q)

    def reimport(self):
        imported = self.pick([o for o in self.existing() if o.TypeId == "Part::Feature" and o.Shape.Solids])
        return call("reimport", imported.Name, self.near(5))

    def delete(self):
        unused = [o for o in self.existing() if not o.InList and not getattr(o, "Group", None) and hasattr(o, "Shape")]
        return call("delete", self.pick(unused).Name)

    def add(self):
        size = self.share(4, 40)
        return self.pick(
            [f"doc.addObject('Part::Box', 'Box').Length = {size}", f"add_pin(doc, {size} * 10, 2, {size})"]
        )
