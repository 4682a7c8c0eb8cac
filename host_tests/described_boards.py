"""Shipped boards with more keys, or with zones that are not wired."""

import tomllib

import tomlkit

from zonelight_host.board.loader import board_from_text, board_path


def shipped_with(name, unwired=None, **sections):
    return board_from_text(name, text_with(name, unwired, **sections))


def text_with(name, unwired=None, **sections):
    """`unwired(row, column)` says which zones lose their strings, on a chip with 16 white ones."""
    raw = tomllib.loads(board_path(name).read_text())
    for section, keys in sections.items():
        raw[section] = raw.get(section, {}) | keys
    if unwired:
        zones = raw["zones"]
        strings = (f"{n // 16}:{n % 16}" for n in range(zones["rows"] * zones["columns"]))
        zones["order"] = "explicit"
        zones["map"] = [
            ["" if unwired(row, column) else next(strings) for column in range(zones["columns"])]
            for row in range(zones["rows"])
        ]
    return tomlkit.dumps(raw)


def checkerboard(row, column):
    return (row + column) % 2


def staggered(columns, rows):
    """Positions with every other row half a pitch to the right."""
    return [
        [
            [round((column + 0.25 + row % 2 / 2) / columns, 4), round((row + 0.5) / rows, 4)]
            for column in range(columns)
        ]
        for row in range(rows)
    ]
