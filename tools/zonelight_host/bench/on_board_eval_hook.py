"""Adds an `evaluate` command to the shipped firmware, by replacing the settings' store.

The store is imported at the command `forget`, so until then the board runs only what it ships with.
"""

import gc

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from zonelight.core.context import Context
    from zonelight.interfaces import Config


class Store:
    def __init__(self, context: "Context", _medium: object) -> None:
        self._context = context

    def forget(self) -> "Config":
        """Returns the free heap, and how many chips have yet to take their phases."""
        self._context.handlers["evaluate"] = self._evaluate
        modes: Any = self._context.reporters.get("modes")
        waiting = modes and modes()["chips_waiting"]
        gc.collect()
        return {"free": gc.mem_free(), "waiting": waiting}

    def describe(self) -> "Config":
        return {"state": "none"}

    def _evaluate(self, request: "Config") -> "Config":
        names = __import__("on_board").__dict__
        return {"value": eval(request["expression"], names, {"controller": self._context})}
