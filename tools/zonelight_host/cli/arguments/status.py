"""Arguments of `status`."""

from zonelight_host.cli.arguments import Command, add_json, add_port


def declare(command: Command) -> None:
    command(
        "status", "status", "show a running board's chips, frames and faults", add_port, add_json
    )
