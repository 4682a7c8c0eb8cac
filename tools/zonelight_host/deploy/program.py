"""A user's own program: checking it, and putting it on a board without losing the one before."""

import ast
import re
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path, PurePosixPath

from zonelight.supervisor import PROGRAM_FILE
from zonelight_host.deploy.build import run_mpy_cross, sha256
from zonelight_host.errors import ZonelightError
from zonelight_host.transport.mpremote_calls import evaluate, mpremote

NO_PROGRAM = b""
"""Installing this switches a board's program off."""

_FOLDER = str(PurePosixPath(PROGRAM_FILE).parent)
_STAGED = "zonelight.new"  # its name until it has been verified
_MOST_BYTES = 64_000

# The new program is verified before the old one is moved, and no program is kept twice.
_REPLACE = f"""
import binascii, hashlib, os
def digest(path):
    total = hashlib.sha256()
    try:
        with open(path, 'rb') as f:
            while block := f.read(4096):
                total.update(block)
    except OSError:
        return None
    return binascii.hexlify(total.digest()).decode()
old, kept = digest({PROGRAM_FILE!r}), None
verified = NEW is None or digest({_STAGED!r}) == NEW
if verified and old and old != NEW:
    number = 0
    while not kept or digest(kept) not in (None, old):
        number += 1
        kept = '{_FOLDER}/earlier%d.py' % number
    os.rename({PROGRAM_FILE!r}, kept)
if verified and NEW:
    if {_FOLDER!r} not in os.listdir():
        os.mkdir({_FOLDER!r})
    os.rename({_STAGED!r}, {PROGRAM_FILE!r})
print((verified, kept))
"""


def read_program(path: Path) -> bytes:
    """Its source, once MicroPython's own compiler has accepted it."""
    if not path.is_file():
        raise ZonelightError(f"{path}: no such file; --app takes a MicroPython program")
    if path.stat().st_size > _MOST_BYTES:
        raise ZonelightError(f"{path} is over {_MOST_BYTES // 1000} kB; make it import a .mpy file")
    source = path.read_bytes().removeprefix(b"\xef\xbb\xbf")  # as Windows editors may write
    try:
        is_text = "\0" not in source.decode()
    except UnicodeDecodeError:
        is_text = False
    if not is_text:
        raise ZonelightError(f"{path} is not UTF-8 text; --app takes a program's source")
    if not source.strip():
        raise ZonelightError(f"{path} is empty; --no-app switches a board's program off")
    _check_syntax(path, source)
    _check_handlers(path, source)
    return source


def _check_syntax(path: Path, source: bytes) -> None:
    try:
        run_mpy_cross(source)
    except SyntaxError as error:
        line = re.search(r", line \d+", error.msg)
        cause = error.msg.rpartition("\n")[2] or "MicroPython cannot compile it"
        raise ZonelightError(f"{path}{line[0] if line else ''}: {cause}") from None


def _check_handlers(path: Path, source: bytes) -> None:
    """The firmware ends a program by an exception, so one that catches all keeps `flash` out."""
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(source)
    except (SyntaxError, RecursionError):  # MicroPython accepts a little more
        return
    for node in ast.walk(tree):
        if isinstance(node, ast.ExceptHandler) and not isinstance(node.body[-1], ast.Raise):
            caught = node.type.elts if isinstance(node.type, ast.Tuple) else [node.type]
            if any(each is None or ast.unparse(each) == "BaseException" for each in caught):
                raise ZonelightError(
                    f"{path}, line {node.lineno}: a program that catches everything cannot be "
                    "stopped; write `except Exception:`"
                )


def install_program(source: bytes, port: str, say: Callable[[str], None]) -> None:
    """At the REPL: make this the board's program, and keep the one that it had."""
    if source:
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, _STAGED).write_bytes(source)
            mpremote(port, "cp", "-f", _STAGED, f":{_STAGED}", cwd=folder)
    verified, kept = evaluate(port, f"NEW = {sha256(source) if source else None!r}{_REPLACE}")
    if not verified:
        raise ZonelightError(f"{port}: the program did not read back as written; flash again")
    if kept:
        say(f"The board's earlier program is kept as {kept}")
    say(f"The program is {PROGRAM_FILE}" if source else "The board has no program now")
