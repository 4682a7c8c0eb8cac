"""The state of the virtual RP2040, which the runtime's stubs act on."""

from collections import deque
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

from zonelight_host.board import Board
from zonelight_host.models.interface import ChipModel
from zonelight_host.sim.mcu.i2c import VirtualI2c
from zonelight_host.sim.mcu.pwm_input import PwmInputs
from zonelight_host.sim.mcu.spi import VirtualSpi
from zonelight_host.sim.mcu.system import System
from zonelight_host.sim.mcu.timeline import Timeline
from zonelight_host.sim.mcu.usb import UsbPort
from zonelight_host.sim.pio import dma as virtual_dma
from zonelight_host.sim.pio.registers import after_atomic
from zonelight_host.sim.rig import Rig
from zonelight_host.sim.rig.clock_wires import FUNCTION_SIO
from zonelight_host.sim.rig.i2c_wires import I2cWires

GPIO_COUNT = 30
GPIO0_CTRL = 0x40014004
CALL_NS = 5_000
"""What a call into the runtime costs. Only so that time passes: nothing is measured by it."""
PLL_RATES_HZ = {
    12_000_000 * feedback / (first * second)
    for feedback in range(63, 134)
    for first in range(1, 8)
    for second in range(1, first + 1)
}

_ACCESS_NS = 64
_FUNCTION_PWM = 4
_SPI_BASES = {0x4003C000: "spi0", 0x40040000: "spi1"}
_I2C_BASES = {0x40044000: "i2c0", 0x40048000: "i2c1"}
_GPIO_CTRL = {GPIO0_CTRL + 8 * gpio: gpio for gpio in range(GPIO_COUNT)}
_GPIO_OUT_SET, _GPIO_OUT_CLR = 0xD0000014, 0xD0000018
_USB_INTE, _USB_INTE_SET, _NVIC_IPR3 = 0x50110090, 0x50112090, 0xE000E40C
_TIMERAWL = 0x40054028
_UART_IMSC = 0x40034038, 0x40038038


@dataclass
class PinState:
    output: bool | None = None  # None for an input
    pull_up: bool = False
    driven: bool | None = None
    on_rise: Callable[[], None] | None = None
    on_fall: Callable[[], None] | None = None

    @property
    def high(self) -> bool:
        for level in (self.output, self.driven):
            if level is not None:
                return level
        return self.pull_up


class Part(Protocol):
    """A piece of the RP2040 that only some firmware uses."""

    def __init__(self, mcu: "VirtualMcu") -> None: ...
    def reset(self) -> None: ...


_P = TypeVar("_P", bound=Part)


class VirtualMcu:
    def __init__(self, board: Board, chips: Sequence[ChipModel | None] | None) -> None:
        self.timeline = Timeline()
        self.timeline.after_event = self._take_interrupts
        self.after_interrupts: Callable[[], None] = lambda: None
        self.spare_i2c: dict[tuple[int, int], I2cWires] = {}  # a user's own buses, by SDA and SCL
        self.pins = [PinState() for _ in range(GPIO_COUNT)]
        self.spi = {name: VirtualSpi(self, name) for name in _SPI_BASES.values()}
        self.i2c = {name: VirtualI2c(self, name) for name in _I2C_BASES.values()}
        self._blocks: dict[int, VirtualSpi | VirtualI2c] = {
            **{base: self.spi[name] for base, name in _SPI_BASES.items()},
            **{base: self.i2c[name] for base, name in _I2C_BASES.items()},
        }
        self.rig = Rig(board, self, chips)
        self.from_host = bytearray()
        self.to_host = bytearray()
        self.boots = 0
        self._parts: dict[type[Part], Any] = {}
        self.reset()

    def part(self, kind: type[_P]) -> _P:
        """The one of that kind, made when first asked for. It outlives a reset."""
        if kind not in self._parts:
            self._parts[kind] = kind(self)
        part: _P = self._parts[kind]
        return part

    def reset(self) -> None:
        self.boots += 1
        self.system_hz = 125_000_000
        self.peripheral_hz = 48_000_000
        self.interrupt_char = 3
        self.terminal: Any = None
        self.woken = False
        self._plain_registers = {_USB_INTE: 0x1F010, _NVIC_IPR3: 0x80808080}
        self._plain_registers |= dict.fromkeys(_UART_IMSC, 0)
        self._pending: deque[Callable[[], None]] = deque()
        self._pending_pins: deque[Callable[[], None]] = deque()
        self.in_interrupt = self._pins_preempt = False
        for block in (*self._blocks.values(), *self._parts.values()):
            block.reset()
        clocks, pio1 = self.rig.clocks, self.rig.pio1
        for wires in (clocks, pio1) if pio1 else (clocks,):
            wires.reset()
            wires.block.system_hz = lambda: self.system_hz
        self.dma = virtual_dma.VirtualDma(pio1.block if pio1 else None, pio0=clocks.block)
        self.ram = self.dma.ram
        for gpio, pin in enumerate(self.pins):
            pin.on_rise = pin.on_fall = None
            self.set_output(gpio, None)
        self.rig.set_clocks(0, 0)
        self.rig.set_sync(0)

    @property
    def now_ns(self) -> int:
        return self.timeline.now_ns

    def call_at(self, time_ns: int, action: Callable[[], None]) -> None:
        self.timeline.call_at(time_ns, action)

    def dma_channels(self) -> list[virtual_dma.Channel]:
        return self.dma.channels

    def is_wired(self, bus: str, gpios: Mapping[str, int]) -> bool:
        """Whether these pins, by their roles, are those of the bus that lead to the chips."""
        wiring = self.rig.board.file.buses.get(bus)
        return all(getattr(wiring, role, None) == gpio for role, gpio in gpios.items())

    def spend_call(self) -> None:
        self.timeline.spend(CALL_NS)

    def drive(self, gpio: int, high: bool | None) -> None:
        pin = self.pins[gpio]
        was_high, pin.driven = pin.high, high
        if pin.high != was_high and (handler := pin.on_rise if pin.high else pin.on_fall):
            if self._pins_preempt:
                self._pending_pins.append(handler)
                self.call_at(self.now_ns, lambda: None)
            else:
                self.interrupt(handler)

    def set_output(self, gpio: int, high: bool | None) -> None:
        if gpio in self.rig.clocks.outputs:
            self.rig.clocks.set_control(gpio, FUNCTION_SIO)
        if self.pins[gpio].output != high:
            self.pins[gpio].output = high
            self.rig.output_changed(gpio, high)

    def interrupt(self, handler: Callable[[], None]) -> None:
        """Run a handler at the firmware's next step, which may be in mid-transaction."""
        if handler not in self._pending:
            self._pending.append(handler)
            self.call_at(self.now_ns, lambda: None)

    def run_timer_handler(self, handler: Callable[[], None]) -> None:
        """The pins' handlers preempt it, if their interrupt has been given a higher priority."""
        self._pins_preempt = self._plain_registers[_NVIC_IPR3] >> 8 & 0xFF < 0x80
        try:
            handler()
        finally:
            self._pins_preempt = False
            self._pending += self._pending_pins
            self._pending_pins.clear()

    def _take_interrupts(self) -> None:
        while self._pending_pins and self._pins_preempt:
            self._pins_preempt = False
            self._pending_pins.popleft()()
            self._pins_preempt = True
        while self._pending and not self.in_interrupt:
            self.in_interrupt = self.woken = True
            try:
                self._pending.popleft()()
            finally:
                self.in_interrupt = False
        if not self.in_interrupt:
            self.after_interrupts()

    def _access_pio_or_dma(self, address: int, value: int | None = None) -> int | None:
        """Read a register of PIO or DMA, or write it. Returns None if it is not one of those."""
        base, atomic, offset = address & ~0x3FFF, address >> 12 & 3, address & 0xFFF
        if base not in (virtual_dma.PIO0_BASE, virtual_dma.PIO1_BASE, virtual_dma.BASE):
            return None
        clocks, pio1 = self.rig.clocks, self.rig.pio1
        blocks: dict[int, Any] = {virtual_dma.PIO0_BASE: clocks, virtual_dma.PIO1_BASE: pio1}
        if wires := blocks.get(base):
            if value is None:
                return int(wires.read(offset))
            wires.write(offset, value, atomic)
            return value
        if base != virtual_dma.BASE:  # PIO1, on a board that does not use it
            return None
        if pio1:
            pio1.catch_up()
        with clocks.changing() if clocks.concerns(offset) else nullcontext():
            if value is None:
                return self.dma.read(offset)
            old = self.dma.read(offset) if atomic else 0
            self.dma.write(offset, after_atomic(atomic, old, value))
        if pio1:
            pio1.changed()
        return value

    def _part_at(self, address: int) -> System | PwmInputs | UsbPort | None:
        for part in self.part(System), self.part(PwmInputs), self.part(UsbPort):
            if part.takes(address):
                return part
        return None

    def read32(self, address: int) -> int:
        self.timeline.spend(_ACCESS_NS)
        if block := self._blocks.get(address & ~0xFF):
            return block.read(address & 0xFF)
        if address == _TIMERAWL:
            return self.now_ns // 1000 & 0xFFFFFFFF
        if (value := self._access_pio_or_dma(address)) is not None:
            return value
        if address in self._plain_registers:
            return self._plain_registers[address]
        if part := self._part_at(address):
            return part.read(address)
        raise RuntimeError(f"read of 0x{address:08X}, which the virtual board does not have")

    def write32(self, address: int, value: int) -> None:
        self.timeline.spend(_ACCESS_NS)
        if block := self._blocks.get(address & ~0xFF):
            block.write(address & 0xFF, value)
        elif self._access_pio_or_dma(address, value) is not None:
            pass
        elif address in _GPIO_CTRL and value == _FUNCTION_PWM:
            self.part(PwmInputs).connect(_GPIO_CTRL[address])
        elif address in _GPIO_CTRL:
            self.pins[_GPIO_CTRL[address]].output = None
            self.rig.clocks.set_control(_GPIO_CTRL[address], value)
        elif address in (_GPIO_OUT_SET, _GPIO_OUT_CLR):
            for gpio, pin in enumerate(self.pins):
                if value >> gpio & 1 and pin.output is not None:
                    self.set_output(gpio, address == _GPIO_OUT_SET)
        elif address == _USB_INTE_SET:
            self._plain_registers[_USB_INTE] |= value
        elif address in self._plain_registers:
            self._plain_registers[address] = value
        elif part := self._part_at(address):
            part.write(address, value)
        else:
            raise RuntimeError(f"write to 0x{address:08X}, which the virtual board does not have")
