"""Arguments of `dim`, and of the dimming method that other commands take too."""

import argparse

from zonelight_host.cli.arguments import Command, between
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
        help=f"the quality that `optimal` keeps (default: {DEFAULT_PSNR_DB:g})",
    )


def declare(command: Command) -> None:
    """`add_method` serves the commands of other modules."""
