"""Who is where, and in which colour."""

from __future__ import annotations

from typing import Any, Iterable, NamedTuple

from .agent import Message

# The console's, for a light theme and for a dark one.
COLOURS = (
    ("#1f5ad6", "#7fabff"),
    ("#0b7a6d", "#45d0bd"),
    ("#7a3fd1", "#bd9bff"),
    ("#b92f7c", "#ff8fc7"),
    ("#4a7a0e", "#a3d65c"),
    ("#0a6f99", "#62c8f0"),
    ("#7d5f3c", "#d4b48c"),
    ("#4f5b75", "#aab6d1"),
)


class Visit(NamedTuple):
    """A person at an object of a document, or without one at all of it."""

    user: str
    object: str
    session: Message | None  # their lock; without one they are only present


def visits(about: Message) -> list[Visit]:
    """Return the locks on a document, and then who else is in it. A lock on the whole file counts once."""
    found: dict[tuple[str, str], Visit] = {}
    for session in about.get("sessions") or []:
        visit = Visit(session["user"], session["object_id"] or "", session)
        if visit[:2] not in found or session["handoff_requested_by"]:
            found[visit[:2]] = visit
    editing = {user for user, _ in found}
    for present in about.get("present") or []:
        for name in present.get("objects") or ([] if present["user"] in editing else [""]):
            found.setdefault((present["user"], name), Visit(present["user"], name, None))
    return list(found.values())


def colours(state: Message, dark: bool) -> dict[str, str]:
    """Give each person the colour of their name, as the console does, unless another here has it."""
    users = {visit.user for about in state.get("documents", {}).values() for visit in visits(about)}
    me = state.get("user", "")
    return _distinct([*sorted(users - {me}), me], dark)


def _distinct(users: Iterable[str], dark: bool) -> dict[str, str]:
    given: dict[str, int] = {}
    for user in users:
        index = _fnv(user) % len(COLOURS)
        while len(given) < len(COLOURS) and index in given.values():
            index = (index + 1) % len(COLOURS)
        given[user] = index
    return {user: COLOURS[index][dark] for user, index in given.items()}


def colour_of(user: str, known: dict[str, str], dark: bool) -> str:
    return known.get(user) or _distinct([user], dark)[user]


def _fnv(text: str) -> int:
    value = 0x811C9DC5
    for byte in text.encode(errors="replace"):
        value = (value ^ byte) * 0x01000193 & 0xFFFFFFFF
    return value


def parts_of(doc: Any) -> list[Any]:
    """Return the open documents that one links to, also through others."""
    found, names = [doc], {doc.Name}
    for each in found:
        for other in each.OutList:
            if other.Name not in names:
                names.add(other.Name)
                found.append(other)
    return found[1:]


def others(state: Message, path: str) -> list[Visit]:
    """Return the colleagues in a document. Without the server, nothing is known of them."""
    about = state["documents"].get(path, {}) if state.get("online") else {}
    return [visit for visit in visits(about) if visit.user != state["user"]]


def in_parts(state: Message, doc: Any) -> list[tuple[Any, Visit]]:
    """Return the colleagues in an assembly's parts, but not those who have a part open only as one of the assembly."""
    here = {visit.user for visit in others(state, doc.FileName)}
    found = [(part, visit) for part in parts_of(doc) for visit in others(state, part.FileName)]
    return [(part, visit) for part, visit in found if visit.session or visit.object or visit.user not in here]
