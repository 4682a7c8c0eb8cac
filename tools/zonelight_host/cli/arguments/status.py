"""Arguments of `status`."""

from zonelight_host.cli.arguments import Command, add_json, add_port, between


def declare(command: Command) -> None:
    add = command(
        "status", "status", "show a running board's chips, frames and faults", add_port, add_json
    )
    add("--watch", action="store_true", help="draw the zones again and again, until Ctrl-C")
    add("--interval", type=between(0.05, 3600), metavar="SECONDS", help="between views (0.5)")
    add("--count", type=between(1, 1e9, int), metavar="N", help="stop after so many views")
