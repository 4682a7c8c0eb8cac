"""The few registers that CircuitPython has no call for, from the RP2040 datasheet."""

import microcontroller
from memorymap import AddressRange

from zonelight.const import const

SET, CLEAR = 0x2000, 0x3000
"""Added to an address, for a write that changes only the bits given."""

_PAD0 = 0x4001C004
_INPUT_AND_4_MA = const(0x52)  # with the Schmitt trigger
_PULL_UP = const(0x08)

_gpio_in = AddressRange(start=0xD0000004, length=4)


def read(address: int) -> int:
    return int.from_bytes(AddressRange(start=address, length=4)[:], "little")


def write(address: int, value: int) -> None:
    AddressRange(start=address, length=4)[:] = value.to_bytes(4, "little")


def pin(gpio: int) -> microcontroller.Pin:
    """By its GPIO number, as `board` names the pins differently on each board."""
    pins = microcontroller.pin  # type: ignore[attr-defined]
    found: microcontroller.Pin = getattr(pins, f"GPIO{gpio}")
    return found


def set_pad(gpio: int, pull_up: bool) -> None:
    """It needs no claim on the pin, so it also serves one that a bus or PIO holds."""
    write(_PAD0 + 4 * gpio, _INPUT_AND_4_MA | (_PULL_UP if pull_up else 0))


def is_high(gpio: int) -> bool:
    return bool(_gpio_in[:][gpio >> 3] >> (gpio & 7) & 1)
