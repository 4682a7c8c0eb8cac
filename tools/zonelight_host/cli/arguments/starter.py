"""Arguments of `new` and `schema`."""

import argparse
import re
from pathlib import Path

from zonelight_host.cli.arguments import Command


def _grid(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"\s*(\d{1,4})\s*[xX*\u00d7]\s*(\d{1,4})\s*", text)
    if not match or not all(1 <= int(side) <= 256 for side in match.groups()):
        raise argparse.ArgumentTypeError(f"{text} is not COLUMNSxROWS from 1 to 256, such as 16x8")
    return int(match[1]), int(match[2])


def declare(command: Command) -> None:
    add = command("starter", "new", "write a commented board file for a part and a grid")
    add("part", metavar="PART", help="such as MSL2164")
    add("grid", metavar="COLUMNSxROWS", type=_grid, help="such as 16x8")
    add("--colors", type=str.lower, choices=("white", "rgb"), help="default: rgb for DM164 alone")
    add("--out", type=Path, metavar="FILE", help="default: a name from the part and the grid")
    command("starter", "schema", "print a JSON Schema of the board file, for editors")
