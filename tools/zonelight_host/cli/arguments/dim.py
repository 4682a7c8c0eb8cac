"""Arguments of `dim`, and of the dimming method that other commands take too."""

import argparse
from pathlib import Path

from zonelight_host.cli.arguments import Command, add_board, between
from zonelight_host.picture.method_names import DEFAULT_METHOD, DEFAULT_PSNR_DB, METHODS, PSNR_DB


def add_method(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--method",
        choices=METHODS,
        default=DEFAULT_METHOD,
        help=f"how a picture becomes zone levels (default: {DEFAULT_METHOD})",
    )
    add(
        "--psnr",
        type=between(*PSNR_DB),
        metavar="DB",
        help=f"the compensated PSNR that `optimal` keeps (default: {DEFAULT_PSNR_DB:g})",
    )


def declare(command: Command) -> None:
    # Imported here, since that module imports `add_method`.
    from zonelight_host.cli.arguments.play import add_media, add_rate

    summary = "turn media into zone levels, and save them"
    add = command("dim", "dim", summary, add_board, add_media, add_rate, add_method)
    add(
        "--out",
        type=Path,
        required=True,
        metavar="F.npy",
        help="file to write: uint16 [frame, row, column], and [color] for RGB zones",
    )
