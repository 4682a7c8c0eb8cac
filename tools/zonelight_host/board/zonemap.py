"""Which zone each string lights."""

import re
from collections.abc import Sequence

from zonelight_host.board.fields import BoardError
from zonelight_host.board.schema import MAX_ZONES, BoardFile, Zones

UNUSED = -1


def zone_map(file: BoardFile) -> list[list[int]]:
    """For each chip, the zone of each string, or UNUSED."""
    zones = file.zones
    if zones.count > MAX_ZONES:
        raise BoardError(f"zones: {zones.columns}x{zones.rows} is over the limit of {MAX_ZONES}")
    if zones.gains is not None:
        _check_shape("zones.gains", zones.gains, zones)
    by_chip = [[UNUSED] * chip.channels for chip in file.chips]
    if zones.map is None:
        _fill_in_order(file, by_chip)
    else:
        _fill_from_map(file, zones.map, by_chip)
    return by_chip


def _check_shape(key: str, grid: Sequence[Sequence[object]], zones: Zones) -> None:
    if len(grid) != zones.rows:
        raise BoardError(f"{key} has {len(grid)} rows, but zones.rows = {zones.rows}")
    for index, row in enumerate(grid):
        if len(row) != zones.columns:
            raise BoardError(
                f"{key}[{index}] has {len(row)} entries, but zones.columns = {zones.columns}"
            )


def _walk(zones: Zones) -> list[int]:
    rows = range(zones.rows)[:: -1 if "bottom" in zones.start else 1]
    columns = range(zones.columns)[:: -1 if "right" in zones.start else 1]
    if zones.order.startswith("column"):
        lines = [[row * zones.columns + column for row in rows] for column in columns]
    else:
        lines = [[row * zones.columns + column for column in columns] for row in rows]
    if zones.order.endswith("serpentine"):
        lines[1::2] = [line[::-1] for line in lines[1::2]]
    return [zone for line in lines for zone in line]


def _fill_in_order(file: BoardFile, by_chip: list[list[int]]) -> None:
    zones = file.zones
    if zones.order == "explicit":
        raise BoardError('zones.order = "explicit" needs zones.map')
    strings = [(index, string) for index, chip in enumerate(file.chips) for string in chip.strings]
    if len(strings) != zones.count:
        raise BoardError(
            f"zones: {zones.columns}x{zones.rows} is {zones.count} zones, but the chips have "
            f"{len(strings)} strings; list a chip's connected ones in `strings`, or give zones.map"
        )
    for (chip, string), zone in zip(strings, _walk(zones), strict=True):
        by_chip[chip][string] = zone


def _fill_from_map(file: BoardFile, grid: list[list[str]], by_chip: list[list[int]]) -> None:
    zones = file.zones
    if "start" in zones.model_fields_set or (
        "order" in zones.model_fields_set and zones.order != "explicit"
    ):
        raise BoardError('zones.map is the whole order: set order = "explicit", and no start')
    _check_shape("zones.map", grid, zones)
    for zone, cell in enumerate(cell for row in grid for cell in row):
        where = "zones.map[{}][{}]".format(*divmod(zone, zones.columns))
        for entry in cell.split():
            match = re.fullmatch(r"(\d{1,3}):(\d{1,3})", entry)
            if not match:
                raise BoardError(f'{where} = "{cell}" should be chip:string, such as "0:15"')
            chip, string = int(match[1]), int(match[2])
            if chip >= len(file.chips):
                raise BoardError(f"{where} names chip {chip}; the last is {len(file.chips) - 1}")
            if string not in file.chips[chip].strings:
                raise BoardError(f"{where} names string {string}, which chips[{chip}] lacks")
            if by_chip[chip][string] != UNUSED:
                first = "zones.map[{}][{}]".format(*divmod(by_chip[chip][string], zones.columns))
                raise BoardError(f"{where} names {entry}, which {first} has already")
            by_chip[chip][string] = zone
    if all(zone == UNUSED for chip_zones in by_chip for zone in chip_zones):
        raise BoardError("zones.map names no string")
