"""Arguments that choose media and a dimming method, which several commands take."""

import argparse
from pathlib import Path

from zonelight_host.cli.arguments import between
from zonelight_host.picture.method_names import DEFAULT_METHOD, DEFAULT_PSNR_DB, METHODS, PSNR_DB

STILL_S = 3.0


def add_media(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "media",
        metavar="MEDIA",
        type=Path,
        nargs="*",
        help="videos, images, folders of images, levels as .npy or CSV, or `screen` "
        "(default: a test scene)",
    )
    add(
        "--seconds",
        type=between(0.04, 3600),
        default=STILL_S,
        help=f"time for each still (default: {STILL_S:g}), and for the screen",
    )
    add("--pan", action="store_true", help="pan across stills")


def add_rate(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--fps",
        type=between(0.01, 480),
        help="frames a second of levels and the screen (default: 30), and of a folder's images",
    )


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
