"""A PIO block behind its registers, which can run a counted loop in one step.

It has what the DM164 programs use, after chapter 3 of the RP2040 datasheet, and refuses the rest.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol

CTRL, FSTAT, TXF0, RXF0, IRQ, INPUT_SYNC_BYPASS, INSTR_MEM0 = 0, 4, 0x10, 0x20, 0x30, 0x38, 0x48
SM0, SM_STRIDE = 0xC8, 0x18
CLKDIV, EXECCTRL, SHIFTCTRL, INSTR, PINCTRL = 0x00, 0x04, 0x08, 0x10, 0x14

_WORD = 0xFFFFFFFF
_DEPTH = 4
_SIDE = 0x1000
_NOP, _JMP_X, _JMP_Y, _OUT_PIN, _IN_PIN = 0xA042, 0x0040, 0x0080, 0x6001, 0x4001
_SYNCHRONISER_CYCLES = 2
_STEPPED_PULSES = 64


class Pins(Protocol):
    """What the block is wired to. Times are nanoseconds."""

    def set_pin(self, at_ns: float, gpio: int, high: bool) -> None: ...
    def sample(self, at_ns: float, gpio: int) -> bool: ...
    def pulses(self, at_ns: float, gpio: int, period_ns: float, count: int) -> None:
        """Even pulses away from the pin's level, the first at `at_ns`."""

    def shift(
        self,
        at_ns: float,
        gpios: tuple[int, int, int],
        period_ns: float,
        data: int,
        count: int,
        sample_ns: float,
    ) -> int:
        """The same on the first of a clock, an output and an input, with a bit for each pulse."""


@dataclass
class _Machine:
    registers: dict[int, int] = field(
        default_factory=lambda: {
            CLKDIV: 1 << 16,
            EXECCTRL: 0x1F000,
            SHIFTCTRL: 0xC0000,
            PINCTRL: 5 << 26,
        }
    )
    enabled: bool = False
    stalled: bool = False
    due: int = 0  # in 256ths of a system clock
    pc: int = 0
    x: int = 0
    y: int = 0
    osr: int = 0
    osr_used: int = 32
    isr: int = 0
    isr_used: int = 0
    tx: deque[int] = field(default_factory=deque)
    rx: deque[int] = field(default_factory=deque)
    arriving: list[int] = field(default_factory=list)  # from a shift that is not over yet

    def bits(self, register: int, lowest: int, width: int) -> int:
        return self.registers[register] >> lowest & (1 << width) - 1

    @property
    def divider(self) -> int:
        return self.registers[CLKDIV] >> 8


class PioBlock:
    """It runs only in `run_until`. `feed` lets DMA move whatever the FIFOs now allow.

    With `stepped` every instruction runs, on the system clock on which silicon would run it.
    Otherwise delay, pulse and shift loops take one step each, and a fractional divider is even.
    `skips_gck` makes one exception to `stepped`: the middle of a long loop of pulses.
    """

    def __init__(self, pins: Pins) -> None:
        self.stepped = self.skips_gck = False
        self.feed: Callable[[], None] = lambda: None
        self.system_hz: Callable[[], float] = lambda: 125e6
        self._pins = pins
        self._start_ns = self._now_ns = 0.0
        self._tick_ns = 8 / 256
        self._tx_depth = _DEPTH
        self.reset()

    def reset(self) -> None:
        self.memory = [0] * 32
        self._machines = [_Machine() for _ in range(4)]
        self._flags = self._bypass = 0
        self._now = 0

    @property
    def running(self) -> bool:
        return any(machine.enabled for machine in self._machines)

    def wants(self, request: int) -> bool:
        """The block's DREQ lines: 0 to 3 for TX, and 4 to 7 for RX."""
        machine = self._machines[request & 3]
        return bool(machine.rx) if request & 4 else len(machine.tx) < self._tx_depth

    def read(self, offset: int) -> int:
        machines = self._machines
        if RXF0 <= offset < IRQ:
            machine = machines[(offset - RXF0) // 4]
            self._wake(machine)
            return machine.rx.popleft()
        if offset == CTRL:
            return sum(machine.enabled << n for n, machine in enumerate(machines))
        if offset == FSTAT:
            return sum(
                ((not m.tx) << 24 | (len(m.tx) >= _DEPTH) << 16 | (not m.rx) << 8) << n
                for n, m in enumerate(machines)
            )
        if SM0 <= offset < SM0 + 4 * SM_STRIDE:
            number, register = divmod(offset - SM0, SM_STRIDE)
            return machines[number].registers.get(register, 0)
        return {IRQ: self._flags, INPUT_SYNC_BYPASS: self._bypass}.get(offset, 0)

    def write(self, offset: int, value: int) -> None:
        if TXF0 <= offset < RXF0:
            machine = self._machines[(offset - TXF0) // 4]
            if len(machine.tx) >= self._tx_depth:
                raise RuntimeError("a write to a full TX FIFO")
            machine.tx.append(value)
            self._wake(machine)
        elif offset == CTRL:
            self._control(value)
        elif offset == IRQ:
            self._flags &= ~value
        elif offset == INPUT_SYNC_BYPASS:
            self._bypass = value
        elif INSTR_MEM0 <= offset < SM0:
            self.memory[(offset - INSTR_MEM0) // 4] = value & 0xFFFF
        elif SM0 <= offset < SM0 + 4 * SM_STRIDE:
            number, register = divmod(offset - SM0, SM_STRIDE)
            machine = self._machines[number]
            if register == INSTR:
                self._execute(machine, value & 0xFFFF, self._now_ns, machine.pc)
                return
            if register == SHIFTCTRL and (machine.registers[register] ^ value) >> 30:
                machine.tx.clear()
                machine.rx.clear()
            machine.registers[register] = value

    def _control(self, value: int) -> None:
        if not self.running:
            self._start_ns, self._now = self._now_ns, 0
            self._tick_ns = 1e9 / self.system_hz() / 256
        for number, machine in enumerate(self._machines):
            if value >> 4 + number & 1:
                machine.osr_used, machine.isr, machine.isr_used = 32, 0, 0
                machine.arriving = []
            if value >> number & 1 and not machine.enabled:
                machine.due, machine.stalled = (self._now | 0xFF) + 1, False
            machine.enabled = bool(value >> number & 1)

    def _wake(self, machine: _Machine) -> None:
        """It tries again on the next clock that its divider gives."""
        if machine.stalled:
            machine.stalled = False
            ticks = max(-((machine.due - (self._now | 0xFF) - 1) // machine.divider), 0)
            machine.due += ticks * machine.divider

    def _time_ns(self, due: int) -> float:
        return self._start_ns + (due & ~0xFF if self.stepped else due) * self._tick_ns

    def _next(self) -> _Machine | None:
        first = None
        for machine in self._machines:
            if machine.enabled and not machine.stalled and (not first or machine.due < first.due):
                first = machine
        return first

    def next_ns(self) -> float | None:
        machine = self._next()
        return None if machine is None else self._time_ns(machine.due)

    def run_until(self, end_ns: float) -> None:
        while (machine := self._next()) and (at_ns := self._time_ns(machine.due)) <= end_ns:
            self._now = machine.due
            if machine.arriving:
                machine.rx += machine.arriving
                machine.arriving = []
                self.feed()
            if not self._skip_loop(machine, at_ns):
                word = self.memory[machine.pc]
                clocks = self._execute(machine, word, at_ns, self._after(machine, machine.pc))
                machine.due += clocks * machine.divider
        self._now_ns = end_ns
        self._now = max(self._now, int((end_ns - self._start_ns) / self._tick_ns))

    def _after(self, machine: _Machine, pc: int) -> int:
        wraps = pc == machine.bits(EXECCTRL, 12, 5)
        return machine.bits(EXECCTRL, 7, 5) if wraps else (pc + 1) % 32

    def _skip_loop(self, machine: _Machine, at_ns: float) -> bool:
        if self.stepped and not (self.skips_gck and _STEPPED_PULSES < machine.y < _WORD):
            return False
        if machine.bits(PINCTRL, 29, 3) != 1:
            return False
        pc, clock = machine.pc, machine.bits(PINCTRL, 10, 5)
        side = self.memory[pc] & _SIDE
        words = [word ^ side for word in self.memory[pc : pc + 3]]
        clock_ns = machine.divider * self._tick_ns
        if words[0] == _JMP_Y | pc:
            self._pins.set_pin(at_ns, clock, bool(side))
            length, clocks, machine.y = 1, machine.y + 1, _WORD
        elif words[:2] == [_NOP, _JMP_Y | _SIDE | pc]:
            if self.stepped:
                count, machine.y = machine.y - _STEPPED_PULSES, _STEPPED_PULSES
                self._pins.pulses(at_ns, clock, 2 * clock_ns, count)
                machine.due += 2 * count * machine.divider
                return True
            self._pins.pulses(at_ns, clock, 2 * clock_ns, machine.y + 1)
            length, clocks, machine.y = 2, 2 * (machine.y + 1), _WORD
        elif words == [_OUT_PIN | 0x100, _IN_PIN | _SIDE, _JMP_X | _SIDE | pc]:
            length, clocks = 3, 4 * (machine.x + 1)
            if not self._skip_shift(machine, at_ns, clock_ns):
                return False
        else:
            return False
        machine.pc = self._after(machine, pc + length - 1)
        machine.due += clocks * machine.divider
        return True

    def _skip_shift(self, machine: _Machine, at_ns: float, clock_ns: float) -> bool:
        """DMA gives all the data as the loop begins, and gets all the input as it ends."""
        count = machine.x + 1
        automatic_by_16 = machine.bits(SHIFTCTRL, 16, 14) == 16 << 9 | 16 << 4 | 3
        if count % 16 or machine.osr_used < 16 or machine.isr_used or not automatic_by_16:
            return False
        self._tx_depth = count // 16
        self.feed()
        self._tx_depth = _DEPTH
        if len(machine.tx) < count // 16:
            return False
        data = b"".join((machine.tx.popleft() >> 16).to_bytes(2) for _ in range(count // 16))
        gpios = (
            machine.bits(PINCTRL, 10, 5),
            machine.bits(PINCTRL, 0, 5),
            machine.bits(PINCTRL, 15, 5),
        )
        sample_ns = -self._input_age_ns(gpios[2])
        reply = self._pins.shift(
            at_ns + 2 * clock_ns, gpios, 4 * clock_ns, int.from_bytes(data), count, sample_ns
        ).to_bytes(count // 8)
        machine.arriving = [
            high << 8 | low for high, low in zip(reply[::2], reply[1::2], strict=True)
        ]
        machine.x = _WORD
        return True

    def _input_age_ns(self, gpio: int) -> float:
        return 0 if self._bypass >> gpio & 1 else _SYNCHRONISER_CYCLES * 256 * self._tick_ns

    def _execute(self, machine: _Machine, word: int, at_ns: float, next_pc: int) -> int:
        """Returns the clocks that it took."""
        pc, machine.pc = machine.pc, next_pc
        done = self._operate(machine, word, at_ns)
        sides = machine.bits(PINCTRL, 29, 3)
        for pin in range(sides):
            high = bool(word >> 13 - sides + pin & 1)
            self._pins.set_pin(at_ns, machine.bits(PINCTRL, 10, 5) + pin, high)
        if not done:
            machine.pc, machine.stalled = pc, True
            return 1
        return 1 + (word >> 8 & 0x1F >> sides)

    def _operate(self, machine: _Machine, word: int, at_ns: float) -> bool:
        """Returns False if the machine stalls."""
        operand = word & 0x1F
        match word >> 13, word >> 5 & 7:
            case 0, (0 | 1 | 2 | 4) as condition:
                if (True, not machine.x, machine.x, None, machine.y)[condition]:
                    machine.pc = operand
                machine.x = machine.x - (condition == 2) & _WORD
                machine.y = machine.y - (condition == 4) & _WORD
            case 1, 6 if operand < 8:
                if not self._flags >> operand & 1:
                    return False
                self._flags &= ~(1 << operand)
            case 2, 0 if operand == 1:
                return self._shift_in(machine, at_ns)
            case 3, (0 | 1 | 2) as destination:
                return self._shift_out(machine, destination, operand or 32, at_ns)
            case 4, 4:
                machine.osr = machine.tx.popleft() if machine.tx else machine.x
                machine.osr_used = 0
            case 5, 1 if operand == 7:
                machine.x = machine.osr
            case 5, 2 if operand == 2:
                pass
            case 6, 0 if operand < 8:
                self._flags |= 1 << operand
                for other in self._machines:
                    self._wake(other)
            case 6, 2 if operand < 8:
                self._flags &= ~(1 << operand)
            case 7, 0:
                for pin in range(machine.bits(PINCTRL, 26, 3)):
                    gpio = machine.bits(PINCTRL, 5, 5) + pin
                    self._pins.set_pin(at_ns, gpio, bool(operand >> pin & 1))
            case 7, 2:
                machine.y = operand
            case 7, 4:
                pass  # a pin that is set is taken to be an output
            case _:
                raise NotImplementedError(f"the PIO instruction 0x{word:04X}")
        return True

    def _shift_out(self, machine: _Machine, destination: int, count: int, at_ns: float) -> bool:
        if machine.bits(SHIFTCTRL, 19, 1):
            raise NotImplementedError("shifting right")
        threshold = machine.bits(SHIFTCTRL, 25, 5) or 32
        if machine.bits(SHIFTCTRL, 17, 1) and machine.osr_used >= threshold:
            if not machine.tx:
                return False
            machine.osr, machine.osr_used = machine.tx.popleft(), 0
            self.feed()
        value = machine.osr >> 32 - count
        machine.osr = machine.osr << count & _WORD
        machine.osr_used += count
        if destination == 0:
            self._pins.set_pin(at_ns, machine.bits(PINCTRL, 0, 5), bool(value & 1))
        elif destination == 1:
            machine.x = value
        else:
            machine.y = value
        return True

    def _shift_in(self, machine: _Machine, at_ns: float) -> bool:
        if machine.bits(SHIFTCTRL, 18, 1):
            raise NotImplementedError("shifting right")
        threshold = machine.bits(SHIFTCTRL, 20, 5) or 32
        pushes = machine.bits(SHIFTCTRL, 16, 1) and machine.isr_used + 1 >= threshold
        if pushes and len(machine.rx) >= _DEPTH:
            return False
        gpio = machine.bits(PINCTRL, 15, 5)
        high = self._pins.sample(at_ns - self._input_age_ns(gpio), gpio)
        machine.isr = (machine.isr << 1 | high) & _WORD
        machine.isr_used += 1
        if pushes:
            machine.rx.append(machine.isr)
            machine.isr = machine.isr_used = 0
            self.feed()
        return True
