"""Makes up for what rp2pio decides by itself."""

import microcontroller

from zonelight.ports.circuitpython import registers


def frequency_for(divider: int, or_faster: bool = False) -> int:
    """What to ask for to get this divider, in 256ths.

    rp2pio adds one unless the quotient is a factor of the clock, so a few cannot be had. For those
    it is the next slower, `or_faster`.
    """
    clock = 256 * microcontroller.cpu.frequency
    if clock % divider and (or_faster or clock % (divider - 1)):
        divider -= 1
    return clock // divider


def restore_drive(*gpios: "int | None") -> None:
    """rp2pio leaves its pins at 2 mA. This gives the 4 mA of a reset, as under MicroPython."""
    for gpio in gpios:
        if gpio is not None:
            registers.set_pad(gpio, False)
