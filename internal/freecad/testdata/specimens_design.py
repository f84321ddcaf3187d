"""Specimens of PartDesign, Sketcher and Assembly."""

import FreeCAD as App
import Sketcher
from FreeCAD import Vector as V
from specimens import add, at, attach, box, circle, computed, polyline, put, rectangle, specimen

UPRIGHT = at(0, 0, 0, V(1, 0, 0), 90)


def block():
    """A body, and its first feature."""
    body = add("PartDesign::Body", "Body")
    return body, computed(add("PartDesign::AdditiveBox", "Source", body, Length=20, Width=16, Height=10))


def on_top(sketch, solid):
    return computed(attach(sketch, "FlatFace", solid, "Face6"))


def feature(kind, body, name="Subject", **values):
    return add("PartDesign::" + kind, name, body, **values)


@specimen("PartDesign::Body")
def whole_body():
    body, solid = block()
    feature("Fillet", body, "Fillet", Base=(solid, ["Edge1"]))
    return body


@specimen("PartDesign::FeatureBase")
def base_feature():
    return computed(add("PartDesign::Body", "Body", BaseFeature=box())).Group[0]


@specimen("PartDesign::{}", "Pad", "Pocket", "Pad/custom", "Pad/along_edge", "Pocket/to_face", "Pad/two_sides")
def extruded(variant):
    kind, _, variant = variant.partition("/")
    body, solid = block()
    obj = feature(kind, body, Profile=on_top(circle("Sketch", (8, 8), 3, body), solid), Length=4)
    if variant == "custom":
        put(obj, UseCustomVector=True, Direction=V(0.2, 0, 1))
    elif variant == "along_edge":
        put(obj, ReferenceAxis=(solid, ["Edge1"]))
    elif variant == "to_face":
        put(obj, UpToFace=(solid, ["Face5"]), Type="UpToFace")
    elif variant == "two_sides":
        put(obj, **({"SideType": "Two sides"} if hasattr(obj, "SideType") else {"Type": "TwoLengths"}), Length2=2)
    return obj


@specimen("PartDesign::{}", "Revolution", "Groove")
def revolved(kind):
    body, solid = block()
    sketch = on_top(rectangle("Sketch", (2, 2), (4, 3), body), solid)
    return feature(kind, body, Profile=sketch, ReferenceAxis=(sketch, ["H_Axis"]), Angle=200)


@specimen("PartDesign::Hole/{}", "plain", "threaded", "counterbored", "through")
def hole(variant):
    body, solid = block()
    obj = feature("Hole", body, Profile=on_top(circle("Sketch", (8, 8), 2, body), solid), Diameter=3, Depth=6)
    if variant != "plain":
        put(obj, ThreadType="ISOMetricProfile")
        put(obj, ThreadSize=next(s for s in obj.getEnumerationsOfProperty("ThreadSize") if s.startswith("M4")))
        put(obj, Threaded=variant != "counterbored", DepthType="ThroughAll" if variant == "through" else "Dimension")
    return put(obj, HoleCutType="Counterbore") if variant == "counterbored" else obj


@specimen("PartDesign::{}", "Fillet", "Chamfer", "Thickness", "Draft")
def dress_up(kind):
    body, solid = block()
    picked = {"Thickness": "Face6", "Draft": "Face2"}.get(kind, "Edge7")
    return feature(kind, body, Base=(solid, [picked]), NeutralPlane=(solid, ["Face5"]))


@specimen("PartDesign::{}", "AdditiveLoft", "SubtractiveLoft", "AdditivePipe", "SubtractivePipe")
def lofted(kind):
    body, solid = block()
    profile = on_top(rectangle("Sketch", into=body), solid)
    if "Loft" in kind:
        far = rectangle("Far", (3, 3), (4, 4), body, Placement=at(0, 0, 20 if "Add" in kind else 4))
        return feature(kind, body, Profile=profile, Sections=[far])
    spine = polyline("Spine", (0, 4), (0, 20), into=body, Placement=UPRIGHT)
    return feature(kind, body, Profile=profile, Spine=(spine, ["Edge1"]))


@specimen("PartDesign::AdditiveHelix/{}", "0", "1", "2", "3")
def helix(mode):
    body = add("PartDesign::Body", "Body")
    sketch = rectangle("Source", (4, 0), (1, 1), body)
    values = {"Pitch": 4, "Height": 3, "Turns": 0.75, "Mode": int(mode)}
    return feature("AdditiveHelix", body, Profile=sketch, ReferenceAxis=(sketch, ["V_Axis"]), **values)


@specimen("PartDesign::SubtractiveHelix")
def helical_cut():
    body, _ = block()
    sketch = rectangle("Sketch", (4, 2), (1, 1), body, Placement=UPRIGHT)
    return feature("SubtractiveHelix", body, Profile=sketch, ReferenceAxis=(sketch, ["V_Axis"]), Pitch=4, Height=0.5)


SOLIDS = ["Box", "Cylinder", "Sphere", "Cone", "Ellipsoid", "Torus", "Prism", "Wedge"]


@specimen("PartDesign::{}", *[way + solid for way in ("Additive", "Subtractive") for solid in SOLIDS])
def primitive(kind):
    body, solid = block()
    return attach(feature(kind, body, AttachmentOffset=at(1, 1.5, -1)), "FlatFace", solid, "Face6")


def transformation(kind, sketch, name="Subject"):
    obj = App.ActiveDocument.addObject("PartDesign::" + kind, name)
    plane = {"Direction": (sketch, ["H_Axis"]), "Axis": (sketch, ["N_Axis"]), "MirrorPlane": (sketch, ["V_Axis"])}
    return put(obj, **plane, Length=6, Angle=40, Occurrences=3 if "Pattern" in kind else 2, Factor=1.2)


@specimen(
    "PartDesign::{}",
    *[
        "Mirrored",
        "LinearPattern",
        "LinearPattern/spaced",
        "PolarPattern",
        "PolarPattern/spaced",
        "Scaled",
        "MultiTransform",
    ],
    "LinearPattern/step",
)
def pattern(variant):
    kind, _, variant = variant.partition("/")
    body, solid = block()
    sketch = on_top(rectangle("Sketch", (-1, 6), (2, 1), body), solid)
    pad = computed(feature("Pad", body, "Pad", Profile=sketch, Length=2))
    obj = whole = transformation(kind, sketch)
    if variant == "step" or kind == "MultiTransform":
        step = obj if variant else transformation("LinearPattern", sketch, "Step")
        whole = transformation("MultiTransform", sketch, "Whole") if variant else obj
        whole.Transformations = [step]
        body.addObject(step)
    whole.Originals = [pad]
    body.addObject(whole)
    body.Tip = whole
    return put(obj, Mode=1, Offset=4) if variant == "spaced" else obj


@specimen("PartDesign::Boolean")
def boolean():
    body, _ = block()
    tool = add("PartDesign::Body", "Tool")
    computed(feature("AdditiveCylinder", tool, "Pin", Radius=3, Height=20))
    obj = feature("Boolean", body)
    obj.addObjects([tool])
    return obj


ATTACHMENTS = {
    "FlatFace": ["Face6"],
    "Translate": ["Vertex7"],
    "ObjectXZ": [],
    "NormalToEdge": ["Edge12"],
    "ThreePointsPlane": ["Vertex1", "Vertex4", "Vertex7"],
    "InertialCS": ["Face6"],
    "TwoPointLine": ["Vertex1", "Vertex7"],
    "Vertex": ["Vertex7"],
    "Deactivated": ["Face6"],
}


@specimen(
    "PartDesign::{}",
    *["Plane/FlatFace", "Plane/Translate", "Line/TwoPointLine", "Point/Vertex", "CoordinateSystem/InertialCS"],
    "Plane/Deactivated",
)
def datum(variant):
    kind, mode = variant.split("/")
    body, solid = block()
    return attach(feature(kind, body), mode, solid, *ATTACHMENTS[mode])


@specimen("PartDesign::{}", "ShapeBinder", "SubShapeBinder", "SubShapeBinder/frozen", "SubShapeBinder/detached")
def binder(variant):
    kind, _, variant = variant.partition("/")
    obj = computed(feature(kind, add("PartDesign::Body", "Body"), Support=[(box(place=(3, 0, 0)), ("Face6",))]))
    return put(obj, BindMode=variant.title()) if variant else obj


@specimen("InvoluteGearFeature")
def gear():
    from InvoluteGearFeature import makeInvoluteGear

    return put(makeInvoluteGear("Subject"), NumberOfTeeth=8)


SKETCH_EDITS = ["setDatum('a', 9.0)", "toggleConstruction(0)", "toggleDriving(9)", "toggleActive(9)"]
SKETCH_EDITS += ["renameConstraint(10, 'c')", "delConstraint(11)", "delGeometry(2)", "setVirtualSpace(8, True)"]
SKETCH_EDITS += ["addGeometry(Part.Circle(V(5, 5), V(0, 0, 1), 1))", "setExpression('.Constraints.b', '3 mm + 1 mm')"]


@specimen(
    "Sketcher::SketchObject/{}", *[m for m in ATTACHMENTS if "Line" not in m and m != "Vertex"], edits=SKETCH_EDITS
)
def attached_sketch(mode):
    body, solid = block()
    return attach(rectangle("Subject", into=body), mode, solid, *ATTACHMENTS[mode])


DEFINING = "ExternalGeo = [defining(g) for g in o.ExternalGeo]"


@specimen("Sketcher::SketchObject/external", edits=[*SKETCH_EDITS, "addExternal('Source', 'Edge2')", DEFINING])
def sketch_on_edges():
    body, solid = block()
    sketch = on_top(rectangle("Subject", into=body), solid)
    sketch.addExternal("Source", "Edge6")
    sketch.delConstraint(10)
    sketch.addConstraint(Sketcher.Constraint("DistanceX", 0, 1, -3, 1, 18))
    return sketch


def assembly():
    """An assembly of two links, of which the first is grounded."""
    import JointObject

    whole = add("Assembly::AssemblyObject", "Assembly")
    joints = whole.newObject("Assembly::JointGroup", "Joints")
    parts = [add("App::Link", o.Name + "Link", whole, LinkedObject=o) for o in (box(), box("Lid", size=(5, 4, 3)))]
    JointObject.GroundedJoint(joints.newObject("App::FeaturePython", "Ground"), parts[0])
    return computed(whole), joints, parts


@specimen("JointObject.Joint/{}", "Fixed", "Revolute", "Slider", "Ball", "Distance")
def joint(kind):
    import JointObject

    whole, joints, parts = assembly()
    obj = joints.newObject("App::FeaturePython", "Joint")
    JointObject.Joint(obj, JointObject.JointTypes.index(kind))
    picks = [(parts[0], ["Face6", "Vertex7"]), (parts[1], ["Face5", "Vertex2"])]
    if App.Version()[:2] == ["1", "0"]:
        picks = [(whole, [f"{part.Name}.{element}" for element in elements]) for part, elements in picks]
    obj.Proxy.setJointConnectors(obj, picks)
    return obj


@specimen("{}", "Assembly::AssemblyObject", "JointObject.GroundedJoint", "App::Link/grounded", "App::Link/jointed")
def in_assembly(name):
    joint("Slider")
    names = {"Object": "Assembly", "Joint": "Ground", "grounded": "SourceLink", "jointed": "LidLink"}
    return App.ActiveDocument.getObject(next(names[end] for end in names if name.endswith(end)))


@specimen("Assembly::{}", "BomObject", "AssemblyLink")
def of_assembly(kind):
    joint("Fixed")
    inner = computed(App.ActiveDocument.Assembly)
    if kind == "BomObject":
        return add("Assembly::BomObject", into=inner, columnsNames=["Index", "Name", "Quantity"])
    return add("Assembly::AssemblyLink", into=add("Assembly::AssemblyObject", "Outer"), LinkedObject=inner)
