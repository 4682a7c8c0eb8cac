"""Puts the rig's PIO block in place of the emulator's PIO1, and lets the emulator's DMA feed it.

The emulator's own PIO starves while the core sleeps, and cannot skip 30 million pulses a second.
"""

from collections.abc import Callable
from typing import Any

from zonelight_host.sim import pio_block
from zonelight_host.sim.chain_wires import ChainWires

_DMA, _PIO1 = 0x50000, 0x50300
_DREQ_PIO1 = 8
_UNPACED = 0x3F
_FUNCTION_PIO1 = 7
_ALL_THREE = 0b111


class _Pio1:
    def __init__(self, wires: ChainWires, on_start: Callable[[], None]) -> None:
        self._wires = wires
        self._on_start = on_start

    def reset(self) -> None:
        self._wires.reset()

    def read_uint32(self, offset: int) -> int:
        self._wires.catch_up()
        return self._wires.block.read(offset & 0xFFF)

    def write_uint32_atomic(self, offset: int, value: int, atomic_type: int) -> None:
        wires = self._wires
        wires.catch_up()
        if atomic_type:
            old = wires.block.read(offset)
            value = (old ^ value, old | value, old & ~value)[atomic_type - 1]
        wires.block.write(offset, value)
        if offset == pio_block.CTRL and value & _ALL_THREE == _ALL_THREE:
            self._on_start()
        wires.changed()


class _Dma:
    """PIO1's requests never reach the emulator's DMA, so its paced channels move only in `feed`."""

    def __init__(self, dma: Any, wires: ChainWires) -> None:
        self._dma = dma
        self._wires = wires
        self._feeding = False
        wires.block.feed = self._feed

    def __getattr__(self, name: str) -> Any:
        return getattr(self._dma, name)

    def read_uint32(self, offset: int) -> Any:
        self._wires.catch_up()
        return self._dma.read_uint32(offset)

    def write_uint32_atomic(self, offset: int, value: int, atomic_type: int) -> None:
        self._wires.catch_up()
        for request in range(_DREQ_PIO1, _DREQ_PIO1 + 8):
            self._dma.clear_dreq(request)  # the emulator's own PIO1 raises these at each reset
        self._dma.write_uint32_atomic(offset, value, atomic_type)
        with self._wires.held():
            self._feed()
        self._wires.changed()

    def _feed(self) -> None:
        if self._feeding:
            return
        self._feeding = True
        try:
            while any(self._run(channel) for channel in self._dma.channels if channel.active):
                pass
        finally:
            self._feeding = False

    def _run(self, channel: Any) -> bool:
        request, moved = channel.treq, False
        while channel.active and (
            request == _UNPACED or (request & ~7 == _DREQ_PIO1 and self._wires.block.wants(request))
        ):
            channel.transfer()
            channel.transfer_alarm.cancel()
            moved = True
        return moved


def connect_chain(mcu: Any, wires: ChainWires, pio_gpios: list[int]) -> None:
    def check_pins() -> None:
        for gpio in pio_gpios:
            if mcu.gpio[gpio].function_select != _FUNCTION_PIO1:
                raise RuntimeError(f"PIO1 was started, but GPIO {gpio} is not switched to it")

    mcu.peripherals[_PIO1] = _Pio1(wires, check_pins)
    mcu.peripherals[_DMA] = _Dma(mcu.peripherals[_DMA], wires)
