"""The ADC's pins."""

from zonelight_host.sim.circuitpython.core import Core, Pin
from zonelight_host.sim.virtual_analog import FIRST_GPIO, Analog
from zonelight_host.sim.virtual_mcu import VirtualMcu

mcu: VirtualMcu


class AnalogIn:
    def __init__(self, pin: Pin) -> None:
        if pin.number < FIRST_GPIO:
            raise ValueError("Invalid pin")
        mcu.part(Core).claim(pin)
        self._gpio = pin.number

    def deinit(self) -> None:
        mcu.part(Core).release(self._gpio)

    @property
    def value(self) -> int:
        mcu.spend_call()
        return mcu.part(Analog).read_u16(self._gpio - FIRST_GPIO)
