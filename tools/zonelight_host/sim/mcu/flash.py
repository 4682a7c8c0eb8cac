"""The virtual board's file system, whose power a test can cut at any step of a write."""

import errno
import io
from contextlib import AbstractContextManager

from zonelight_host.sim.mcu.rp2040 import VirtualMcu
from zonelight_host.sim.mcu.system import System

ERASE_NS = 45_000_000  # typical for a sector of a Pico's flash


class Flash:
    """It promises less than littlefs: a file is emptied on opening, and grows byte by byte.

    Each of those, a rename and a removal is a step. Power fails when `steps_left` runs out.
    """

    def __init__(self, mcu: VirtualMcu) -> None:
        self._mcu = mcu
        self.files: dict[str, bytes] = {}
        self.steps = 0
        self.steps_left: int | None = None
        self.full = False

    def reset(self) -> None:
        pass

    def open(
        self, file: str, mode: str = "r", buffering: int = -1, encoding: str | None = None
    ) -> "io.TextIOWrapper | io.BytesIO | _Writer":
        name, access = file.lstrip("/"), mode.replace("b", "").replace("t", "") or "r"
        if access == "r":
            data = io.BytesIO(self.files[self._existing(file)])
            return data if "b" in mode else io.TextIOWrapper(data, "utf-8", newline="\n")
        if access not in ("w", "a", "x"):
            raise NotImplementedError(f"the virtual board does not open files with {mode}")
        if access == "x" and name in self.files:
            raise OSError(errno.EEXIST, "EEXIST")
        if access == "w" or name not in self.files:
            self._step()
            self.files[name] = b""
        return _Writer(self, name)

    def append(self, name: str, data: bytes) -> None:
        if self.full:
            raise OSError(errno.ENOSPC, "ENOSPC")
        for byte in data:
            self._step()
            self.files[name] += bytes([byte])

    def rename(self, old: str, new: str) -> None:
        name = self._existing(old)
        self._step()
        self.files[new.lstrip("/")] = self.files.pop(name)

    def remove(self, path: str) -> None:
        name = self._existing(path)
        self._step()
        del self.files[name]

    def stall(self) -> None:
        """Spend an erase's time inside a handler, as interrupts are masked meanwhile."""
        self._mcu.spend_call()
        self._mcu.interrupt(lambda: self._mcu.timeline.spend(ERASE_NS))
        self._mcu.spend_call()

    def _existing(self, path: str) -> str:
        if path.lstrip("/") not in self.files:
            raise OSError(errno.ENOENT, "ENOENT")
        return path.lstrip("/")

    def _step(self) -> None:
        self._mcu.timeline.spend(0)  # firmware that has lost its power writes nothing
        if self.steps_left == 0:
            self.steps_left = None
            self._mcu.part(System).cut_power()
        if self.steps_left:
            self.steps_left -= 1
        self.steps += 1


class _Writer(AbstractContextManager["_Writer"]):
    def __init__(self, flash: Flash, name: str) -> None:
        self._flash = flash
        self._name = name

    def write(self, data: str | bytes) -> int:
        self._flash.append(self._name, data.encode() if isinstance(data, str) else data)
        return len(data)

    def tell(self) -> int:
        return len(self._flash.files[self._name])

    def flush(self) -> None:
        self._flash.stall()

    close = flush

    def __exit__(self, *_: object) -> None:
        self.close()
