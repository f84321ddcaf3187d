"""Write the catalogue. The arguments, oldest first, are FreeCADs with a window, or folders of surveys.

    xvfb-run -a python3 testdata/catalogue.py FREECAD... > catalogue.txt

The format is described in catalogue.go.
"""

from __future__ import annotations

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import zipfile
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree

Facts = dict[str, str]  # the first two fields of a line, and the rest

HERE = Path(__file__).resolve().parent
FROM_EXTENSIONS = ("AttacherEngine", "Suppressed", "LinkCopyOnChange", "LinkClaimChild", "LinkExecute")
# The start page does not run without a screen.
PREFERENCES = """<FCParameters><FCParamGroup Name="Root"><FCParamGroup Name="BaseApp"><FCParamGroup Name="Preferences">
<FCParamGroup Name="General"><FCText Name="AutoloadModule">PartDesignWorkbench</FCText></FCParamGroup>
</FCParamGroup></FCParamGroup></FCParamGroup></FCParameters>"""
# What differs from one run or machine to the next has no default.
LOCAL = re.compile(r'="/|Specimen|[0-9a-f]{8}-[0-9a-f]{4}-[0-9a-f]{4}|\d{4}-\d\d-\d\dT')


def describe(prop: ElementTree.Element, archive: zipfile.ZipFile) -> str:
    """Return a property as one line of XML, with the content of its entry in place of the entry's name."""
    prop.attrib.pop("name")
    prop.attrib.pop("doc", None)
    status = int(prop.attrib.pop("status", "0")) & ~1  # less the bit that says it was touched
    if status:
        prop.set("status", str(status))
    if prop.get("type") == "Part::PropertyPartShape":
        prop[:] = [ElementTree.Element("Part", file="")]
    known = prop.get("type") != "App::PropertyFileIncluded" or not any(value.get("file") for value in prop)
    for el in prop.iter():
        el.text = el.tail = None
        if known and el.get("file") in archive.namelist():
            el.set("file", archive.read(el.attrib["file"]).hex())
    text = ElementTree.tostring(prop, encoding="unicode", short_empty_elements=False)
    if not known or len(text) > 4000 or LOCAL.search(text) and prop.get("type") != "Materials::PropertyMaterial":
        return without_value(text)
    text = re.sub(r"<(\w+)((?:(?![cC]ount=)[^<>])*)></\1>", r"<\1\2/>", text)
    return re.sub(r'(="-?\d+\.\d+?)0+"', r'\1"', text)


def facts_of(holder: ElementTree.Element, archive: zipfile.ZipFile) -> Facts:
    facts = {f"extension {e.get('name')}": e.attrib["type"] for e in holder.findall("Extensions/Extension")}
    for prop in holder.findall("Properties/Property"):
        name = prop.attrib["name"]
        facts["property " + name] = describe(prop, archive)
    return facts


def read_file(path: Path) -> dict[str, tuple[str, Facts, Facts]]:
    """Return each object's type, and the facts of its model and its view."""
    with zipfile.ZipFile(path) as archive:
        root = ElementTree.fromstring(archive.read("Document.xml"))
        kinds = {o.get("name"): o.attrib["type"] for o in root.findall("Objects/Object")}
        views = {}
        if "GuiDocument.xml" in archive.namelist():
            view_root = ElementTree.fromstring(archive.read("GuiDocument.xml"))
            views = {v.get("name"): facts_of(v, archive) for v in view_root.findall("ViewProviderData/ViewProvider")}
        found = {"": ("App::Document", facts_of(root, archive), {})}
        for o in root.findall("ObjectData/Object"):
            name = o.attrib["name"]
            found[name] = (kinds[name], facts_of(o, archive), views.get(name, {}))
        return found


def hoist(types: dict[str, Facts], parents: dict[str, str]) -> dict[str, Facts]:
    """Move what all of a type's descendants have up to it, and leave in each only what differs."""
    children = defaultdict(list)
    for kind, parent in sorted(parents.items()):
        children[parent].append(kind)
    own: dict[str, Facts] = {}

    def visit(kind: str) -> Facts | None:
        below = {child: facts for child in children[kind] if (facts := visit(child)) is not None}
        if kind in types:
            shared = types[kind]
        elif below:
            keys = set.intersection(*map(set, below.values()))
            shared = {key: Counter(facts[key] for facts in below.values()).most_common(1)[0][0] for key in keys}
        else:
            return None
        for child, facts in below.items():
            own[child] = {key: rest for key, rest in facts.items() if shared.get(key) != rest}
            own[child].update({"lacks " + key.split()[1]: key.split()[0] for key in shared if key not in facts})
            own[child]["like " + kind] = ""
        return shared

    for root in sorted(set(parents.values()) - set(parents)):
        own[root] = visit(root) or {}
    return {**types, **own}


def read_scripts(folder: Path) -> dict[str, Facts]:
    """Return what opening older files did to each scripted class, wherever its specimens agree."""
    seen: dict[tuple[str, str], set[str]] = defaultdict(set)
    for path in sorted(folder.glob("older/*.opened.FCStd")):
        after = read_file(path)
        for name, (_, *before) in read_file(Path(str(path).replace(".opened", ""))).items():
            proxy = re.search(r'module="(.*?)" class="(.*?)"', before[0].get("property Proxy", ""))
            if not proxy or name not in after:
                continue
            for prefix, was, now in zip(("", "view:"), before, after[name][1:]):
                for key, rest in changes(was, now):
                    seen[f"{prefix}{proxy[1]}.{proxy[2]}", key].add(rest)
    scripts: dict[str, Facts] = defaultdict(dict)
    for (kind, key), values in seen.items():
        if len(values) == 1:
            scripts[kind][key] = min(values)
        elif key.startswith("property") and len(types := set(map(without_value, values))) == 1:
            scripts[kind][key] = min(types)
    return scripts


def changes(was: Facts, now: Facts) -> Iterator[tuple[str, str]]:
    if not was or not now:
        return
    for key, rest in now.items():
        if key not in was:
            # A property that the type has built in is in the catalogue already, unless an extension brought it.
            if "group=" in rest or key.startswith("extension") or key.split()[1] in FROM_EXTENSIONS:
                yield key, rest
        elif key.startswith("property") and without_value(rest) != without_value(was[key]):
            yield key, without_value(rest)
    for key, rest in was.items():
        if key not in now and "group=" in rest:
            yield key.replace("property", "drops"), rest


def without_value(xml: str) -> str:
    return f'<Property type="{ElementTree.fromstring(xml).get("type")}"/>'


def read_survey(folder: Path) -> tuple[str, dict[str, Facts]]:
    survey = json.loads((folder / "survey.json").read_text())
    types: dict[str, Facts] = {}
    for name, (kind, model, view) in read_file(folder / "defaults.FCStd").items():
        if not name or name.startswith("Specimen") or kind not in types:
            types[kind] = model
            if view:
                types["view:" + kind] = view
    for kind, lists in survey["choices"].items():
        for name, choices in lists.items():
            if kind in types and choices:
                types[kind]["choices " + name] = "|".join(choices)
    parents = {kind: parent for kind, parent in survey["parents"].items() if kind != "App::DocumentObject"}
    parents.update({"view:" + kind: "view:" + parent for kind, parent in parents.items()})
    materials = {"material " + uuid: name for uuid, name in survey["materials"].items()}
    return survey["release"], {**hoist(types, parents), **read_scripts(folder), "Materials": materials}


def run_survey(command: str, folder: Path) -> Path:
    (folder / "older").mkdir(parents=True)
    for path in folder.parent.glob("*/specimens/*.FCStd"):
        shutil.copy(path, folder / "older" / f"{path.parts[-3]}-{path.name}")
    (folder / "user.cfg").write_text(PREFERENCES)
    home = {**os.environ, "HOME": str(folder), "LC_ALL": "C.UTF-8"}
    subprocess.run(
        [command, "-u", "user.cfg", HERE / "survey.py"],
        cwd=folder,
        env=home,
        stdout=sys.stderr,
        timeout=1800,
        check=False,
    )
    return folder


def main() -> None:
    lines: dict[str, dict[tuple[str, str], list[str]]] = defaultdict(lambda: defaultdict(list))
    releases = []
    with tempfile.TemporaryDirectory() as scratch:
        for i, source in enumerate(sys.argv[1:]):
            release, types = read_survey(
                Path(source) if os.path.isdir(source) else run_survey(source, Path(scratch, str(i)))
            )
            releases.append(release)
            for kind, facts in types.items():
                for fact in facts.items():
                    lines[kind][fact].append(release)
    print("releases", *releases)
    for kind, facts in sorted(lines.items()):
        print(kind)
        for (key, rest), known in sorted(facts.items()):
            print(f"\t{'*' if known == releases else ','.join(known)} {key} {rest}".rstrip())


main()
