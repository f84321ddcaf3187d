"""Specimens of Draft and BIM."""

import Arch
import Draft
from FreeCAD import Vector as V
from specimens import add, at, attach, box, computed, cylinder, line, polyline, put, rectangle, resource, specimen

POINTS = [V(0, 0), V(10, 0), V(12, 8), V(3, 9)]
FLAT = {
    "Line": lambda: Draft.make_line(*POINTS[1:3]),
    "Wire": lambda: Draft.make_wire(POINTS, closed=True, face=True),
    "BSpline": lambda: Draft.make_bspline(POINTS),
    "BezCurve": lambda: Draft.make_bezcurve(POINTS),
    "Circle": lambda: Draft.make_circle(5),
    "Ellipse": lambda: Draft.make_ellipse(5, 3),
    "Polygon": lambda: Draft.make_polygon(5, 4),
    "Rectangle": lambda: Draft.make_rectangle(8, 5),
    "ShapeString": lambda: Draft.make_shapestring("L", resource(".ttf"), 5),
}


@specimen("Draft.{}", *FLAT)
def flat(kind):
    return attach(FLAT[kind](), "FlatFace", box(), "Face6")


def path():
    return line("Source", (0, 0, 0), (40, 10, 0))


def pin():
    return box("Pin", size=(2, 2, 2))


DRAFT = {
    "Line/free": FLAT["Line"],
    "Circle/free": FLAT["Circle"],
    "Rectangle/free": FLAT["Rectangle"],
    "Wire/free": FLAT["Wire"],
    "Point": lambda: Draft.make_point(1, 2, 3),
    "Clone": lambda: Draft.make_clone(box()),
    "Array/ortho": lambda: Draft.make_ortho_array(box(), V(30, 0), V(0, 30), use_link=False),
    "Array/ortho_link": lambda: Draft.make_ortho_array(box(), V(30, 0), V(0, 30)),
    "Array/expanded": lambda: put(computed(Draft.make_ortho_array(box(), V(30, 0), V(0, 30))), ExpandArray=True),
    "Array/polar": lambda: Draft.make_polar_array(box(), 3, 180, V(-20, 0)),
    "Array/on_axis": lambda: put(Draft.make_polar_array(pin(), 3), AxisReference=path()),
    "Array/circular": lambda: Draft.make_circular_array(box(), 40, 80, 2),
    "PathArray": lambda: Draft.make_path_array(pin(), path(), 3),
    "PathArray/spaced": lambda: put(Draft.make_path_array(pin(), path(), 3), SpacingMode=1, SpacingUnit=12),
    "PathTwistedArray": lambda: Draft.make_path_twisted_array(pin(), path(), 3),
    "PointArray": lambda: Draft.make_point_array(pin(), rectangle()),
    "Shape2DView": lambda: Draft.make_shape2dview(box()),
    "Facebinder": lambda: put(Draft.make_facebinder([]), Faces=[(box(), "Face6")]),
    "Block": lambda: Draft.make_block([rectangle(), polyline("Mark", (0, 0), (1, 1))]),
    "Fillet": lambda: Draft.make_fillet([computed(Draft.make_line(*POINTS[i : i + 2])) for i in (0, 1)], 2),
    "Hatch": lambda: put(hatch(), Base=computed(add("Part::Face", "Face", Sources=[rectangle()]))),
    "Text": lambda: Draft.make_text(["note"]),
    "Label": lambda: Draft.make_label(V(1, 1), V(9, 9), box(), "Edge9", "Length"),
    "Layer": lambda: put(Draft.make_layer(), Group=[box()]),
    "LinearDimension": lambda: Draft.make_linear_dimension(V(0, 0), V(9, 0), V(4, 4)),
    "LinearDimension/linked": lambda: Draft.make_linear_dimension_obj(box(), 1, 7, V(4, 30)),
    "LinearDimension/radial": lambda: Draft.make_radial_dimension_obj(cylinder(), 3, "radius", V(9, 9)),
    "AngularDimension": lambda: Draft.make_angular_dimension(V(), [0, 60], V(9, 4)),
    "WorkingPlaneProxy": lambda: Draft.make_workingplaneproxy(at(1, 2, 3)),
}


def hatch():
    from draftobjects.hatch import Hatch

    obj = add("Part::FeaturePython")
    Hatch(obj)
    return put(obj, File=resource("FCPAT.pat"), Pattern="Diamond", Scale=1)


@specimen("Draft.{}", *DRAFT)
def draft(kind):
    return DRAFT[kind]()


def plan():
    return rectangle("Source", (0, 0), (4000, 3000))


def axis():
    return line("Source", (0, 0, 0), (3000, 0, 0))


def route():
    return computed(attach(polyline("Route", (0, 0), (900, 0), (900, 700)), "FlatFace", block(), "Face6"))


def block():
    return box(size=(2000, 1600, 1000))


def wall():
    return computed(Arch.makeWall(axis(), height=2500, width=200))


def holding(container, *members):
    container.addObjects(list(members))
    return container


def window(host=None):
    name = "Opening" if host else "Source"
    outline = rectangle(name, (500, 500), (800, 900), Placement=at(0, 0, 0, V(1, 0, 0), 90))
    obj = Arch.makeWindow(outline, parts=["Pane", "Solid panel", "Wire0", "50", "0"])
    return put(obj, Hosts=[host] if host else [])


def hosting_wall():
    host = wall()
    window(host)
    return host


def rebar():
    beam = computed(Arch.makeStructure(block()))
    return Arch.makeRebar(beam, computed(attach(polyline("Bar", (50, 50), (900, 50)), "FlatFace", beam, "Face6")), 8, 2)


def connector():
    ends = [computed(Draft.make_line(V(), end)) for end in (V(3000, 0), V(0, 2000))]
    return Arch.makePipeConnector([computed(Arch.makePipe(end, 50)) for end in ends], 100)


def fence():
    import ArchFence
    import Part

    ArchFence.Part = Part  # which it imports only with a window
    post, section = box("Post", size=(50, 50, 900)), box("Section", size=(1000, 20, 800))
    return Arch.makeFence(section, post, plan())


def panel():
    return computed(Arch.makePanel(plan(), thickness=20))


BIM = {
    "Wall": wall,
    "Wall/free": lambda: Arch.makeWall(length=3000, width=200, height=2500),
    "Wall/on_sketch": lambda: Arch.makeWall(plan(), height=2500, width=200),
    "Wall/on_line": lambda: Arch.makeWall(computed(Draft.make_line(V(), V(3000, 0))), height=2500, width=200),
    "Wall/hosting": hosting_wall,
    "Structure": lambda: Arch.makeStructure(plan(), height=200),
    "Structure/free": lambda: Arch.makeStructure(length=200, width=300, height=2500),
    "Window": window,
    "Window/hosted": lambda: window(wall()),
    "Roof": lambda: Arch.makeRoof(plan(), run=[1500.0]),
    "Stairs": lambda: Arch.makeStairs(length=3000, width=900, height=1000, steps=3),
    "Stairs/on_line": lambda: Arch.makeStairs(axis(), width=900, height=1000, steps=3),
    "Space": lambda: Arch.makeSpace([block()]),
    "Component": lambda: Arch.makeComponent(block()),
    "Equipment": lambda: Arch.makeEquipment(block()),
    "Frame": lambda: Arch.makeFrame(plan(), rectangle("Profile")),
    "Panel": panel,
    "PanelCut": lambda: Arch.makePanelCut(panel()),
    "PanelSheet": lambda: Arch.makePanelSheet([computed(Arch.makePanelCut(panel()))]),
    "Pipe": lambda: Arch.makePipe(route(), 50),
    "Pipe/free": lambda: Arch.makePipe(None, 50, 900),
    "PipeConnector": connector,
    "Rebar": rebar,
    "Truss": lambda: Arch.makeTruss(axis()),
    "CurtainWall": lambda: put(Arch.makeCurtainWall(axis()), VerticalSections=1, HorizontalSections=1),
    "Fence": fence,
    "Profile": lambda: Arch.makeProfile(),
    "Axis": lambda: Arch.makeAxis(3),
    "AxisSystem": lambda: Arch.makeAxisSystem([Arch.makeAxis(2)]),
    "Grid": lambda: put(Arch.makeGrid(), Rows=2, Columns=2, Width=900, Height=600),
    "SectionPlane": lambda: Arch.makeSectionPlane([block()]),
    "Floor": lambda: holding(Arch.makeFloor(), wall()),
    "Building": lambda: holding(Arch.makeBuilding(), wall()),
    "Site": lambda: put(Arch.makeSite(), Terrain=block()),
    "Project": lambda: Arch.makeProject(),
    "Material": lambda: Arch.makeMaterial(),
    "MultiMaterial": lambda: put(Arch.makeMultiMaterial(), Materials=[Arch.makeMaterial()], Thicknesses=[9.0]),
    "Reference": lambda: Arch.makeReference(),
    "Schedule": lambda: Arch.makeSchedule(),
}


@specimen("Arch.{}", *BIM)
def bim(kind):
    return BIM[kind]()
