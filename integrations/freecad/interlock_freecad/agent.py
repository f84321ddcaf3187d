"""The connection to `interlock agent`: lines of JSON over a child process's pipes."""

from __future__ import annotations

import itertools
import json
from typing import Any, Callable, Dict

from . import binary
from .qt import QtCore

Message = Dict[str, Any]
Handler = Callable[[Message], None]

RESTART_MS = 5000


class Agent:
    """Sends requests and hands back replies, all from Qt's event loop. It restarts a dead agent."""

    def __init__(self, on_message: Handler, on_start: Callable[[], None], on_stop: Callable[[str], None]) -> None:
        self._on_message, self._on_stop = on_message, on_stop
        self._ids = itertools.count(1)
        self._waiting: dict[int, Handler] = {}
        self._closing = self._restarting = False
        self._process = QtCore.QProcess()
        self._process.started.connect(on_start)
        self._process.readyReadStandardOutput.connect(self._read)
        self._process.stateChanged.connect(self._state_changed)
        self._start()

    def send(self, op: str, then: Handler | None = None, **fields: Any) -> None:
        request_id = next(self._ids)
        if then:
            self._waiting[request_id] = then
        if self._process.state() == QtCore.QProcess.Running:
            self._process.write(json.dumps({"id": request_id, "op": op, **fields}).encode() + b"\n")
        else:
            self._dispatch({"id": request_id, "error": "Interlock is not running."})

    def close(self) -> None:
        """Give the agent a moment to let go of its locks. What it cannot send stays queued."""
        self._closing = True
        self._process.closeWriteChannel()
        self._process.waitForFinished(4000)

    def _start(self) -> None:
        if not self._closing:
            binary.choose_profile()
            self._process.start(binary.find() or "interlock", ["agent"])

    def _read(self) -> None:
        while self._process.canReadLine():
            self._dispatch(json.loads(self._process.readLine().data()))

    def _dispatch(self, message: Message) -> None:
        self._restarting |= message.get("restarting", False)
        self._waiting.pop(message.get("id", 0), self._on_message)(message)

    def _state_changed(self, state: Any) -> None:
        if state != QtCore.QProcess.NotRunning or self._closing:
            return
        said = self._process.readAllStandardError().data().decode(errors="replace").strip()
        why = said or (f"{path} cannot be run, or has stopped." if (path := binary.find()) else binary.MISSING)
        self._read()
        planned, self._restarting = self._restarting, False  # as after signing in
        self._on_stop("" if planned else why)
        for request_id in list(self._waiting):
            self._dispatch({"id": request_id, "error": "Interlock has stopped."})
        QtCore.QTimer.singleShot(0 if planned else RESTART_MS, self._start)
