"""FLTB and ALARM service: read the chips between pushes, and pass on what they report."""

from micropython import const

from zonelight.chips import Fault
from zonelight.const import micropython
from zonelight.fault_log import FaultLog

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from typing import Any

    from zonelight.chipset import Chip, Chipset
    from zonelight.frames import FrameBuffer
    from zonelight.interfaces import Config, Output, Port
    from zonelight.pacer import Pacer

# A lasting fault pulls FLTB low again after every read, at the latest one PWM period on.
_REST_US = const(50_000)
_POLL_US = const(200_000)
_TURNS_MASK = const(3)  # the clock is read in one turn of four; an idle turn lasts 10 ms at most
_UNEXPLAINED = (Fault("unexplained"),)


class FaultMonitor:
    """Scans the chips on a FLTB or ALARM edge, and goes on scanning until all is well again.

    For chips with no such pin it scans all the time. Between scans it polls for what pulls no
    pin, such as a chip that has lost its registers. What it finds waits for the task `watch`.

    `on_urgent` is called in FLTB's hard interrupt when a scan becomes urgent, so it must not
    allocate. `on_scanned` is called when that scan ends or is stopped, `on_restore` after a chip
    has been set up again, and `on_poll` with the milliseconds since it was last called.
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
        self._buses = chipset.buses
        self._steps: list[tuple[Output, int, Sequence[Chip]]] = []
        self._polls: list[tuple[Output, int, Sequence[Chip]]] = []
        for output, chips in chipset.buses:
            for step in range(output.fault_steps + getattr(output, "check_steps", 0)):
                if step < output.fault_steps:
                    self._steps.append((output, step, chips))
                if output.polled or step >= output.fault_steps:
                    self._polls.append((output, step, chips))
        self._on_change = on_change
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
        self.log = FaultLog(port, chipset.chips)
        self.running = False
        self.lent = False  # whether a bring-up tool has the chips
        self.poll_us = _POLL_US
        self.urgent = [False]  # from a FLTB edge to the end of its scan
        self.on_urgent: list[Callable[[], None]] = []
        self.on_scanned: list[Callable[[], None]] = []
        self.on_restore: list[Callable[[], None]] = []
        self.on_poll: list[Callable[[int], None]] = []
        self.chore: Callable[[], bool] | None = None  # `watch` runs it until it returns False
        # The changes that wait for the log. A tuple for each would allocate.
        self._changed: list[int] = []
        self._befores: list[Sequence[Fault]] = []
        self._nows: list[Sequence[Fault]] = []
        self._flagged = self._scan_again = self._resting = self._low_at_start = False
        self._sweeping = False
        self._next_step = self._next_poll = -1
        self._active = self._turns = self._untold_ms = 0
        self._scanned_us = self._polled_us = self._ticks_us()
        self._unplaced: tuple[Fault, ...] = ()
        self._unexplained: tuple[Fault, ...] = ()

    def start(self) -> None:
        self.running = self._scan_again = True
        for output, chips in self._buses:
            self._decode(output, chips)  # setting the chips up may have ended their faults
        for line in self._lines:
            line.start()

    def stop(self) -> None:
        for line in self._lines:
            line.stop()
        self.running = self._flagged = self._scan_again = self._sweeping = False
        self._next_step = self._next_poll = -1
        self._end_urgency()

    @micropython.bytecode
    def _end_urgency(self) -> None:
        if self.urgent[0]:
            self.urgent[0] = False
            for scanned in self.on_scanned:
                scanned()

    @micropython.bytecode
    def _on_fltb(self, _: object) -> None:
        if self._flagged and self._fltb:
            self._fltb.stop()  # a chattering line has said enough until the next scan
        self._flagged = True
        if not (self._resting or self.urgent[0]):
            self.urgent[0] = True
            for hurry in self.on_urgent:
                hurry()

    @micropython.bytecode
    def _on_alarm(self, _: object) -> None:
        if self._chain:
            self._chain.alarm_fell = True
        if self._flagged:
            self._lines[-1].stop()
        self._flagged = True

    @micropython.bytecode
    def _fltb_low(self) -> bool:
        return self._fltb is not None and not self._fltb.is_high()

    def service(self) -> bool:
        """Task: go on with a scan, or begin one that is due, or else go on with a poll."""
        if self._next_step < 0:
            if self._resting:
                self._resting = self._ticks_diff(self._ticks_us(), self._scanned_us) < _REST_US
            if self._resting or not (self._flagged or self._scan_again):
                return self._next_poll >= 0 and self._poll()
            self._flagged = False
            # A string that has just been switched off may have left its fault latched.
            self._low_at_start = not self._active and self._fltb_low()
            # A sweep sees no fault end and no reset, so it serves only an edge that ends a calm.
            if self.urgent[0] and not self._scan_again:
                self._sweeping = True
            self._next_step = 0
        output, step, chips = self._steps[self._next_step]
        sweep_us = getattr(output, "sweep_us", 0) if self._sweeping else 0
        while self._frames.waiting() and self._pacer.due_within(sweep_us or output.fault_step_us):
            # The push is nearer than another task's end, so an urgent scan waits for it here.
            if not self.urgent[0]:
                return True
        self._read(output, step, chips, sweep_us)
        self._next_step += 1
        if self._next_step == len(self._steps):
            self._end_scan()
        return True

    @micropython.bytecode
    def _poll(self) -> bool:
        """It leaves out what a scan is about to read."""
        output, step, chips = self._polls[self._next_poll]
        if step >= output.fault_steps or not (self._scan_again or self._flagged):
            if self._frames.waiting() and self._pacer.due_within(output.fault_step_us):
                return True
            self._read(output, step, chips, 0)
        self._next_poll += 1
        if self._next_poll == len(self._polls):
            self._next_poll = -1
            if self._needs_following():
                self._scan_again = True
        return True

    def _read(self, output: "Any", step: int, chips: "Sequence[Chip]", sweep_us: int) -> None:
        changed = True
        with self._frames.with_bus():
            if sweep_us:
                self._next_step += output.sweep(step) - step
            else:
                changed = output.fetch_faults(step)
        if changed:
            self._decode(output, chips)
            self._on_change()

    def _decode(self, output: "Output", chips: "Sequence[Chip]") -> None:
        reports = output.decode_faults()
        for position in range(len(chips)):  # `zip` would allocate for each chip
            chip, faults = chips[position], reports[position]
            if faults is not chip.faults:
                self._note(chip, faults)

    @micropython.bytecode
    def _note(self, chip: "Chip", faults: "tuple[Fault, ...]") -> None:
        self._record(chip.index, chip.faults, faults)
        self._active += len(faults) - len(chip.faults)
        chip.faults = faults

    @micropython.bytecode
    def _needs_following(self) -> bool:
        if chain := self._chain:
            if chain.unplaced is not self._unplaced:
                self._record(-1, self._unplaced, chain.unplaced)
                self._unplaced = chain.unplaced
            if chain.unsettled:
                return True
        return self._active > 0

    @micropython.bytecode
    def _end_scan(self) -> None:
        unexplained = _UNEXPLAINED if self._low_at_start and not self._active else ()
        if unexplained is not self._unexplained:
            self._record(-1, self._unexplained, unexplained)
            self._unexplained = unexplained
        # FLTB is shared, so while one chip holds it low another's fault makes no edge.
        self._scan_again = (
            self._needs_following() or self._low_at_start or self._unwatched or self._fltb_low()
        )
        self._next_step = -1
        self._sweeping = False
        self._resting = True
        self._end_urgency()
        self._scanned_us = self._ticks_us()
        for line in self._lines:
            line.start()

    @micropython.bytecode
    def _record(self, chip: int, before: "Sequence[Fault]", now: "Sequence[Fault]") -> None:
        self._changed.append(chip)
        self._befores.append(before)
        self._nows.append(now)

    def watch(self) -> bool:
        """Task: log what was found, which sets the policies to work, and keep the polls' time."""
        if self._changed and not self.urgent[0]:
            self._log_changes()
            return True
        if self.chore and not self.urgent[0]:
            if not self.chore():
                self.chore = None
            return True
        self._turns = turns = (self._turns + 1) & _TURNS_MASK
        if not turns:
            now_us = self._ticks_us()
            span_us = self._ticks_diff(now_us, self._polled_us)
            # Half-way between two polls, so that no one frame has to wait for both.
            if self._untold_ms and span_us >= self.poll_us >> 1 and not self.urgent[0]:
                self._tell_policies()
                return True
            if span_us >= self.poll_us:
                self._polled_us = now_us
                self._untold_ms += span_us // 1000
                if self.running and self._polls and self._next_poll < 0:
                    self._next_poll = 0
                return True
        return False

    @micropython.bytecode
    def _tell_policies(self) -> None:
        elapsed_ms, self._untold_ms = self._untold_ms, 0
        self.log.read_clock()
        for polled in self.on_poll:
            polled(elapsed_ms)

    @micropython.bytecode
    def _log_changes(self) -> None:
        log = self.log
        while self._changed:
            self._log_change(self._changed.pop(0), self._befores.pop(0), self._nows.pop(0))
        if log.restored and self.running:
            for listener in self.on_restore:
                listener()
        log.restored = False

    def _log_change(self, chip: int, before: "Sequence[Fault]", now: "Sequence[Fault]") -> None:
        for fault in before:
            if fault not in now:
                self.log.record(chip, fault, False)
        for fault in now:
            self.log.record(chip, fault, True)

    def describe(self, colors: int) -> "list[Config]":
        self._log_changes()
        return self.log.describe(colors)
