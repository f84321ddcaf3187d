"""What the user can ask for, in the menu and in the panel, and when."""

from __future__ import annotations

from typing import Any, Callable

import FreeCAD as App
import FreeCADGui as Gui

from . import history, people, places, widgets
from .conflicts import Conflicts
from .controller import Controller
from .document import Document
from .menu import Menu
from .panel import Command
from .projects import OpenProject, ShareFile, share_parts
from .signin import SignIn

MENU = (
    ("OpenProject", "ShareFile"),
    ("Commit", "Release", "History", "TakeLatest"),
    ("GoPrivate", "Share", "Drop", "SaveAsPart", "Settle"),
    ("LockBody", "LockFile", "Unlock"),
    ("Panel", "SignIn"),
)


class Commands:
    def __init__(self, controller: Controller) -> None:
        self._controller = controller
        self._conflicts: dict[Document, Conflicts] = {}
        controller.panel.commands = self._all()
        controller.watchers.append(self._follow_conflicts)
        self._menu = Menu(controller.panel.commands, MENU)

    def _all(self) -> dict[str, Command]:
        controller, on_document = self._controller, self._on_document
        return {
            "SignIn": Command(
                "Sign in…",
                "Connect FreeCAD to your team's server",
                lambda: SignIn(controller.agent, controller.state["server"]),
                lambda: bool(controller.state),
            ),
            "OpenProject": Command(
                "Open a project…",
                "Fetch a project's files, and open one",
                lambda: OpenProject(controller),
                self._is_signed_in,
            ),
            "ShareFile": Command(
                "Share this file…",
                "Put this file into a project, or begin one with it",
                lambda: ShareFile(controller, App.ActiveDocument),
                self._can_share_file,
            ),
            "ShareParts": on_document(
                "Share its parts",
                "Share the new files that this assembly links to",
                lambda document: share_parts(controller, document),
                self._has_unshared_parts,
            ),
            "Commit": on_document("Commit…", "Make a numbered revision, with a comment", history.Commit),
            "Release": on_document("Release…", "Release the file as it is now", history.release),
            "History": on_document("History…", "See who changed what, and go back", history.History),
            "GoPrivate": on_document(
                "Work in private",
                "Keep your edits to yourself for now",
                lambda document: document.set_private(True),
                lambda document: not document.about["private"],
            ),
            "SaveAsPart": on_document(
                "Save as a new part…",
                "Make a new part of your changes that are not shared",
                lambda document: ShareFile(controller, document.doc, copy_of=document),
                _has_own_changes,
            ),
            "Share": on_document(
                "Share",
                "Share your private changes, and go live",
                lambda document: document.set_private(False),
                lambda document: document.about["private"],
            ),
            "Drop": on_document("Drop", "Give up your changes that are not shared", _drop, _has_own_changes),
            "Settle": on_document(
                "Show the conflict",
                "Choose between your change and a colleague's",
                lambda document: self._conflicts[document].open(),
                lambda document: document in self._conflicts,
            ),
            "TakeLatest": on_document(
                "Take the latest work",
                "Bring in colleagues' changes that are not released yet",
                lambda document: document.catch_up(lambda: None),
                _lacks_unreleased_work,
            ),
            "TakeBack": on_document(
                "Take my change back", "", lambda document, broken: document.send("take_back", session=broken)
            ),
            "LockBody": on_document(
                "Lock this body",
                "Keep others out of the selected or active body until you unlock it",
                lambda document: document.locks.lock_body(_body(document.doc)),
                self._can_lock_body,
            ),
            "LockFile": on_document(
                "Lock this file",
                "Keep others out of the whole file until you unlock it",
                lambda document: document.locks.lock_file(),
                self._can_lock,
            ),
            "Unlock": on_document(
                "Unlock",
                "Give up what you have locked",
                lambda document: document.locks.unlock(),
                lambda document: document.locks.chosen,
            ),
            "Panel": Command("Show the panel", "Show who is where", controller.panel.show, lambda: True),
        }

    def _on_document(
        self, title: str, tip: str, run: Callable[..., object], when: Callable[[Document], object] = bool
    ) -> Command:
        """Return a command for the active document, if that is shared."""

        def is_possible() -> bool:
            document = self._controller.active()
            return bool(document and document.tracked and document.about and when(document))

        def run_on_active(*args: Any) -> None:
            if is_possible():
                run(self._controller.active(), *args)
                self._controller.wake()

        return Command(title, tip, run_on_active, is_possible)

    def _is_signed_in(self) -> bool:
        return bool(self._controller.state) and not self._controller.state["signed_out"]

    def _can_share_file(self) -> bool:
        document = self._controller.active()
        return self._is_signed_in() and bool(App.ActiveDocument) and not (document and not document.problem)

    def _has_unshared_parts(self, document: Document) -> bool:
        parts = [self._controller.documents.get(part.Name) for part in people.parts_of(document.doc)]
        return any(part and part.problem for part in parts)

    def _can_lock(self, document: Document) -> bool:
        return bool(self._controller.state.get("online")) and all(place.object for place in document.locks.chosen)

    def _can_lock_body(self, document: Document) -> bool:
        body = _body(document.doc) if self._can_lock(document) else None
        return bool(body) and places.place_of(body) not in document.locks.chosen

    def _follow_conflicts(self) -> None:
        controller = self._controller
        troubled = [document for document in controller.documents.values() if document.about.get("conflicts")]
        for document in self._conflicts.keys() - troubled:
            self._conflicts.pop(document).close()
        for document in troubled:
            if document not in self._conflicts:
                self._conflicts[document] = Conflicts(
                    document, lambda dark: people.colours(controller.state, dark), controller.state["user"]
                )
            self._conflicts[document].follow()


def _has_own_changes(document: Document) -> bool:
    return bool(document.about["unshared"] or document.unsaved)


def _lacks_unreleased_work(document: Document) -> bool:
    return bool(document.about["behind"]) and not (document.about["follows"] or document.about["stuck"])


def _drop(document: Document) -> None:
    text = f"Drop your changes to {document.doc.Label} that are not shared? It goes back to what your colleagues have."
    widgets.ask("Drop changes", text, "Drop my changes", document.drop)


def _body(doc: Any) -> Any:
    """Return the body of what is selected, or else the active one, or else the only one."""
    names = [name for obj in Gui.Selection.getSelection(doc.Name)[:1] for name in (obj.Name, *places.around(obj))]
    for name in [*names, places.active(doc).get("pdbody", "")]:
        if name and (obj := doc.getObject(name)) and obj.isDerivedFrom("PartDesign::Body"):
            return obj
    bodies = [obj for obj in doc.Objects if obj.TypeId == "PartDesign::Body"]
    return bodies[0] if len(bodies) == 1 else None
