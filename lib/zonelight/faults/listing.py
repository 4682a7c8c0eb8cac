"""The fault log as `status` and a user's program get it. It is imported at its first use."""

from zonelight.const import const
from zonelight.faults.log import ACTIVE, EVENT_FIELDS, ONCE, FaultLog, chip_of, kind_of, string_of

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

    from zonelight.core.chipset import Chip
    from zonelight.interfaces import Config

_MOST_LISTED = const(128)  # a longer status might not fit the heap


def history(log: FaultLog) -> "Config":
    log.read_clock()
    fields = log.events[log.oldest :] + log.events[: log.oldest]
    events = []
    for at in range(0, len(fields), EVENT_FIELDS):
        seconds, ms, what, key = fields[at : at + EVENT_FIELDS]
        if what:
            events.append((seconds, ms, what, kind_of(key)) + _place(key))
    return {
        "uptime_s": log.seconds,
        "counts": log.counts,
        "unlisted": max(len(log.entries) - _MOST_LISTED, 0),
        "events": events,
    }


def describe(log: FaultLog, colors: int) -> "list[Config]":
    """The active faults first, as those beyond the first 128 are left out."""
    listed: list[Config] = []
    for active in (True, False):
        for key, entry in log.entries.items():
            if bool(entry & ACTIVE) == active and len(listed) < _MOST_LISTED:
                listed.append(describe_one(log, key, colors))
    return listed


def watch(log: FaultLog, colors: int, tell: "Callable[[Config], None]") -> None:
    """Call `tell` for each fault that is active now, and from now on as one begins or ends."""
    for fault in describe(log, colors):
        if fault["active"]:
            tell(fault)
    record = log.event

    def event(what: str, key: int) -> None:
        record(what, key)
        if what in ("began", "ended"):
            tell(describe_one(log, key, colors))

    log.event = event  # type: ignore[method-assign]


def describe_one(log: FaultLog, key: int, colors: int) -> "Config":
    chip, string = _place(key)
    level = -1 if chip is None else _level(log.chips[chip], string)
    entry = log.entries[key]
    return {
        "kind": kind_of(key),
        "chip": chip,
        "string": string,
        "zone": None if level < 0 else level // colors,
        "color": None if level < 0 or colors == 1 else "rgb"[level % 3],
        "active": bool(entry & ACTIVE),
        "count": entry // ONCE,
    }


def _place(key: int) -> "tuple[int | None, int | None]":
    chip, string = chip_of(key), string_of(key)
    return None if chip < 0 else chip, None if string < 0 else string


def _level(chip: "Chip", string: "int | None") -> int:
    """A fault of a whole chip has a place too, if the chip lights only one."""
    levels: set[int] = set(chip.levels if string is None else chip.levels[string : string + 1])
    levels.discard(-1)
    return levels.pop() if len(levels) == 1 else -1
