"""Counts the time that a pin is high, in a PWM slice, with no interrupt."""

import machine
from machine import Pin, mem32
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from zonelight.interfaces import Config

_PWM = const(0x40050000)
_SLICE_BYTES = const(0x14)
_DIV = const(0x04)
_CTR = const(0x08)
_TOP = const(0x10)
_COUNT_WHILE_HIGH = const(0x11)  # CSR: DIVMODE 1, and EN
_GPIO0_CTRL = const(0x40014004)
_FUNCTION_PWM = const(4)
_COUNT_HZ = const(500_000)


class HighTime:
    """`read()` gains one for each 2 us, and wraps at 16 bits. Only an odd GPIO can be the gate."""

    def __init__(self, gpio: int) -> None:
        self._gpio = gpio
        self._csr = csr = _PWM + _SLICE_BYTES * (gpio >> 1 & 7)
        self._counter = csr + _CTR  # made once: it is too large for a small integer
        Pin(gpio, Pin.IN, Pin.PULL_UP)
        mem32[csr + _DIV] = machine.freq() // (_COUNT_HZ // 16)
        mem32[csr + _TOP] = 0xFFFF
        # Before the pin is connected, which a slice in any other mode would drive.
        mem32[csr] = _COUNT_WHILE_HIGH
        mem32[_GPIO0_CTRL + 8 * gpio] = _FUNCTION_PWM

    def read(self) -> int:
        count: int = mem32[self._counter]
        return count

    def close(self) -> None:
        Pin(self._gpio, Pin.IN, Pin.PULL_UP)
        mem32[self._csr] = 0


def open_device(config: "Config") -> HighTime:
    return HighTime(config["gpio"])
