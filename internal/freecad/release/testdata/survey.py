"""Run by catalogue.py and the tests inside FreeCAD: write survey.json, which says what this release knows.

A property's default is what it holds after opening a file that lacks it, which is not always what a
new object gets. So one object of each type is saved, stripped of its properties, opened and saved again.
"""

from __future__ import annotations

import contextlib
import glob
import json
import os
import re
import shutil
import sys
import traceback
import zipfile
from typing import Any

import FreeCAD as App

sys.path.insert(0, os.path.dirname(os.path.abspath(__file__)))
import specimens  # noqa: E402

MODULES = "Part Sketcher PartDesign Spreadsheet Mesh Points Surface TechDraw Measure Fem Path PathApp AssemblyApp Image"
# No command makes the first two, and an empty one of the others crashes some release.
SKIPPED = re.compile(
    "App::FeatureTest|PartDesign::FeatureExtrude$|PartDesign::Feature(AddSub|Additive|Subtractive|Refine)Python"
    "|.*MeasurePosition|.*Landmark|Fem::FemPost|.*Curvature"
)
OBJECT = App.Base.TypeId.fromName("App::DocumentObject")


def kinds() -> list[str]:
    for module in MODULES.split() + (["PartGui", "PartDesignGui"] if App.GuiUp else []):
        with contextlib.suppress(ImportError):  # not in this release
            __import__(module)
    return sorted(t.Name for t in App.Base.TypeId.getAllDerivedFrom(OBJECT))


def choices(holder: Any) -> dict[str, list[str]]:
    names = [p for p in holder.PropertiesList if holder.getTypeIdOfProperty(p) == "App::PropertyEnumeration"]
    return {p: holder.getEnumerationsOfProperty(p) or [] for p in names}


def thread_choices(hole: Any) -> dict[str, list[str]]:
    """Return the lists that follow a hole's ThreadType, as "ThreadSize/ThreadType=1"."""
    found = {}
    for index in reversed(range(len(choices(hole)["ThreadType"]))):
        hole.ThreadType = index
        for name in ("ThreadSize", "ThreadClass", "ThreadFit", "HoleCutType"):
            found[f"{name}/ThreadType={index}"] = choices(hole)[name]
    return found


def emptied(holder: re.Match[str]) -> str:
    kept = re.findall(r'<Property name="Template" type="App::PropertyLink".*?</Property>', holder[0], re.S)
    return f'{holder[1]}<Properties Count="{len(kept)}">{"".join(kept)}\n</Properties>'


def strip(source: str, target: str) -> None:
    holder = re.compile(r"(<(?:Object|ViewProvider) name=.*?)<Properties .*?</Properties>", re.S)
    with zipfile.ZipFile(source) as full, zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as bare:
        for name in full.namelist():
            content = full.read(name)
            if name in ("Document.xml", "GuiDocument.xml"):
                content = holder.sub(emptied, content.decode())
                content = re.sub(r'ProgramVersion="[^"]*"', 'ProgramVersion="0.19R0"', content)
            bare.writestr(name, content)


def survey_types() -> dict[str, Any]:
    doc = App.newDocument()
    parents, lists = {}, {}
    for kind in kinds():
        parents[kind] = App.Base.TypeId.fromName(kind).getParent().Name
        if SKIPPED.match(kind):
            continue
        print(kind, file=sys.__stderr__, flush=True)  # so that a crash shows its cause
        try:
            made = doc.addObject(kind, "Specimen")
        except Exception:
            continue  # abstract
        lists[kind] = {**choices(made), **(thread_choices(made) if kind == "PartDesign::Hole" else {})}
        if App.GuiUp and made.ViewObject:
            lists["view:" + kind] = choices(made.ViewObject)
    for page in doc.findObjects("TechDraw::DrawPage"):  # the window does not open a page without one
        page.Template = doc.addObject("TechDraw::DrawSVGTemplate", "Specimen")
    doc.saveAs(os.path.abspath("new.FCStd"))
    strip("new.FCStd", "bare.FCStd")
    App.openDocument(os.path.abspath("bare.FCStd")).saveAs(os.path.abspath("defaults.FCStd"))
    return {"parents": parents, "choices": lists}


def materials() -> dict[str, str]:
    try:
        manager = __import__("Materials").MaterialManager()
    except ImportError:
        return {}
    return {uuid: material.Name for uuid, material in manager.Materials.items()}


def survey_scripts() -> None:
    """Open and save the specimens of older releases, and leave this one's for newer releases."""
    for path in sorted(glob.glob("older/*.FCStd")):
        specimens.resave(path, path.replace(".FCStd", ".opened.FCStd"))
    specimens.save("specimens", specimens.OTHERS)
    for name in ("BIMExample", "FEMExample"):
        for path in glob.glob(f"{App.getResourceDir()}/examples/{name}.FCStd"):
            shutil.copy(path, "specimens")


def main() -> None:
    if os.path.isdir("older"):
        survey_scripts()
    survey = {"release": ".".join(App.Version()[:2]), "materials": materials(), **survey_types()}
    with open("survey.json", "w") as file:
        json.dump(survey, file)


try:
    main()
except Exception:
    traceback.print_exc()
os._exit(0)  # closing objects that were never set up can crash
