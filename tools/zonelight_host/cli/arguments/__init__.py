"""The commands' arguments. A command's module has a `declare`; none imports anything slow."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import Protocol


class Command(Protocol):
    def __call__(
        self,
        module: str,
        name: str,
        summary: str,
        *groups: Callable[[argparse.ArgumentParser], None],
    ) -> Callable[..., object]:
        """Add a command that `run_<name>` in `cli/<module>.py` runs. Returns its `add_argument`."""


def between(low: float, high: float, kind: type[float] = float) -> Callable[[str], float]:
    def number(text: str) -> float:
        value = kind(text)
        if not low <= value <= high:
            raise argparse.ArgumentTypeError(f"{text} is not from {low:.10g} to {high:.10g}")
        return value

    return number


def add_board(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("board", metavar="BOARD", help="a shipped board's name, or a TOML file")


def add_port(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--port", help="serial device or pyserial URL (default: find the Pico)")


def add_out(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="folder to write")


def add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON")
