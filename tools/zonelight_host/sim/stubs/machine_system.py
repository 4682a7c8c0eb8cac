"""The ADC."""

from typing import TYPE_CHECKING

from zonelight_host.sim import virtual_analog

if TYPE_CHECKING:
    from zonelight_host.sim.stubs.machine import Pin, mcu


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
