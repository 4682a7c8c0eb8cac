"""The command `layout`: each zone's part of the picture, in the order of a frame."""

import json
from argparse import Namespace

from zonelight_host.board import load_board

_DIGITS = 5


def run_layout(options: Namespace) -> int:
    zones = load_board(options.board).file.zones
    # HyperHDR's schema requires this key, and Hyperion's refuses keys that it does not know.
    group = {"group": 0} if options.program == "hyperhdr" else {}
    leds = (
        {
            "hmin": round(column / zones.columns, _DIGITS),
            "hmax": round((column + 1) / zones.columns, _DIGITS),
            "vmin": round(row / zones.rows, _DIGITS),
            "vmax": round((row + 1) / zones.rows, _DIGITS),
        }
        | group
        for row in range(zones.rows)
        for column in range(zones.columns)
    )
    print("[\n" + ",\n".join(f"  {json.dumps(led)}" for led in leds) + "\n]")
    return 0
