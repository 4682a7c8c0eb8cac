"""Chooses a frame's PHI periods and GSC pulses, and lays them out as a table for sync.pio."""

from struct import pack_into

from zonelight.const import const, micropython
from zonelight.pio import sync as program

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

    from zonelight.interfaces import Config

HEADER_BYTES = const(8)  # the table's length in words, and room for the port to put their address
MOST_MULTIPLIER = const(32)
# The longest GSC period in a board file. A segment holds three times this, for slow video.
MOST_PULSE_CYCLES = const(32_000)

_SEGMENT_CYCLES = const(7)  # a segment is a run of equal GSC pulses, a mark or a window
_LEAST_LONE_CYCLES = const(19)  # GSC is low for a segment's overhead, and must be high for 50 ns
_MARK_CYCLES = const(10)
_WINDOW_CYCLES = const(9)  # not counting its wait
# DMA moves on to the next table this many segments early, so they are single pulses.
_LAST_SEGMENTS = const(3)


def most_pulses(config: "Config", frame_cycles: int, multiplier: int) -> int:
    """The most GSC pulses that fit in a frame, less the window and the table's overhead."""
    spare: int = frame_cycles - config["window_cycles"] - 64 * multiplier
    return int(spare // (config["least_gsc_cycles"] + 1))


def choose(
    config: "Config", frame_cycles: int, lines: int, multiplier: int
) -> "tuple[int, int] | None":
    """PHI periods and GSC pulses in a frame, or None if the chips' limits leave no way.

    `lines` is 0 without HSYNC. A `multiplier` of 0 asks for the least that will do.
    """
    if not multiplier:
        # 1% under the free rate will do, so that 59.94 Hz is treated as 60 Hz is.
        longest = min(config["free_cycles"] * 101 // 100, config["most_phi_cycles"])
        multiplier = -(-frame_cycles // longest)
    period = frame_cycles // multiplier
    if multiplier > MOST_MULTIPLIER or not (
        config["least_phi_cycles"] <= period <= config["most_phi_cycles"]
    ):
        return None
    wanted = multiplier * config["steps"]
    pulses = min(wanted, most_pulses(config, frame_cycles, multiplier))
    if config["fixed_steps"]:
        return (multiplier, pulses) if pulses == wanted else None
    if lines and config["follow_hsync"]:
        if pulses >= lines:
            return multiplier, pulses - pulses % lines
        # A divider must go into the lines evenly, or GSC would not repeat from frame to frame.
        least = -(-lines // pulses)
        for divider in range(least, 2 * least):
            if not lines % divider:
                return multiplier, lines // divider
    return multiplier, pulses


def lay_out(
    config: "Config",
    cycles: int,
    periods: int,
    pulses: int,
    delay: int = 0,
    rising: bool = False,
    give_way: "Callable[[], None]" = lambda: None,
) -> bytearray:
    """A table that lasts `cycles`, and begins with the mark and a PHI edge.

    With a `delay` it has a window, which expects VSYNC's edge so many cycles before the next mark.
    The pulses are shared evenly between the periods, and differ in length by one cycle at most.
    It takes milliseconds, so `give_way` is called at each step.
    """
    halves = 2 * periods
    table = bytearray(HEADER_BYTES + 8 * (2 * halves + 4 + _LAST_SEGMENTS))
    least = config["least_gsc_cycles"]
    window = config["window_cycles"]
    phi, sync = int(config["phi_rising"]), int(config["sync_rising"])
    at = _segment(table, HEADER_BYTES, sync ^ 1, program.MARK)

    # The pulses before the window and those after it are each spread over their own time.
    split, span = pulses, cycles - _MARK_CYCLES
    if delay:
        after = (pulses * (delay - _WINDOW_CYCLES) + cycles // 2) // (cycles - window)
        split -= max(min(after, pulses - _LAST_SEGMENTS - 1), 1)
        span -= delay + window
    origin, count = 0, split

    start, half, sync_before = 0, 1, sync
    while start < pulses:
        give_way()
        if start == split:
            jump = program.WINDOW_FOR_HIGH if rising else program.WINDOW_FOR_LOW
            at = _segment(table, at, sync_before, jump, window)
            origin, count, span = split, pulses - split, delay - _WINDOW_CYCLES
        edge = pulses * half // halves
        end = min(edge, origin + count, max(pulses - _LAST_SEGMENTS, start + 1))
        run = end - start
        time = (end - origin) * span // count - (start - origin) * span // count
        if run == 1:
            length = max(time, least, _LEAST_LONE_CYCLES) - _SEGMENT_CYCLES
            at = _segment(table, at, sync, program.SET_PINS | phi, 0, length)
        else:
            # Two segments: first the pulses that are one cycle longer, and then the others.
            length, longer = divmod(max(time - 2 * _SEGMENT_CYCLES, run * least), run)
            first = longer or 1
            at = _segment(table, at, sync, program.SET_PINS | phi, first - 1, length + (longer > 0))
            at = _segment(table, at, sync, program.SET_PINS | phi, run - first - 1, length)
        sync_before = sync
        if end == edge:
            half += 1
            phi ^= 1
            sync ^= 1
        start = end
    pack_into("<I", table, 0, (at - HEADER_BYTES) // 4)
    return table


@micropython.native  # as bytecode, each call's frame would come from the heap
def _segment(
    table: bytearray, at: int, sync: int, instruction: int, turns: int = 0, length: int = 5
) -> int:
    high = min(length // 2 - 2, 0x7FFF)
    pack_into("<4H", table, at, high << 1 | sync, turns, instruction, length - 5 - high)
    return at + 8
