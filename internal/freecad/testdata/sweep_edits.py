"""The edits that a user could make to an object, each as a line of Python that acts on o."""

import re

import FreeCAD as App
from FreeCAD import Vector as V

MOST_CHOICES = 3
FIRST_ITEMS = {"Float": 2.0, "Integer": 1, "String": "a", "Bool": True, "Vector": V(1, 2, 3)}


def material(name):
    import Materials

    return next(m for m in Materials.MaterialManager().Materials.values() if m.Name == name)


def defining(geometry):
    """Mark a piece of external geometry as a part of its sketch's outline."""
    import Sketcher

    facade = Sketcher.ExternalGeometryFacade(geometry)
    if facade.Ref:
        facade.setFlag("Defining", True)
    return facade.Geometry


def value_of(obj, name):
    try:
        return obj.getPropertyByName(name)
    except Exception:  # some kinds have no form in Python
        return None


def flags(obj, name):
    return {*obj.getEditorMode(name), *obj.getTypeOfProperty(name), *obj.getPropertyStatus(name)}


def is_saved(obj, name):
    return not name.startswith("_") and not flags(obj, name) & {"Transient", "NoPersist"}


def edits(obj):
    """Yield a property, an edit of it, and whether the property editor offers it."""
    for name in obj.PropertiesList:
        # A link's Placement and LinkPlacement are one value, of which one is saved.
        if name != "Visibility" and (is_saved(obj, name) or "Placement" in name):
            for value in values(obj, name):
                yield name, f"o.{name} = {value}", not flags(obj, name) & {"ReadOnly", "Hidden", "Immutable"}


def values(obj, name):
    kind, value = obj.getTypeIdOfProperty(name).split("::Property")[-1], value_of(obj, name)
    if kind == "Enumeration":
        others = [c for c in obj.getEnumerationsOfProperty(name) or [] if c != value and not c.startswith("?")]
        step = len(others) // MOST_CHOICES if len(others) > MOST_CHOICES else 1
        return [repr(c) for c in others[::step][: MOST_CHOICES if len(others) < 20 else 2]]
    if "Link" in kind:
        return links(name, kind, value)
    if kind == "Material" and hasattr(value, "UUID"):
        return ["material('Steel-Generic')"]
    if kind == "Color":
        return ["(0.25, 0.5, 0.75)"]
    if kind in ("File", "FileIncluded", "Path", "PythonObject", "UUID", "ExpressionEngine"):
        return []
    if kind == "Map":
        return [repr({**value, next(iter(value), "Key"): "7"})]
    if isinstance(value, (list, tuple)):
        first = FIRST_ITEMS.get(kind[: -len("List")])
        others = other(value[-1]) if value else other(first)
        return [f"[*o.{name}[:-1], {others[0]}]"] if others else []
    if isinstance(value, App.Placement):
        return [
            f"Placement({other(value.Base)[0]}, o.{name}.Rotation)",
            f"Placement(o.{name}.Base, Rotation(20, 10, 5))",
        ]
    return other(value)


def other(value):
    """Another value of the same kind, near enough that the object is likely to work with it."""
    value = getattr(value, "Value", value)
    if isinstance(value, bool):
        return [repr(not value)]
    if isinstance(value, int):
        return [repr(value + 1)]
    if isinstance(value, float):
        return [f"{value * 0.875 if abs(value) > 0.01 else 1.5:.6f}"]
    if isinstance(value, str):
        return [repr(value + "1")]
    if isinstance(value, App.Vector):
        return [f"V({value.x + 0.5:.4f}, {value.y + 0.25:.4f}, {value.z + 0.75:.4f})"]
    if isinstance(value, App.Placement):
        return ["Placement(V(1, 2, 3), Rotation(20, 10, 5))"]
    return ["Rotation(20, 10, 5)"] if isinstance(value, App.Rotation) else []


def links(name, kind, value):
    """Point a link at another object, or at the next face or edge, and take it away."""
    many = "List" in kind
    if not value:
        target = "(doc.Spare, ['Face1'])" if "Sub" in kind else "doc.Spare"
        return [f"[{target}]" if many else target]
    last = value[-1] if many else value
    target = "doc.Spare"
    if isinstance(last, tuple):
        elements = [last[1]] if isinstance(last[1], str) else list(last[1])
        moved = [re.sub(r"\d+$", lambda n: str(int(n[0]) - 1 or 2).lstrip("-"), e) for e in elements]
        target = f"(doc.{last[0].Name}, {moved})" if moved != elements else "(doc.Spare, ['Edge1'])"
    return [f"[*o.{name}[:-1], {target}]", f"o.{name}[:-1]"] if many else [target, "None"]
