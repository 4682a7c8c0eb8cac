"""Which faults there are and were, how often, and the latest events with their times."""

from micropython import const

from zonelight.frames import WRAP

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from typing import TypeAlias

    from zonelight.chips import Fault
    from zonelight.chipset import Chip
    from zonelight.interfaces import Config, Port

    Key: TypeAlias = tuple[int, int | None, str]
    """The chip, or -1 for a fault of the board; the string; and the kind."""

_MOST_EVENTS = const(24)
_MOST_LISTED = const(128)  # a longer status might not fit the heap

# Fields of an entry.
_REPORTED = const(0)
_HELD = const(1)
_COUNT = const(2)


class FaultLog:
    """Has one entry for each chip, string and kind, which bounds it.

    A fault is active while it is reported, or while a policy holds it: a string that has been
    switched off reports nothing. `listeners` hear of each change in what is reported.
    """

    def __init__(self, port: "Port", chips: "Sequence[Chip]") -> None:
        self.listeners: list[Callable[[Key, bool], None]] = []
        self._chips = chips
        self._ticks_us = port.ticks_us
        self._ticks_diff = port.ticks_diff
        self._read_us = self._ticks_us()
        self._seconds = self._spare_us = 0
        self._entries: dict[Key, list[int]] = {}
        self._events: list[tuple[int, int, str, Key]] = []
        self._counts: dict[str, int] = {}

    def read_clock(self) -> None:
        """It must be called every few minutes, as the ticks wrap."""
        now_us = self._ticks_us()
        span_us = self._spare_us + self._ticks_diff(now_us, self._read_us)
        self._read_us = now_us
        self._seconds += span_us // 1_000_000
        self._spare_us = span_us % 1_000_000

    def record(self, chip: int, before: "Sequence[Fault]", now: "Sequence[Fault]") -> bool:
        """Take a chip's new report. Returns whether it tells that the chip was set up again."""
        restored = False
        for fault in before:
            if fault not in now:
                self.report((chip, fault.string, fault.kind), False)
                restored |= fault.kind == "no-answer"
        for fault in now:
            if fault not in before:
                self.report((chip, fault.string, fault.kind), True)
            restored |= fault.kind == "reset"
        return restored

    def report(self, key: "Key", present: bool) -> None:
        if present != self.reported(key):
            self._set(key, _REPORTED, present)
            for listener in self.listeners:
                listener(key, present)

    def reported(self, key: "Key") -> bool:
        return key in self._entries and bool(self._entries[key][_REPORTED])

    def hold(self, key: "Key", held: bool) -> None:
        self._set(key, _HELD, held)

    def _set(self, key: "Key", field: int, value: bool) -> None:
        entry = self._entries.setdefault(key, [False, False, 0])
        entry[field] = value
        if not entry[_REPORTED + _HELD - field]:
            entry[_COUNT] = (entry[_COUNT] + value) & WRAP
            self.event("began" if value else "ended", key)

    def event(self, what: str, key: "Key") -> None:
        if what != "ended":
            name = key[2] if what == "began" else what
            self._counts[name] = (self._counts.get(name, 0) + 1) & WRAP
        self.read_clock()
        if len(self._events) == _MOST_EVENTS:
            self._events.pop(0)
        self._events.append((self._seconds, self._spare_us // 1000, what, key))

    def history(self) -> "Config":
        self.read_clock()
        return {
            "uptime_s": self._seconds,
            "counts": self._counts,
            "unlisted": max(len(self._entries) - _MOST_LISTED, 0),
            "events": [
                (seconds, ms, what, kind, None if chip < 0 else chip, string)
                for seconds, ms, what, (chip, string, kind) in self._events
            ],
        }

    def describe(self, colors: int) -> "list[Config]":
        """The active faults first, as those beyond the first 128 are left out."""
        listed: list[Config] = []
        for active in (True, False):
            for (chip, string, kind), (reported, held, count) in self._entries.items():
                if bool(reported or held) == active and len(listed) < _MOST_LISTED:
                    level = -1 if chip < 0 else _level(self._chips[chip], string)
                    listed.append(
                        {
                            "kind": kind,
                            "chip": None if chip < 0 else chip,
                            "string": string,
                            "zone": None if level < 0 else level // colors,
                            "color": None if level < 0 or colors == 1 else "rgb"[level % 3],
                            "active": active,
                            "count": count,
                        }
                    )
        return listed


def _level(chip: "Chip", string: "int | None") -> int:
    """A fault of a whole chip has a place too, if the chip lights only one."""
    levels: set[int] = set(chip.levels if string is None else chip.levels[string : string + 1])
    levels.discard(-1)
    return levels.pop() if len(levels) == 1 else -1
