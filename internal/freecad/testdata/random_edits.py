"""Random edits of any FreeCAD document, as lines of Python in which doc is the document."""

QUANTITIES = {"App::PropertyLength", "App::PropertyDistance", "App::PropertyAngle", "App::PropertyQuantityConstraint"}
DIMENSIONS = {"Distance", "DistanceX", "DistanceY", "Radius", "Diameter", "Angle"}


def editable(o, name):
    return not {"ReadOnly", "Hidden"} & set(o.getEditorMode(name)) and not any(
        name in path.replace("[", ".").split(".") for path, _ in o.ExpressionEngine
    )


def changes(o, chance):
    """Yield (kind, code) for what a user could do to one object."""
    it, factor = f"doc.getObject({o.Name!r})", round(chance.uniform(0.85, 1.15), 3)
    bound = {path.lstrip(".") for path, _ in o.ExpressionEngine}
    if o.TypeId == "Sketcher::SketchObject":
        for i, c in enumerate(o.Constraints):
            free = not bound & {f"Constraints[{i}]", f"Constraints.{c.Name}"}
            if c.Type in DIMENSIONS and c.Driving and c.Value and free:
                yield "dimension", f"{it}.setDatum({i}, {c.Value * factor})"
    if o.TypeId == "Spreadsheet::Sheet":
        for cell in (column + str(row) for column in "ABCD" for row in range(1, 30)):
            if o.getContents(cell).endswith("mm"):
                yield "cell", f"{it}.set({cell!r}, '{o.get(cell).Value * factor} mm')"
    for name in o.PropertiesList:
        if o.getTypeIdOfProperty(name) in QUANTITIES and editable(o, name) and getattr(o, name).Value:
            yield "property", f"{it}.{name} = {getattr(o, name).Value * factor}"

    attached = getattr(o, "MapMode", "Deactivated") != "Deactivated"
    in_body = any(p.TypeId == "PartDesign::Body" and o in p.Group for p in o.InList)
    movable = hasattr(o, "Shape") and hasattr(o, "Placement") and (attached or not in_body)
    placement = "AttachmentOffset" if attached else "Placement"
    if movable and editable(o, placement):
        step = f"App.Placement(Vector(0, 0, {factor}), App.Rotation(Vector(0, 0, 1), {0 if attached else 10 * factor}))"
        yield "move", f"{it}.{placement} = {it}.{placement}.multiply({step})"
    if o.TypeId == "Part::Feature" and o.Shape.Solids:
        yield "import", f"s = Part.makeSphere({5 * factor}); s.Placement = {it}.Placement; {it}.Shape = s"
    if not o.InList and not getattr(o, "Group", None) and hasattr(o, "Shape"):
        yield "delete", f"doc.removeObject({o.Name!r})"
    if o.TypeId == "PartDesign::Body" and o.Tip and o.Shape.Solids:
        size = o.Shape.BoundBox.DiagonalLength * factor
        edge = chance.randint(1, len(o.Tip.Shape.Edges))
        yield "append", f"add_fillet({it}, 'Edge{edge}', {size / 300})"
        yield "append", f"f = {it}.newObject('PartDesign::SubtractiveSphere', 'Sphere'); f.Radius = {size / 20}"


def additions(chance):
    size = round(chance.uniform(2, 20), 3)
    yield "add", f"doc.addObject('Part::Box', 'Box').Length = {size}"
    yield "add", f"add_pin(doc, {10 * size}, 2, {size})"


def pair(doc, chance):
    """Return two edits of different objects. Each kind of edit is as likely as another."""
    edits, taken = [], None
    for _ in range(2):
        by_kind = {}
        for o in doc.Objects:
            for kind, code in changes(o, chance) if o.Name != taken else ():
                by_kind.setdefault(kind, []).append((o.Name, code))
        for kind, code in additions(chance):
            by_kind.setdefault(kind, []).append((None, code))
        taken, code = chance.choice(by_kind[chance.choice(sorted(by_kind))])
        edits.append(code)
    return edits
