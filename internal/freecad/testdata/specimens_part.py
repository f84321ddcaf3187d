"""Specimens of App, Part, Surface, Spreadsheet, Mesh, Points and Measure."""

import Part
from FreeCAD import Vector as V
from specimens import add, at, attach, box, circle, computed, cylinder, line, polyline, put, rectangle, sheet, specimen


@specimen("App::Link/{}", "plain", "transformed", "array", "collapsed")
def link(variant):
    obj = add("App::Link", LinkedObject=box(), LinkTransform=variant == "transformed", Placement=at(30, 0, 0))
    if variant in ("array", "collapsed"):
        put(obj, ShowElement=variant == "array", ElementCount=2)
    return obj


@specimen("App::Link/bound")
def bound_link():
    obj = add("App::Link", LinkedObject=box())
    obj.setExpression(".Placement.Base.x", "Source.Length")
    return obj


@specimen("App::LinkElement")
def link_element():
    return computed(add("App::Link", "Array", LinkedObject=box(), ElementCount=2)).ElementList[1]


@specimen("App::LinkGroup")
def link_group():
    return add("App::LinkGroup", ElementList=[box(), cylinder("Pin")])


@specimen("App::{}", "Part", "DocumentObjectGroup")
def container(kind):
    obj = add("App::" + kind)
    obj.addObjects([box(), cylinder("Pin")])
    return obj


@specimen("App::VarSet")
def variables():
    obj, user = add("App::VarSet"), box("User")
    for kind in [
        "Length",
        "Angle",
        "Bool",
        "Integer",
        "Float",
        "String",
        "Vector",
        "Placement",
        "FloatList",
        "StringList",
        "Link",
        "Color",
    ]:
        obj.addProperty("App::Property" + kind, "My" + kind)
    obj.addProperty("App::PropertyLength", "Bound")
    obj.setExpression("Bound", box().Name + ".Length * 2")
    user.setExpression("Length", "Subject.MyLength + Subject.Bound")
    return obj


CELL_EDITS = ["set('B2', '5')", "set('A1', '=Source.Width')", "setAlias('A2', 'second')", "insertRows('1', 1)"]
CELL_EDITS += ["insertColumns('A', 1)", "clear('A2')", "setDisplayUnit('A1', 'in')", "mergeCells('C1:D1')"]


@specimen("Spreadsheet::Sheet", edits=CELL_EDITS)
def spreadsheet():
    box()
    obj = sheet("Subject")
    obj.set("A1", "=Source.Length")
    box("User").setExpression("Length", "Subject.first")
    return obj


@specimen("Part::Box/{}", "Length", ".Placement.Base.z", ".Placement.Rotation.Angle")
def bound_box(path):
    sheet()
    obj = box("Subject")
    obj.setExpression(path, "Source.first")
    return obj


@specimen(
    "Part::{}",
    *[
        "Box",
        "Cylinder",
        "Sphere",
        "Cone",
        "Torus",
        "Ellipsoid",
        "Prism",
        "Wedge",
        "Helix",
        "Spiral",
        "Plane",
        "Circle",
        "Ellipse",
        "Line",
        "Vertex",
    ],
    *["RegularPolygon", "DatumPlane", "LocalCoordinateSystem"],
)
def primitive(kind):
    return attach(add("Part::" + kind), "FlatFace", box(), "Face6") if kind != "Vertex" else add("Part::Vertex")


@specimen("Part::DatumLine")
def datum_line():
    return attach(add("Part::DatumLine"), "TwoPointLine", box(), "Vertex1", "Vertex7")


@specimen("Part::DatumPoint")
def datum_point():
    return attach(add("Part::DatumPoint"), "Vertex", box(), "Vertex7")


@specimen("Part::Feature", edits=["Shape = Part.makeBox(1, 2, 3)"])
def imported():
    return add("Part::Feature", Shape=Part.makeBox(3, 4, 5))


@specimen("Part::{}", "Cut", "Fuse", "Common", "Section", "MultiFuse", "MultiCommon", "Compound")
def boolean(kind):
    both = [box(), cylinder("Pin", (8, 8, -5))]
    return add("Part::" + kind, Base=both[0], Tool=both[1], Shapes=both, Links=both)


@specimen("Part::{}", "Fillet", "Chamfer", edits=["Edges = [(1, 2, 2)]", "Edges = [(1, 1, 1), (7, 1, 1)]"])
def rounded(kind):
    return add("Part::" + kind, Base=box(), Edges=[(1, 1, 1)])


@specimen("Part::{}", "Mirroring", "Offset", "Refine", "Reverse")
def of_solid(kind):
    return add("Part::" + kind, Source=box())


@specimen("Part::Mirroring/on_face")
def mirrored_on_face():
    return add("Part::Mirroring", Source=cylinder("Pin"), MirrorPlane=(box(), ["Face2"]))


@specimen("Part::Scale")
def scale():
    return add("Part::Scale", Base=box())


@specimen("Part::Thickness")
def thickness():
    return add("Part::Thickness", Faces=(box(), ["Face6"]))


@specimen("Part::Extrusion/{}", "Custom", "Normal", "Edge")
def extrusion(mode):
    if mode == "Edge":
        edge = line("Source", (0, 0, 0), (4, 0, 9))
        return add("Part::Extrusion", Base=rectangle("Profile"), DirLink=(edge, ["Edge1"]), DirMode=mode)
    return add("Part::Extrusion", Base=rectangle(), DirMode=mode, LengthFwd=5, Solid=True)


@specimen("Part::Revolution/{}", "custom", "edge")
def revolution(axis):
    if axis == "edge":
        edge = line("Source", (0, -5, 0), (20, -5, 0))
        return add("Part::Revolution", Source=rectangle("Profile"), AxisLink=(edge, ["Edge1"]))
    return add("Part::Revolution", Source=rectangle(), Axis=V(1, 0, 0))


@specimen("Part::{}", "Face", "Offset2D", "Loft", "RuledSurface")
def of_wires(kind):
    first, second = rectangle(), rectangle("Second", Placement=at(0, 0, 9))
    return add("Part::" + kind, Source=first, Sources=[first], Sections=[first, second], Curve1=first, Curve2=second)


@specimen("Part::Sweep")
def swept():
    return add("Part::Sweep", Sections=[rectangle()], Spine=(line("Spine", (0, 0, 0), (0, 0, 9)), ["Edge1"]))


@specimen("Part::ProjectOnSurface")
def projected():
    drawn = circle("Drawn", (8, 8), 3, Placement=at(0, 0, 30))
    return add("Part::ProjectOnSurface", SupportFace=(box(), ["Face6"]), Projection=[(drawn, "Edge1")])


@specimen("BOPTools.{}", "BooleanFragments", "Slice", "XOR", "Connect", "Embed", "Cutout")
def split(kind):
    from BOPTools import JoinFeatures, SplitFeatures

    make = getattr(SplitFeatures, "make" + kind, None) or getattr(JoinFeatures, "make" + kind)
    both = [box(), cylinder("Pin", (8, 8, -5))]
    return put(make("Subject"), Objects=both, Base=both[0], Tool=both[1], Tools=both[1:])


@specimen("CompoundTools.CompoundFilter")
def compound_filter():
    from CompoundTools.CompoundFilter import makeCompoundFilter

    return put(makeCompoundFilter("Subject"), Base=add("Part::Compound", "Both", Links=[box(), cylinder("Pin")]))


@specimen("BasicShapes.Tube")
def tube():
    from BasicShapes import Shapes

    obj = add("Part::FeaturePython")
    Shapes.TubeFeature(obj)
    return attach(obj, "FlatFace", box(), "Face6")


@specimen("Surface::{}", "Filling", "GeomFillSurface")
def filled(kind):
    outline = rectangle()
    edges = [(outline, f"Edge{i}") for i in (1, 2, 3, 4)]
    return add("Surface::" + kind, BoundaryEdges=edges, BoundaryList=edges)


@specimen("Surface::{}", "Sections", "FeatureBlendCurve")
def blended(kind):
    edges = [(rectangle(), "Edge1"), (polyline("Far", (0, 20), (9, 25)), "Edge1")]
    return add("Surface::" + kind, NSections=edges, StartEdge=edges[0], EndEdge=edges[1])


@specimen("Surface::{}", "Extend", "Sewing")
def of_faces(kind):
    solid = box()
    return add("Surface::" + kind, Face=(solid, ["Face6"]), ShapeList=[(solid, "Face6"), (solid, "Face1")], SampleU=4)


@specimen("Mesh::Feature", edits=["Mesh = Mesh.createBox(1, 2, 3)"])
def mesh():
    import Mesh

    return add("Mesh::Feature", Mesh=Mesh.createBox(3, 4, 5))


@specimen("Mesh::{}", "Sphere", "Ellipsoid", "Cylinder", "Cone", "Torus", "Cube")
def mesh_primitive(kind):
    sheet()
    obj = add("Mesh::" + kind, Sampling=6)
    obj.setExpression(next(p for p in ("Radius", "Radius1", "Length") if hasattr(obj, p)), "Source.first")
    return obj


@specimen(
    "Mesh::{}",
    *["Curvature", "HarmonizeNormals", "FlipNormals", "FixNonManifolds", "FixDuplicatedFaces", "FixDuplicatedPoints"],
    *["FixDegenerations", "FixDeformations", "FixIndices", "FillHoles", "RemoveComponents", "SetOperations"],
)
def of_mesh(kind):
    cube, other = add("Mesh::Cube", "Source"), add("Mesh::Cube", "Other", Placement=at(3, 2, 1))
    return add("Mesh::" + kind, Source=cube, Source1=cube, Source2=other)


@specimen("Points::Feature", edits=["Points = Points.Points([V(1, 1, 1)])"])
def points():
    import Points

    return add("Points::Feature", Points=Points.Points([V(1, 2, 3), V(4, 5, 6)]))


MEASURED = {"Length": ["Edge9"], "Area": ["Face6"], "Position": ["Vertex7"], "Distance": ["Vertex1", "Vertex7"]}
MEASURED.update(Angle=["Face1", "Face6"], Radius=["Edge1"])


@specimen("Measure::Measure{}", *MEASURED)
def measure(kind):
    solid = cylinder() if kind == "Radius" else box()
    picks = [(solid, [element]) for element in MEASURED[kind]]
    return add("Measure::Measure" + kind, Elements=picks, Element=picks[0], Element1=picks[0], Element2=picks[-1])
