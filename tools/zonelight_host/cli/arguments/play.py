"""Arguments of `play`, and of the media that other commands take too."""

import argparse
from pathlib import Path

from zonelight_host.cli.arguments import Command, add_port, between


def add_media(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "media",
        metavar="MEDIA",
        type=Path,
        nargs="*",
        help="video or images (default: a test scene)",
    )
    add("--seconds", type=between(0.04, 3600), default=3.0, help="time for each still (default: 3)")
    add("--pan", action="store_true", help="pan across stills")


def declare(command: Command) -> None:
    command("play", "play", "dim a running board with media", add_media, add_port)
