"""FLTB and ALARM service: read the chips between pushes, and keep what they report."""

from micropython import const

from zonelight.chips import Fault
from zonelight.frames import WRAP

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence

    from zonelight.chipset import Chip, Chipset
    from zonelight.frames import FrameBuffer
    from zonelight.interfaces import Config, Output, Port
    from zonelight.pacer import Pacer

# A lasting fault pulls FLTB low again after every read, at the latest one PWM period on.
_REST_US = const(50_000)
_POLL_US = const(250_000)
_UNEXPLAINED = (Fault("unexplained"),)
_RESET = Fault("reset")
_NO_ANSWER = Fault("no-answer")


class FaultMonitor:
    """Scans the chips on a FLTB or ALARM edge, and goes on scanning until all is well again.

    For chips with no such pin it scans all the time. The log has one entry for each chip, string
    and kind, which bounds it.

    `on_urgent` is called in FLTB's hard interrupt when a scan becomes urgent, so it must not
    allocate. `on_scanned` is called when that scan ends or is stopped, and `on_restore` after a
    chip has been set up again.
    """

    def __init__(
        self,
        port: "Port",
        fltb: "int | None",
        chipset: "Chipset",
        frames: "FrameBuffer",
        pacer: "Pacer",
        on_change: "Callable[[], None]",
    ) -> None:
        self._chips = chipset.chips
        self._steps = [
            (output, step, chips)
            for output, chips in chipset.buses
            for step in range(output.fault_steps)
        ]
        self._polled = any(output.polled for output in chipset.outputs)
        self._on_change = on_change
        self._running = False
        self._frames = frames
        self._pacer = pacer
        self._ticks_us = port.ticks_us
        self._ticks_diff = port.ticks_diff
        self._fltb = None if fltb is None else port.edge_input(fltb, False, self._on_fltb)
        self._chain = chain = chipset.chain
        self._lines = [self._fltb] if self._fltb else []
        if chain and chain.alarm is not None:
            self._lines.append(port.edge_input(chain.alarm, False, self._on_alarm))
        self._unwatched = any(
            (chain.alarm if chain and output is chain else fltb) is None
            for output in chipset.outputs
        )
        self._unplaced: tuple[Fault, ...] = ()
        self.urgent = [False]  # from a FLTB edge to the end of its scan
        self.on_urgent: list[Callable[[], None]] = []
        self.on_scanned: list[Callable[[], None]] = []
        self.on_restore: list[Callable[[], None]] = []
        self._flagged = False
        self._scan_again = False
        self._next_step = -1
        self._resting = False
        self._scanned_us = 0
        self._low_at_start = False
        self._active = 0
        self._unexplained: tuple[Fault, ...] = ()
        self._log: dict[tuple[int, int | None, str], list[int]] = {}

    def start(self) -> None:
        self._running = self._scan_again = True
        for line in self._lines:
            line.start()

    def stop(self) -> None:
        for line in self._lines:
            line.stop()
        self._running = self._flagged = self._scan_again = False
        self._next_step = -1
        self._end_urgency()

    def _end_urgency(self) -> None:
        if self.urgent[0]:
            self.urgent[0] = False
            for scanned in self.on_scanned:
                scanned()

    def _on_fltb(self, _: object) -> None:
        if self._flagged and self._fltb:
            self._fltb.stop()  # a chattering line has said enough until the next scan
        self._flagged = True
        if not (self._resting or self.urgent[0]):
            self.urgent[0] = True
            for hurry in self.on_urgent:
                hurry()

    def _on_alarm(self, _: object) -> None:
        if self._chain:
            self._chain.alarm_fell = True
        if self._flagged:
            self._lines[-1].stop()
        self._flagged = True

    def _fltb_low(self) -> bool:
        return self._fltb is not None and not self._fltb.is_high()

    def service(self) -> bool:
        """Task: go on with a scan, or begin one that is due."""
        if self._next_step < 0:
            if self._resting:
                self._resting = self._ticks_diff(self._ticks_us(), self._scanned_us) < _REST_US
                return False
            if not (self._flagged or self._scan_again or (self._polled and self._poll_due())):
                return False
            self._flagged = False
            self._low_at_start = self._fltb_low()
            self._next_step = 0
        output, step, chips = self._steps[self._next_step]
        while self._frames.waiting() and self._pacer.due_within(output.fault_step_us):
            # The push is nearer than another task's end, so an urgent scan waits for it here.
            if not self.urgent[0]:
                return True
        self._read(output, step, chips)
        self._next_step += 1
        if self._next_step == len(self._steps):
            self._end_scan()
        return True

    def _poll_due(self) -> bool:
        return self._running and self._ticks_diff(self._ticks_us(), self._scanned_us) >= _POLL_US

    def _read(self, output: "Output", step: int, chips: "Sequence[Chip]") -> None:
        self._frames.hold_bus()
        try:
            changed = output.fetch_faults(step)
        finally:
            self._frames.release_bus()
        if changed:
            for chip, faults in zip(chips, output.decode_faults()):
                if faults is not chip.faults:
                    self._record(chip.index, chip.faults, faults)
                    self._active += len(faults) - len(chip.faults)
                    before, chip.faults = chip.faults, faults
                    if _NO_ANSWER not in faults and (_RESET in faults or _NO_ANSWER in before):
                        for restored in self.on_restore:
                            restored()
            self._on_change()

    def _end_scan(self) -> None:
        found = self._active > 0
        unexplained = _UNEXPLAINED if self._low_at_start and not found else ()
        if unexplained is not self._unexplained:
            self._record(-1, self._unexplained, unexplained)
            self._unexplained = unexplained
        # FLTB is shared, so while one chip holds it low another's fault makes no edge.
        self._scan_again = found or self._low_at_start or self._unwatched or self._fltb_low()
        if chain := self._chain:
            if chain.unplaced is not self._unplaced:
                self._record(-1, self._unplaced, chain.unplaced)
                self._unplaced = chain.unplaced
            if chain.unsettled:
                self._scan_again = True
        self._next_step = -1
        self._resting = True
        self._end_urgency()
        self._scanned_us = self._ticks_us()
        for line in self._lines:
            line.start()

    def _record(self, chip: int, before: "Sequence[Fault]", now: "Sequence[Fault]") -> None:
        for fault in before:
            if fault not in now:
                self._log[chip, fault.string, fault.kind][0] = False
        for fault in now:
            if fault not in before:
                entry = self._log.setdefault((chip, fault.string, fault.kind), [True, 0])
                entry[:] = [True, (entry[1] + 1) & WRAP]

    def describe(self, colors: int) -> "list[Config]":
        entries = []
        for (chip, string, kind), (active, count) in self._log.items():
            level = -1 if chip < 0 else self._level(self._chips[chip], string)
            entries.append(
                {
                    "kind": kind,
                    "chip": None if chip < 0 else chip,
                    "string": string,
                    "zone": None if level < 0 else level // colors,
                    "color": None if level < 0 or colors == 1 else "rgb"[level % 3],
                    "active": active,
                    "count": count,
                }
            )
        return entries

    def _level(self, chip: "Chip", string: "int | None") -> int:
        """A fault of a whole chip has a place too, if the chip lights only one."""
        levels: set[int] = set(chip.levels if string is None else chip.levels[string : string + 1])
        levels.discard(-1)
        return levels.pop() if len(levels) == 1 else -1
