"""The board's file system: entry point, library, compiled board file and panel description."""

import hashlib
import subprocess
import tempfile
from functools import cache
from pathlib import Path

import mpy_cross

import zonelight
from zonelight.aliases import MOVED, ON_BOARDS, moved_names
from zonelight.link.commands import PANEL_FILE
from zonelight_host.board import Board, compile_board
from zonelight_host.board.description import describe
from zonelight_host.board.families import FAMILIES
from zonelight_host.board.packing import compiled_text
from zonelight_host.deploy.stripping import stripped, without_unused_functions
from zonelight_host.errors import ZonelightError
from zonelight_host.shipped_files import FIRMWARE_DIR
from zonelight_host.text.whole_file import Output, marked, write_whole

LIBRARY_DIR = Path(zonelight.__file__).parent
LIBRARY_ON_BOARD = "lib/zonelight"
BOARD_FILE = "zonelight.json"
ENTRY_POINT = "main.py"
MPY_VERSION = (6, 3)  # of the .mpy files that MicroPython 1.28 and 1.29 load

# The SHA-256 of earlier releases' entry points, which must not be taken for a user's own program.
EARLIER_ENTRY_POINTS = (
    "a2f18ba3775fc450d900e75b644d43921b4ee3f01291d5ddb06088307c37ed37",  # the first main.py
    "280262a5c2b499e82279b08a5b50644e3f2465c88cd9b4c31c449d13e56bf7c1",  # the second main.py
    "73450ff9e2e1e713096db2584302040b5a1a2977e18465860c6b632b725a8f47",  # code.py
    "1cd74ebfa6db395ea8038994c0a01524e4df4957c2b5edd26e55bef841d803ff",  # boot.py
)

_is_compiled_board = marked(rb'\{.*"colors":\d,"system_hz":\d+,')

_KERNELS = f"{LIBRARY_ON_BOARD}/kernels/viper.py"
_NOT_FOR_BOARDS = ("aliases.py", "interfaces.py", "kernels/viper_types.py")
_NOT_FOR_MICROPYTHON = ("kernels/portable", "ports/circuitpython", "supervisor/circuitpython.py")
_FOR_UNWIRED_ZONES = (
    "features/unwired.py",
    "kernels/portable_unwired.py",
    "kernels/viper_unwired.py",
)
# Every board has the receiver itself, as `sniff` captures with it.
_FOR_A_SCALER = (
    "features/scaler.py",
    "kernels/portable_scaler.py",
    "kernels/viper_scaler.py",
)


def library_names(but: tuple[str, ...] = ()) -> list[str]:
    """The paths within the library of its files for boards, except those with these prefixes."""
    names = (path.relative_to(LIBRARY_DIR).as_posix() for path in LIBRARY_DIR.rglob("*.py"))
    return sorted(name for name in names if not name.startswith(_NOT_FOR_BOARDS + but))


def micropython_library() -> list[str]:
    """The library's files that a MicroPython board can use, by their paths within it."""
    return library_names(_NOT_FOR_MICROPYTHON)


def library_files(board: Board, runtime: str, but: tuple[str, ...]) -> dict[str, bytes]:
    """The source of what a board needs, of the library and of families' packages, by its paths."""
    absent = [family.STEM for family in FAMILIES if not board.file.chips_of(family)]
    unused = tuple(
        f"{folder}/{stem}" for stem in absent for folder in ("chips", f"ports/{runtime}")
    )
    if not board.unwired_levels:
        unused += _FOR_UNWIRED_ZONES
    if not board.file.scaler:
        unused += _FOR_A_SCALER
    if not board.tile:
        unused += ("features/tile.py",)
    files = with_aliases(library_names(but + unused))
    for family in board.file.families:
        folder = f"{LIBRARY_ON_BOARD}/chips/{family.STEM}"
        files |= {f"{folder}/{name}": source for name, source in family.board_files().items()}
    return files


def module_name(path: str) -> str:
    """The name of the module at this path within the library."""
    return f"zonelight/{path.rpartition('.')[0]}".removesuffix("/__init__").replace("/", ".")


def alias_files(names: list[str]) -> dict[str, str]:
    """The path and source of each alias that leads to these files. Paths are within the library.

    MicroPython has no import hooks, and returns the module that it made, whatever that puts in
    `sys.modules`. So each old name needs a file, which a board runs only if it imports that name.
    """
    present = set(map(module_name, names))
    files = {}
    for old in sorted({key.partition(":")[0] for key in ON_BOARDS} - present):
        lines = [f"from {new} import *\n"] if (new := ON_BOARDS.get(old)) in present else []
        for name, (home, new_name) in moved_names(old).items():
            if home in present:
                lines.append(f"from {home} import {new_name} as {name}\n")
        if lines:
            files[old.removeprefix("zonelight.").replace(".", "/") + ".py"] = "".join(lines)
    return files


def with_aliases(names: list[str]) -> dict[str, bytes]:
    """The source of these files of the library and of their aliases, by the paths on a board."""
    # Written first, the aliases slow littlefs's lookups at start half as much as when written last.
    files = {name: source.encode() for name, source in alias_files(names).items()}
    files |= {name: (LIBRARY_DIR / name).read_bytes() for name in names}
    return {f"{LIBRARY_ON_BOARD}/{name}": source for name, source in files.items()}


def source_files(board: Board) -> dict[str, bytes]:
    """Each path on the board with its content, the library being left as source."""
    files = library_files(board, "micropython", _NOT_FOR_MICROPYTHON)
    files[BOARD_FILE] = compiled_text(compile_board(board))
    files[PANEL_FILE] = describe(board).text()
    files[ENTRY_POINT] = (FIRMWARE_DIR / ENTRY_POINT).read_bytes()
    return files


def compiled_files(board: Board) -> dict[str, bytes]:
    """The same files with the library as .mpy, which starts faster and needs no heap to compile."""
    sources, files = source_files(board), {}
    # The other families' kernels would take 1 kB of heap.
    sources[_KERNELS] = without_unused_functions(sources[_KERNELS], sources.values())
    for path, content in sources.items():
        if path.startswith(LIBRARY_ON_BOARD):
            files[path.removesuffix(".py") + ".mpy"] = cross_compile(path, content)
        else:
            files[path] = content
    return files


def run_mpy_cross(source: bytes, *options: str) -> bytes:
    """The .mpy file. If the source is refused, a SyntaxError has what the compiler printed."""
    with tempfile.TemporaryDirectory() as folder:
        given, made = Path(folder, "in.py"), Path(folder, "out.mpy")
        given.write_bytes(source)
        arguments = "-march=armv6m", *options, "-o", made, given
        compiler = mpy_cross.run(*arguments, stderr=subprocess.PIPE, text=True)
        _, complaint = compiler.communicate()
        if compiler.returncode:
            raise SyntaxError(complaint.strip())
        return made.read_bytes()


@cache
def cross_compile(name: str, source: bytes) -> bytes:
    for_board = stripped(source)
    try:
        # The name for tracebacks is the one that `__file__` gets, so the heap holds it only once.
        return run_mpy_cross(for_board, "-s", f"/{name.removesuffix('.py')}.mpy")
    except SyntaxError as error:
        raise ZonelightError(f"mpy-cross refused {name}: {' '.join(error.msg.split())}") from None


def compiled_version() -> tuple[int, int]:
    """The version of the installed mpy-cross's files, which a later release may change."""
    # Only a file with machine code has the second number in its header.
    header = cross_compile("version.py", b"@micropython.native\ndef f(): pass\n")
    return header[1], header[2] & 3


def write_files(files: dict[str, bytes], folder: Path) -> list[str]:
    """Write a build into a folder, refusing to overwrite a file that is not a build's.

    An entry point that differs may have been edited, so it is kept. Returns the names of those.
    """
    if (folder / "boot_out.txt").exists():
        raise ZonelightError(
            f"{folder} is a CIRCUITPY drive; use `flash --runtime circuitpython`, "
            "which keeps your files"
        )
    is_a_build = (folder / BOARD_FILE).is_file() and _is_compiled_board(folder / BOARD_FILE)
    refusal = "exists and is not from a build; choose another folder"
    outputs = {Output(folder / path, lambda _: is_a_build, refusal): files[path] for path in files}
    for path in files:
        # Both runtimes import a .py before the .mpy beside it.
        if path.endswith(".mpy") and (source := (folder / path).with_suffix(".py")).exists():
            raise ZonelightError(
                f"{source} would run in place of this build's .mpy; choose another folder"
            )
    kept = []

    def make_way() -> None:
        if is_a_build:
            _remove_unused(files, folder)
        for path, content in files.items():
            target = folder / path
            is_entry_point = target.parent == folder and target.suffix == ".py"
            ours = (sha256(content), *EARLIER_ENTRY_POINTS)
            if is_entry_point and target.is_file() and sha256(target.read_bytes()) not in ours:
                kept.append(set_aside(target))

    write_whole(outputs, before_renaming=make_way)
    return kept


def sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def set_aside(path: Path) -> str:
    """Rename a user's file out of the way, and return its new name."""
    kept = path
    while kept.exists():
        kept = kept.with_name(kept.name + ".old")
    path.rename(kept)
    return kept.name


def _remove_unused(files: dict[str, bytes], folder: Path) -> None:
    """Remove the modules that a build for another board, or of an earlier release, has left.

    A .py file is taken to be the user's, unless this build is source too.
    """
    modules = set(map(module_name, library_names()))
    endings = {".mpy", *(Path(path).suffix for path in files if path.startswith(LIBRARY_ON_BOARD))}
    library = folder / LIBRARY_ON_BOARD
    for path in list(library.rglob("*.*")):
        if path.suffix in endings and path.relative_to(folder).as_posix() not in files:
            module = module_name(path.relative_to(library).as_posix())
            if module in modules or module in MOVED or moved_names(module):
                path.unlink()
