"""Builds the parser from the modules in `arguments`."""

import argparse
import importlib
import pkgutil
from collections.abc import Callable
from typing import Any, NoReturn

from zonelight import VERSION
from zonelight_host.cli import arguments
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

    for group in pkgutil.iter_modules(arguments.__path__):
        module = importlib.import_module(f"{arguments.__name__}.{group.name}")
        if hasattr(module, "declare"):
            module.declare(command)
    return parser
