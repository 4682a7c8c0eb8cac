"""PIO: a started program is stepped through one PHI period, and the rig is told its rates."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from types import FunctionType
from typing import Any

from zonelight_host.sim.pio_stepper import clock_rates
from zonelight_host.sim.virtual_mcu import VirtualMcu

mcu: VirtualMcu

_MEMORY_WORDS = 32


@dataclass(eq=False)
class _Program:
    words: list[int] = field(default_factory=list)
    target: int = 0

    def word(self, instruction: int) -> "_Program":
        self.words.append(instruction)
        return self

    def side(self, value: int) -> None:
        self.words[-1] |= value << 12

    def wrap_target(self) -> None:
        self.target = len(self.words)


def asm_pio(*, set_init: int, sideset_init: int) -> Callable[[FunctionType], _Program]:
    def assemble(source: FunctionType) -> _Program:
        program = _Program()
        names = {"word": program.word, "wrap_target": program.wrap_target}
        FunctionType(source.__code__, names, closure=source.__closure__)()
        return program

    return assemble


_loaded: dict[int, set[_Program]] = {0: set(), 1: set()}


class PIO:
    OUT_LOW = 2

    def __init__(self, block: int) -> None:
        if block not in _loaded:
            raise ValueError("invalid PIO")
        self._programs = _loaded[block]

    def add_program(self, program: _Program) -> None:
        if sum(len(each.words) for each in self._programs | {program}) > _MEMORY_WORDS:
            raise OSError(12, "ENOMEM")
        self._programs.add(program)

    def remove_program(self, program: _Program) -> None:
        self._programs.discard(program)


class StateMachine:
    def __init__(
        self, number: int, program: _Program, *, freq: int, set_base: Any, sideset_base: Any
    ) -> None:
        divider_256ths = mcu.system_hz * 256 // freq
        if not 256 <= divider_256ths <= 65536 * 256:
            raise ValueError("freq out of range")
        PIO(number // 4).add_program(program)
        self._program = program
        self._cycle_s = divider_256ths / 256 / mcu.system_hz
        self._bases = (set_base.gpio, sideset_base.gpio)
        self._fifo: deque[int] = deque()

    def put(self, value: int) -> None:
        self._fifo.append(value)

    def active(self, running: int) -> None:
        mcu.spend_call()
        rates = (0.0, 0.0)
        pins = mcu.rig.board.file.pins
        if running and pins.phi is not None and pins.gsc is not None:
            rates = clock_rates(
                tuple(self._program.words),
                self._program.target,
                tuple(self._fifo),
                self._bases,
                self._cycle_s,
                (pins.phi, pins.gsc),
            )
        mcu.rig.set_clocks(*rates)
