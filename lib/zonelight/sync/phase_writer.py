"""Rewrites the chips' phase registers in small steps, between pushes."""

from micropython import const

from zonelight.chips import ChipError

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    from zonelight.controller import Controller
    from zonelight.interfaces import Config, Port
    from zonelight.sync.phases import Layout, Row

_STEP_CODE_US = const(1_500)
_I2C_STEP_CLOCKS = const(700)  # three reads and a write of 16 registers
_LONGEST_WAIT_US = const(50_000)  # a frame may have no gap that is long enough
_RETRY_US = const(500_000)


class PhaseWriter:
    """Keeps what a register held before its first change, and puts that back when a mode ends."""

    def __init__(self, controller: "Controller", port: "Port", kinds: "Sequence[Config]") -> None:
        self._chips = controller.chipset.chips
        self._kinds = {index: kind for kind in kinds for index in kind["chips"]}
        self._frames = controller.frames
        self._pacer = controller.pacer
        self._ticks_us = port.ticks_us
        self._ticks_diff = port.ticks_diff
        self._layout: Layout | None = None
        self._key: object = None
        self._originals: list[dict[int, Row]] = [{} for _ in self._chips]
        self._queue: list[int] = []
        self._failed: list[int] = []
        self._rows: list[Row] | None = None
        self._step_us = self._since_us = 0
        self._running = controller.running
        controller.on_start.append(self._start)
        controller.on_stop.append(self._stop)
        controller.faults.on_restore.append(self._write_all)

    def _start(self) -> None:
        self._running = True
        for originals in self._originals:
            originals.clear()
        self._write_all()

    def _stop(self) -> None:
        self._running = False
        self._write_all()

    def show(self, layout: "Layout") -> None:
        self._layout = layout
        if layout.key() != self._key:
            self._key = layout.key()
            self._write_all()

    def _write_all(self) -> None:
        # Begun where it was, so that changes in quick succession cannot starve the last chips.
        count, first = len(self._chips), self._queue[0] if self._queue else 0
        order = [(first + step) % count for step in range(count)]
        self._queue = [index for index in order if self._running and not self._chips[index].error]
        self._failed = []
        self._rows = None

    def waiting(self) -> int:
        """How many chips have yet to take their phases."""
        return len(self._queue) + len(self._failed)

    def service(self) -> bool:
        """Task: work out one chip's registers, or store one run of them."""
        if not self._queue:
            if self._failed and self._waited_us() > _RETRY_US:
                self._queue, self._failed = self._failed, []
            return False
        index = self._queue[0]
        if self._rows is None:
            self._prepare(index)
        elif not self._rows:
            self._queue.pop(0)
            self._rows = None
        elif self._waited_us() > _LONGEST_WAIT_US or not self._pacer.due_within(self._step_us):
            try:
                self._store(index, self._rows.pop(0))
            except OSError:
                self._failed.append(index)
                self._rows = []
            self._since_us = self._ticks_us()
        return True

    def _waited_us(self) -> int:
        return self._ticks_diff(self._ticks_us(), self._since_us)

    def _prepare(self, index: int) -> None:
        chip, layout = self._chips[index], self._layout
        rows = layout.rows_for(chip, self._kinds[index], len(self._chips)) if layout else []
        self._rows = rows or list(self._originals[index].values())
        scl_hz = chip.output.describe().get("scl_hz")
        self._step_us = _STEP_CODE_US + (_I2C_STEP_CLOCKS * 1_000_000 // scl_hz if scl_hz else 0)
        self._since_us = self._ticks_us()

    def _store(self, index: int, row: "Row") -> None:
        chip, originals = self._chips[index], self._originals[index]
        register, mask, value, size = row
        family = self._kinds[index]["family"]
        output: Any = chip.output
        at = chip.position
        driver = output.core(at) if family == "msl3162" else output.drivers[at]
        with self._frames.with_bus():
            found = driver.read(register, size)
            before = int.from_bytes(found, "little")
            if family == "msl216x" and found == b"\xff" * size:
                raise ChipError("no answer")  # MISO left to its pull-up
            if (
                family == "msl3162"
                and size == 1
                and (before != driver.powerctrl or driver.was_reset)
            ):
                raise ChipError("reset")  # a write to POWERCTRL would hide that from the next poll
            originals.setdefault(register, (register, mask, before & mask, size))
            if before & mask != value:
                wanted = (before & ~mask | value).to_bytes(size, "little")
                driver.write(register, wanted)
                if driver.read(register, size) != wanted:
                    raise ChipError("not kept")
