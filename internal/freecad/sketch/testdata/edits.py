"""Makes pairs of random edits of one sketch, and judges merges of them.

SKETCH_STEP=make writes, for each seed, N/base, N/ours and N/theirs, and what FreeCAD makes of
one edit after the other. SKETCH_STEP=judge recomputes each N/merged and compares it with those.
The sketches are made here, or taken from the files that SKETCH_FILES lists.
"""

from __future__ import annotations

import json
import math
import os
import random
import shutil
from typing import Any, Callable

import FreeCAD as App
import Part
import Sketcher

V = App.Vector
C = Sketcher.Constraint
DIMENSIONS = ("Distance", "DistanceX", "DistanceY", "Radius", "Diameter", "Angle")


class Drawing:
    """A sketch, and what each of the base's curves and constraints has become in it."""

    def __init__(self, path: str, name: str) -> None:
        self.doc: Any = App.openDocument(path)
        self.sketch: Any = self.doc.getObject(name)
        self.curves = list(range(self.sketch.GeometryCount))
        self.constraints = list(range(self.sketch.ConstraintCount))
        self.links = list(range(sum(len(subs) for _, subs in self.sketch.ExternalGeometry)))

    def forget_constraints(self, geometry: int) -> None:
        on = [geometry in (c.First, c.Second, c.Third) for c in self.sketch.Constraints]
        self.constraints = [k for i, k in enumerate(self.constraints) if not on[i]]

    def outcome(self) -> Any:
        """Returns the curves and a count of the constraints, or None if the sketch is invalid."""
        s = self.sketch
        self.doc.recompute()
        if not s.isValid() or s.solve() != 0:
            return None
        free = {i for i, _ in s.getGeometryWithDependentParameters()}
        curves = [[f"{g.TypeId} {s.getConstruction(i)}", points(g), i in free] for i, g in enumerate(s.Geometry)]
        kinds = sorted(f"{c.Type} {c.Name} {c.IsActive} {c.Driving and round(c.Value, 5)}" for c in s.Constraints)
        links = sorted(sub for _, subs in s.ExternalGeometry for sub in subs)
        return {"curves": curves, "facts": [kinds, links, len(s.ExpressionEngine), len(s.Shape.Edges)]}

    def close(self) -> None:
        for name in App.listDocuments():
            App.closeDocument(name)


Edit = Callable[[Drawing], Any]


def points(g: Any) -> list[float]:
    if g.TypeId == "Part::GeomPoint":
        return [g.X, g.Y]
    if g.TypeId == "Part::GeomCircle":
        return [g.Center.x, g.Center.y, g.Radius]
    first, last = g.FirstParameter, g.LastParameter
    return [x for t in (0, 0.5, 1) for x in g.value(first + t * (last - first))]


def among(at: list[float], places: list[list[float]]) -> bool:
    return any(len(p) == len(at) and math.dist(p, at) < 1e-4 for p in places)


def same(a: Any, b: Any, play: float = 0) -> bool:
    """Compares two outcomes. Curves that a has as free may be as far apart as play."""
    if a["facts"] != b["facts"] or len(a["curves"]) != len(b["curves"]):
        return False
    rest = list(b["curves"])
    for kind, at, free in a["curves"]:
        twins = [c for c in rest if c[0] == kind and len(c[1]) == len(at) and math.dist(c[1], at) < 1e-4 + play * free]
        if not twins:
            return False
        rest.remove(min(twins, key=lambda c: math.dist(c[1], at)))
    return True


def maybe(s: Any, r: random.Random, share: float, *constraints: Any) -> None:
    for c in constraints:
        if r.random() < share:
            i = s.addConstraint(c)
            if c.Type in DIMENSIONS and r.random() < 0.5:
                s.renameConstraint(i, f"size{r.randrange(10**6)}")


def rectangle(s: Any, r: random.Random, share: float, x: float, y: float, size: float) -> None:
    n, w, h = s.GeometryCount, size * r.uniform(0.8, 1.2), size * r.uniform(0.6, 0.9)
    corners = [V(x, y), V(x + w, y), V(x + w, y + h), V(x, y + h)]
    s.addGeometry([Part.LineSegment(corners[i], corners[(i + 1) % 4]) for i in range(4)])
    s.addConstraint([C("Coincident", n + i, 2, n + (i + 1) % 4, 1) for i in range(4)])
    s.addConstraint([C("Vertical" if i % 2 else "Horizontal", n + i) for i in range(4)])
    maybe(s, r, share, C("DistanceX", n, 1, n, 2, w), C("Distance", n + 1, h))
    maybe(s, r, share, C("DistanceX", n, 1, x), C("DistanceY", n, 1, y))


def circle(s: Any, r: random.Random, share: float, x: float, y: float, size: float) -> None:
    radius = size * r.uniform(0.2, 0.4)
    n = s.addGeometry(Part.Circle(V(x, y), V(0, 0, 1), radius))
    maybe(s, r, share, C("Radius", n, radius), C("DistanceX", n, 3, x), C("DistanceY", n, 3, y))


def slot(s: Any, r: random.Random, share: float, x: float, y: float, size: float) -> None:
    n, radius, turn = s.GeometryCount, size / 5, r.uniform(0.2, 1.2)
    along, across = V(math.cos(turn), math.sin(turn)), V(-math.sin(turn), math.cos(turn)) * radius
    a, b = V(x, y), V(x, y) + along * size
    for centre, first in (a, turn + math.pi / 2), (b, turn - math.pi / 2):
        s.addGeometry(Part.ArcOfCircle(Part.Circle(centre, V(0, 0, 1), radius), first, first + math.pi))
    s.addGeometry([Part.LineSegment(a - across, b - across), Part.LineSegment(b + across, a + across)])
    for i, j in (0, 2), (2, 1), (1, 3), (3, 0):
        s.addConstraint(C("Tangent", n + i, 2, n + j, 1))
    s.addConstraint(C("Equal", n, n + 1))
    maybe(s, r, share, C("Radius", n, radius), C("Distance", n, 3, n + 1, 3, size), C("Angle", n + 2, turn))
    maybe(s, r, share, C("DistanceX", n, 3, x), C("DistanceY", n, 3, y))


def triangle(s: Any, r: random.Random, share: float, x: float, y: float, size: float) -> None:
    n, corners = s.GeometryCount, [V(x, y), V(x + size, y), V(x + size * 0.4, y + size * 0.7)]
    lines = [Part.LineSegment(corners[i], corners[(i + 1) % 3]) for i in range(3)]
    s.addGeometry(lines)
    s.addConstraint([C("Coincident", n + i, 2, n + (i + 1) % 3, 1) for i in range(3)])
    maybe(s, r, share, C("Horizontal", n), *(C("Distance", n + i, lines[i].length()) for i in range(3)))
    maybe(s, r, share, C("DistanceX", n, 1, x), C("DistanceY", n, 1, y))


SHAPES = (rectangle, circle, circle, slot, triangle)
CORNERS = ("Vertex1", "Vertex3", "Vertex5", "Vertex7")


def pin(s: Any, r: random.Random, corner: str, x: float, y: float) -> None:
    """Adds a circle that is set off from a corner of the box."""
    count = sum(len(subs) for _, subs in s.ExternalGeometry)
    s.addExternal("Box", corner)
    at = s.Document.Box.Shape.getElement(corner).Point
    n = s.addGeometry(Part.Circle(V(x, y), V(0, 0, 1), r.uniform(2, 4)))
    s.addConstraint([C("DistanceX", -3 - count, 1, n, 3, x - at.x), C("DistanceY", -3 - count, 1, n, 3, y - at.y)])


def make_base(path: str, r: random.Random) -> None:
    doc: Any = App.newDocument()
    doc.addObject("Part::Box", "Box").Width = 20
    s = doc.addObject("Sketcher::SketchObject", "Sketch")
    doc.recompute()
    share = r.choice((1, 1, 0.7, 0.4))
    for i in range(r.randint(1, 3)):
        r.choice(SHAPES)(s, r, share, 20 + 60 * i, r.uniform(10, 30), 25)
    for i, corner in enumerate(r.sample(CORNERS, r.choice((0, 0, 1, 2)))):
        pin(s, r, corner, 30 + 40 * i, -30)
    lengths = [i for i, c in enumerate(s.Constraints) if c.Type in DIMENSIONS[:-1]]
    if len(lengths) > 1 and r.random() < 0.3:
        a, b = r.sample(lengths, 2)
        s.setExpression(f"Constraints[{a}]", f"Constraints[{b}] * {s.Constraints[a].Value / s.Constraints[b].Value}")
    doc.recompute()
    doc.saveAs(path)
    App.closeDocument(doc.Name)


def random_edit(base: Drawing, r: random.Random) -> tuple[str, Edit]:
    """Returns an edit that can be made to the base, or to what another edit made of it."""
    s, seed = base.sketch, r.random()
    geometry, constraints = s.Geometry, s.Constraints
    dimensions = [i for i, c in enumerate(constraints) if c.Type in DIMENSIONS and c.Driving]
    g, k = r.randrange(len(geometry)), r.choice(dimensions or [0])
    x, y, factor = r.uniform(0, 200), r.uniform(70, 160), r.choice((0.7, 0.9, 1.1, 1.25))
    h = r.choice([i for i, other in enumerate(geometry) if other.TypeId == geometry[g].TypeId and i != g] or [g])
    part = 3 if geometry[g].TypeId == "Part::GeomCircle" else 1
    to = s.getPoint(g, part) + V(r.uniform(-4, 4), r.uniform(-4, 4))
    corner, link, used = r.choice(CORNERS), r.randrange(max(1, len(base.links))), r.choice(dimensions or [0])

    def dimension(d: Drawing) -> None:
        d.sketch.setDatum(d.constraints.index(k), constraints[k].Value * factor)

    def rename(d: Drawing) -> None:
        d.sketch.renameConstraint(d.constraints.index(k), f"name{int(seed * 1000)}")

    def measure(d: Drawing) -> None:
        d.sketch.setDriving(d.constraints.index(k), False)

    def bind(d: Drawing) -> None:
        ratio = constraints[k].Value / constraints[used].Value * factor
        d.sketch.setExpression(
            f"Constraints[{d.constraints.index(k)}]", f"Constraints[{d.constraints.index(used)}] * {ratio}"
        )

    def free(d: Drawing) -> None:
        d.sketch.delConstraint(d.constraints.index(k))
        d.constraints.remove(k)

    def add(d: Drawing) -> None:
        own = random.Random(seed)
        own.choice(SHAPES)(d.sketch, own, own.choice((1, 0.5)), x, y, 15)

    def attach(d: Drawing) -> None:
        n = d.sketch.addGeometry(Part.LineSegment(s_point, V(x, y)), True)
        d.sketch.addConstraint(C("Coincident", n, 1, d.curves.index(g), part))

    def constrain(d: Drawing) -> None:
        d.sketch.addConstraint(
            C("DistanceX" if seed < 0.5 else "DistanceY", d.curves.index(g), part, to.x if seed < 0.5 else to.y)
        )

    def relate(d: Drawing) -> None:
        d.sketch.addConstraint(C("Equal", d.curves.index(g), d.curves.index(h)))

    def hole(d: Drawing) -> None:
        n = d.sketch.addGeometry(Part.Circle(to + V(6, 6), V(0, 0, 1), 1))
        gap = to + V(6, 6) - s_point
        d.sketch.addConstraint(
            [C(kind, d.curves.index(g), part, n, 3, at) for kind, at in (("DistanceX", gap.x), ("DistanceY", gap.y))]
        )

    def delete(d: Drawing) -> None:
        i = d.curves.index(g)
        d.forget_constraints(i)
        d.sketch.delGeometry(i)
        d.curves.remove(g)

    def toggle(d: Drawing) -> None:
        d.sketch.setConstruction(d.curves.index(g), not was_construction)

    def drag(d: Drawing) -> None:
        move = getattr(d.sketch, "moveGeometry", None) or d.sketch.movePoint
        move(d.curves.index(g), part, to)

    def project(d: Drawing) -> None:
        pin(d.sketch, random.Random(seed), corner, x, -y)

    def unproject(d: Drawing) -> None:
        i = d.links.index(link)
        d.forget_constraints(-3 - i)
        d.sketch.delExternal(i)
        d.links.remove(link)

    def define(d: Drawing) -> None:
        d.sketch.toggleConstruction(-3 - d.links.index(link))

    s_point, was_construction = s.getPoint(g, part), s.getConstruction(g)
    edits = [
        add,
        add,
        attach,
        relate,
        hole,
        constrain,
        constrain,
        delete,
        delete,
        toggle,
        drag,
        drag,
        project,
        unproject,
        define,
    ]
    if dimensions:
        edits += [dimension] * 8 + [rename, measure, bind, free]
    edit = r.choice(edits)
    return f"{edit.__name__} curve {g} constraint {k}", edit


def outcome_of(path: str, name: str, edits: list[Edit], save: str = "") -> Any:
    """Makes edits to a file. Returns None if FreeCAD refuses one, or one changes nothing."""
    d = Drawing(path, name)
    try:
        outcome = d.outcome()
        for edit in edits:
            before = outcome
            edit(d)
            outcome = d.outcome()
            if outcome is None or save and before and same(before, outcome):
                return None
        if save:
            d.doc.saveAs(save)
        return outcome
    except Exception:  # FreeCAD raises many kinds
        return None
    finally:
        d.close()


def make(seed: int, files: list[str]) -> None:
    r, name = random.Random(seed), "Sketch"
    os.mkdir(str(seed))
    base = os.path.abspath(f"{seed}/base.FCStd")
    if files:
        source, name = files[seed % len(files)].split("#")
        shutil.copy(source, base)
    else:
        make_base(base, r)
    story: dict[str, Any] = {"sketch": name}
    sides: list[list[Edit]] = []
    for side in "ours", "theirs":
        for _ in range(8):
            d = Drawing(base, name)
            picked = [random_edit(d, r) for _ in range(r.choice((1, 1, 2)))]
            d.close()
            story[side], edits = [title for title, _ in picked], [edit for _, edit in picked]
            path = os.path.abspath(f"{seed}/{side}.FCStd")
            made = outcome_of(base, name, edits, path)
            opened = made and outcome_of(path, name, [])
            if opened and same(made, opened):
                sides.append(edits)
                break
        else:
            return
    story["orders"] = [outcome_of(base, name, a + b) for a, b in (sides, sides[::-1])]
    drags = [edit for side in sides for edit in side if edit.__name__ == "drag"]
    if drags:
        before, after = outcome_of(base, name, []), outcome_of(base, name, drags)
        dragged = [c[1] for c in after["curves"] if not among(c[1], [b[1] for b in before["curves"]])] if after else []
        for order in filter(None, story["orders"]):
            for curve in order["curves"]:
                curve[2] = curve[2] and not among(curve[1], dragged)
    with open(f"{seed}/story.json", "w") as f:
        json.dump(story, f)


def judge(seed: int) -> None:
    if not os.path.exists(f"{seed}/story.json"):
        return
    with open(f"{seed}/story.json") as f:
        story = json.load(f)
    orders = [o for o in story["orders"] if o]
    agreed = len(orders) == 2 and same(*orders)
    # Where a changed constraint pushes free geometry, the solver's choice of what gives way
    # differs from run to run. What is determined, or was dragged, must be exact.
    titles = " ".join(story["ours"] + story["theirs"])
    pushed = any(edit in titles for edit in ("dimension", "bind", "constrain ", "relate"))
    verdicts = {"orders": "agree" if agreed else "differ"}
    for file in "merged", "ours-wins", "theirs-wins":
        if os.path.exists(f"{seed}/{file}.FCStd"):
            got = outcome_of(os.path.abspath(f"{seed}/{file}.FCStd"), story["sketch"], [])
            if got is None:
                verdicts[file] = "invalid"
            elif any(same(got, o) for o in orders):
                verdicts[file] = "right"
            elif pushed and any(same(o, got, play=15) for o in orders):
                verdicts[file] = "right but for free geometry"
            else:
                verdicts[file] = "wrong" if agreed and file == "merged" else "valid"
    with open(f"{seed}/verdicts.json", "w") as f:
        json.dump(verdicts, f)


App.ParamGet("User parameter:BaseApp/Preferences/Document").SetInt("CountBackupFiles", 0)
os.chdir(os.environ["SKETCH_DIR"])
for n in range(*map(int, os.environ["SKETCH_SEEDS"].split())):
    if os.environ["SKETCH_STEP"] == "make":
        make(n, os.environ.get("SKETCH_FILES", "").split())
    else:
        judge(n)
print("\nFINISHED", flush=True)
