"""Counts the time that a pin is high, in a PWM slice. `countio` can count only edges."""

import microcontroller
from digitalio import DigitalInOut, Pull
from memorymap import AddressRange

from zonelight.const import const
from zonelight.ports.circuitpython import registers

TYPE_CHECKING = False
if TYPE_CHECKING:
    from zonelight.interfaces import Config

_PWM = 0x40050000
_SLICE_BYTES = const(0x14)
_DIV = const(0x04)
_CTR = const(0x08)
_TOP = const(0x10)
_COUNT_WHILE_HIGH = const(0x11)
_GPIO0_CTRL = 0x40014004
_FUNCTION_PWM = const(4)
_COUNT_HZ = const(500_000)


class HighTime:
    """`read()` gains one for each 2 us, and wraps at 16 bits. Only an odd GPIO can be the gate."""

    def __init__(self, _port: object, config: "Config") -> None:
        gpio = config["gpio"]
        self._pin = DigitalInOut(registers.pin(gpio))
        self._pin.switch_to_input(Pull.UP)
        self._slice = base = _PWM + _SLICE_BYTES * (gpio >> 1 & 7)
        self._counter = AddressRange(start=base + _CTR, length=4)
        # The mode comes before the pin, which a slice in any other mode would drive.
        for address, value in (
            (base + _DIV, microcontroller.cpu.frequency // (_COUNT_HZ // 16)),
            (base + _TOP, 0xFFFF),
            (base, _COUNT_WHILE_HIGH),
            (_GPIO0_CTRL + 8 * gpio, _FUNCTION_PWM),
        ):
            registers.write(address, value)

    def read(self) -> int:
        return int.from_bytes(self._counter[:], "little")

    def close(self) -> None:
        self._pin.deinit()
        registers.write(self._slice, 0)


open_device = HighTime
