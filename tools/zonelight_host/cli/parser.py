"""The command's arguments."""

import argparse
import importlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, NoReturn

from zonelight import VERSION
from zonelight.chips import eeprom
from zonelight_host.errors import ZonelightError


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ZonelightError(f"{message}; see `{self.prog} --help`")


class _CommandParser(_Parser):
    """Lets options stand between a command's other arguments, as in `BOARD --pan MEDIA`."""

    _sorting = False

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        if self._sorting:  # parse_known_intermixed_args calls back here
            return super().parse_known_args(args, namespace)
        self._sorting = True
        try:
            return self.parse_known_intermixed_args(args, namespace)
        finally:
            self._sorting = False


def _between(low: float, high: float, kind: type[float] = float) -> Callable[[str], float]:
    def number(text: str) -> float:
        value = kind(text)
        if not low <= value <= high:
            raise argparse.ArgumentTypeError(f"{text} is not from {low:g} to {high:g}")
        return value

    return number


def _board(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("board", metavar="BOARD", help="a shipped board's name, or a TOML file")


def _port(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--port", help="serial device or pyserial URL (default: find the Pico)")


def _out(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="folder to write")


def _json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON")


def _media(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "media",
        metavar="MEDIA",
        type=Path,
        nargs="*",
        help="video or images (default: a test scene)",
    )
    add(
        "--seconds", type=_between(0.04, 3600), default=3.0, help="time for each still (default: 3)"
    )
    add("--pan", action="store_true", help="pan across stills")


def _rig(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--vsync",
        type=_between(0, 500),
        default=60.0,
        metavar="HZ",
        help="0 for none (default: 60)",
    )
    add(
        "--inject",
        action="append",
        default=[],
        metavar="FAULT",
        help="a fault as KIND:CHIP[:STRING][@SECONDS], such as open:2:5@1.5; may be repeated",
    )


def _pattern(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("patterns", nargs="*", metavar="PATTERN", help="walk, ramps, checker, flat (default: all)")
    add(
        "--zone",
        type=_between(0, 65535, int),
        action="append",
        default=[],
        metavar="N",
        help="walk only this zone; may be repeated",
    )
    add("--level", type=_between(0, 1), default=0.2, help="from 0 to 1 (default: 0.2)")
    add(
        "--seconds",
        type=_between(0.01, 3600),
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
        type=_between(1, 7, int),
        default=eeprom.WRITE_COMMAND,
        metavar="N",
        help="the RWCTRL code that writes (assumed: %(default)s)",
    )
    add(
        "--write-ms",
        type=_between(1, 200, int),
        default=eeprom.WRITE_MS,
        metavar="MS",
        help="the wait after each byte (assumed: %(default)s)",
    )


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="zonelight", description="An RP2040 as an LCD backlight controller.")
    parser.add_argument("--version", action="version", version=f"zonelight {VERSION}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True, parser_class=_CommandParser)

    def command(
        module: str, name: str, summary: str, *groups: Callable[[argparse.ArgumentParser], None]
    ) -> Callable[..., object]:
        def run(options: argparse.Namespace) -> object:
            # Imported only when asked for, so that `status` does not wait for a video decoder.
            handlers = importlib.import_module(f"zonelight_host.cli.{module}")
            return getattr(handlers, f"run_{name}")(options)

        subparser = commands.add_parser(name, help=summary, description=summary)
        subparser.set_defaults(run=run)
        for group in groups:
            group(subparser)
        return subparser.add_argument

    command("board_files", "boards", "list the shipped boards")
    command("board_files", "check", "validate a board file and print its wiring", _board)
    command("board_files", "build", "write a board's file system as a folder", _board, _out)
    command("board_files", "flash", "install the firmware on a Pico", _board, _port)

    command("live", "play", "dim a running board with media", _media, _port)
    command("live", "status", "show a running board's chips, frames and faults", _port, _json)
    add = command("live", "set", "change settings until the next reset, or show them", _port)
    add("settings", nargs="*", metavar="NAME=VALUE", help="brightness, power_limit, rise or fall")
    add = command("live", "currents", "change a DM164 chain's current codes, or show them", _port)
    add("--chip", type=int, help="its place in the chain, from 0 (default: all)")
    add("--brightness", type=int, nargs="+", metavar="N", help="0 to 255: one, or red, green, blue")
    add("--dot-correction", type=int, nargs="+", metavar="N", help="0 to 127: one, or all 24")

    add = command("bringup", "probe", "find I2C addresses, SPI framing and DM164 chains", _port)
    add("--open-leds", action="store_true", help="light each DM164, to find open LEDs by ALARM")
    add("--yes", action="store_true", help="the LED supply is off; do not ask")
    summary = "dump the chips' registers, which clears the faults that they have latched"
    add = command("bringup", "registers", summary, _port, _json)
    add("chip", nargs="?", metavar="CHIP", help="an index or a name (default: all)")
    command("bringup", "pattern", "light test patterns, to work out a zone map", _pattern, _port)
    command("bringup", "eeprom", "show and change the chips' power-up values", _eeprom, _port)

    summary = "play media on the virtual board and write a report"
    add = command("simulated", "simulate", summary, _board, _media, _out, _rig)
    add(
        "--trace-ms",
        type=_between(0, 5000),
        default=250.0,
        metavar="MS",
        help="how long trace.vcd runs from power-up (default: 250)",
    )
    add = command("simulated", "virtual", "serve a board that has no hardware", _board, _rig)
    add(
        "--listen",
        type=_between(0, 65535, int),
        required=True,
        metavar="N",
        help="TCP port on 127.0.0.1; 0 takes a free one",
    )
    add("--emulator", action="store_true", help="an emulated Pico, to be flashed like a real one")
    command("simulated", "bench", "measure the budgets on the emulated Pico", _json)
    return parser
