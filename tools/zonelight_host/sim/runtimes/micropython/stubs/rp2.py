"""PIO and DMA.

A StateMachine of PIO0 is stepped through one PHI period, and the rig gets its rates. PIO1 runs a
DM164 chain, and is set up through its registers as MicroPython does it.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from types import FunctionType
from typing import Any

from zonelight_host.sim.mcu.rp2040 import VirtualMcu
from zonelight_host.sim.pio import dma
from zonelight_host.sim.pio import registers as pio
from zonelight_host.sim.pio.stepper import clock_rates
from zonelight_host.sim.runtimes.micropython.not_modelled import refuse

mcu: VirtualMcu

_MEMORY_WORDS = 32
_SET_PINS = 0xE000
_LIBRARY = "<board>/lib/zonelight/"


def bootsel_button() -> int:
    return 0


@dataclass(eq=False)
class _Program:
    shiftctrl: int
    levels: dict[str, int | None]
    words: list[int] = field(default_factory=list)
    target: int = 0

    def word(self, instruction: int) -> "_Program":
        self.words.append(instruction)
        return self

    def side(self, value: int) -> None:
        self.words[-1] |= value << 12

    def wrap_target(self) -> None:
        self.target = len(self.words)


def asm_pio(
    *,
    sideset_init: int | None = None,
    set_init: int | None = None,
    out_init: int | None = None,
    autopush: bool = False,
    autopull: bool = False,
    push_thresh: int = 32,
    pull_thresh: int = 32,
    **others: object,
) -> Callable[[FunctionType], _Program]:
    shiftctrl = pull_thresh % 32 << 25 | push_thresh % 32 << 20 | autopull << 17 | autopush << 16

    def assemble(source: FunctionType) -> _Program:
        if others or not source.__code__.co_filename.startswith(_LIBRARY):
            refuse("a program's own PIO code")
        program = _Program(shiftctrl, {"out": out_init, "set": set_init, "sideset": sideset_init})
        names = {"word": program.word, "wrap_target": program.wrap_target}
        FunctionType(source.__code__, names, closure=source.__closure__)()
        return program

    return assemble


_loaded: dict[int, dict[_Program, int]] = {0: {}, 1: {}}


class PIO:
    OUT_LOW, OUT_HIGH = 2, 3

    def __init__(self, block: int) -> None:
        if block not in _loaded:
            raise ValueError("invalid PIO")
        self._block = block
        self.offsets = _loaded[block]

    def add_program(self, program: _Program) -> None:
        used = {at + n for each, at in self.offsets.items() for n in range(len(each.words))}
        size = len(program.words)
        starts = range(_MEMORY_WORDS - size + 1)
        free = [at for at in starts if used.isdisjoint(range(at, at + size))]
        if not free:
            raise OSError(12, "ENOMEM")
        self.offsets[program] = offset = free[-1]
        for index, word in enumerate(program.words if self._block else ()):
            moved = word if word >> 13 else word + offset
            mcu.write32(dma.PIO1_BASE + pio.INSTR_MEM0 + 4 * (offset + index), moved)

    def remove_program(self, program: _Program) -> None:
        if self.offsets.pop(program, None) is None:
            raise ValueError("prog not in instruction memory")


def StateMachine(number: int, program: _Program, *, freq: int | None = None, **pins: Any) -> Any:
    divider_256ths = 256 if freq is None else mcu.system_hz * 256 // freq
    if not 256 <= divider_256ths <= 65536 * 256:
        raise ValueError("freq out of range")
    block = PIO(number // 4)
    if program not in block.offsets:
        block.add_program(program)
    gpios = {name.removesuffix("_base"): pin.gpio for name, pin in pins.items()}
    if number < 4:
        return _ClockMachine(program, divider_256ths, gpios)
    return _ChainMachine(number % 4, program, divider_256ths, gpios)


class _ClockMachine:
    def __init__(self, program: _Program, divider_256ths: int, gpios: dict[str, int]) -> None:
        self._program = program
        self._cycle_s = divider_256ths / 256 / mcu.system_hz
        self._bases = (gpios["set"], gpios["sideset"])
        self._fifo: deque[int] = deque()

    def put(self, value: int) -> None:
        self._fifo.append(value)

    def active(self, running: int) -> None:
        mcu.spend_call()
        rates = (0.0, 0.0)
        pins = mcu.rig.board.file.pins
        if running and pins.phi is not None and pins.gsc is not None:
            program = tuple(self._program.words), self._program.target
            watched = pins.phi, pins.gsc
            rates = clock_rates(*program, tuple(self._fifo), self._bases, self._cycle_s, watched)
        mcu.rig.set_clocks(*rates)


class _ChainMachine:
    def __init__(
        self, number: int, program: _Program, divider_256ths: int, gpios: dict[str, int]
    ) -> None:
        self._number = number
        offset = _loaded[1][program]
        self._control(running=False, restart=True)
        for role, level in program.levels.items():
            if level is not None:
                self._write(pio.PINCTRL, 1 << 26 | gpios[role] << 5)
                self._write(pio.INSTR, _SET_PINS | level & 1)
                mcu.set_output(gpios[role], None)
        self._write(pio.INSTR, offset)
        self._write(pio.CLKDIV, divider_256ths << 8)
        top = offset + len(program.words) - 1
        self._write(pio.EXECCTRL, top << 12 | offset + program.target << 7)
        self._write(pio.SHIFTCTRL, 1 << 31)  # joining the FIFOs empties them
        self._write(pio.SHIFTCTRL, program.shiftctrl)
        fields = {"out": (0, 1 << 20), "set": (5, 1 << 26), "sideset": (10, 1 << 29), "in": (15, 0)}
        self._write(pio.PINCTRL, sum(gpios[r] << fields[r][0] | fields[r][1] for r in gpios))

    def _write(self, register: int, value: int) -> None:
        mcu.write32(dma.PIO1_BASE + pio.SM0 + pio.SM_STRIDE * self._number + register, value)

    def _control(self, running: bool, restart: bool = False) -> None:
        mcu.spend_call()
        others = mcu.read32(dma.PIO1_BASE + pio.CTRL) & ~(1 << self._number)
        mcu.write32(dma.PIO1_BASE + pio.CTRL, others | (running | restart << 4) << self._number)

    def put(self, value: int) -> None:
        while mcu.read32(dma.PIO1_BASE + pio.FSTAT) >> 16 + self._number & 1:
            mcu.spend_call()
        mcu.write32(dma.PIO1_BASE + pio.TXF0 + 4 * self._number, value)

    def active(self, running: int) -> None:
        self._control(bool(running))


class DMA:
    def __init__(self) -> None:
        free = set(range(dma.CHANNELS)) - mcu.dma.claimed
        if not free:
            raise OSError(16, "EBUSY")
        self.channel = min(free)
        self._base = dma.BASE + dma.STRIDE * self.channel
        mcu.dma.claimed.add(self.channel)

    def pack_ctrl(
        self,
        *,
        size: int = 2,
        inc_read: bool = True,
        inc_write: bool = True,
        treq_sel: int = 0x3F,
        chain_to: int | None = None,
    ) -> int:
        then = self.channel if chain_to is None else chain_to
        movement = inc_write << 5 | inc_read << 4 | size << 2
        return 1 << 21 | treq_sel << 15 | then << 11 | movement | 1

    def config(self, **values: int) -> None:
        for name, value in values.items():
            mcu.write32(self._base + {"read": 0, "write": 4, "count": 8, "ctrl": 16}[name], value)

    def active(self, start: int = 0) -> bool:
        mcu.spend_call()
        if start:
            mcu.write32(self._base + 12, mcu.read32(self._base + 16))
        return bool(mcu.read32(self._base + 16) & dma.BUSY)

    def close(self) -> None:
        self.config(ctrl=0)
        mcu.write32(dma.BASE + dma.CHAN_ABORT, 1 << self.channel)
        mcu.dma.claimed.discard(self.channel)
