"""Measures the firmware's budgets on the emulated Pico. docs/performance.md gives the method."""

from zonelight_host.bench.msl216x import measure_budgets
from zonelight_host.bench.results import Row, as_json, as_text

__all__ = ["Row", "as_json", "as_text", "measure_budgets"]
