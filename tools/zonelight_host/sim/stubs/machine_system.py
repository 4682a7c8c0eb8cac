"""The ADC, the watchdog and resets, and the registers of those and of the PWM slices."""

from typing import TYPE_CHECKING, Any

from zonelight_host.sim import virtual_analog
from zonelight_host.sim.virtual_pwm_input import PwmInputs
from zonelight_host.sim.virtual_system import System

if TYPE_CHECKING:
    from zonelight_host.sim.stubs.machine import Pin, mcu

_ACCESS_NS = 64


class ADC:
    CORE_TEMP = virtual_analog.CORE_CHANNEL

    def __init__(self, source: "Pin | int") -> None:
        if isinstance(source, int) and 0 <= source <= ADC.CORE_TEMP:
            self._channel = source
            return
        gpio = source if isinstance(source, int) else source.gpio
        self._channel = gpio - virtual_analog.FIRST_GPIO
        if not 0 <= self._channel < ADC.CORE_TEMP:
            raise ValueError("Pin doesn't have ADC capabilities")

    def read_u16(self) -> int:
        mcu.spend_call()
        reading = mcu.part(virtual_analog.Analog).convert(self._channel)
        return reading << 4 | reading >> 8


class WDT:
    def __init__(self, *, timeout: int) -> None:
        if timeout > 8388:
            raise ValueError("timeout exceeds 8388")
        mcu.spend_call()
        mcu.part(System).arm(timeout)
        self.feed = mcu.part(System).feed


def reset() -> None:
    mcu.spend_call()
    mcu.part(System).force_reset()


class _MemoryWithParts:
    def __init__(self, rest: Any) -> None:
        self._rest = rest
        self._parts = (mcu.part(System), mcu.part(PwmInputs))

    def __getitem__(self, address: int) -> Any:
        for part in self._parts:
            if part.takes(address, None):
                mcu.timeline.spend(_ACCESS_NS)
                return part.read(address)
        return self._rest[address]

    def __setitem__(self, address: int, value: int) -> None:
        for part in self._parts:
            if part.takes(address, value):
                mcu.timeline.spend(_ACCESS_NS)
                part.write(address, value)
                return
        self._rest[address] = value


mem32 = _MemoryWithParts(globals()["mem32"])
