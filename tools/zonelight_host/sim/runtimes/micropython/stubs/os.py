"""The second terminal, and files. A folder exists while it holds a file."""

from collections.abc import Iterator
from random import Random
from typing import Any, NamedTuple

from zonelight_host.sim.mcu.flash import Flash
from zonelight_host.sim.mcu.rp2040 import VirtualMcu
from zonelight_host.sim.runtimes.micropython.scheduled import Scheduled

mcu: VirtualMcu

sep = "/"
urandom = Random(0).randbytes

_FOLDER, _FILE = 0x4000, 0x8000


class _Uname(NamedTuple):
    sysname: str = "rp2"
    nodename: str = "rp2"
    release: str = "1.28.0"
    version: str = "v1.28.0"
    machine: str = "Virtual board with RP2040"


def uname() -> _Uname:
    return _Uname()


def dupterm(stream: Any, index: int = 0) -> Any:
    previous, mcu.terminal = mcu.terminal, stream
    return previous


def dupterm_notify(_: object) -> None:
    key = bytearray(1)
    while mcu.terminal and mcu.terminal.readinto(key):
        if key[0] == mcu.interrupt_char:
            mcu.part(Scheduled).ctrl_c = True
            return
        mcu.from_host += key


def listdir(path: str = "", /) -> list[str]:
    folder = f"{path.strip('/.')}/".lstrip("/")
    within = [name[len(folder) :] for name in mcu.part(Flash).files if name.startswith(folder)]
    if not within:
        raise OSError(2, "ENOENT")
    return sorted({name.partition("/")[0] for name in within})


def ilistdir(path: str = "", /) -> Iterator[tuple[str, int, int, int]]:
    found = {name: stat(f"{path.strip('/.')}/{name}") for name in listdir(path)}
    return iter([(name, each[0], 0, each[6]) for name, each in found.items()])


def stat(path: str, /) -> tuple[int, ...]:
    content = mcu.part(Flash).files.get(path.lstrip("/"))
    if content is None:
        listdir(path)
    return (_FOLDER if content is None else _FILE, 0, 0, 0, 0, 0, len(content or b""), 0, 0, 0)


def mkdir(path: str, /) -> None:
    mcu.spend_call()


def getcwd() -> str:
    return "/"


def sync() -> None:
    pass


def rename(old: str, new: str) -> None:
    mcu.part(Flash).rename(old, new)


def remove(path: str) -> None:
    mcu.part(Flash).remove(path)


unlink = remove
