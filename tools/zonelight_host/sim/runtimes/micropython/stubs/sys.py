"""USB serial as stdin and stdout, with the real ones' ways of waiting; and tracebacks."""

import sys
from types import SimpleNamespace
from typing import Any, NoReturn

from zonelight_host.sim.mcu.rp2040 import VirtualMcu
from zonelight_host.sim.mcu.system import HangError, System
from zonelight_host.sim.mcu.usb import FIFO_BYTES, UsbPort
from zonelight_host.sim.runtimes.micropython.scheduled import print_traceback

mcu: VirtualMcu
platform = "virtual"
implementation = SimpleNamespace(name="micropython", version=(1, 28, 0, ""))
version, version_info = "3.4.0; MicroPython v1.28.0", (3, 4, 0)
byteorder, maxsize = "little", 2**31 - 1

_BYTE_NS = 7_300
_SEND_TIMEOUT_NS = 500_000_000


class _Stream:
    def __init__(self) -> None:
        self.buffer = self


class _Stdin(_Stream):
    def ready_for(self, writing: bool) -> bool:
        return not writing and bool(mcu.from_host)

    def readinto(self, into: bytearray, count: int) -> int:
        count = min(count, len(into))
        filled = 0
        while filled < count:
            data = mcu.from_host[: count - filled]
            del mcu.from_host[: len(data)]
            if mcu.interrupt_char >= 0 and mcu.interrupt_char in data:
                mcu.from_host.clear()
                raise KeyboardInterrupt
            if not data and mcu.terminal:
                data = mcu.terminal.read(count - filled)
            into[filled : filled + len(data)] = data
            filled += len(data)
            if not data:
                mcu.spend_call()
        mcu.timeline.spend(_BYTE_NS * count)
        return count


class _Stdout(_Stream):
    def ready(self) -> bool:
        return len(mcu.to_host) < FIFO_BYTES or not mcu.part(UsbPort).dtr

    def ready_for(self, writing: bool) -> bool:
        """As on a board, a suspended port is said to be writable even if a write would wait."""
        return writing and (self.ready() or not mcu.part(UsbPort).connected)

    def write(self, data: bytes | str) -> int:
        for count, byte in enumerate(data.encode() if isinstance(data, str) else data):
            if not self.ready():
                mcu.timeline.spend(_SEND_TIMEOUT_NS, until=self.ready)
                if not self.ready():
                    return count
            mcu.part(UsbPort).put(bytes((byte,)))
        return len(data)


modules: dict[str, object]  # the runtime sets it
path = ["", ".frozen", "/lib"]  # the runtime does not read it
stdin = _Stdin()
stdout = stderr = _Stdout()


def exit(code: object = 0, /) -> NoReturn:
    raise SystemExit(code)


def print_exception(error: BaseException, file: Any = None, /) -> None:
    """This is how the rig learns of an error that the firmware caught."""
    mcu.timeline.spend(0)  # firmware that has lost its power reports nothing
    by_firmware = sys._getframe(1).f_code.co_filename.startswith("<board>/lib/zonelight/")
    if by_firmware and isinstance(error, KeyboardInterrupt):  # which is how a program is stopped
        hang = HangError("the program kept the controller waiting")
        mcu.part(System).caught(hang.with_traceback(error.__traceback__))
    elif by_firmware:
        mcu.part(System).caught(error)
    if file or not by_firmware:
        print_traceback(error, None if file is stdout else file)
