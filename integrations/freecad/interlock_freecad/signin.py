"""The dialog that signs the user in, through the browser or with a token."""

from __future__ import annotations

import ipaddress
from urllib.parse import urlsplit

from . import widgets
from .agent import Agent, Message
from .qt import QtCore, QtGui, Widgets

ASK_EVERY_MS = 1000
MOST_ASKED = 600


def open_in_browser(link: str) -> None:
    QtGui.QDesktopServices.openUrl(QtCore.QUrl(link))


def addresses(typed: str) -> list[str]:
    """Return the addresses to try, in turn. Unasked, a token goes unencrypted only to this computer."""
    if "://" in typed:
        return [typed]
    try:
        host = urlsplit(f"//{typed}").hostname or ""
        is_here = host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        is_here = False
    return [f"https://{typed}", f"http://{typed}"] if is_here else [f"https://{typed}"]


class SignIn(widgets.Dialog):
    def __init__(self, agent: Agent, server: str) -> None:
        super().__init__("Sign in to Interlock")
        self._agent = agent
        self._attempt = 0  # an answer to an earlier one is ignored
        self._server = widgets.field("Server", server, "https://interlock.example.com")
        self._token = widgets.field("Token", "", "Only if you were given one")
        self._token.setEchoMode(Widgets.QLineEdit.Password)
        self._link = ""
        self._typed = ""
        self.body.addWidget(widgets.label("Give the address of your team's server. Your browser does the rest."))
        self.body.addLayout(widgets.form(self._server, self._token))
        self._copy = self.add_button("Copy the link", lambda: Widgets.QApplication.clipboard().setText(self._link))
        self._copy.setToolTip("For a browser that has not opened by itself")
        self._copy.hide()
        self.add_button("Sign in", self._begin, default=True)
        self.add_button("Cancel", self.close)
        self.show()

    def _begin(self) -> None:
        url, token = self._server.text().strip().rstrip("/"), self._token.text().strip()
        if not url:
            self.say("The server's address is missing. Your admin has it.", "bad")
            return
        self._typed = url
        self._attempt += 1
        self._copy.hide()
        self.say("Asking the server…")
        self._reach(self._attempt, addresses(url), token)

    def _reach(self, attempt: int, urls: list[str], token: str) -> None:
        def answered(reply: Message) -> None:
            if attempt != self._attempt:
                return
            if reply.get("outage") and urls[1:]:
                self._reach(attempt, urls[1:], token)
            elif reply.get("outage"):
                self._unreachable()
            elif token:
                self._finish(reply)
            elif not self.failed(reply):
                self._invited(attempt, urls[0], reply)

        self._agent.send("sign_in" if token else "begin_sign_in", self.if_open(answered), url=urls[0], token=token)

    def _unreachable(self) -> None:
        tried = addresses(self._typed)
        text = f"The server cannot be reached at {' or '.join(tried)}."
        if tried == [f"https://{self._typed}"]:
            text += " If its address begins with http://, type that too."
        self.say(text, "bad")

    def _finish(self, reply: Message) -> None:
        if reply.get("code") == "unauthorized":
            self.say("The server does not accept that token.", "bad")
        elif not self.failed(reply):
            self.close()

    def _invited(self, attempt: int, url: str, reply: Message) -> None:
        invitation = reply["invitation"]
        self._link = invitation["link"]
        self._copy.show()
        self.say(f"Check that your browser shows the code {invitation['code']}, and press Connect.", "good")
        open_in_browser(self._link)
        self._try(attempt, url, invitation["token"], MOST_ASKED)

    def _try(self, attempt: int, url: str, token: str, more: int) -> None:
        def answered(reply: Message) -> None:
            refused = reply.get("code") == "unauthorized"
            if attempt != self._attempt:
                return
            if more and (refused or reply.get("outage")):
                QtCore.QTimer.singleShot(ASK_EVERY_MS, lambda: self._try(attempt, url, token, more - 1))
            elif refused:
                self.say("Nobody signed in within ten minutes.", "bad")
            else:
                self._finish(reply)

        if self.is_open and attempt == self._attempt:
            self._agent.send("sign_in", self.if_open(answered), url=url, token=token)
