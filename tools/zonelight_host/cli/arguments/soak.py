"""Arguments of `soak`."""

from zonelight_host.cli.arguments import Command, add_json, between

FAMILIES = ("msl216x", "msl3162", "msl30xx", "dm164")


def declare(command: Command) -> None:
    add = command("soak", "soak", "run the firmware under random faults, and judge it", add_json)
    add("--frames", type=between(1, 1e9, int), default=20_000, help="in all (default: 20000)")
    add("--seed", type=between(0, 1e9, int), default=1, help="of the first run (default: 1)")
    add("--family", choices=FAMILIES, help="only this one (default: all)")
