"""Arguments of the commands that need no hardware."""

import argparse

from zonelight_host.cli.arguments import Command, add_board, add_json, add_out, between
from zonelight_host.cli.arguments.media import add_media, add_method, add_rate


def add_rig(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--vsync",
        type=between(0, 500),
        default=60.0,
        metavar="HZ",
        help="0 for none (default: 60)",
    )
    add(
        "--lines",
        type=between(100, 5000, int),
        metavar="N",
        help="give HSYNC too, with N lines to a frame, blanking included, such as 1125",
    )
    add(
        "--inject",
        action="append",
        default=[],
        metavar="FAULT",
        help="a fault as KIND:CHIP[:STRING][@SECONDS], such as open:2:5@1.5; may be repeated",
    )


def declare(command: Command) -> None:
    summary = "play media on the virtual board and write a report"
    groups = add_board, add_media, add_rate, add_method, add_out, add_rig
    add = command("simulated", "simulate", summary, *groups)
    add("--no-compare", action="store_true", help="leave the other methods out, to save time")
    add(
        "--trace-ms",
        type=between(0, 5000),
        default=250.0,
        metavar="MS",
        help="how long trace.vcd runs from power-up (default: 250)",
    )
    add = command("simulated", "virtual", "serve a board that has no hardware", add_board, add_rig)
    add(
        "--listen",
        type=between(0, 65535, int),
        required=True,
        metavar="N",
        help="TCP port on 127.0.0.1; 0 takes a free one",
    )
    add("--emulator", action="store_true", help="an emulated Pico, to be flashed like a real one")
    add = command("simulated", "bench", "measure the budgets on the emulated Pico", add_json)
    add("--quick", action="store_true", help="only the rows of tv-msl2164, with no baseline")
    add("--dimming", action="store_true", help="only the dimming methods, which need no emulator")
