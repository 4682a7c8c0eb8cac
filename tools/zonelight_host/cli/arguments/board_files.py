"""Arguments of the commands that take a board file."""

import argparse
from pathlib import Path

from zonelight_host.cli.arguments import Command, add_board, add_out, add_port


def _runtime(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--runtime",
        type=str.lower,
        choices=("micropython", "circuitpython"),
        default="micropython",
        help="default: micropython",
    )


def declare(command: Command) -> None:
    command("board_files", "boards", "list the shipped boards")
    command("board_files", "check", "validate a board file and print its wiring", add_board)
    summary = "write a board's file system as a folder"
    command("board_files", "build", summary, add_board, add_out, _runtime)
    summary = "install the firmware on a Pico"
    add = command("board_files", "flash", summary, add_board, add_port, _runtime)
    add("--drive", type=Path, metavar="DIR", help="CircuitPython's drive (default: find it)")
    add("--yes", action="store_true", help="put MicroPython on a Pico in BOOTSEL mode unasked")
