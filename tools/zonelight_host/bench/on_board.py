"""The benchmark's part on the emulated Pico: the shipped controller, and the plain baselines."""

import gc
import struct
import sys

import micropython
from machine import I2C, Pin

from zonelight.controller import Controller, read_board
from zonelight.kernels import portable
from zonelight.ports.micropython import MicroPythonPort
from zonelight.ports.micropython.interrupts import PinEdge
from zonelight.ports.micropython.spi import HardwareSpi

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    from zonelight.interfaces import Config, Handler, Push

_marker = Pin(22, Pin.OUT, value=0)
_stop = Pin(21, Pin.IN, Pin.PULL_DOWN)


class _WriteLoop(HardwareSpi):
    def burst(self, transactions: "Sequence[tuple[int, int]]", data: bytearray) -> "Push":
        return self._send, [(Pin(csb), length) for csb, length in transactions], memoryview(data)

    def _send(self, selects: "Sequence[tuple[Pin, int]]", data: memoryview) -> None:
        at = 0
        for csb, length in selects:
            csb(0)
            self.spi.write(data[at : at + length])
            csb(1)
            at += length


class _SoftEdge(PinEdge):
    def start(self) -> None:
        self._pin.irq(self._handler, self._trigger)


class _NoTimer:
    def start(self) -> None:
        pass

    stop = start


class _VsyncOnlyPort(MicroPythonPort):
    """With no timer to push as well, every push that the scope sees has a known cause."""

    def timer(self, rate_hz: float, handler: "Handler") -> "Any":
        return _NoTimer()


class _PlainPort(_VsyncOnlyPort):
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


def start(plain: bool) -> Controller:
    micropython.kbd_intr(-1)
    controller = Controller(
        read_board("/zonelight.json"), _PlainPort() if plain else _VsyncOnlyPort()
    )
    controller.start()
    return controller


def render_and_push(controller: Controller, times: int, first: int = 0) -> None:
    target, render, refresh = (
        controller.pipeline.target,
        controller.render,
        controller.frames.refresh,
    )
    for time in range(first, first + times):
        for zone in range(len(target)):
            target[zone] = 65535 - (zone * 251 + time * 9973) % 30000
        _marker(1)
        render()
        refresh(None)
        _marker(0)


def stream(controller: Controller, collect: bool) -> int:
    """Run the main loop until the stop pin is high and all is read, and mark that.

    Returns the bytes that it allocated.
    """
    micropython.kbd_intr(-1)
    link, step = controller.link, controller.scheduler.step
    gc.collect()
    gc.disable()
    print("ready")
    before = gc.mem_alloc()
    while link.busy or not _stop():
        step()
        if collect and controller.frames.waiting():
            gc.collect()
    _marker(1)
    _marker(0)
    allocated = gc.mem_alloc() - before
    gc.enable()
    return allocated


def mark_decoded_faults(controller: Controller) -> None:
    faults: Any = controller.faults
    record = faults._record

    def record_and_mark(chip: int, before: object, now: object) -> None:
        record(chip, before, now)
        _marker(1)
        _marker(0)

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


def plain_i2c_frame() -> None:
    i2c = I2C(0, sda=Pin(4), scl=Pin(5), freq=1_000_000)
    frame = bytes(range(256))
    for chip in range(16):
        i2c.writeto_mem(0x50 + chip, 0x50, frame[16 * chip : 16 * chip + 16])


def free_heap() -> int:
    gc.collect()
    return gc.mem_free()


def plain_chain_frame() -> None:
    """On spare pins, as PIO has the chain's."""
    din, dck = Pin(18, Pin.OUT), Pin(19, Pin.OUT)
    _marker(1)
    _marker(0)
    for level in range(384):
        for bit in range(15, -1, -1):
            din(level >> bit & 1)
            dck(1)
            dck(0)
    _marker(1)
    _marker(0)
