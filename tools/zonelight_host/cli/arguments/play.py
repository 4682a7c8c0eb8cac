"""Arguments of `play`."""

import argparse

from zonelight_host.cli.arguments import Command, add_port
from zonelight_host.cli.arguments.media import add_media, add_method, add_rate


def _add_playing(parser: argparse.ArgumentParser) -> None:
    parser.set_defaults(seconds=None)  # the screen then plays until Ctrl-C
    add = parser.add_argument
    add("--every-frame", action="store_true", help="fall behind rather than skip a picture")
    add("--board", metavar="BOARD", help="take the panel model from this board file's [panel]")


def declare(command: Command) -> None:
    groups = add_media, add_rate, add_method, _add_playing, add_port
    command("play", "play", "dim a running board with media", *groups)
