"""Specimens of TechDraw, FEM and CAM, which describe a model rather than shape it."""

import importlib
import inspect

import FreeCAD as App
import ObjectsFem
from FreeCAD import Vector as V
from specimens import add, box, computed, cylinder, put, resource, sheet, specimen


def page():
    template = add("TechDraw::DrawSVGTemplate", "Template", Template=resource("A4_Landscape_blank.svg"))
    return add("TechDraw::DrawPage", "Page", Template=template)


def drawn(kind, name="Subject", **values):
    obj = add("TechDraw::" + kind, name)
    (App.ActiveDocument.getObject("Page") or page()).addView(obj)
    return computed(put(obj, **values))


def view(name="View", solid=box):
    return drawn("DrawViewPart", name, Source=[solid()])


@specimen("TechDraw::{}", "DrawPage", "DrawSVGTemplate")
def page_itself(kind):
    view()
    return App.ActiveDocument.getObject("Page" if kind == "DrawPage" else "Template")


COSMETICS = ["makeCosmeticVertex(V(1, 2))", "makeCosmeticLine(V(0, 0), V(3, 4))"]


@specimen("TechDraw::DrawViewPart/{}", "Page", "Automatic", "Custom", edits=COSMETICS)
def part_view(scale):
    return put(view("Subject"), ScaleType=scale)


@specimen("TechDraw::{}", "DrawViewSection", "DrawViewDetail", "DrawBrokenView")
def derived_view(kind):
    base = view()
    cut = {"SectionNormal": V(1, 0, 0), "SectionOrigin": V(5, 5, 5), "Direction": V(1, 0, 0), "XDirection": V(0, 1, 0)}
    return drawn(kind, BaseView=base, Source=base.Source, **(cut if "Sec" in kind else {}))


@specimen("TechDraw::{}", "DrawProjGroup", "DrawProjGroupItem")
def projections(kind):
    group = drawn("DrawProjGroup", "Group", Source=[box()])
    group.addProjection("Front")
    item = computed(group.addProjection("Top"))
    return group if kind == "DrawProjGroup" else item


@specimen("TechDraw::DrawViewDimension/{}", "Distance", "Diameter")
def dimension(kind):
    base = put(view(solid=box if kind == "Distance" else cylinder), Direction=V(0, 0, 1))
    return drawn("DrawViewDimension", Type=kind, References2D=[(computed(base), "Edge0")])


@specimen("TechDraw::{}", "DrawViewBalloon", "DrawLeaderLine", "DrawRichAnno", "DrawViewAnnotation")
def annotation(kind):
    base = view()
    return drawn(kind, SourceView=base, LeaderParent=base, AnnoParent=base, WayPoints=[V(), V(9, 9)])


@specimen("TechDraw::{}", "DrawHatch", "DrawGeomHatch")
def hatch(kind):
    return add("TechDraw::" + kind, Source=(view(), ["Face0"]))


@specimen("TechDraw::DrawViewSpreadsheet")
def table():
    return drawn("DrawViewSpreadsheet", Source=sheet())


@specimen("TechDraw::DrawViewDraft")
def draft_view():
    return drawn("DrawViewDraft", Source=box())


@specimen("TechDraw::DrawViewArch")
def section_view():
    import Arch

    return drawn("DrawViewArch", Source=computed(Arch.makeSectionPlane([box()])))


@specimen("TechDraw::DrawViewSymbol")
def symbol():
    return drawn("DrawViewSymbol", Symbol='<svg xmlns="http://www.w3.org/2000/svg"><text>a</text></svg>')


@specimen("TechDraw::FeatureProjection")
def projection():
    return add("TechDraw::FeatureProjection", Source=box())


def needs(make):
    return [p.name for p in inspect.signature(make).parameters.values() if p.default is p.empty][1:]


FEM = {name[4:]: make for name, make in vars(ObjectsFem).items() if name.startswith("make")}
PARENTS = {"base_mesh": "MeshGmsh", "base_material": "MaterialSolid"}


@specimen("Fem.{}", *[name for name, make in FEM.items() if set(needs(make)) <= set(PARENTS)])
def fem(kind):
    doc, solid = App.ActiveDocument, box()
    obj = FEM[kind](doc, *[FEM[PARENTS[name]](doc) for name in needs(FEM[kind])])
    if kind in ("ConstraintBearing", "ConstraintGear", "ConstraintPulley"):
        doc.removeObject(solid.Name)
        return put(obj, References=[(cylinder(), "Face1")])
    for name in ("Shape", "Part"):
        if name in obj.PropertiesList and obj.getTypeIdOfProperty(name).startswith("App::PropertyLink"):
            setattr(obj, name, solid)
    return put(obj, References=[(solid, "Face6")])


def cam(module, before_1_0):
    return importlib.import_module("PathScripts.Path" + before_1_0 if App.Version()[0] == "0" else "Path." + module)


def job():
    model = add("Part::Cut", "Plate", Base=box(), Tool=cylinder("Bore", (9, 8, 4), radius=4))
    return computed(cam("Main.Job", "Job").Create("Job", [computed(model)]))


@specimen("Path.{}", "Job", "Stock", "SetupSheet", "ToolController", "ToolBit")
def of_job(kind):
    whole = job()
    controller = whole.Tools.Group[0]
    return {"Job": whole, "ToolController": controller, "ToolBit": controller.Tool}.get(kind) or getattr(whole, kind)


OPERATIONS = "Profile PocketShape Pocket MillFace Drilling Helix Engrave Deburr Slot Custom Adaptive"


@specimen("Path.{}", *OPERATIONS.split())
def operation(kind):
    model = job().Model.Group[0]
    obj = cam("Op." + kind, kind).Create(kind)
    faces = list(enumerate(model.Shape.Faces, 1))
    floor = min(faces, key=lambda f: abs(f[1].CenterOfMass.z - 4))[0]
    bore = next(i for i, face in faces if face.Surface.TypeId == "Part::GeomCylinder")
    if kind not in ("Profile", "MillFace", "Slot"):
        put(obj, Base=[(model, [f"Face{bore if kind in ('Drilling', 'Helix') else floor}"])])
    return put(obj, CustomPoint1=V(0, 2, 10), CustomPoint2=V(20, 2, 10), Gcode=["G0 X1"])


DRESS_UPS = {"Boundary": "PathBoundary", "Tags": "HoldingTags", "DogboneII": "Dogbone", "Array": "Array"}


@specimen("Path.Dressup{}", *DRESS_UPS)
def dress_up(kind):
    return cam("Dressup." + kind, "Dressup" + DRESS_UPS[kind]).Create(computed(operation("Profile")))


@specimen("Path::Feature{}", "Area", "Shape")
def area(kind):
    return add("Path::Feature" + kind, Sources=[box()])
