"""The dialogs that open a project, and that share a file in one."""

from __future__ import annotations

import os
from typing import Any, Callable

import FreeCAD as App
import FreeCADGui as Gui

from . import places, widgets
from .agent import Message
from .controller import SETTINGS, Controller
from .document import Document
from .qt import Widgets

EXTENSION = ".FCStd"


def _folders_home() -> str:
    """Return where a project's new folder is suggested: beside the last."""
    return str(App.ParamGet(SETTINGS).GetString("ProjectsFolder", os.path.join(os.path.expanduser("~"), "Interlock")))


def _is_within(path: str, folder: str) -> bool:
    return os.path.normcase(os.path.realpath(path)).startswith(os.path.normcase(os.path.realpath(folder)) + os.sep)


def _is_same(path: str, other: str) -> bool:
    return os.path.exists(path) and os.path.exists(other) and os.path.samefile(path, other)


def _open_document(path: str) -> None:
    name = App.openDocument(path).Name
    Gui.getMainWindow().setActiveWindow(Gui.getDocument(name).ActiveView)


class _ProjectDialog(widgets.Dialog):
    """Has the user choose a project, and its folder on this computer."""

    def __init__(self, title: str, controller: Controller, go: str) -> None:
        super().__init__(title, 520)
        self._controller = controller
        self._projects: list[Message] = []
        self._project = Widgets.QComboBox()
        self._project.setAccessibleName("Project")
        self._project.currentIndexChanged.connect(lambda _index: self._chosen())
        self._folder = widgets.field("Folder", "", "")
        self._browse = widgets.button("Choose…", self._choose_folder)
        self._go = self.add_button(go, self._proceed, default=True)
        self._go.setEnabled(False)
        self.add_button("Cancel", self.close)

    def _list(self, path: str = "") -> None:
        def listed(reply: Message) -> None:
            if not self.failed(reply):
                self._projects = self._offered(reply.get("projects", []))
                self.say("" if self._projects else "There is no project yet. Share a file to begin one.")
                self._project.addItems([_title(project) for project in self._projects])
                self._go.setEnabled(bool(self._projects))

        self.say("Asking the server…")
        self.show()
        self._controller.agent.send("projects", self.if_open(listed), path=path)

    def _offered(self, projects: list[Message]) -> list[Message]:
        return [project for project in projects if project["tag"]]

    def _current(self) -> Message:
        return self._projects[self._project.currentIndex()]

    def _dir(self) -> str:
        return os.path.expanduser(self._folder.text().strip())

    def _chosen(self) -> None:
        project = self._current()
        self._folder.setText(project["dir"] or os.path.join(_folders_home(), project["name"]))

    def _choose_folder(self) -> None:
        if picked := Widgets.QFileDialog.getExistingDirectory(self.window, "The project's folder", _folders_home()):
            self._folder.setText(os.path.normpath(picked))

    def _proceed(self) -> None:
        raise NotImplementedError

    def _work(self, doing: str, op: str, then: Callable[[Message], None], **fields: Any) -> None:
        """Have the agent do something, while the dialog takes no input."""

        def done(reply: Message) -> None:
            if self.is_open:
                self._enable(True)
                self.say("")
            if not self.failed(reply):
                then(reply)
            elif not self.is_open:
                self._controller.panel.tell(reply["error"], urgent=True)

        self._enable(False)
        self.say(doing)
        self._controller.agent.send(op, done, **fields)

    def _enable(self, enabled: bool) -> None:
        for widget in (self._go, self._project, self._browse, *self.window.findChildren(Widgets.QLineEdit)):
            widget.setEnabled(enabled)

    def _fetch(self, tag: str, then: Callable[[Message], None], **how: Any) -> None:
        folder, is_first = self._dir(), not self._current()["dir"]

        def fetched(reply: Message) -> None:
            if is_first:
                App.ParamGet(SETTINGS).SetString("ProjectsFolder", os.path.dirname(os.path.normpath(folder)))
            if self.is_open:
                then(reply)

        self._work(f"Fetching {tag}. You can work meanwhile.", "open_project", fetched, project=tag, dir=folder, **how)


def _title(project: Message) -> str:
    if project.get("new"):
        return "A new project"
    return str(project["tag"] or f"The folder {os.path.basename(project['dir'])}")


class OpenProject(_ProjectDialog):
    def __init__(self, controller: Controller) -> None:
        super().__init__("Open a project", controller, "Next")
        self._releases = Widgets.QCheckBox("Fetch only released revisions")
        self._find = widgets.field("Find", "", "Find a file")
        self._find.textChanged.connect(self._filter)
        self._files = Widgets.QListWidget()
        self._files.itemDoubleClicked.connect(lambda _item: self._proceed())
        self._folder.textChanged.connect(lambda _text: self._show_files([]))
        self.body.addLayout(widgets.form(self._project, (self._folder, self._browse)))
        for widget in (self._releases, self._find, self._files):
            self.body.addWidget(widget)
            widget.hide()
        self._list()

    def _chosen(self) -> None:
        super()._chosen()
        self._releases.setChecked(False)
        self._show_files([])

    def _show_files(self, files: list[str]) -> None:
        self._files.clear()
        self._files.addItems(files)
        self._files.setCurrentRow(0)
        self._find.clear()
        self._files.setVisible(bool(files))
        self._find.setVisible(len(files) > 10)
        self._releases.setVisible(bool(self._projects) and not files and self._dir() != self._current()["dir"])
        self._go.setText("Open" if files else "Next")
        self.fit()

    def _filter(self, text: str) -> None:
        items = [self._files.item(row) for row in range(self._files.count())]
        for item in items:
            item.setHidden(text.lower() not in item.text().lower())
        self._files.setCurrentRow(next((row for row, item in enumerate(items) if not item.isHidden()), -1))

    def _proceed(self) -> None:
        if not self._files.count():
            releases = self._releases.isVisible() and self._releases.isChecked()
            self._fetch(self._current()["tag"], self._fetched, policy="latest_released" if releases else "")
        elif item := self._files.currentItem():
            try:
                _open_document(os.path.normpath(os.path.join(self._dir(), item.text())))
            except Exception as error:  # FreeCAD raises several kinds
                self.say(f"FreeCAD cannot open it: {error}", "bad")
                return
            self.close()

    def _fetched(self, reply: Message) -> None:
        self._show_files(reply.get("files", []))
        if not reply.get("files"):
            self.say("The project has no FreeCAD files for this folder yet.")


class ShareFile(_ProjectDialog):
    """Shares a document that is in no project; or a copy of one that is, which then gives up its own changes."""

    def __init__(self, controller: Controller, doc: Any, copy_of: Document | None = None) -> None:
        super().__init__("Save as a new part" if copy_of else "Share this file", controller, "Save and share")
        self._doc, self._path, self._copy_of = doc, doc.FileName, copy_of
        self._copy = ""  # that has been saved, and may be saved again
        self._tag = widgets.field("Project name", "", "")
        self._tag.textChanged.connect(lambda tag: self._folder.setText(os.path.join(_folders_home(), tag.strip())))
        self._file = widgets.field("File name", doc.Label + (" variant" if copy_of else ""), "")
        if copy_of:
            text = f"Your changes become a new part, and {doc.Label} goes back to what your colleagues have."
        else:
            text = "It is saved in the project's folder. From then on, each edit is shared as you finish it."
        self.body.addWidget(widgets.label(text))
        self._form = widgets.form(self._project, self._tag, (self._folder, self._browse), self._file)
        self.body.addLayout(self._form)
        self._show_tag(False)
        self._list(self._path)

    def _offered(self, projects: list[Message]) -> list[Message]:
        if self._path and projects and projects[0]["here"] and _is_within(self._path, projects[0]["dir"]):
            beside = os.path.splitext(os.path.relpath(os.path.realpath(self._path), projects[0]["dir"]))[0]
            self._file.setText(beside + (" variant" if self._copy_of else ""))
        return [*projects, {"new": True, "tag": "", "name": "", "dir": "", "here": False}]

    def _chosen(self) -> None:
        super()._chosen()
        self._tag.clear()
        self._show_tag(bool(self._current().get("new")))

    def _show_tag(self, shown: bool) -> None:
        self._tag.setVisible(shown)
        self._form.labelForField(self._tag).setVisible(shown)

    def _target(self) -> str:
        target = os.path.normpath(os.path.join(self._dir(), self._file.text().strip()))
        if target.lower().endswith(EXTENSION.lower()):
            return target
        as_named = target + os.path.splitext(self._path)[1]  # its extension may be in any letter case
        return as_named if _is_same(as_named, self._path) else target + EXTENSION

    def _proceed(self) -> None:
        project = self._current()
        if not self._file.text().strip() or not _is_within(self._target(), self._dir()):
            self.say("The file needs a name, within the project's folder.", "bad")
        elif project["here"] and self._dir() == project["dir"]:
            self._save()
        else:
            tag = project["tag"] or self._tag.text().strip()
            self._fetch(tag, lambda _reply: self._save(), new=bool(project.get("new")))

    def _save(self) -> None:
        target, doc = self._target(), next((doc for doc in App.listDocuments().values() if doc is self._doc), None)
        own = self._copy if self._copy_of else doc.FileName if doc else ""
        if not doc:
            self.say("The document has been closed.", "bad")
        elif os.path.lexists(target) and not _is_same(target, own):
            self.say("The project's folder has a file of that name already.", "bad")
        elif places.is_occupied():
            self.say("Finish the sketch or dialog that you are in, and try again.", "bad")
        else:
            try:
                self._write(doc, target)
            except Exception as error:  # FreeCAD raises several kinds
                self.say(f"It could not be saved: {error}", "bad")
                return
            self._controller.look()  # so that the agent hears of the new path before it is shared
            changes = self._copy_of.snapshots.changes if self._copy_of else 0
            self._work("Sharing…", "share", lambda reply: self._shared(target, changes, reply), path=target)

    def _write(self, doc: Any, target: str) -> None:
        os.makedirs(os.path.dirname(target), exist_ok=True)
        if self._copy_of:
            doc.saveCopy(target)
            self._copy = target
        elif _is_same(target, doc.FileName):
            doc.save()
        else:
            doc.saveAs(target)

    def _shared(self, target: str, changes: int, reply: Message) -> None:
        self.close()
        _follow_shared(self._controller, reply.get("files") or [target])
        if self._copy_of:
            if self._copy_of.snapshots.changes == changes:  # or there is newer work, which the new part lacks
                self._copy_of.drop()
            _open_document(target)


def share_parts(controller: Controller, assembly: Document) -> None:
    """Share the new files in its folder that an assembly links to."""

    def shared(reply: Message) -> None:
        if "error" in reply:
            controller.panel.tell(reply["error"], urgent=True)
        _follow_shared(controller, reply.get("files", []))

    assembly.after_saving(lambda: assembly.send("share", shared))


def _follow_shared(controller: Controller, paths: list[str]) -> None:
    if names := [os.path.splitext(os.path.basename(path))[0] for path in paths]:
        controller.panel.tell(f"{widgets.listed(names)} {'is' if len(names) == 1 else 'are'} now shared.")
    for document in controller.documents.values():
        if document.problem:
            document.track()
