"""Finds a board file, reads it, and runs every check."""

import codecs
import os
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from zonelight_host.board import msl216x, pins
from zonelight_host.board.fields import BoardError, suggest
from zonelight_host.board.messages import explain
from zonelight_host.board.schema import FORMAT, SYSTEM_HZ, BoardFile
from zonelight_host.board.zonemap import UNUSED, zone_map
from zonelight_host.errors import ZonelightError
from zonelight_host.shipped_files import BOARDS_DIR

MAX_FILE_BYTES = 1 << 20

_BYTE_ORDER_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)


@dataclass(frozen=True)
class Board:
    """A board file that has passed its checks. `zone_map[chip][string]` is a zone, or -1."""

    name: str
    file: BoardFile
    zone_map: list[list[int]]

    def chip_name(self, index: int) -> str:
        return self.file.chips[index].name or f"chips[{index}]"

    def connected(self, index: int) -> list[int]:
        """The strings of a chip that light a zone."""
        return [string for string, zone in enumerate(self.zone_map[index]) if zone != UNUSED]

    @property
    def full_current_ma(self) -> float:
        """The LED current with every zone at full."""
        chips = enumerate(self.file.chips)
        return sum(chip.achieved_ma * len(self.connected(index)) for index, chip in chips)


def shipped_boards() -> list[str]:
    return sorted(path.stem for path in BOARDS_DIR.glob("*.toml"))


def load_board(board: str | os.PathLike[str]) -> Board:
    """Load a shipped board by name, or a board file by path."""
    path = BOARDS_DIR / f"{board}.toml" if board in shipped_boards() else Path(board)
    try:
        with path.open("rb") as stream:
            data = stream.read(MAX_FILE_BYTES + 1)
        return _check(path.stem, _parse(data))
    except FileNotFoundError:
        hint = suggest(path.stem, shipped_boards())
        raise ZonelightError(f"{board}: no such file or shipped board; {hint}") from None
    except OSError as error:
        raise ZonelightError(f"{board}: cannot be read: {error.strerror}") from None
    except BoardError as error:
        raise ZonelightError(f"{board}: {error}") from None


def _parse(data: bytes) -> dict[str, Any]:
    if len(data) > MAX_FILE_BYTES:
        raise BoardError("is over 1 MiB, too large for a board file")
    marked = (name for marks, name in _BYTE_ORDER_MARKS if data.startswith(marks))
    try:
        return tomllib.loads(data.decode(next(marked, "utf-8-sig")))
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise BoardError(f"line {line} is not UTF-8 text; save the file as UTF-8") from None
    except (ValueError, RecursionError) as error:
        raise BoardError(f"is not valid TOML: {error}") from None


def _check(stem: str, raw: dict[str, Any]) -> Board:
    if isinstance(version := raw.get("format"), int) and version > FORMAT:
        raise BoardError(f"format = {version} needs a newer Zonelight; this one reads {FORMAT}")
    filled = dict(raw)
    shared, chips = raw.get("every_chip"), raw.get("chips")
    if isinstance(shared, dict) and isinstance(chips, list):
        filled["chips"] = [shared | chip if isinstance(chip, dict) else chip for chip in chips]
    try:
        file = BoardFile.model_validate(filled)
    except ValidationError as failure:
        raise BoardError(explain(failure, raw)) from None
    pins.check(file)
    msl216x.check(file, SYSTEM_HZ)
    return Board(file.name or stem, file, zone_map(file))
