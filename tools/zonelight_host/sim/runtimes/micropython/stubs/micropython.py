"""`const`, Ctrl-C, soft interrupts, and viper functions run as Python.

Pointers here are stricter than viper's: they refuse to pass a buffer's end or to truncate a value.
"""

import functools
import inspect
from collections.abc import Callable
from types import FunctionType
from typing import Any

from zonelight_host.sim.mcu.rp2040 import VirtualMcu
from zonelight_host.sim.runtimes.micropython.scheduled import Scheduled

mcu: VirtualMcu

_WFE = 0xBF20


def const(value: int) -> int:
    return value


def kbd_intr(character: int) -> None:
    mcu.interrupt_char = character


def schedule(func: Callable[[Any], object], arg: object, /) -> None:
    if not mcu.part(Scheduled).add(func, arg):
        raise RuntimeError("schedule queue full")


def _about_memory(_: object = None, /) -> int:
    """The virtual board has no heap or stack of its own."""
    return 0


alloc_emergency_exception_buf = heap_lock = heap_unlock = _about_memory
mem_info = opt_level = qstr_info = stack_use = _about_memory


class _Registers:
    def __init__(self, base: int) -> None:
        self._base = base

    def __getitem__(self, index: int) -> int:
        return mcu.read32(self._base + 4 * index)

    def __setitem__(self, index: int, value: int) -> None:
        mcu.write32(self._base + 4 * index, value)


def ptr8(buffer: Any) -> memoryview:
    return memoryview(buffer).cast("B")


def ptr16(buffer: Any) -> memoryview:
    view = ptr8(buffer)
    return view[: len(view) & ~1].cast("H")


def ptr32(target: Any) -> memoryview | _Registers:
    if isinstance(target, int):
        return _Registers(target)
    view = memoryview(target)
    if isinstance(target, bytearray) and not len(target) % 4:
        return view.cast("I")  # the heap aligns it
    if view.itemsize != 4:
        raise TypeError("the virtual board takes only whole 32-bit words as a ptr32")
    return view


def native(function: Callable[..., Any]) -> Callable[..., Any]:
    return function


def _as_it_is(value: object) -> object:
    return value


def viper(function: Callable[..., Any]) -> Callable[..., Any]:
    types = [parameter.annotation for parameter in inspect.signature(function).parameters.values()]
    casts = [each if each not in (inspect.Parameter.empty, object) else _as_it_is for each in types]

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        return function(*[cast(value) for cast, value in zip(casts, arguments, strict=True)])

    return call


def asm_thumb(function: FunctionType) -> Callable[[], None]:
    emitted: list[tuple[int, ...]] = []
    FunctionType(function.__code__, {"data": lambda *operands: emitted.append(operands)})()
    if emitted != [(2, _WFE)]:
        raise NotImplementedError("the only machine code that the virtual board runs is WFE")

    def wait_for_event() -> None:
        while not mcu.woken:
            mcu.timeline.spend(1_000_000_000, until=lambda: mcu.woken)
        mcu.woken = False

    return wait_for_event
