"""Finds the program `interlock`, and the login that it is to use."""

from __future__ import annotations

import os
import shutil
from pathlib import Path

# A program that is started from the desktop often has less on its PATH than a terminal has.
USUAL_PLACES = (
    "~/.local/bin",
    "~/bin",
    "~/go/bin",
    "/usr/local/bin",
    "/usr/bin",
    "/opt/homebrew/bin",
    "/run/host/usr/local/bin",  # the machine's own, as Flatpak shows them
    "/run/host/usr/bin",
    "$LOCALAPPDATA/Programs/Interlock",
    "$PROGRAMFILES/Interlock",
)
MISSING = "The program interlock was not found. Put it in the add-on's folder, or on the PATH."


def _recorded(name: str) -> str:
    """Return what `interlock freecad install` has noted, which the add-on's zip lacks."""
    note = Path(__file__).with_name(name)
    return note.read_text(encoding="utf-8").strip() if note.exists() else ""


def find() -> str:
    """Return the program's path, or "" if there is none."""
    if os.path.isfile(recorded := _recorded("binary.txt")):
        return recorded
    usual = [os.path.expandvars(os.path.expanduser(place)) for place in USUAL_PLACES]
    name = "interlock.exe" if os.name == "nt" else "interlock"
    # Only whole paths: the current directory may be a project's, with anything in it.
    places = [place for place in [str(Path(__file__).parents[1]), *os.get_exec_path(), *usual] if os.path.isabs(place)]
    return next(filter(None, (shutil.which(os.path.join(place, name)) for place in places)), "")


def choose_profile() -> None:
    """Have the program use the profile that was set up for a sandbox, whose own idea of the home differs."""
    if profile := _recorded("profile.txt"):
        os.environ.setdefault("INTERLOCK_HOME", profile)
