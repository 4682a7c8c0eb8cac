"""Measures the firmware's budgets on the emulated Pico. docs/performance.md gives the method."""

from collections.abc import Callable

from zonelight_host.bench.results import Row, as_json, as_text

__all__ = ["Row", "as_json", "as_text", "measure_budgets"]


def measure_budgets(say: Callable[[str], None]) -> list[Row]:
    # Imported here and in this order: the first explains it if the emulator is not installed.
    import zonelight_host.sim.emulator  # noqa: F401
    from zonelight_host.bench import dm164, msl216x, msl3162, start_up, sync

    parts = (msl216x, msl3162, dm164, start_up, sync)
    return [row for part in parts for row in part.measure(say)]
