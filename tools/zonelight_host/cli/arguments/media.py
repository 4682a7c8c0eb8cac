"""Arguments that choose media and a dimming method, which several commands take."""

import argparse
from pathlib import Path
from typing import Any

from zonelight_host.cli.arguments import between
from zonelight_host.picture.method_names import (
    DEFAULT_METHOD,
    DEFAULT_PSNR_DB,
    DEFAULT_STRENGTH,
    METHODS,
    PSNR_DB,
    STRENGTHS,
)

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
        help=f"time for each still (default: {STILL_S:g}) and for the screen; "
        "a video ends after it",
    )
    add("--pan", action="store_true", help="pan across stills")
    add("--stretch", action="store_true", help="fill the panel, rather than fit with black bars")


def add_rate(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--fps",
        type=between(0.01, 480),
        help="frames a second of levels and the screen (default: 30), of a folder's images, "
        "and to take from a video",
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
        help="spend the least power that keeps this PSNR: as seen for `seen`, or with "
        f"compensated pixels for `optimal` (its default: {DEFAULT_PSNR_DB:g})",
    )
    add(
        "--strength",
        choices=STRENGTHS,
        help="for `seen`: a higher one gives darker bars for a dimmer edge of the picture "
        f"(default: {DEFAULT_STRENGTH})",
    )


def media_settings(options: argparse.Namespace) -> dict[str, Any]:
    """The keywords of `open_media` that `add_media` and `add_rate` stand for."""
    return {
        "still_s": options.seconds or STILL_S,
        "pan": options.pan,
        "rate_hz": options.fps,
        "stretch": options.stretch,
        "video_s": options.seconds,
    }
