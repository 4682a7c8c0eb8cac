"""Which faults there are and were, how often, and the latest events with their times.

Logging must not allocate, as a collection costs frames. So a fault's key is one small integer, the
tables are made at the start, and the functions are small: MicroPython takes a call frame of over
11 words from the heap.
"""

from zonelight.chips import Fault
from zonelight.const import const, micropython
from zonelight.core.frames import WRAP

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from typing import Any

    from zonelight.chips.output import Output
    from zonelight.core.chipset import Chip
    from zonelight.interfaces import Port

_MOST_EVENTS = const(24)
_ENTRY_ROOM = const(47)
_KIND_ROOM = const(11)
_NO_CHIP = const(-1)

# An entry has two flags in its low bits, and above them how often the fault has begun.
_REPORTED = const(1)
_HELD = const(2)
ACTIVE = const(3)
ONCE = const(4)

# An event is its second, its millisecond, what happened, and the key.
EVENT_FIELDS = const(4)

# A key is the chip, the string and the kind. The first two count from 1, and are 0 for none.
_STRING_SHIFT = const(6)
_CHIP_SHIFT = const(11)
_kinds = ["open", "short"]
TWIN = const(1)
"""The bit that turns the key of an open string into that of its short, and back."""


def key_of(chip: int, string: "int | None", kind: str) -> int:
    """`chip` is -1 for a fault of the board."""
    if kind not in _kinds:
        _kinds.append(kind)
    place = 0 if string is None else string + 1
    return chip + 1 << _CHIP_SHIFT | place << _STRING_SHIFT | _kinds.index(kind)


def chip_of(key: int) -> int:
    return (key >> _CHIP_SHIFT) - 1


def string_of(key: int) -> int:
    """-1 for a fault of a whole chip."""
    return (key % (1 << _CHIP_SHIFT) >> _STRING_SHIFT) - 1


def kind_of(key: int) -> str:
    return _kinds[key % (1 << _STRING_SHIFT)]


def with_room(size: int) -> "dict[Any, int]":
    """An empty dictionary that takes this many keys without growing. MicroPython's never shrink."""
    table = dict.fromkeys(range(size), 0)
    for key in range(size):
        del table[key]
    return table


class FaultLog:
    """Has one entry for each chip, string and kind, which bounds it.

    A fault is active while it is reported, or while a policy holds it: a string that has been
    switched off reports nothing. `on_change` is called for each change in what is reported.
    """

    def __init__(self, port: "Port", chips: "Sequence[Chip]") -> None:
        self.on_change: Callable[[int, bool], None] = lambda key, present: None
        self.restored = False  # set when a report tells that a chip was set up again
        self.chips = chips
        self._ticks_us = port.ticks_us
        self._ticks_diff = port.ticks_diff
        self._read_us = self._ticks_us()
        self.seconds = self._spare_us = self.oldest = 0
        self.entries = with_room(_ENTRY_ROOM)
        self.events: list[Any] = [None] * (_MOST_EVENTS * EVENT_FIELDS)
        self.counts = with_room(_KIND_ROOM)

    def read_clock(self) -> None:
        """It must be called every few minutes, as the ticks wrap."""
        now_us = self._ticks_us()
        span_us = self._spare_us + self._ticks_diff(now_us, self._read_us)
        self._read_us = now_us
        self.seconds += span_us // 1_000_000
        self._spare_us = span_us % 1_000_000

    def record(self, chip: int, fault: "Fault", present: bool) -> None:
        self.report(key_of(chip, fault.string, fault.kind), present)
        if fault.kind == ("reset" if present else "no-answer"):
            self.restored = True

    def report(self, key: int, present: bool) -> None:
        if present != self.reported(key):
            self._set(key, _REPORTED, present)
            self.on_change(key, present)

    def reported(self, key: int) -> bool:
        return bool(self.entries.get(key, 0) & _REPORTED)

    def hold(self, key: int, held: bool) -> None:
        self._set(key, _HELD, held)

    def _set(self, key: int, flag: int, value: bool) -> None:
        entry = self.entries.get(key, 0) & ~flag
        if entry & ACTIVE:
            self.entries[key] = entry | flag * value
        else:
            self.entries[key] = (entry + ONCE * value) & WRAP | flag * value
            self.event("began" if value else "ended", key)

    def event(self, what: str, key: int) -> None:
        if what != "ended":
            name = kind_of(key) if what == "began" else what
            self.counts[name] = (self.counts.get(name, 0) + 1) & WRAP
        self.read_clock()
        events, at = self.events, self.oldest
        events[at] = self.seconds
        events[at + 1] = self._spare_us // 1000
        events[at + 2] = what
        events[at + 3] = key
        self.oldest = (at + EVENT_FIELDS) % len(events)


class FaultReports:
    """What the chips last reported, and a queue of the changes that the log has yet to get.

    Logging runs the policies, which is slow, so changes are queued until a read has ended.
    A report that has not changed is the very same tuple as before, which is quick to test.
    """

    def __init__(self, log: "FaultLog", outputs: int) -> None:
        self.active = 0  # how many faults the chips report
        self._log = log
        self._unplaced: list[tuple[Fault, ...]] = [()] * (outputs + 1)
        # The queue is three lists, as a tuple for each change would allocate.
        self.changed_chips: list[int] = []
        self._old: list[Sequence[Fault]] = []
        self._new: list[Sequence[Fault]] = []

    @micropython.native
    def take(self, output: "Output", chips: "Sequence[Chip]") -> None:
        """Decode what this output has read from its chips."""
        reports = output.decode_faults()
        for position in range(len(chips)):  # `zip` would allocate for each chip
            chip, faults = chips[position], reports[position]
            if faults is not chip.faults:
                self.queue(chip.index, chip.faults, faults)
                self.active += len(faults) - len(chip.faults)
                chip.faults = faults

    def set_unplaced(self, source: int, faults: "tuple[Fault, ...]") -> None:
        """Take faults that name no chip. `source` is an output's index, or -1 for FLTB itself."""
        if faults is not self._unplaced[source]:
            self.queue(_NO_CHIP, self._unplaced[source], faults)
            self._unplaced[source] = faults

    def queue(self, chip: int, old: "Sequence[Fault]", new: "Sequence[Fault]") -> None:
        self.changed_chips.append(chip)
        self._old.append(old)
        self._new.append(new)

    @micropython.native
    def write_to_log(self) -> None:
        while self.changed_chips:
            chip, old, new = self.changed_chips.pop(0), self._old.pop(0), self._new.pop(0)
            for fault in old:
                if fault not in new:
                    self._log.record(chip, fault, False)
            for fault in new:
                self._log.record(chip, fault, True)
