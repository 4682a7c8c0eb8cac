"""From the levels that the host asked for to the levels that the chips get.

In order: temporal filter, global brightness, per-zone gain, power limit. Each output then
applies its zone-to-channel map and scales to its chips' counts.
"""

from array import array

from zonelight.kernels import ONE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from zonelight.interfaces import Config, Kernels, Words


def _factor(share: float) -> int:
    return int(share * ONE + 0.5)


class Pipeline:
    """Write levels into `target`, call `run`, and read `levels`."""

    def __init__(self, kernels: "Kernels", gains: "Sequence[int]", settings: "Config") -> None:
        self.count = len(gains)
        self.target: Words = array("H", bytes(2 * self.count))
        self.levels: Words = array("H", self.target)
        self._shown: Words = array("H", self.target)
        self._eased: Words = array("H", self.target)
        self._gains: Words = array("H", gains)
        self._factors: Words = array("H", gains)
        self._shade = kernels.shade
        self._attenuate = kernels.attenuate
        self._shares: dict[str, float] = {}
        self.apply(settings)

    def dim(self, cause: str, share: float) -> None:
        """Scale all light by `share`, on top of the brightness and of what other causes ask."""
        self._shares[cause] = share
        self.apply(self._settings)

    def apply(self, settings: "Config") -> None:
        self._settings = settings
        brightness = settings["brightness"]
        for share in self._shares.values():
            brightness *= share
        self._rise = _factor(settings["rise"])
        self._fall = _factor(settings["fall"])
        # Brightness and gain are both factors, so a frame needs only their product.
        self._factors[:] = self._gains
        self._attenuate(self.count, self._factors, _factor(brightness))
        self._budget = self.count * int(settings["power_limit"] * 65535)
        # Sums are cut to 16 bits before they are divided, to stay within a small integer.
        self._shift = 0
        while self._budget >> self._shift > 0xFFFF:
            self._shift += 1
        self._scaled_budget = (self._budget >> self._shift) * ONE

    def settled(self) -> bool:
        """Whether the filter has brought every zone to its target."""
        return self._eased == self.target

    def run(self, last_run_was_shown: bool) -> None:
        """The filter moves on only from a frame that was shown, so it steps once a refresh."""
        if last_run_was_shown:
            self._shown, self._eased = self._eased, self._shown
        total = self._shade(
            self.count,
            self.target,
            self._shown,
            self._eased,
            self._factors,
            self.levels,
            self._rise,
            self._fall,
        )
        if total > self._budget:
            factor = self._scaled_budget // ((total >> self._shift) + 1)
            self._attenuate(self.count, self.levels, factor)
