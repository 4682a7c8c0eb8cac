"""Zones that have no string: the working zones beside them make up their light."""

from array import array
from binascii import unhexlify

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from zonelight.controller import Controller
    from zonelight.interfaces import Config, Port, Words

_UNWIRED = const(0x10)


class Unwired:
    """The host plans a byte for each level, which is 0 if the level is wired.

    Otherwise it has 0x10, and a bit for each side that helps: left, right, above and below.
    """

    def __init__(self, controller: "Controller", port: "Port", config: "Config") -> None:
        kernels: Any = port.kernels
        kernels = __import__(kernels.__name__ + "_unwired", None, None, ("share_out",))
        self._share_out = kernels.share_out
        self._sides = bytearray(unhexlify(config["sides"]))
        self._table: Words = array("H", config["distances"] + config["shares"])
        controller.pipeline.use_unwired(self)

    def make_up(self, levels: "Words") -> int:
        """Returns the sum of what was added."""
        added: int = self._share_out(len(levels), self._sides, levels, self._table)
        return added

    def has(self, level: int) -> bool:
        return self._sides[level] >= _UNWIRED

    def set_helper(self, level: int, side: int, helps: bool) -> None:
        """Say whether the wired level on this side of `level` gives light.

        It does nothing unless `level` is an unwired one.
        """
        if level >= 0 and self.has(level):
            self._sides[level] = self._sides[level] & ~(1 << side) | int(helps) << side


attach = Unwired
