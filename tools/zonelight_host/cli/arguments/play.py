"""Arguments of `play`."""

import argparse

from zonelight_host.cli.arguments import Command, add_port, between
from zonelight_host.cli.arguments.media import add_media, add_method, add_rate


def _add_playing(parser: argparse.ArgumentParser) -> None:
    parser.set_defaults(seconds=None)  # the screen then plays until Ctrl-C
    add = parser.add_argument
    add("--every-frame", action="store_true", help="fall behind rather than skip a picture")
    add("--board", metavar="BOARD", help="use this board file's [panel], not the board's own")
    add("--show", action="store_true", help="also play picture and sound, in mpv")
    add(
        "--delay-ms",
        type=between(0, 2000),
        metavar="MS",
        help="with --show: how long the panel takes to show a picture; the light waits as long",
    )
    add(
        "--mpv",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="with --show: an option for mpv, such as fullscreen=no; it may be repeated",
    )


def declare(command: Command) -> None:
    groups = add_media, add_rate, add_method, _add_playing, add_port
    command("play", "play", "dim a running board with media", *groups)
