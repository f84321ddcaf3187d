"""Documents that use what FreeCAD's releases have changed. Runs inside any release from 0.19 on."""

from __future__ import annotations

import importlib
import os
import traceback
from collections.abc import Callable
from typing import Any

import FreeCAD as App
import Part
import Sketcher

Vector = App.Vector
Constraint = Sketcher.Constraint

VARIED = """PartDesign::Pad PartDesign::Pocket PartDesign::Revolution PartDesign::Groove
PartDesign::Chamfer PartDesign::Fillet
PartDesign::Draft PartDesign::Thickness PartDesign::AdditivePipe PartDesign::SubtractiveLoft PartDesign::AdditiveHelix
PartDesign::Boolean PartDesign::LinearPattern PartDesign::PolarPattern PartDesign::Mirrored PartDesign::SubShapeBinder
PartDesign::Plane Part::Extrusion Part::Revolution Part::Loft Part::Sweep Part::Offset Part::Offset2D Part::Thickness
Part::Helix Part::RuledSurface Part::Section Sketcher::SketchObject App::Link"""


def put(holder: Any, **values: Any) -> Any:
    """Set those of the values that this release has a property for."""
    for name, value in values.items():
        if name in holder.PropertiesList:
            setattr(holder, name, value)
    return holder


def add(doc: Any, kind: str, **values: Any) -> Any:
    return put(doc.addObject(kind, kind.split("::")[1]), **values)


def feature(body: Any, kind: str, name: str = "", **values: Any) -> Any:
    made = body.Document.addObject("PartDesign::" + kind, name or kind)
    body.addObject(put(made, Originals=values.get("Originals")))  # without them, a pattern is not made the tip
    return put(made, **values)


def disc(body: Any, x: float = 20, radius: float = 3) -> Any:
    sketch = body.newObject("Sketcher::SketchObject", "Sketch")
    plane = [(body.Origin.OriginFeatures[3], "")]
    put(sketch, Support=plane, AttachmentSupport=plane, MapMode="FlatFace")
    sketch.addGeometry(Part.Circle(Vector(x, 0), Vector(0, 0, 1), radius))
    sketch.addConstraint(Constraint("Radius", 0, radius))
    sketch.renameConstraint(0, "radius")
    body.Document.recompute()
    return sketch


def plate(doc: Any, name: str = "Pad") -> Any:
    body = add(doc, "PartDesign::Body")
    feature(body, "Pad", name, Profile=disc(body, 0, 60), Length=10, Reversed=True)
    doc.recompute()
    return body


def extrusions(doc: Any) -> None:
    body = plate(doc)
    feature(body, "Pocket", Profile=disc(body), Length=4)
    feature(body, "Pad", "Centred", Profile=disc(body, -20), Length=30, Midplane=True)
    sided = feature(body, "Pad", "Sided", Profile=disc(body, 40), Type=4, Length=7, Length2=13, TaperAngle=2)
    sided.setExpression("Length", "Length2 / 2")
    feature(body, "Pocket", "Through", Profile=disc(body, -40), Type="ThroughAll", Midplane=True)
    add(doc, "Part::Box").setExpression("Height", "Sided.Length2 + Pad.Length")
    for kind, values in [("Revolution", {"Midplane": True}), ("Revolution", {"Angle2": 20}), ("Groove", {})]:
        sketch = disc(body)
        turned = feature(body, kind, Profile=sketch, ReferenceAxis=(sketch, ["V_Axis"]), Angle=50, **values)
        if "Angle2" in values:
            put(turned, Type=4)


def features(doc: Any) -> None:
    body = plate(doc)
    feature(body, "Fillet", Base=(doc.Pad, ["Edge2"]), Radius=1)
    doc.recompute()
    feature(body, "Chamfer", Base=(doc.Fillet, ["Edge1"]), Size=0.5)
    pocket, (x_axis, _, z_axis) = (
        feature(body, "Pocket", Profile=disc(body, 10), Length=4),
        body.Origin.OriginFeatures[:3],
    )
    for mode in (0, 1):
        feature(
            body, "LinearPattern", Originals=[pocket], Direction=(x_axis, [""]), Mode=mode, Length=30, Occurrences=4
        )
        feature(
            body,
            "PolarPattern",
            Originals=[pocket],
            Axis=(z_axis, [""]),
            Mode=mode,
            Angle=360 - 180 * mode,
            Occurrences=5,
        )
    feature(body, "Mirrored", Originals=[pocket], MirrorPlane=(body.Origin.OriginFeatures[5], [""]))
    for kind in ("AdditiveBox", "Plane", "Line", "Point", "CoordinateSystem"):
        feature(body, kind)
    feature(body, "ShapeBinder", Support=[(doc.Pad, "Face1")])
    feature(body, "SubShapeBinder", Support=[(doc.Pad, "Face1")])
    other, tool = plate(doc), plate(doc)
    tool.Placement.Base = Vector(30, 0, 3)
    feature(other, "Boolean").addObjects([tool])
    piped = add(doc, "PartDesign::Body")
    spine = disc(piped, 0, 20)
    feature(piped, "AdditivePipe", Profile=disc(piped), Spine=spine, AuxillerySpine=spine, AuxilleryCurvelinear=False)
    add(doc, "PartDesign::Body", BaseFeature=add(doc, "Part::Box"))


def holes(doc: Any) -> None:
    body = plate(doc)
    feature(body, "Hole", Profile=disc(body, -50), Diameter=4, Depth=5)
    threads = [(1, 14, 0), (1, 16, 1), (1, 9, "ISO 4762"), (2, 17, 2), (3, 9, 0), (4, 11, 0)]
    for i, (standard, size, cut) in enumerate(threads):
        hole = feature(body, "Hole", Profile=disc(body, 16 * i - 40), Depth=30, ThreadType=standard)
        put(hole, ThreadSize=size, HoleCutType=cut, Threaded=i % 2 == 1, ThreadFit=int(standard < 3))


def sketches(doc: Any) -> None:
    body = plate(doc)
    sketch = disc(body)
    sketch.addGeometry(Part.LineSegment(Vector(0, 10), Vector(30, 10)), True)
    sketch.addGeometry(Part.Point(Vector(5, 15)))
    sketch.addGeometry(Part.LineSegment(Vector(0, -3), Vector(30, -3)))
    sketch.addConstraint([Constraint("Distance", 2, 1, 1, 5), Constraint("Tangent", 0, 3), Constraint("Block", 1)])
    sketch.addConstraint(Constraint("Distance", 0, 3, 1, 10))
    sketch.exposeInternalGeometry(sketch.addGeometry(Part.Ellipse(Vector(0, 40), 9, 4)))
    sided = disc(body)  # on the right of a line, with the line named first
    sided.addGeometry([Part.LineSegment(Vector(0, 3), Vector(30, 3)), Part.Point(Vector(5, 1))])
    sided.addConstraint([Constraint("Tangent", 1, 0), Constraint("Distance", 2, 1, 1, 2)])
    projected = disc(body)
    for element in ("Edge2", "Edge3", "Vertex1"):
        projected.addExternal("Pad", element)
    projected.setExpression("AttachmentOffset.Base.z", "Constraints.radius * 2")
    sheet = add(doc, "Spreadsheet::Sheet")
    for row, content in enumerate(
        ["width", "12 mm", "=A2*2", "3.5", "=max(A4; 2)", "two words", "=A4>1?1:2", "45deg"], 1
    ):
        sheet.set(f"A{row}", content)
    sheet.setAlias("A2", "width")
    sheet.setBackground("A1", (1.0, 0.5, 0.0))
    sheet.setStyle("A1", "bold")
    sheet.setColumnWidth("A", 140)
    doc.recompute()
    projected.setExpression("Constraints.radius", "Sheet.width / 2")


def solids(doc: Any) -> None:
    box, rod = add(doc, "Part::Box"), add(doc, "Part::Cylinder", Height=20)
    cut = add(doc, "Part::Cut", Base=box, Tool=rod)
    add(doc, "Part::Fillet", Base=add(doc, "Part::Box"), Edges=[(1, 1.0, 1.0)])
    add(doc, "Part::MultiFuse", Shapes=[add(doc, "Part::Cone"), add(doc, "Part::Sphere")])
    for maker in ("Part::FaceMakerBullseye", "Part::FaceMakerSimple"):
        add(doc, "Part::Extrusion", Base=add(doc, "Part::Circle"), LengthFwd=5, Solid=True, FaceMakerClass=maker)
    add(doc, "Part::Mirroring", Source=rod)
    add(doc, "Part::Helix")
    add(doc, "App::Part").addObject(add(doc, "App::Link", LinkedObject=cut))
    add(doc, "App::Link", LinkedObject=box, ElementCount=2)
    add(doc, "App::DocumentObjectGroup").addObject(add(doc, "Part::Feature", Shape=Part.makeBox(1, 2, 3)))
    doc.recompute()
    if App.GuiUp:
        put(box.ViewObject, ShapeColor=(1.0, 0.0, 0.0), Transparency=30, LineColor=(0.0, 0.5, 0.0))
        rod.ViewObject.DiffuseColor = [(1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)]


def variants(doc: Any) -> None:
    """Features with each of their choices and flags in turn. They have no inputs, and are not recomputed."""
    for kind in VARIED.split():
        for turn in range(6):
            made = add(doc, kind)
            for i, name in enumerate(sorted(made.PropertiesList)):
                sort = made.getTypeIdOfProperty(name)
                if made.getEditorMode(name) or "Output" in made.getTypeOfProperty(name):
                    continue
                if sort == "App::PropertyEnumeration" and name != "AttacherEngine":
                    attempt(
                        lambda made=made, name=name, turn=turn: setattr(
                            made, name, turn % len(made.getEnumerationsOfProperty(name))
                        )
                    )
                elif sort == "App::PropertyBool" and name != "UsePlacement":  # 1.1 loses that, which shows
                    attempt(lambda made=made, name=name, on=(turn + i) % 3 == 0: setattr(made, name, on))


def drawing(doc: Any) -> None:
    page = add(doc, "TechDraw::DrawPage", Template=add(doc, "TechDraw::DrawSVGTemplate"))
    view = add(doc, "TechDraw::DrawViewPart", Source=[add(doc, "Part::Box")])
    page.addView(view)
    doc.recompute()
    page.addView(add(doc, "TechDraw::DrawViewDimension", Type="Distance", References2D=[(view, "Edge1")]))
    page.addView(add(doc, "TechDraw::DrawViewAnnotation", Text=["Note"]))
    page.addView(add(doc, "TechDraw::DrawViewBalloon", SourceView=view))


def assembly(doc: Any) -> None:
    joints = importlib.import_module("JointObject")
    holder = add(doc, "Assembly::AssemblyObject", Type="Assembly")
    group = holder.newObject("Assembly::JointGroup", "Joints")
    links = [put(holder.newObject("App::Link", "Link"), LinkedObject=add(doc, "Part::Box")) for _ in range(4)]
    joints.GroundedJoint(group.newObject("App::FeaturePython", "Ground"), links[0])
    doc.recompute()
    for link, kind in zip(links[1:], ("Fixed", "Distance", "Angle")):
        joint = group.newObject("App::FeaturePython", "Joint")
        joints.Joint(joint, joints.JointTypes.index(kind))
        if App.GuiUp:
            joints.ViewProviderJoint(joint.ViewObject)
        for name, part in (("Reference1", links[0]), ("Reference2", link)):
            rooted = joint.getTypeIdOfProperty(name).endswith("Hidden")
            setattr(joint, name, (holder, [part.Name + ".Face1"] * 2) if rooted else (part, ["Face1"] * 2))
        put(joint, Distance=15, Activated=kind != "Fixed")


def draft(doc: Any) -> None:
    make = importlib.import_module("drafttests.draft_test_objects")._create_objects
    make(doc, *[""] * (make.__code__.co_argcount - 1))  # with no font or hatch files


def building(doc: Any) -> None:
    arch, drafting = importlib.import_module("Arch"), importlib.import_module("Draft")
    wall = arch.makeWall(drafting.makeLine(Vector(), Vector(3000, 0, 0)))
    doc.recompute()
    arch.makeWindowPreset("Fixed", 900, 900, 50, 50, 0, 100, 50, 0, 50).Hosts = [wall]
    arch.makeSite([arch.makeBuilding([arch.makeFloor([wall, arch.makeStructure(length=200, width=200, height=2000)])])])
    for name in ("Stairs", "Axis", "SectionPlane", "Material", "Panel", "Equipment", "Pipe", "Space", "Roof", "Frame"):
        attempt(lambda name=name: getattr(arch, "make" + name)(*[None] * 2 * (name == "Frame")))


def analysis(doc: Any) -> None:
    for name, make in vars(importlib.import_module("ObjectsFem")).items():
        if name.startswith("make") and make.__code__.co_argcount == 2 and "Netgen" not in name:
            attempt(lambda make=make: make(doc))


def scripted(doc: Any) -> None:
    importlib.import_module("InvoluteGearFeature").makeInvoluteGear("Gear")
    tube = add(doc, "Part::FeaturePython")
    importlib.import_module("BasicShapes.Shapes").TubeFeature(tube)
    tube.addExtension("Part::AttachExtensionPython")


def attempt(step: Callable[[], object]) -> None:
    """Run a step that needs what some releases lack."""
    try:
        step()
    except Exception:
        traceback.print_exc(limit=-1)


CORE = [extrusions, features, holes, sketches, solids, variants]
OTHERS = [drawing, assembly, draft, building, analysis, scripted]


def save(folder: str, models: list[Callable[[Any], None]]) -> None:
    os.makedirs(folder, exist_ok=True)
    for model in models:
        doc = App.newDocument(model.__name__)
        attempt(lambda doc=doc, model=model: model(doc))
        if model is not variants:
            doc.recompute()
        if doc.Objects:
            doc.saveAs(os.path.abspath(f"{folder}/{model.__name__}.FCStd"))
        App.closeDocument(doc.Name)


def resave(source: str, target: str) -> None:
    doc = App.openDocument(os.path.abspath(source))
    doc.saveCopy(os.path.abspath(target))
    App.closeDocument(doc.Name)


def resave_all(source: str, target: str) -> None:
    os.makedirs(target)
    for name in sorted(os.listdir(source)):
        resave(f"{source}/{name}", f"{target}/{name}")


def edit_all(source: str, target: str, edits: list[list[str]]) -> None:
    """Save a copy for each edit, which is a specimen's name and a statement about its objects."""
    os.makedirs(target)
    for i, (name, statement) in enumerate(edits):
        doc = App.openDocument(os.path.abspath(f"{source}/{name}.FCStd"))
        exec(statement, {"put": put, "doc": doc, **{o.Name: o for o in doc.Objects}})
        doc.saveCopy(os.path.abspath(f"{target}/{i}.FCStd"))
        App.closeDocument(doc.Name)
