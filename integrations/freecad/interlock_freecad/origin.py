"""A document's origin: which file of the server's it was made from.

It is kept in the document, so that it travels into recovery files, backups and copies.
The agent says what it is, and the nonce here makes each saved state's its own.
"""

from __future__ import annotations

import hashlib
import secrets
from typing import Any

KEY = "Interlock.origin"


def origin_of(doc: Any) -> str:
    return str(doc.Meta.get(KEY, ""))


def set_origin(doc: Any, origin: str) -> None:
    if origin:
        doc.Meta = {**doc.Meta, KEY: f"{origin} {secrets.token_hex(8)}"}


def hash_of(path: str) -> str:
    """Return a file's SHA-256, or "" if it cannot be read."""
    digest = hashlib.sha256()
    try:
        with open(path, "rb") as file:
            while piece := file.read(1 << 20):
                digest.update(piece)
    except OSError:
        return ""
    return digest.hexdigest()
