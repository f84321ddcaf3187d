"""Changes an open document in place, by the steps that the agent has worked out."""

from __future__ import annotations

from typing import Any


def apply(doc: Any, plan: dict[str, Any], target: str) -> None:
    """Carry out a plan, outside any transaction. The caller recomputes."""
    if plan["steps"]:
        raise NotImplementedError(f"{doc.Label} cannot be changed into {target}")
