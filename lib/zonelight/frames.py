"""The double buffer between the main loop, which renders, and the interrupt, which pushes."""

from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from zonelight.interfaces import Config, Output, Words

WRAP = const(0x3FFFFFFF)
"""Counters wrap here: a larger integer needs the heap, which an interrupt may not use."""


class FrameBuffer:
    """Hands whole frames to `refresh`, the newest first, and keeps it off a bus in use.

    Render number n goes to slot n & 1 and is published by a single store. The slot being
    written is therefore never the one that an interrupt may send, and no lock is needed.
    """

    def __init__(self, outputs: "Sequence[Output]") -> None:
        self._renders = [output.render for output in outputs]
        self._pushes = [output.push for output in outputs]
        self._published = 0
        self._pushed = 0
        self._frame_in_slot = [0, 0]
        self._frame_shown = 0
        self._bus_held = False
        self._push_owed = False
        self._arriving = False
        self._received = 0
        self._shown = 0
        self._late = 0

    def waiting(self) -> bool:
        """Whether a render has yet to be pushed."""
        return self._published != self._pushed

    def announce(self) -> None:
        """A new frame has come in, and the next `publish` holds it."""
        self._arriving = True
        self._received = (self._received + 1) & WRAP

    def publish(self, levels: "Words") -> None:
        number = (self._published + 1) & WRAP
        slot = number & 1
        for render in self._renders:
            render(levels, slot)
        self._frame_in_slot[slot] = self._received
        self._published = number
        self._arriving = False

    def refresh(self) -> None:
        """Push the newest render, if it is new. Runs in a hard interrupt."""
        number = self._published
        if number == self._pushed:
            if self._arriving:
                self._late = (self._late + 1) & WRAP
        elif self._bus_held:
            self._push_owed = True
        else:
            self._pushed = number
            for push in self._pushes:
                push(number & 1)
            frame = self._frame_in_slot[number & 1]
            if frame != self._frame_shown:
                self._frame_shown = frame
                self._shown = (self._shown + 1) & WRAP

    def hold_bus(self) -> None:
        """Keep pushes off the bus until `release_bus`."""
        self._bus_held = True

    def release_bus(self) -> None:
        self._bus_held = False
        if self._push_owed:
            self._push_owed = False
            self._late = (self._late + 1) & WRAP
            self.refresh()

    def counts(self) -> "Config":
        while True:
            shown = self._shown
            queued = self._frame_shown != self._received
            if shown == self._shown:  # or else a push came between the two reads
                break
        return {
            "received": self._received,
            "shown": shown,
            "dropped": (self._received - shown - queued) & WRAP,
            "late": self._late,
        }
