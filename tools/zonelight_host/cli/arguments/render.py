"""Arguments of `render`."""

from pathlib import Path

from zonelight_host.cli.arguments import Command, add_board, between
from zonelight_host.picture.method_names import DEFAULT_PSNR_DB, METHODS, PSNR_DB


def declare(command: Command) -> None:
    summary = "write a video with compensated pixels, and its levels"
    add = command("render", "render", summary, add_board)
    add("video", metavar="MEDIA", type=Path, help="one video")
    add(
        "--out",
        type=Path,
        required=True,
        metavar="F.mkv",
        help="video to write; its levels go beside it, as F.npy",
    )
    add(
        "--method",
        choices=METHODS,
        default="optimal",
        help="how a picture becomes zone levels (default: optimal)",
    )
    add(
        "--psnr",
        type=between(*PSNR_DB),
        metavar="DB",
        help=f"spend the least power that keeps this PSNR before encoding "
        f"(default: {DEFAULT_PSNR_DB:g})",
    )
    add("--seconds", type=between(0.04, 3600), help="end the video after this time")
    add("--stretch", action="store_true", help="fill the panel, rather than fit with black bars")
