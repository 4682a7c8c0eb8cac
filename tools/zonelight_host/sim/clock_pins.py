"""PIO0's pins: the clocks that it drives, and the video that it reads."""

import math
from collections.abc import Callable, Mapping

from zonelight_host.sim.edge_record import Train
from zonelight_host.sim.pio_pins import Pins, Rhythm
from zonelight_host.sim.video_signal import Signal


class ClockPins(Pins):
    """Gives `sink` the edges on each of `wires`, which names the GPIO that reach the chips.

    `levels` has a bit for each GPIO. An input that is not one of `inputs` reads as pulled up.
    """

    def __init__(self, inputs: Mapping[int, Signal], sink: Callable[[str, Train], None]) -> None:
        self.inputs = inputs
        self.wires: dict[int, str] = {}
        self.levels = 0
        self._sink = sink

    def set_pin(self, at_ns: float, gpio: int, high: bool) -> None:
        if self.levels >> gpio & 1 != high:
            self.levels ^= 1 << gpio
            if gpio in self.wires:
                self._sink(self.wires[gpio], Train(at_ns, high))

    def pulses(
        self, at_ns: float, gpio: int, high: bool, period_ns: float, width_ns: float, count: int
    ) -> None:
        if self.levels >> gpio & 1 == high:
            self.set_pin(at_ns + width_ns, gpio, not high)
            at_ns, count = at_ns + period_ns, count - 1
        if count and gpio in self.wires:
            self._sink(self.wires[gpio], Train(at_ns, high, period_ns, width_ns, count))

    def sample(self, at_ns: float, gpio: int) -> bool:
        return gpio not in self.inputs or self.inputs[gpio].at(at_ns)[0]

    def next_change_ns(self, at_ns: float, gpio: int) -> float:
        return self.inputs[gpio].at(at_ns)[1] if gpio in self.inputs else math.inf

    def rhythm(self, at_ns: float, gpio: int) -> Rhythm | None:
        return self.inputs[gpio].rhythm(at_ns) if gpio in self.inputs else None
