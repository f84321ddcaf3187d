"""Make pairs of edits, and measure files, for the merge tests. Runs inside FreeCAD.

The job is a JSON file named by JOB. Each result is a line of JSON in JOB.out, so
that a crash loses only what came after it.
"""

import faulthandler
import json
import os
import random
import sys

import FreeCAD as App
import Part

sys.path.insert(0, os.path.dirname(os.environ["JOB"]))
import models  # noqa: E402
import places  # noqa: E402
import random_edits  # noqa: E402
import steps  # noqa: E402

App.ParamGet("User parameter:BaseApp/Preferences/Document").SetBool("CreateBackupFiles", False)


def report(**result):
    with open(os.environ["JOB"] + ".out", "a") as out:
        print(json.dumps(result), file=out)
    faulthandler.dump_traceback_later(120, exit=True)  # some fillets never end


def close_all():
    for name in list(App.listDocuments()):
        App.closeDocument(name)


def broken(doc):
    return sorted(o.Name for o in doc.Objects if "Invalid" in o.State)


def extent(shape):
    box = shape.optimalBoundingBox(False) if len(shape.Faces) <= 30 else shape.BoundBox  # the first is slow
    return [shape.Volume, shape.Area, box.XMin, box.YMin, box.ZMin, box.XMax, box.YMax, box.ZMax]


def has_solids(o):
    return bool(getattr(getattr(o, "Shape", None), "Solids", None))


def is_product(o):
    """Report whether an object is a body, or a solid of which no other is made."""
    if o.TypeId == "PartDesign::Body":
        return has_solids(o)
    if o.TypeId.startswith("PartDesign::") or o.hasExtension("App::GroupExtension") or not has_solids(o):
        return False
    # An object with expressions may only be reading a size.
    return not any(u.isDerivedFrom("Part::Feature") and not u.ExpressionEngine and has_solids(u) for u in o.InList)


def volume(doc):
    return sum(o.Shape.Volume for o in doc.Objects if is_product(o))


def outcome(doc):
    """What a document comes to, whatever its objects are named and in whichever order its features stand."""
    solids = []
    for o in filter(is_product, doc.Objects):
        pieces = o.Shape.Solids
        values = extent(Part.makeCompound(pieces))
        centre = sum((s.CenterOfMass * s.Volume for s in pieces), App.Vector()) / (values[0] or 1)
        solids.append({"name": "solid", "values": [*values, *centre]})
    return {"solids": solids, "invalid": broken(doc)}


def measure(doc):
    """Volume, area and bounding box of every solid, and what else must come out the same."""
    solids, facts = [], []
    for o in doc.Objects:
        stem = o.Name.rstrip("0123456789")  # a merge may renumber
        if has_solids(o):  # without a container's endless datum planes
            solids.append({"name": stem, "values": extent(Part.makeCompound(o.Shape.Solids))})
        members = sorted(m.Name.rstrip("0123456789") for m in getattr(o, "Group", []) if hasattr(m, "Name"))
        fact = f"{stem} {o.TypeId} invalid={'Invalid' in o.State} {members}"
        if getattr(o, "Datasheet", ""):
            with open(o.Datasheet) as file:
                fact += " " + file.read()
        facts.append(fact)
    return {"solids": solids, "facts": sorted(facts), "outcome": outcome(doc)}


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


class Side:
    """One person's copy of the base."""

    def __init__(self, base):
        self.base, self.doc = base, None
        self.open()
        self.unsound = set(broken(self.doc))

    def open(self, lines=()):
        if self.doc:
            App.closeDocument(self.doc.Name)
        self.doc = App.openDocument(self.base)
        self.scene = steps.Scene(self.doc)
        self.me = steps.Person(self.scene)
        self.take(lines)

    def take(self, lines):
        for line in lines:
            exec(line, {**vars(models), "doc": self.doc, "me": self.me})
            self.doc.recompute()

    def is_sound(self):
        return set(broken(self.doc)) <= self.unsound

    def then(self, edit):
        """Make someone else's edit too. Return the outcome, or None if FreeCAD cannot make it sound."""
        self.me = steps.Person(self.scene)
        try:
            self.take(edit)
        except (places.Lost, ValueError, RuntimeError):  # the last two are FreeCAD's refusals
            return None
        return outcome(self.doc) if self.is_sound() else None

    def bodies(self):
        return self.doc.findObjects("PartDesign::Body")

    def sizes(self):
        return [(len(b.Shape.Solids), b.Shape.Volume if b.Shape.Solids else 0) for b in self.bodies()]

    def contents(self):
        """Return each body's features, and what a person has put in each sketch."""
        features = {b.Name: [f.ID for f in places.solid_features(b)] for b in self.bodies()}
        sketches = {}
        for s in self.doc.findObjects("Sketcher::SketchObject"):
            bound = random_edits.bound_constraints(s)
            rules = [(c.Type, c.Driving and i not in bound and c.Value) for i, c in enumerate(s.Constraints)]
            follows = bound or s.ExternalGeometry
            sketches[s.Name] = (s.ID, rules, s.GeometryCount if follows else steps.name_geometry(s))
        return features, sketches

    def try_step(self, line, done):
        """Take a step if a person would keep it: nothing breaks or falls apart, and a new feature shows."""
        before, made = self.sizes(), len(self.me.made)
        try:
            self.take([line])
            after = self.sizes()
            whole = all(0 < now[0] <= was[0] for was, now in zip(before, after) if was[0])
            shows = made == len(self.me.made) or any(abs(a[1] - b[1]) > 1e-7 * a[1] for a, b in zip(before, after))
            if self.is_sound() and whole and shows:
                return True
        except (places.Lost, ValueError, RuntimeError):
            pass
        self.open(done)
        return False

    def invent(self, plan, chance):
        """Make a random edit to a plan, and return its lines and what it changed."""
        (features, sketches), lines = self.contents(), []
        for kind in plan.steps:
            for _ in range(12):
                line = random_edits.Author(self.me, plan, chance).propose(kind)
                if line and self.try_step(line, lines):
                    lines.append(line)
                    break
        features_now, sketches_now = self.contents()
        bodies = [b for b, was in features.items() if features_now.get(b, was) != was]
        return lines, {
            "bodies": bodies,
            "appends": all(features_now[b][: len(features[b])] == features[b] for b in bodies),
            "sketches": [s for s, was in sketches.items() if was != sketches_now.get(s, was)],
        }


def in_order(base, first, second):
    close_all()
    side = Side(base)
    side.take(first)
    return side.then(second)


def random_pair(base, name, seed):
    """Save two random edits, and return the outcome of one order that is sound, if there is any."""
    chance, plans, edits = random.Random(f"{seed} {name}"), None, []
    for key in "ab":
        close_all()
        side = Side(base)
        plans = plans or random_edits.plan(side.doc, chance)
        lines, changed = side.invent(plans[len(edits)], chance)
        if not lines:
            return {"name": name, "error": "the model offers no such edit"}
        side.doc.saveAs(os.path.join(os.path.dirname(base), f"{name}.{key}.FCStd"))
        edits.append({"lines": lines, **changed, "volume": volume(side.doc)})
    a, b = (edit["lines"] for edit in edits)
    order = side.then(a) or in_order(base, a, b)
    return {"name": name, "edits": edits, "has_body": bool(plans[0].body), "orders": [order] if order else []}


def both_orders(base, pair):
    a, b = (edit["lines"] for edit in pair["edits"])
    return {**pair, "orders": [o for o in (in_order(base, a, b), in_order(base, b, a)) if o]}


def main():
    with open(os.environ["JOB"]) as file:
        job = json.load(file)
    base = prepare(job) if job.get("model") else os.path.join(job["dir"], "base.FCStd")
    for pair in job.get("pairs") or []:
        report(**make_pair(base, pair["name"], pair["a"], pair["b"]))
    for step in job.get("steps") or []:
        doc = edited(step["path"], step.get("edit") or "pass", save_as=step.get("save_as"))
        report(name=step["path"], after_ab=measure(doc))
    for name in job.get("random") or []:
        report(**random_pair(base, name, job["seed"]))
    for pair in job.get("orders") or []:
        report(**both_orders(base, pair))
    for name in job.get("outcomes") or []:
        report(**outcome(edited(os.path.join(job["dir"], name + ".FCStd"), "pass")))


main()
