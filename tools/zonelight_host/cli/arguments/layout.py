"""Arguments of the command that prints the zones for other programs."""

from zonelight_host.cli.arguments import Command, add_board


def declare(command: Command) -> None:
    add = command("layout", "layout", "print the zones as Hyperion's or HyperHDR's LEDs", add_board)
    add(
        "--for",
        dest="program",
        type=str.lower,
        choices=("hyperion", "hyperhdr"),
        default="hyperion",
        help="the program that is to read it (default: hyperion)",
    )
