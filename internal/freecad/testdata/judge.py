"""Make pairs of edits, and measure files, for the merge tests. Runs inside FreeCAD.

The job is a JSON file named by JOB. Each result is a line of JSON in JOB.out, so
that a crash loses only what came after it.
"""

import json
import os
import random
import sys
import time

import FreeCAD as App
import Part

sys.path.insert(0, os.path.dirname(os.environ["JOB"]))
import models  # noqa: E402
import random_edits  # noqa: E402

App.ParamGet("User parameter:BaseApp/Preferences/Document").SetBool("CreateBackupFiles", False)


def report(**result):
    with open(os.environ["JOB"] + ".out", "a") as out:
        print(json.dumps(result), file=out)


def close_all():
    for name in list(App.listDocuments()):
        App.closeDocument(name)


def broken(doc):
    return sorted(o.Name for o in doc.Objects if "Invalid" in o.State)


def measure(doc):
    """Volume, area and bounding box of every solid, and what else must come out the same."""
    solids, facts = [], []
    for o in doc.Objects:
        stem = o.Name.rstrip("0123456789")  # a merge may renumber
        shape = getattr(o, "Shape", None)
        if hasattr(shape, "Solids") and shape.Solids:
            shape = Part.makeCompound(shape.Solids)  # without a container's endless datum planes
            box = shape.optimalBoundingBox(False) if len(shape.Faces) <= 30 else shape.BoundBox  # the first is slow
            values = [shape.Volume, shape.Area, box.XMin, box.YMin, box.ZMin, box.XMax, box.YMax, box.ZMax]
            solids.append({"name": stem, "values": values})
        members = sorted(m.Name.rstrip("0123456789") for m in getattr(o, "Group", []) if hasattr(m, "Name"))
        fact = f"{stem} {o.TypeId} invalid={'Invalid' in o.State} {members}"
        if getattr(o, "Datasheet", ""):
            with open(o.Datasheet) as file:
                fact += " " + file.read()
        facts.append(fact)
    return {"solids": solids, "facts": sorted(facts)}


def edited(path, *edits, save_as=None):
    """Open a file and make the edits, recomputing after each."""
    close_all()
    doc = App.openDocument(path)
    for edit in edits:
        exec(edit, {**vars(models), "doc": doc})
        doc.recompute()
    if save_as:
        doc.saveAs(save_as)
    return doc


def hidden_links(obj):
    """Name what an object links to outside its OutList, as an assembly's joint does its parts."""
    values = [getattr(obj, p) for p in obj.PropertiesList if obj.getTypeIdOfProperty(p).endswith("Hidden")]
    names = []
    while values:
        value = values.pop()
        if isinstance(value, (list, tuple)):
            values += value
        elif value:
            names += value.split(".") if isinstance(value, str) else [value.Name]
    return names


def prepare(job):
    """Save the base as this release of FreeCAD computes it."""
    base = os.path.join(job["dir"], "base.FCStd")
    if job["model"] in vars(models):
        doc = App.newDocument("base")
        vars(models)[job["model"]](doc)
    else:
        doc = App.openDocument(job["model"])
        for o in doc.Objects:
            o.touch()
    doc.recompute()
    doc.saveAs(base)
    doc = edited(base, "pass", save_as=base)
    uses = {o.Name: sorted({u.Name for u in o.OutList if u.Document == doc}) for o in doc.Objects}
    hidden = {o.Name: hidden_links(o) for o in doc.Objects}
    edited(base, "pass", save_as=os.path.join(job["dir"], "resaved.FCStd"))
    report(lists={"uses": uses, "hidden": hidden})
    return base


def make_pair(base, name, a, b):
    """Save each edit alone, and measure both orders. An order that cannot be made is null."""
    result = {"name": name, "a": a, "b": b}
    sound = broken(edited(base))
    for key, edits in (("a", [a]), ("b", [b]), ("ab", [a, b]), ("ba", [b, a])):
        alone = len(edits) == 1
        try:
            path = os.path.join(os.path.dirname(base), f"{name}.{key}.FCStd")
            doc = edited(base, *edits, save_as=path if alone else None)
            if alone and not set(broken(doc)) <= set(sound):
                return {**result, "error": f"{key} breaks {broken(doc)}"}
            result["after_" + key] = measure(doc)
        except Exception as error:
            if alone:
                return {**result, "error": f"{key}: {error!r}"}
    return result


def make_pairs(job):
    base = prepare(job)
    for pair in job.get("pairs") or []:
        report(**make_pair(base, pair["name"], pair["a"], pair["b"]))
    chance, made, deadline = random.Random(job["seed"]), 0, time.monotonic() + 60
    for _ in range(4 * job["random"]):
        if made == job["random"] or time.monotonic() > deadline:
            break
        result = make_pair(base, str(made), *random_edits.pair(edited(base), chance))
        if "error" not in result:
            report(**result)
            made += 1


def main():
    with open(os.environ["JOB"]) as file:
        job = json.load(file)
    if job.get("model"):
        make_pairs(job)
    for step in job.get("steps") or []:
        doc = edited(step["path"], step.get("edit") or "pass", save_as=step.get("save_as"))
        report(name=step["path"], after_ab=measure(doc))


main()
