"""Arguments of the commands that change a running board."""

from zonelight_host.cli.arguments import Command, add_port


def declare(command: Command) -> None:
    add = command("live", "set", "change settings until the next reset, or show them", add_port)
    add("settings", nargs="*", metavar="NAME=VALUE", help="such as brightness=50%% or sleep=on")
    add = command("live", "save", "keep the present settings for every later start", add_port)
    add("settings", nargs="*", metavar="NAME=VALUE", help="settings to change first")
    command("live", "forget", "remove the saved settings from the board", add_port)
    add = command(
        "live", "currents", "change a DM164 chain's current codes, or show them", add_port
    )
    add("--chip", type=int, help="its place in the chain, from 0 (default: all)")
    add("--brightness", type=int, nargs="+", metavar="N", help="0 to 255: one, or red, green, blue")
    add("--dot-correction", type=int, nargs="+", metavar="N", help="0 to 127: one, or all 24")
