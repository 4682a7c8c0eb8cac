"""Decodes the fault that ends a calm without waiting for the main loop.

On I2C a push takes longer than a fault may wait, and a render or a USB read nearly as long. So the
bus is swept in FLTB's own interrupt, or between two writes of a push. Nothing here may allocate.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from typing import Any

    from zonelight.chips import Fault
    from zonelight.chipset import Chip
    from zonelight.frames import FrameBuffer
    from zonelight.interfaces import Push


class FaultCatcher:
    """It catches once each time that it is `armed`, which must be only while nothing else decodes.

    `on_catch` is called before the sweep, and `note` with the first chip that has a fault.
    `on_wait` is called in the interrupt instead if the main loop has the bus. A scan follows both.
    """

    def __init__(
        self,
        fltb: int,
        buses: "Sequence[tuple[Any, Sequence[Chip]]]",
        frames: "FrameBuffer",
        on_catch: "Callable[[], None]",
        note: "Callable[[Chip, tuple[Fault, ...]], None]",
    ) -> None:
        self.armed = self.fell = self._pushing = False
        self.on_wait: Callable[[], None] = lambda: None
        self._pin_mask = 1 << fltb
        self._buses = buses
        self._frames = frames
        self._on_catch = on_catch
        self._note = note
        for output, _ in buses:
            output.guard, output.between = self._guard, self._between

    def on_edge(self) -> None:
        self.fell = True
        if self.armed and not self._pushing:
            if self._frames.bus_in_use():
                self.on_wait()
            else:
                self._catch()

    def after_read(self) -> None:
        """For the main loop, which may have had the bus at the edge."""
        if self.armed and self.fell:
            self._frames.hold_bus()
            self._catch()
            self._frames.release_bus()

    def _between(self) -> None:
        if self.fell:
            self._catch()

    def _guard(self, push: "Push", watch: "Callable[[int], None]") -> "Push":
        send = push[0]

        def send_and_catch(plan: object, data: object) -> None:
            self._pushing = True
            watch(self._pin_mask if self.armed else 0)
            if send(plan, data):
                self._catch()
                send(plan, data)
            if self.fell:  # in the last write of the timer's push, which FLTB interrupts
                self._catch()
            self._pushing = False

        return send_and_catch, push[1], push[2]

    def _catch(self) -> None:
        if self.armed:
            self.armed = False
            self._on_catch()
            for bus in self._buses:
                if self._catch_on(bus[0], bus[1]):
                    return

    def _catch_on(self, output: "Any", chips: "Sequence[Chip]") -> bool:
        position: int = output.catch()
        if position >= 0:
            self._note(chips[position], output.decode_faults()[position])
        return position >= 0
