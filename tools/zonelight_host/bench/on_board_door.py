"""The benchmark's way into the shipped firmware. It takes the place of the bring-up tools.

Those are imported at their first command, so until then the board runs only what it ships with.
"""

import gc

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from zonelight.controller import Controller
    from zonelight.interfaces import Config


class BringUp:
    def __init__(self, controller: "Controller", _board: object, _port: object) -> None:
        self._controller = controller
        self.service: Any = self

    def run(self, _name: str, request: "Config") -> "Config":
        if self in self._controller.tasks:  # type: ignore[comparison-overlap]
            self._controller.tasks.remove(self.service)
        if "expression" not in request:
            gc.collect()
            return {"value": gc.mem_free()}
        names = __import__("on_board").__dict__
        return {"value": eval(request["expression"], names, {"controller": self._controller})}
