"""Lowers a chip's currents by the finest means that it has, in its own steps."""

import math
from bisect import bisect_left
from collections.abc import Mapping

from zonelight_host.board.families.dm164 import Dm164Chip
from zonelight_host.board.families.entry import ChipEntry
from zonelight_host.board.families.msl216x import Msl216xChip
from zonelight_host.board.families.msl3162 import Msl3162Chip

_DIGITS = 3
_SLACK = 1e-9


def lowered(chip: ChipEntry, shares: Mapping[int, float]) -> dict[str, object]:
    """The keys that leave each string at least its share of its current, and never add to it.

    A string that `shares` does not name has no wish. Empty if nothing can change.
    """
    if not shares:
        return {}
    if isinstance(chip, Dm164Chip):
        codes = [
            max(math.ceil((code + 1) * shares.get(string, 1) - _SLACK) - 1, 0)
            for string, code in enumerate(chip.dot_correction)
        ]
        return {"dot_correction": codes} if codes != chip.dot_correction else {}
    if isinstance(chip, Msl3162Chip):
        asked = [chip.current_ma[n % len(chip.current_ma)] for n in range(len(chip.wired_strings))]
        currents = [
            _least_ma(chip, string, asked_ma, shares.get(string, 1))
            for string, asked_ma in zip(chip.wired_strings, asked, strict=True)
        ]
        return {"current_ma": currents} if currents != asked else {}
    if isinstance(chip, Msl216xChip):
        current_ma = _least_ma(chip, 0, chip.current_ma, max(shares.values()))
        return {"current_ma": current_ma} if current_ma != chip.current_ma else {}
    return {}


def _least_ma(chip: ChipEntry, string: int, asked_ma: float, share: float) -> float:
    """The driver rounds a current down to a step, so it is asked what each figure gives."""
    keys = chip.model_dump(exclude_unset=True)
    now_ma = chip.string_ma(string)

    def given_ma(count: int) -> float:
        try:
            trial = type(chip).model_validate(keys | {"current_ma": count / 10**_DIGITS})
            return trial.string_ma(string)
        except ValueError:  # below the least step
            return 0

    counts = range(1, math.floor(asked_ma * 10**_DIGITS) + 1)
    index = bisect_left(counts, share * now_ma * (1 - _SLACK), key=given_ma)
    if index == len(counts) or given_ma(counts[index]) >= now_ma:
        return asked_ma
    return float(counts[index] / 10**_DIGITS)
