"""Arguments of the commands that need no hardware."""

import argparse

from zonelight_host.cli.arguments import Command, add_board, add_json, add_out, between
from zonelight_host.cli.arguments.play import add_media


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
        "--inject",
        action="append",
        default=[],
        metavar="FAULT",
        help="a fault as KIND:CHIP[:STRING][@SECONDS], such as open:2:5@1.5; may be repeated",
    )


def declare(command: Command) -> None:
    summary = "play media on the virtual board and write a report"
    add = command("simulated", "simulate", summary, add_board, add_media, add_out, add_rig)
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
    command("simulated", "bench", "measure the budgets on the emulated Pico", add_json)
