"""Turns media into a file of zone levels."""

from collections.abc import Callable, Iterable
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from zonelight_host.board import Board
from zonelight_host.level_file import LevelFile
from zonelight_host.panel_model import model_of
from zonelight_host.picture.dimming import FULL_LEVEL, Dimmer, describe_shortfall
from zonelight_host.picture.raster import Picture

_MOST_PASSES = 3


@dataclass(frozen=True)
class Dimmed:
    frames: int
    duration_s: float
    mean_power: float
    psnr_db: float | None
    """What `optimal` reached, with compensated pixels."""
    shortfall: str | None


def dimmer_for(
    board: Board, method: str, psnr_db: float | None = None, strength: str | None = None
) -> Dimmer:
    """A dimmer for the board's zones and panel model."""
    panel, drive = model_of(board)
    shape = panel.columns, panel.rows, board.file.zones.levels_per_zone
    return Dimmer(
        *shape, method=method, psnr_db=psnr_db, strength=strength, panel=panel, drive=drive
    )


def dim(
    board: Board,
    pictures: Callable[[], Iterable[Picture]],
    out: Path,
    *,
    method: str,
    psnr_db: float | None = None,
    repeatable: bool = True,
) -> Dimmed:
    """Write the levels to `out`, which is replaced only by a whole file.

    If late pictures spoil the PSNR of the whole, `pictures` is called again and the others are
    held to more. Media that is not `repeatable` is read once.
    """
    dimmer = dimmer_for(board, method, psnr_db)
    asked_db = dimmer.psnr_db
    best = _run(dimmer, pictures(), out, asked_db, None)
    for _ in range(_MOST_PASSES - 1):
        if not (repeatable and best.shortfall and asked_db):
            break
        stricter_db = dimmer.psnr_to_ask_db(asked_db)
        if stricter_db is None or stricter_db <= (dimmer.psnr_db or 0):
            break
        dimmer = dimmer.afresh(method, stricter_db)
        best = _run(dimmer, pictures(), out, asked_db, best)
    return best


def _run(
    dimmer: Dimmer,
    pictures: Iterable[Picture],
    out: Path,
    asked_db: float | None,
    to_beat: Dimmed | None,
) -> Dimmed:
    shape = (dimmer.panel.rows, dimmer.panel.columns, *([3] if dimmer.colors == 3 else []))
    duration_s = power_s = 0.0
    with closing(LevelFile(out, shape)) as file:
        for picture in pictures:
            levels = dimmer.levels(picture)
            file.add(levels)
            duration_s += picture.duration_s
            power_s += float(levels.mean()) / FULL_LEVEL * picture.duration_s
        reached_db = dimmer.reached_db
        if to_beat and (reached_db or 0) <= (to_beat.psnr_db or 0):
            return to_beat
        file.keep()
    shortfall = describe_shortfall(asked_db, reached_db)
    return Dimmed(file.frames, duration_s, power_s / (duration_s or 1), reached_db, shortfall)
