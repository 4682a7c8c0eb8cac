"""From the levels that the host asked for to the levels that the chips get.

In order: temporal filter, global brightness, per-zone gain, power limit. Each output then
applies its zone-to-channel map and scales to its chips' counts.
"""

from array import array

from zonelight import kernels as k

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from zonelight.interfaces import Config, Kernels, Words


def _factor(share: float) -> int:
    return int(share * k.ONE + 0.5)


class Pipeline:
    """Write levels into `target`, call `run`, and read `levels`."""

    def __init__(self, kernels: "Kernels", gains: "Sequence[int]", settings: "Config") -> None:
        self.count = len(gains)
        self.target: Words = array("H", bytes(2 * self.count))
        self.levels: Words = array("H", self.target)
        self.moving = False
        self._shown: Words = array("H", self.target)
        self._eased: Words = array("H", self.target)
        self._gains: Words = array("H", gains)
        self._args: Words = array("i", [0] * k.SHADE_FIELDS)
        self._args[k.COUNT] = self.count
        self._shade = kernels.shade
        self._attenuate = kernels.attenuate
        self.apply(settings)

    def apply(self, settings: "Config") -> None:
        self._args[k.RISE] = _factor(settings["rise"])
        self._args[k.FALL] = _factor(settings["fall"])
        self._args[k.BRIGHTNESS] = _factor(settings["brightness"])
        self._budget = self.count * int(settings["power_limit"] * 65535)
        # Sums are cut to 16 bits before they are divided, to stay within a small integer.
        self._shift = 0
        while self._budget >> self._shift > 0xFFFF:
            self._shift += 1

    def run(self, last_run_was_shown: bool) -> None:
        """The filter moves on only from a frame that was shown, so it steps once a refresh."""
        if last_run_was_shown:
            self._shown, self._eased = self._eased, self._shown
        args = self._args
        total = self._shade(self.target, self._shown, self._eased, self._gains, self.levels, args)
        self.moving = args[k.MOVING] != 0
        if total > self._budget:
            shift = self._shift
            factor = (self._budget >> shift << 14) // ((total >> shift) + 1)
            self._attenuate(self.levels, self.count, factor)
