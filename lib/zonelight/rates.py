"""The rates that the RP2040's dividers really give. The host predicts them with the same code."""


def spi_divider(system_hz: int, most_hz: int) -> int:
    """The least divider that keeps SCK at or below `most_hz`. SCK is system_hz / 2 / divider."""
    divider = -(-system_hz // (2 * most_hz))
    if divider > 256:
        raise ValueError(f"SCK cannot go as low as {most_hz} Hz")
    return divider


def spi_hz(system_hz: int, most_hz: int) -> int:
    return system_hz // (2 * spi_divider(system_hz, most_hz))


def i2c_cycles(system_hz: int, most_hz: int) -> int:
    """The fewest system clocks in an SCL period that keep it at or below `most_hz`."""
    return -(-system_hz // most_hz)


def pio_hz(system_hz: int, asked_hz: int) -> float:
    """A state machine's mean clock, its divider having 8 fractional bits that round down."""
    return system_hz * 256 / (system_hz * 256 // asked_hz)


def gsc_machine_hz(pwm_hz: float, steps: int) -> int:
    """The clock to ask for to run the PHI and GSC program."""
    return int(2 * pwm_hz * steps)
