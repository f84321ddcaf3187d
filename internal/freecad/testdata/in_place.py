"""Keep a document open, and change it in place with the add-on's code. Runs inside FreeCAD, with or without a window.

Each line on descriptor 3 is a call, as JSON. Its answer is a line on descriptor 4.
"""

import importlib
import json
import math
import os
import sys
import traceback
import types

import FreeCAD as App
import Part

sys.dont_write_bytecode = True
sys.path.insert(0, os.getcwd())
sys.path.insert(0, os.environ["SCRIPTS"])
import models  # noqa: E402

package = sys.modules["addon"] = types.ModuleType("addon")  # without its __init__, which needs a window
package.__path__ = [os.environ["ADDON"]]
apply = importlib.import_module("addon.apply").apply
App.ParamGet("User parameter:BaseApp/Preferences/Document").SetBool("CreateBackupFiles", False)
names = {**vars(models), "App": App, "Part": Part}


def settle():
    if App.GuiUp:
        importlib.import_module("FreeCADGui").updateGui()


def load(path):
    """Open a file, or for "" a new document, in place of all others."""
    for name in list(App.listDocuments()):
        App.closeDocument(name)
    doc = names["doc"] = App.openDocument(path) if path else App.newDocument("part")
    App.setActiveDocument(doc.Name)
    doc.UndoMode = 1
    doc.recompute()
    settle()


def edit(code):
    doc = names["doc"]
    doc.openTransaction("Edit")
    exec(code, names)
    doc.recompute()
    doc.commitTransaction()
    settle()


def ask(expression):
    return str(eval(expression, names))


def save(path):
    names["doc"].recompute()
    names["doc"].saveCopy(path)


def take(plan, target):
    """Apply a plan as the add-on does, and say what went wrong, if anything."""
    doc, error = names["doc"], ""
    undos = doc.UndoNames
    try:
        apply(doc, plan, target)
    except Exception:
        error = traceback.format_exc(-2)
    doc.recompute()
    settle()
    if App.GuiUp:  # closing any document clears it, as compare does
        names["selected"] = importlib.import_module("FreeCADGui").Selection.getSelection()
    if doc.UndoNames not in (undos, []) or doc.HasPendingTransaction:
        raise AssertionError(f"the undo list has become {doc.UndoNames}")
    return {"error": error}


def numbers(o):
    found = list(o.Placement.toMatrix().A) if isinstance(getattr(o, "Placement", None), App.Placement) else []
    if o.TypeId == "Spreadsheet::Sheet":
        return [
            getattr(o.get(p), "Value", o.get(p))
            for p in sorted(o.PropertiesList)
            if o.getTypeOfProperty(p) and p[1:].isdigit()
        ]
    if o.TypeId == "TechDraw::DrawViewDimension" and not App.GuiUp:  # a window draws views in the background
        return [o.getRawValue()]
    if o.isDerivedFrom("Part::Datum") or not o.isDerivedFrom("Part::Feature") and not o.isDerivedFrom("App::Link"):
        return found
    shape = Part.getShape(o)
    if not shape.isNull():
        found += [len(shape.Faces), sum(s.Volume for s in shape.Solids), shape.Area, shape.Length]
        found.extend(sum((v.Point for v in shape.Vertexes), App.Vector()))
    return found


def state(doc):
    """What each object comes to. What is made from a failed one is a leftover."""
    failed = {o.Name for o in doc.Objects if "Invalid" in o.State}
    sound = [o for o in doc.Objects if not failed or not failed & {u.Name for u in [o, *o.OutListRecursive]}]
    return {
        **{o.Name: [o.TypeId, o.Label, o.Name in failed] for o in doc.Objects},
        **{o.Name + " shape": numbers(o) for o in sound},
    }


def same(a, b):
    if isinstance(a, list) and isinstance(b, list):
        return len(a) == len(b) and all(map(same, a, b))
    return a == b or isinstance(a, float) and isinstance(b, float) and math.isclose(a, b, rel_tol=1e-6, abs_tol=1e-4)


def compare(target):
    """List how the document differs from a file that is opened and recomputed."""
    got, other = state(names["doc"]), App.openDocument(target, True)
    other.recompute()
    want = state(other)
    App.closeDocument(other.Name)
    App.setActiveDocument(names["doc"].Name)
    return [
        f"{key} is {got.get(key)}, want {want.get(key)}"
        for key in sorted({*got, *want})
        if not same(got.get(key), want.get(key))
    ]


with open(3) as calls, open(4, "w") as answers:
    for line in calls:
        function, *arguments = json.loads(line)
        try:
            answer = {"value": globals()[function](*arguments)}
        except Exception:
            answer = {"error": traceback.format_exc(-3)}
        print(json.dumps(answer), file=answers, flush=True)
os._exit(0)
