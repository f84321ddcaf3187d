"""Name faces and edges by what and where they are, and find them again after an edit.

It uses neither their numbers nor FreeCAD's own names for them, which are what a merge is judged on.
A face is (maker, kind, direction, centre, radius, alike): the feature that first had it, "Plane" or
"Cylinder", its outward normal or its axis, and how many such surfaces that feature made.
An edge is the two faces that meet in it.
"""

from collections import namedtuple

import FreeCAD as App

Vector = App.Vector
NEAR = 1e-4

Face = namedtuple("Face", "index kind direction centre radius box face")


class Lost(Exception):
    """What a step names is gone, or cannot be told from something else."""


def rounded(vector):
    return tuple(round(x, 6) + 0.0 for x in vector)


def solid_features(body):
    return [o for o in body.Group if o.isDerivedFrom("PartDesign::Feature") and (o.BaseFeature or o.Shape.Solids)]


def faces_of(shape):
    """Describe the planes and cylinders of a shape. A bore has a negative radius."""
    found = []
    for index, face in enumerate(shape.Faces):
        surface, box = face.Surface, face.BoundBox
        kind = type(surface).__name__
        if kind == "Plane":
            found.append(Face(index, kind, face.normalAt(0, 0), face.CenterOfMass, 0, box, face))
        elif kind == "Cylinder":
            axis = surface.Axis if surface.Axis.dot(Vector(1, 3, 7)) > 0 else -surface.Axis
            centre = surface.Center + axis * (box.Center - surface.Center).dot(axis)
            outward = face.normalAt(0, 0).dot(surface.value(0, 0) - surface.Center) > 0
            found.append(Face(index, kind, axis, centre, surface.Radius if outward else -surface.Radius, box, face))
    return found


def gap(a, b):
    """How far apart the surfaces of two faces are, wherever on them the faces lie."""
    apart = b.centre - a.centre
    across = abs(apart.dot(a.direction)) if a.kind == "Plane" else apart.cross(a.direction).Length
    return across + abs(a.radius - b.radius) + (a.direction - b.direction).Length


def resembles(a, b):
    return a.kind == b.kind and a.direction.dot(b.direction) > 0.95 and a.radius * b.radius >= 0


def continues(face, earlier):
    """Report whether a face is, or grew from, a face of an earlier feature."""
    if not resembles(face, earlier) or gap(face, earlier) > NEAR:
        return False
    box = App.BoundBox(face.box)
    box.enlarge(NEAR)
    return box.intersect(earlier.box)


class Solid:
    """The shape of one feature of a body, as it is now."""

    def __init__(self, feature):
        self.shape, self.history, self.described = feature.Shape, [], {}
        while feature:
            self.history.insert(0, feature)
            feature = getattr(feature, "BaseFeature", None)
        self.faces = self.faces_after(self.history[-1])

    def faces_after(self, feature):
        if feature.Name not in self.described:
            self.described[feature.Name] = faces_of(feature.Shape)
        return self.described[feature.Name]

    def maker(self, face):
        return next(f for f in self.history if any(continues(face, old) for old in self.faces_after(f)))

    def surfaces(self, maker, like):
        """Group by surface the faces that a feature made and that resemble one."""
        groups = []
        for face in self.faces:
            if resembles(face, like) and self.maker(face) == maker:
                group = next((g for g in groups if gap(g[0], face) < NEAR), None)
                group.append(face) if group else groups.append([face])
        return groups

    def name_face(self, face):
        maker = self.maker(face)
        alike = len(self.surfaces(maker, face))
        return maker, face.kind, rounded(face.direction), rounded(face.centre), round(face.radius, 6), alike

    def find_face(self, maker, kind, direction, centre, radius, alike):
        """Return the pieces of a face, the one nearest to where it was first."""
        was = Face(None, kind, Vector(*direction), Vector(*centre), radius, None, None)

        def shift(face):
            return (face.centre - was.centre).Length

        def distance(group):
            return gap(was, group[0]) + min(map(shift, group)) / 4

        groups = sorted(self.surfaces(maker, was), key=distance)
        unmoved = [g for g in groups if gap(was, g[0]) < NEAR]
        unclear = len(groups) < alike or len(groups) > 1 and distance(groups[1]) < 2 * distance(groups[0])
        if unclear and not unmoved:
            raise Lost(f"the {kind} of {maker.Name} at {centre}")
        return sorted((unmoved or groups)[0], key=shift)

    def edges_between(self, first, second):
        """Return the names of the edges in which the pieces of two faces meet."""
        sides = [{edge.hashCode() for piece in pieces for edge in piece.face.Edges} for pieces in (first, second)]
        shared = sides[0] & sides[1]
        return [f"Edge{i}" for i, edge in enumerate(self.shape.Edges, 1) if edge.hashCode() in shared]

    def find_edge(self, first, second):
        """Return the names of an edge's pieces."""
        names = self.edges_between(self.find_face(*first), self.find_face(*second))
        if not names:
            raise Lost(f"the edge between {first} and {second}")
        return names

    def corners(self):
        """Return (edge, face, face) for each edge in which two planes or cylinders meet at an angle."""
        beside = {}
        for face in self.faces:
            for edge in face.face.Edges:
                beside.setdefault(edge.hashCode(), [edge]).append(face)
        return [tuple(found) for found in beside.values() if len(found) == 3 and is_sharp(*found)]


def is_sharp(edge, *faces):
    point = edge.valueAt((edge.FirstParameter + edge.LastParameter) / 2)
    first, second = (f.face.normalAt(*f.face.Surface.parameter(point)) for f in faces)
    return abs(first.dot(second)) < 0.9
