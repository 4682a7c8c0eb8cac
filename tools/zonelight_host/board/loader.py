"""Finds a board file, reads it, and runs every check."""

import codecs
import os
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from zonelight_host.board import buses, pins, supply
from zonelight_host.board.families import FAMILIES, family_of
from zonelight_host.board.fields import BoardError, suggest
from zonelight_host.board.messages import explain
from zonelight_host.board.schema import FORMAT, BoardFile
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
    """A board file that has passed its checks.

    `zone_map[chip][string]` is the place in a frame of that string's level, or -1.
    """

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
        return sum(
            chip.string_ma(string) for index, chip in chips for string in self.connected(index)
        )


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
        filled["chips"] = _fill_chips(shared, chips)
    try:
        file = BoardFile.model_validate(filled)
    except ValidationError as failure:
        raise BoardError(explain(failure, raw)) from None
    pins.check(file)
    _check_chips(file)
    buses.check(file)
    supply.check(file)
    for feature in file.features.values():
        feature.check(file)
    return Board(file.name or stem, file, zone_map(file))


def _fill_chips(shared: dict[str, Any], chips: list[Any]) -> list[Any]:
    """Give each chip the shared keys, less those that are for another of the board's families."""
    families = [family_of(shared | chip) if isinstance(chip, dict) else None for chip in chips]
    known = {key for family in families if family for key in family.model_fields}
    filled = []
    for chip, family in zip(chips, families, strict=True):
        others = known - set(family.model_fields) if family else set()
        inherited = {key: value for key, value in shared.items() if key not in others}
        filled.append(inherited | chip if isinstance(chip, dict) else chip)
    return filled


def _check_chips(file: BoardFile) -> None:
    for index, chip in enumerate(file.chips):
        where, strings = f"chips[{index}]", chip.wired_strings
        if getattr(file, chip.bus) is None:
            raise BoardError(f"{where} is on {chip.bus}, but there is no [{chip.bus}]")
        if len(set(strings)) < len(strings):
            raise BoardError(f"{where}.strings names a string twice")
        if min(strings) < 0 or max(strings) >= chip.channels:
            raise BoardError(f"{where}.strings: {chip.part} has strings 0 to {chip.channels - 1}")
        chip.check(file, where)
    if file.dm164 and not any(chip.bus == "dm164" for chip in file.chips):
        raise BoardError("[dm164] has no chips; add them, or remove the section")
    for family in FAMILIES:
        if chips := file.chips_of(family):
            family.check_together(file, chips)
