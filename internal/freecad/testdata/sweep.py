"""Make, edit and judge the files of the sweep. Runs inside FreeCAD.

JOB names a JSON list of tasks. Each task's answer goes to a file of its own, and
a task that has one is not done again. Tasks run in a child process, so that a
crash costs only the task that caused it.
"""

import contextlib
import hashlib
import json
import math
import os
import re
import signal
import sys
import time
import traceback

import FreeCAD as App
import Mesh
import Part
import Points

sys.dont_write_bytecode = True
sys.path.insert(0, os.environ["SCRIPTS"])
import specimens  # noqa: E402
import sweep_edits  # noqa: E402

App.ParamGet("User parameter:BaseApp/Preferences/Document").SetBool("CreateBackupFiles", False)
DEADLINE = time.monotonic() + 180  # the caller starts FreeCAD again for the rest
UNRELATED = "doc.Unrelated.Label2 = 'edited'"
NUMBER = re.compile(r"-?\d+\.?\d*(?:e[-+]?\d+)?")


def plain(value):
    """A property's value as JSON, in which equal results differ only by rounding."""
    if value is None or isinstance(value, (bool, int, str)):
        return value
    if isinstance(value, App.Units.Quantity):
        return plain(value.Value)
    if isinstance(value, float):
        return value if math.isfinite(value) else str(value)
    if isinstance(value, (list, tuple, App.Vector)):
        return [plain(item) for item in value]
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, App.DocumentObject):
        return value.Name
    if isinstance(value, (App.Placement, App.Rotation)):
        return plain(App.Placement(value).toMatrix().A if hasattr(value, "Base") else value.toMatrix().A)
    if isinstance(value, Part.Shape):
        if value.isNull() or value.BoundBox.DiagonalLength > 1e9:
            return None
        middle = sum((v.Point for v in value.Vertexes), App.Vector())
        return plain([len(value.Faces), value.Area, value.Length, middle])
    if hasattr(value, "CountFacets"):
        return plain([value.CountFacets, value.Area, value.BoundBox.Center])
    if hasattr(value, "toShape"):
        return [plain(value.toShape()), re.findall(r'(?:Flags|geometryModeFlags)="\d+"', value.Content)]
    if type(value).__name__ == "Constraint":
        return [value.Type, value.Name, value.Value, value.First, value.Driving, value.IsActive, value.InVirtualSpace]
    if type(value).__name__ == "PropertySheet":
        return re.findall(r"<Cell .*", value.Content)
    for name in ("Points", "UUID"):
        if hasattr(value, name):
            return plain(getattr(value, name))
    return value.toGCode() if hasattr(value, "toGCode") else type(value).__name__


def state(doc):
    found, folder = {}, doc.TransientDir
    for obj in doc.Objects:
        found[obj.Name + ".invalid"] = "Invalid" in obj.State
        for name in obj.PropertiesList:
            if name != "Visibility" and not name.startswith("_"):
                value = sweep_edits.value_of(obj, name)
                if not (isinstance(value, str) and folder in value):
                    found[f"{obj.Name}.{name}"] = plain(value)
    return found


def same(a, b):
    if a == b:
        return True
    if isinstance(a, list) and isinstance(b, list):
        return len(a) == len(b) and all(map(same, a, b))
    if isinstance(a, str) and isinstance(b, str):
        numbers = [[float(n) for n in NUMBER.findall(text)] for text in (a, b)]
        return NUMBER.sub("", a) == NUMBER.sub("", b) and same(*numbers)
    numeric = isinstance(a, (int, float)) and isinstance(b, (int, float))
    return numeric and math.isclose(a, b, rel_tol=1e-6, abs_tol=1e-5)


def differences(a, b):
    return sorted(key for key in {*a, *b} if not same(a.get(key), b.get(key)))


def matters(key, found):
    """Whether a value is part of a result, rather than a trace of how FreeCAD came to it."""
    name, _, prop = key.partition(".")
    if prop == "ExternalTypes":  # with no external geometry, it is [] or [0]
        return bool(found.get(name + ".ExternalGeometry"))
    return not re.search(r"_i\d+\.Label$", key)  # an element that a recompute adds to an array is "Unnamed"


def read(path):
    with open(path) as file:
        return json.load(file)


def write(path, value):
    with open(path, "w") as file:
        file.write(json.dumps(value))


def close_all():
    for name in list(App.listDocuments()):
        App.closeDocument(name)


class Bench:
    """A specimen's folder, and the document that is open from it."""

    def __init__(self, folder):
        self.folder, self.subject = folder, read(os.path.join(folder, "build.json"))["subject"]

    def open(self, name="base"):
        close_all()
        self.doc = App.openDocument(os.path.join(self.folder, name + ".FCStd"))
        return self

    def edit(self, code):
        """Make an edit. The subject is recomputed even if FreeCAD sees no need, as it is after a merge."""
        subject = self.doc.getObject(self.subject)
        names = {"doc": self.doc, "o": subject, "source": self.doc.getObject("Source")}
        modules = {"Part": Part, "Mesh": Mesh, "Points": Points, "Placement": App.Placement, "Rotation": App.Rotation}
        exec(code, {**vars(sweep_edits), **modules, **names})
        if code.startswith("o."):
            subject.touch()
        self.doc.recompute()
        return self

    def save(self, name):
        self.doc.saveCopy(os.path.join(self.folder, name + ".FCStd"))
        return self

    def memo(self, steps):
        return os.path.join(self.folder, hashlib.sha256(repr(steps).encode()).hexdigest()[:16] + ".state")

    def remember(self, *steps):
        """Note the open document's state as the result of these edits."""
        found = state(self.doc)
        write(self.memo(steps), found)
        return found

    def after(self, *steps):
        """The state after these edits of the base."""
        if os.path.exists(self.memo(steps)):
            return read(self.memo(steps))
        self.open()
        for code in steps:
            self.edit(code)
        return self.remember(*steps)

    def settled(self):
        """The state once every object has been recomputed."""
        for obj in self.doc.Objects:
            obj.touch()
        self.doc.recompute()
        return state(self.doc)


def names():
    return {"names": sorted(specimens.ALL), "release": ".".join(App.Version()[:2])}


def build(folder, name):
    close_all()
    doc = App.newDocument("base")
    subject = specimens.ALL[name]()
    if not doc.getObject("Source"):
        specimens.box()
    specimens.box("Spare", (1, 1, 1), (6, 5, 30))
    specimens.add("App::DocumentObjectGroup", "Unrelated")
    doc.recompute()
    invalid = [o.Name + ": " + o.getStatusString() for o in doc.Objects if "Invalid" in o.State]
    if invalid and not name.endswith("/bare"):
        return {"error": "; ".join(invalid)}
    doc.saveAs(os.path.join(folder, "base.FCStd"))
    return {"subject": subject.Name, "type": subject.TypeId}


def survey(folder, name):
    """Save the sides that leave the subject alone, and list its edits."""
    bench = Bench(folder).open()
    upstream = specimens.upstream_edits(bench.doc.Source)
    bench.edit("pass").save("resaved")
    found = list(sweep_edits.edits(bench.doc.getObject(bench.subject)))
    found += [(re.match(r"\w+", code)[0], "o." + code, True) for code in specimens.EXTRA_EDITS.get(name, [])]
    bench.edit(UNRELATED).save("unrelated")
    for i, code in enumerate(upstream):
        bench.open().edit(code).save(f"upstream{i}").remember(code)
    listed = [{"property": p, "code": code, "offered": offered} for p, code, offered in found]
    return {"upstream": upstream, "unrelated": UNRELATED, "edits": listed}


def edit(folder, code, upstream, save_as):
    """Save an edit alone and followed by an upstream edit, and say what it changes each time."""
    bench = Bench(folder)
    idle = bench.after("o.touch()"), bench.after("o.touch()", upstream)
    alone = bench.open().edit(code).save(save_as).remember(code)
    together = bench.edit(upstream).save(save_as + "+upstream").remember(code, upstream)
    return {"alone": differences(idle[0], alone), "together": differences(idle[1], together)}


def judge(folder, file, steps):
    """Compare a merged file with its sides' edits made in turn, and say how it differs from the nearest order."""
    bench = Bench(folder)
    got = state(bench.open(file).edit("pass").doc)
    unrelated = [code for code in steps if code == UNRELATED]
    steps = [code for code in steps if code != UNRELATED]
    edited = {f"{bench.subject}.{name}" for code in steps for name in re.findall(r"^o\.(\w+) =", code)}

    def compare(got, want):
        want = {**want, "Unrelated.Label2": "edited" if unrelated else ""}
        keys = [key for key in differences(got, want) if matters(key, want)]
        if any(value for key, value in want.items() if key.endswith(".invalid")):  # a failure keeps any old result
            keys = [key for key in keys if key in edited or key.startswith("Unrelated.")]
        return [f"{key} is {got.get(key)!s:.90}, want {want.get(key)!s:.90}" for key in keys]

    def outcomes():
        for order in (steps, steps[::-1]):
            with contextlib.suppress(Exception):  # an order may be impossible
                yield got, bench.after(*order)
        # FreeCAD leaves some values stale, and does not save others: that is no fault of a merge.
        settled = bench.open(file).edit("pass").settled()
        for order in (steps, steps[::-1]):
            with contextlib.suppress(Exception):
                bench.open()
                for i, code in enumerate(order):
                    bench.edit(code).save(f"turn{i}").open(f"turn{i}")
                yield settled, bench.settled()

    nearest = None
    for outcome in outcomes():
        found = compare(*outcome)
        if nearest is None or len(found) < len(nearest):
            nearest = found
        if not found:
            break
    return {"differences": nearest} if nearest is not None else {"error": "neither order can be made"}


def work(tasks):
    for task in tasks:
        answer = task.pop("answer")
        if not os.path.exists(answer) and time.monotonic() < DEADLINE:
            write(answer, {"error": "FreeCAD crashed or hung"})
            signal.setitimer(signal.ITIMER_PROF, 15)
            signal.alarm(90)
            try:
                write(answer, globals()[task.pop("do")](**task))
            except Exception:
                write(answer, {"error": traceback.format_exc(-1)})


def main():
    specimens.load()
    tasks = read(os.environ["JOB"])
    while time.monotonic() < DEADLINE and not all(os.path.exists(task["answer"]) for task in tasks):
        if os.fork() == 0:
            for crash in (signal.SIGSEGV, signal.SIGABRT):
                signal.signal(crash, signal.SIG_DFL)
            work(tasks)
            os._exit(0)
        os.wait()


main()
