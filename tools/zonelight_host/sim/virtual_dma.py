"""The virtual RP2040's DMA channels, and the buffers that have been given addresses."""

from dataclasses import dataclass
from typing import Any

from zonelight_host.sim.pio_block import PioBlock

BASE, PIO1_BASE = 0x50000000, 0x50300000
CHANNELS, STRIDE = 12, 0x40
BUSY = 1 << 24

_RAM_BASE = 0x20000000
_SLOT_BITS = 16
_DREQ_PIO1, _UNPACED = 8, 0x3F
# Each row of four registers is an alias of the same four, and its last one starts the channel.
_ALIASES = (
    *("read", "write", "count", "ctrl"),
    *("ctrl", "read", "write", "count"),
    *("ctrl", "count", "read", "write"),
    *("ctrl", "write", "count", "read"),
)


@dataclass
class _Channel:
    read: int = 0
    write: int = 0
    count: int = 0
    ctrl: int = 0
    left: int = 0


class VirtualDma:
    """A transfer takes no time. It reaches buffers, PIO1 and the channels' own registers."""

    def __init__(self, block: PioBlock) -> None:
        self.claimed: set[int] = set()
        self._block = block
        self._channels = [_Channel() for _ in range(CHANNELS)]
        self._buffers: list[memoryview] = []
        self._feeding = False
        block.feed = self.feed

    def address_of(self, buffer: Any) -> int:
        if not any(view.obj is buffer for view in self._buffers):
            self._buffers.append(memoryview(buffer).cast("B"))
        slot = next(n for n, view in enumerate(self._buffers) if view.obj is buffer)
        return _RAM_BASE + (slot << _SLOT_BITS)

    def read(self, offset: int) -> int:
        channel, name = self._channels[offset // STRIDE], _ALIASES[offset % STRIDE // 4]
        if name == "ctrl":
            return channel.ctrl | (BUSY if channel.left else 0)
        value: int = getattr(channel, "left" if name == "count" else name)
        return value

    def write(self, offset: int, value: int) -> None:
        number, register = offset // STRIDE, offset % STRIDE // 4
        channel, name = self._channels[number], _ALIASES[register]
        if channel.left and name != "ctrl":
            raise RuntimeError(f"DMA channel {number} was given a new {name} while busy")
        setattr(channel, name, value)
        if register % 4 == 3:
            self.start(number)

    def start(self, number: int) -> None:
        channel = self._channels[number]
        if channel.ctrl & 1 and not channel.left:
            channel.left = channel.count
            self.feed()

    def abort(self, number: int) -> None:
        self._channels[number].left = 0

    def feed(self) -> None:
        if self._feeding:
            return
        self._feeding = True
        try:
            while any(self._run(n) for n, channel in enumerate(self._channels) if channel.left):
                pass
        finally:
            self._feeding = False

    def _run(self, number: int) -> bool:
        channel, left = self._channels[number], self._channels[number].left
        ctrl = channel.ctrl
        size, request, then = 1 << (ctrl >> 2 & 3), ctrl >> 15 & 0x3F, ctrl >> 11 & 0xF
        if request != _UNPACED and request & ~7 != _DREQ_PIO1:
            raise NotImplementedError(f"DREQ {request}")
        while channel.left and (request == _UNPACED or self._block.wants(request)):
            self._store(channel.write, size, self._load(channel.read, size))
            channel.read += size * (ctrl >> 4 & 1)
            channel.write += size * (ctrl >> 5 & 1)
            channel.left -= 1
        if not channel.left and then != number:
            self.start(then)
        return channel.left != left

    def _ram(self, address: int, size: int) -> memoryview:
        slot, at = divmod(address - _RAM_BASE, 1 << _SLOT_BITS)
        if not 0 <= slot < len(self._buffers) or at + size > len(self._buffers[slot]):
            raise RuntimeError(f"DMA at 0x{address:08X}, which is outside every buffer")
        return self._buffers[slot][at : at + size]

    def _load(self, address: int, size: int) -> int:
        if address & ~0xFFF == PIO1_BASE:
            return self._block.read(address - PIO1_BASE) & (1 << 8 * size) - 1
        return int.from_bytes(self._ram(address, size), "little")

    def _store(self, address: int, size: int, value: int) -> None:
        if address & ~0xFFF == PIO1_BASE:
            # The bus repeats a narrow value across the word.
            self._block.write(address - PIO1_BASE, value * (0xFFFFFFFF // ((1 << 8 * size) - 1)))
        elif address & ~0xFFF == BASE:
            self.write(address - BASE, value)
        else:
            self._ram(address, size)[:] = value.to_bytes(size, "little")
