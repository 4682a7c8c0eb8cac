"""Arguments of the bring-up tools."""

import argparse

from zonelight.chips import eeprom
from zonelight_host.cli.arguments import Command, add_json, add_port, between


def _pattern(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("patterns", nargs="*", metavar="PATTERN", help="walk, ramps, checker, flat (default: all)")
    add(
        "--zone",
        type=between(0, 65535, int),
        action="append",
        default=[],
        metavar="N",
        help="walk only this zone; may be repeated",
    )
    add("--level", type=between(0, 1), default=0.2, help="from 0 to 1 (default: 0.2)")
    add(
        "--seconds",
        type=between(0.01, 3600),
        help="time for each step (default: 1 for a zone, 4 for the others)",
    )


def _eeprom(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("values", nargs="*", metavar="NAME=VALUE", help="a register or field, by datasheet name")
    add("--chip", help="an index or a name (default: all that have an EEPROM)")
    add(
        "--setup",
        action="store_true",
        help="the board file's set-up with the strings off (the default with no NAME=VALUE)",
    )
    add("--dry-run", action="store_true", help="only show what would change")
    add("--yes", action="store_true", help="write without asking")
    add("--supply-off", action="store_true", help="the LED supply is off: allow values that light")
    add(
        "--write-command",
        type=between(1, 7, int),
        default=eeprom.WRITE_COMMAND,
        metavar="N",
        help="the RWCTRL code that writes (assumed: %(default)s)",
    )
    add(
        "--write-ms",
        type=between(1, 200, int),
        default=eeprom.WRITE_MS,
        metavar="MS",
        help="the wait after each byte (assumed: %(default)s)",
    )


def declare(command: Command) -> None:
    add = command("bringup", "probe", "find I2C addresses, SPI framing and DM164 chains", add_port)
    add("--open-leds", action="store_true", help="light each DM164, to find open LEDs by ALARM")
    add("--yes", action="store_true", help="the LED supply is off; do not ask")
    summary = "dump the chips' registers, which clears the faults that they have latched"
    add = command("bringup", "registers", summary, add_port, add_json)
    add("chip", nargs="?", metavar="CHIP", help="an index or a name (default: all)")
    command("bringup", "pattern", "light test patterns, to work out a zone map", _pattern, add_port)
    command("bringup", "eeprom", "show and change the chips' power-up values", _eeprom, add_port)
