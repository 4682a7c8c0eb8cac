"""Arguments of `play`, and of the media that other commands take too."""

import argparse
from pathlib import Path

from zonelight_host.cli.arguments import Command, add_port, between
from zonelight_host.cli.arguments.dim import add_method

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


def _add_playing(parser: argparse.ArgumentParser) -> None:
    parser.set_defaults(seconds=None)  # the screen then plays until Ctrl-C
    add = parser.add_argument
    add("--every-frame", action="store_true", help="fall behind rather than skip a picture")
    add("--board", metavar="BOARD", help="take the panel model from this board file's [panel]")


def declare(command: Command) -> None:
    groups = add_media, add_rate, add_method, _add_playing, add_port
    command("play", "play", "dim a running board with media", *groups)
