"""The CIRCUITPY drive's files: entry points, the library as source, and the compiled board file."""

import codecs
import re
from functools import cache
from pathlib import Path
from typing import Any

from zonelight.link.commands import PANEL_FILE
from zonelight_host.board import Board, compile_board
from zonelight_host.board.description import describe
from zonelight_host.board.packing import compiled_text
from zonelight_host.deploy.build import BOARD_FILE, library_files
from zonelight_host.deploy.stripping import as_bytecode, stripped
from zonelight_host.errors import ZonelightError
from zonelight_host.shipped_files import FIRMWARE_DIR

BOOT_FILE = "boot.py"
CODE_FILE = "code.py"
SETTINGS_FILE = "settings.toml"
STACK_KEY = "CIRCUITPY_PYSTACK_SIZE"

_NOT_FOR_CIRCUITPYTHON = (
    *("kernels/viper", "ports/micropython"),
    *("supervisor/micropython.py", "supervisor/program.py", "supervisor/recovery.py"),
    "supervisor/waiting.py",
    *("features/dither.py", "kernels/portable_dither.py", "sync/stereo.py"),
)

_STACK_LINE = re.compile(
    rb"^[ \t]*%b[ \t]*=[ \t]*(0x[\da-fA-F]+|[1-9](?:_?\d)*)?.*\n?" % STACK_KEY.encode(),
    re.MULTILINE,
)


def check_circuitpython(board: Board) -> None:
    """Refuse a board file that asks for what this runtime cannot do."""
    file = board.file
    if file.sync.stereo:
        raise ZonelightError(
            f"{board.name}: sync.stereo = true needs an interrupt at each VSYNC, which "
            "CircuitPython lacks; remove it, or use MicroPython"
        )
    if file.scaler:
        raise ZonelightError(
            f"{board.name}: [scaler] needs an interrupt at the end of each transfer, which "
            "CircuitPython lacks; remove it, or use MicroPython"
        )
    for chip in file.chips:
        if reason := chip.why_not_circuitpython(file):
            raise ZonelightError(f"{board.name}: {reason}, or use MicroPython")
    if file.dither.enabled and file.dither.model_fields_set:
        key = "enabled" if "enabled" in file.dither.model_fields_set else "lowest_hz"
        raise ZonelightError(
            f"{board.name}: dither.{key} needs new levels at every refresh, for which "
            "CircuitPython is too slow; set dither.enabled = false, or use MicroPython"
        )


def _compiled(board: Board) -> dict[str, Any]:
    compiled = compile_board(board)
    features = [
        each for each in compiled["features"] if each["module"] != "zonelight.features.dither"
    ]
    return compiled | {"features": features}


def _stack_bytes(board: Board) -> int:
    """Twice CircuitPython's usual stack, and what each chip's driver needs beyond that."""
    return 3072 + sum(chip.PYSTACK_BYTES for chip in board.file.chips)


@cache
def _for_its_compiler(source: bytes) -> bytes:
    """CircuitPython makes no machine code, and refuses the decorator that asks for it."""
    return as_bytecode(stripped(source))


def circuitpython_files(board: Board) -> dict[str, bytes]:
    """Each path on the drive with its content. It is source, as .mpy needs Adafruit's compiler."""
    check_circuitpython(board)
    library = library_files(board, "circuitpython", _NOT_FOR_CIRCUITPYTHON)
    files = {path: _for_its_compiler(source) for path, source in library.items()}
    files[BOARD_FILE] = compiled_text(_compiled(board))
    files[PANEL_FILE] = describe(board).text()
    files[SETTINGS_FILE] = f"{STACK_KEY} = {_stack_bytes(board)}\n".encode()
    return files | {name: (FIRMWARE_DIR / name).read_bytes() for name in (BOOT_FILE, CODE_FILE)}


def with_own_settings(files: dict[str, bytes], folder: Path) -> dict[str, bytes]:
    """The build with that folder's own settings.toml, its stack size raised if necessary."""
    path = folder / SETTINGS_FILE
    own = path.read_bytes().removeprefix(codecs.BOM_UTF8) if path.is_file() else b""
    if b"\0" in own:
        raise ZonelightError(f"{path} is not UTF-8 text; save it as that")
    line = _STACK_LINE.search(own)
    given = line[1] if line and line[1] else b"0"
    needed = int(files[SETTINGS_FILE].split()[-1])
    if int(given, 0) < needed or b"_" in given:
        own = f"{STACK_KEY} = {max(needed, int(given, 0))}\n".encode() + _STACK_LINE.sub(b"", own)
    return files | {SETTINGS_FILE: own}
