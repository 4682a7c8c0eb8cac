"""Arguments of `calibrate`."""

from pathlib import Path

from zonelight_host.cli.arguments import Command, add_board, between


def declare(command: Command) -> None:
    add = command("calibrate", "calibrate", "even out the zones from measurements", add_board)
    add("csv", metavar="CSV", type=Path, help="each zone's luminance, as a grid or a list")
    add(
        "--out",
        type=Path,
        default=Path(),
        metavar="PATH",
        help="the .toml file to write, or a folder for BOARD-calibrated.toml (default: here)",
    )
    add("--together", action="store_true", help="all zones were lit at once, not one at a time")
    add(
        "--floor",
        type=between(0, 1),
        metavar="SHARE",
        help="leave out zones below this share of the median (default: 0.5 to 0.75, by the spread)",
    )
    add("--gains-only", action="store_true", help="leave the currents as they are")
    add("--force", action="store_true", help="replace an earlier result")
