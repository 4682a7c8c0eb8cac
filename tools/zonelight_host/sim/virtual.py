"""The virtual board: the firmware, unchanged, on CPython and in virtual time."""

from collections.abc import Sequence

from zonelight_host.board import Board
from zonelight_host.build import ENTRY_POINT, source_files
from zonelight_host.sim.models.interface import ChipModel
from zonelight_host.sim.runtime import Runtime
from zonelight_host.sim.target import Target
from zonelight_host.sim.virtual_mcu import VirtualMcu


class VirtualBoard(Target):
    """It has no REPL: once asked for one it stays dark, with `at_repl` set, until `reset`."""

    def __init__(self, board: Board, chips: Sequence[ChipModel | None] | None = None) -> None:
        self.mcu = VirtualMcu(board, chips)
        self.rig = self.mcu.rig
        self.files = source_files(board)
        self.reset()

    def reset(self) -> None:
        self.mcu.timeline.stop()
        self.mcu.reset()
        self.at_repl = False
        self.mcu.timeline.start(self._boot)

    def _boot(self) -> None:
        self._run(Runtime(self.mcu, self.files))
        self.at_repl = True

    def _run(self, runtime: Runtime) -> None:
        runtime.run(ENTRY_POINT)

    @property
    def now_ns(self) -> int:
        return self.mcu.now_ns

    def run_for(self, seconds: float) -> None:
        self.mcu.timeline.run_for(round(seconds * 1e9))

    def send(self, data: bytes) -> None:
        self.mcu.from_host += data
        self.mcu.woken = True

    @property
    def unread(self) -> int:
        return len(self.mcu.from_host)

    def receive(self) -> bytes:
        data = bytes(self.mcu.to_host)
        self.mcu.to_host.clear()
        self.mcu.woken |= bool(data)
        return data

    def close(self) -> None:
        self.mcu.timeline.stop()
