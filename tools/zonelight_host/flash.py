"""Installs the firmware through mpremote."""

import ast
import hashlib
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from zonelight_host.board import Board
from zonelight_host.build import (
    BOARD_FILE,
    ENTRY_POINT,
    LIBRARY_ON_BOARD,
    MPY_VERSION,
    compiled_files,
    write_files,
)
from zonelight_host.client import connect
from zonelight_host.errors import ZonelightError
from zonelight_host.serial_wire import GET_MICROPYTHON, SerialWire

LEAST_VERSION = (1, 28)

_STEP_TIMEOUT_S = 1800  # the emulated Pico takes minutes over a copy

_IDENTIFY = """
import sys
i = sys.implementation
print((i.name, tuple(i.version[:3]), getattr(i, '_machine', sys.platform), getattr(i, '_mpy', 0)))
"""

# The entry point goes first and comes back last, so that a flash cut short leaves a dark board.
_CLEAR = f"""
import os
def remove(path):
    if os.stat(path)[0] & 0x4000:
        for name in os.listdir(path):
            remove(path + '/' + name)
        os.rmdir(path)
    else:
        os.remove(path)
root = os.listdir('/')
kept = None
if {ENTRY_POINT!r} in root:
    with open('/{ENTRY_POINT}', 'rb') as f:
        ours = hashlib.sha256(f.read()).digest() == OURS
    if ours:
        remove('/{ENTRY_POINT}')
    else:
        kept = '{ENTRY_POINT}.old'
        while kept in root:
            kept += '.old'
        os.rename('/{ENTRY_POINT}', '/' + kept)
if 'lib' in root and 'zonelight' in os.listdir('/lib'):
    remove('/{LIBRARY_ON_BOARD}')
print(repr(kept))
"""

_VERIFY = """
def differs(path, digest):
    with open('/' + path, 'rb') as f:
        return hashlib.sha256(f.read()).digest() != digest
print([path for path, digest in DIGESTS if differs(path, digest)])
"""


def flash(board: Board, port: str | None, say: Callable[[str], None]) -> dict[str, Any]:
    """Build, copy, verify and restart. Returns the status of the firmware that then runs."""
    files = compiled_files(board)
    wire = SerialWire(port)  # for its clear errors: mpremote has one for all causes
    try:
        wire.read()
    finally:
        wire.close()
    port = str(Path(wire.name).absolute()) if wire.name.startswith(".") else wire.name

    name, version, machine, mpy = _identify(port, 3 * wire.patience_s)
    check_runtime(port, name, version, machine, mpy)
    say(f"{port}: MicroPython {'.'.join(map(str, version))} on {machine}")

    digests = {path: hashlib.sha256(content).digest() for path, content in files.items()}
    if kept := _evaluate(port, f"import hashlib\nOURS = {digests[ENTRY_POINT]!r}{_CLEAR}"):
        say(f"The board's own {ENTRY_POINT} is kept as {kept}")
    say(f"Copying {len(files)} files, {sum(map(len, files.values())) / 1000:.0f} kB")
    with tempfile.TemporaryDirectory() as folder:
        write_files(files, Path(folder))
        _mpremote(port, "cp", "-r", "lib", BOARD_FILE, ":", "+", "cp", ENTRY_POINT, ":", cwd=folder)
    if wrong := _evaluate(port, f"import hashlib\nDIGESTS = {list(digests.items())!r}{_VERIFY}"):
        raise ZonelightError(f"{port}: {wrong[0]} did not read back as written; flash again")
    say("Verified; restarting")
    _mpremote(port, "reset")
    return _await_firmware(port, 4 * wire.patience_s)


def check_runtime(port: str, name: str, version: tuple[int, ...], machine: str, mpy: int) -> None:
    """Refuse a board that cannot run the build. The arguments are its `sys.implementation`."""
    found = ".".join(map(str, version))
    least = ".".join(map(str, LEAST_VERSION))
    if name != "micropython":
        raise ZonelightError(f"{port} runs {name}, not MicroPython; {GET_MICROPYTHON}")
    if "RP2040" not in machine:
        raise ZonelightError(f"{port} is a {machine}; Zonelight needs an RP2040")
    if version < LEAST_VERSION:
        raise ZonelightError(
            f"{port} has MicroPython {found}, and Zonelight needs {least} or later; "
            + GET_MICROPYTHON
        )
    if (mpy & 0xFF, mpy >> 8 & 3) != MPY_VERSION:
        raise ZonelightError(
            f"{port} has MicroPython {found}, which cannot load this build's .mpy files; "
            f"install {least}: {GET_MICROPYTHON}"
        )


class _NoAnswerError(ZonelightError):
    pass


def _identify(port: str, timeout_s: float) -> Any:
    try:
        return _evaluate(port, _IDENTIFY, timeout_s)
    except _NoAnswerError:
        raise ZonelightError(f"{port}: no MicroPython answers; {GET_MICROPYTHON}") from None


def _mpremote(
    port: str, *arguments: str, cwd: str | None = None, timeout_s: float = _STEP_TIMEOUT_S
) -> str:
    silent = _NoAnswerError(f"{port}: the board stopped answering; reset it and flash again")
    try:
        done = subprocess.run(
            [sys.executable, "-m", "mpremote", "connect", f"port:{port}", *arguments],
            cwd=cwd,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=timeout_s,
        )
    except subprocess.TimeoutExpired:
        raise silent from None
    if done.returncode == 0:
        return done.stdout
    if "could not enter raw repl" in done.stderr:
        raise silent
    last_line = ["no message", *(done.stdout + done.stderr).strip().splitlines()][-1]
    raise ZonelightError(f"{port}: mpremote failed ({last_line}); flash again")


def _evaluate(port: str, code: str, timeout_s: float = _STEP_TIMEOUT_S) -> Any:
    """Run code that prints one literal."""
    return ast.literal_eval(_mpremote(port, "exec", code, timeout_s=timeout_s).strip())


def _await_firmware(port: str, timeout_s: float) -> dict[str, Any]:
    """The port goes away during the reset, and until then the REPL may still answer."""
    deadline_s = time.monotonic() + timeout_s
    while True:
        time.sleep(0.5)
        try:
            with connect(port) as client:
                return client.status()
        except ZonelightError as error:
            if time.monotonic() > deadline_s:
                raise ZonelightError(
                    f"installed, but not running after the reset: {error}"
                ) from None
