"""Free heap and the time from reset to light, on the largest shipped boards."""

from collections.abc import Callable
from dataclasses import replace

from zonelight_host.bench import trials
from zonelight_host.bench.boards import with_every_stage
from zonelight_host.bench.results import Row, rows_of
from zonelight_host.bench.session import Session, prepared_pico


def _rows(name: str) -> list[Row]:
    board, prefix = with_every_stage(name, start_level=0.5), f"{name}_"
    shipped, baseline = (
        trials.footprint(Session(prepared_pico(board, plain), plain), prefix)
        for plain in (False, True)
    )
    heap, start = trials.footprint_budgets(prefix)
    heap = replace(heap, work=f"{name} with no options: {heap.work.strip()}")
    return rows_of((heap, start), shipped, baseline)


def measure(say: Callable[[str], None]) -> list[Row]:
    say("Measuring start-up")
    return [row for name in ("tv-msl2164", "tv-msl3162", "rgb-dm164") for row in _rows(name)]
