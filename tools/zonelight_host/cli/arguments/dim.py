"""Arguments of `dim`."""

from pathlib import Path

from zonelight_host.cli.arguments import Command, add_board
from zonelight_host.cli.arguments.media import add_media, add_method, add_rate


def declare(command: Command) -> None:
    summary = "turn media into zone levels, and save them"
    add = command("dim", "dim", summary, add_board, add_media, add_rate, add_method)
    add(
        "--out",
        type=Path,
        required=True,
        metavar="F.npy",
        help="file to write: uint16 [frame, row, column], and [color] for RGB zones",
    )
