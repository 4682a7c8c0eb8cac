"""How the time from levels in RAM to the last bit grows, up to the most chips of each family."""

from collections.abc import Callable

from zonelight_host.bench import trials
from zonelight_host.bench.boards import of_size
from zonelight_host.bench.results import Row
from zonelight_host.bench.scope import Scope
from zonelight_host.bench.session import Session, prepared_pico

_SLACK = 1.05
_SPI_BYTE_NS = 400
# A part, the zones of one chip, and three numbers of chips. Each chip is a row.
_CHAINS = (("MSL2164", 16, (8, 24, 64)), ("MSL3162", 16, (4, 12, 32)), ("DM164", 8, (8, 24, 64)))


def _figures(part: str, zones: int, chips: int) -> tuple[float, float]:
    pico = prepared_pico(of_size(part, zones, chips))
    session, scope = Session(pico, plain=False), Scope(pico, 34 * chips, _SPI_BYTE_NS)
    free_kb = session.free_kb()
    session.evaluate("render_and_push(controller, 1, 7)")  # this one switches the strings on
    return trials.to_last_bit_us(session, scope, times=2), free_kb


def _row(part: str, zones: int, counts: tuple[int, int, int]) -> Row:
    few, more, most = counts
    (few_us, _), (more_us, _), (most_us, free_kb) = (_figures(part, zones, n) for n in counts)
    on_line_us = few_us + (more_us - few_us) * (most - few) / (more - few)
    return Row(
        f"{part.lower()}_longest_us",
        f"{most} {part}, levels in RAM to last bit ({free_kb:.0f} kB free)",
        "us",
        most_us,
        _SLACK * on_line_us,
        on_line_us,
        f"the line through {few} chips, {few_us:.0f} us, and {more}, {more_us:.0f} us",
    )


def measure(say: Callable[[str], None]) -> list[Row]:
    say("Measuring the longest chains")
    return [_row(*chain) for chain in _CHAINS]
