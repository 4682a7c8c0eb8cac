"""A measured budget, and how a list of them is shown."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

from zonelight_host.table import table

CONDITIONS = (
    "Unless a row says otherwise: emulated Pico (rp2040py) with wire time charged. Its core runs "
    "at 125 MHz, not the 120 MHz that the firmware sets, and has no flash cache misses, so silicon "
    "will be slower."
)


@dataclass(frozen=True)
class Row:
    name: str
    work: str
    unit: str
    measured: float
    limit: float
    baseline: float | None
    baseline_is: str
    at_least: bool = False

    @property
    def met(self) -> bool:
        return self.measured >= self.limit if self.at_least else self.measured <= self.limit


def as_json(rows: Sequence[Row]) -> dict[str, Any]:
    budgets = [asdict(row) | {"met": row.met} for row in rows]
    return {"format": 1, "conditions": CONDITIONS, "budgets": budgets}


def as_text(rows: Sequence[Row]) -> str:
    def figure(value: float, row: Row) -> str:
        return f"{round(value, 1):g} {row.unit}"

    lines = [("Work", "Measured", "Limit", "", "Baseline", "")]
    lines += [
        (
            row.work,
            figure(row.measured, row),
            (">= " if row.at_least else "<= ") + figure(row.limit, row),
            "met" if row.met else "MISSED",
            "" if row.baseline is None else figure(row.baseline, row),
            row.baseline_is,
        )
        for row in rows
    ]
    return f"{table(lines, '')}\n\n{CONDITIONS}"
