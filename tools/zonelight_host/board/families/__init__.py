"""The chip families that a board file can name."""

import importlib
from pathlib import Path
from typing import Any

from zonelight_host.board.families.entry import ChipEntry

FAMILIES: tuple[type[ChipEntry], ...] = tuple(
    getattr(importlib.import_module(f"{__name__}.{stem}"), f"{stem.capitalize()}Chip")
    for stem in ("msl216x", "msl30xx", "msl3162")
    if Path(__file__).with_name(f"{stem}.py").exists()
)
"""In the order of their pushes, the quickest first."""

PARTS = {part: family for family in FAMILIES for part in family.PARTS}


def family_of(chip: Any) -> type[ChipEntry] | None:
    """The family of a chip as the file gives it, if it names a part."""
    part = chip.get("part") if isinstance(chip, dict) else None
    return PARTS.get(part.strip().upper()) if isinstance(part, str) else None
