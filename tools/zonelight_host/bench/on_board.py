"""The benchmark's part on the emulated Pico: the shipped controller, and the plain baselines."""

import gc
import struct
import sys

import micropython
from machine import Pin

from zonelight.controller import Controller, read_board
from zonelight.kernels import portable
from zonelight.ports.micropython import MicroPythonPort
from zonelight.ports.micropython.interrupts import PinEdge
from zonelight.ports.micropython.spi import HardwareSpi

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from typing import Any

    from zonelight.interfaces import Config, Handler

_marker = Pin(22, Pin.OUT, value=0)


class _WriteLoop(HardwareSpi):
    def burst(self, transactions: "Sequence[tuple[int, int]]") -> "Callable[[bytearray], None]":
        selects = [(Pin(csb), length) for csb, length in transactions]

        def send(data: bytearray) -> None:
            view = memoryview(data)
            at = 0
            for csb, length in selects:
                csb(0)
                self.spi.write(view[at : at + length])
                csb(1)
                at += length

        return send


class _SoftEdge(PinEdge):
    def start(self) -> None:
        self._pin.irq(self._handler, self._trigger)


class _NoTimer:
    def start(self) -> None:
        pass

    stop = start


class _PlainPort(MicroPythonPort):
    """The baseline: the portable kernels, a loop of spi.write, and soft interrupts."""

    def __init__(self) -> None:
        super().__init__()
        self.kernels = portable

    def spi(self, config: "Config") -> HardwareSpi:
        config = dict(config)
        del config["name"]
        return _WriteLoop(**config)

    def edge_input(self, gpio: int, rising: bool, handler: "Handler") -> PinEdge:
        return _SoftEdge(gpio, rising, handler)

    def timer(self, rate_hz: float, handler: "Handler") -> "Any":
        return _NoTimer()


def start(plain: bool) -> Controller:
    micropython.kbd_intr(-1)
    controller = Controller(
        read_board("/zonelight.json"), _PlainPort() if plain else MicroPythonPort()
    )
    controller.start()
    return controller


def _mark() -> None:
    _marker(1)
    _marker(0)


def render_and_push(controller: Controller, times: int) -> None:
    target = controller.pipeline.target
    for time in range(times):
        for zone in range(len(target)):
            target[zone] = 65535 - (zone * 251 + time * 9973) % 30000
        _mark()
        controller.render()
        controller.frames.refresh()


def stream(controller: Controller, collect: bool) -> int:
    """Run the main loop until a packet is rejected, and return the bytes that it allocated."""
    micropython.kbd_intr(-1)
    link, step = controller.link, controller.scheduler.step
    rejected = link.rejected
    gc.collect()
    gc.disable()
    print("ready")
    before = gc.mem_alloc()
    while link.rejected == rejected:
        step()
        if collect and controller.frames.waiting():
            gc.collect()
    allocated = gc.mem_alloc() - before
    gc.enable()
    return allocated


def mark_decoded_faults(controller: Controller) -> None:
    faults: Any = controller.faults
    record = faults._record

    def record_and_mark(*arguments: object) -> None:
        record(*arguments)
        _mark()

    faults._record = record_and_mark


def plain_frame_allocation(zones: int) -> int:
    """The bytes that one frame takes when it is read and packed in the obvious way."""
    stdin: Any = sys.stdin
    gc.collect()
    print("ready")
    before = gc.mem_alloc()
    counts = [level >> 4 for level in struct.unpack(f"<{zones}H", stdin.buffer.read(2 * zones))]
    for first in range(0, zones, 16):
        struct.pack("<BB16H", 0, 0x60, *counts[first : first + 16])
    return gc.mem_alloc() - before


def free_heap() -> int:
    gc.collect()
    return gc.mem_free()
