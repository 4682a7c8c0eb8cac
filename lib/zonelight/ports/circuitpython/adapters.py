"""A chip driver on a `busio` bus, on any CircuitPython board or under Blinka."""

# The stubs of adafruit_bus_device give `__exit__` no arguments, hence the ignores.

from adafruit_bus_device.i2c_device import I2CDevice
from adafruit_bus_device.spi_device import SPIDevice

TYPE_CHECKING = False
if TYPE_CHECKING:
    from busio import I2C, SPI
    from digitalio import DigitalInOut


class BusioSelect:
    """The chips on one chip select, for the MSL216x driver. The bus may have other users."""

    def __init__(
        self,
        spi: "SPI",
        csb: "DigitalInOut",
        *,
        mode: int = 1,
        write_hz: int = 20_000_000,
        read_hz: int = 5_000_000,
    ) -> None:
        polarity, phase = mode >> 1, mode & 1
        self.writer = SPIDevice(spi, csb, baudrate=write_hz, polarity=polarity, phase=phase)
        self.reader = SPIDevice(spi, csb, baudrate=read_hz, polarity=polarity, phase=phase)

    def write(self, data: "bytes | bytearray") -> None:
        with self.writer as spi:  # type: ignore[call-arg]
            spi.write(data)

    def exchange(self, out: "bytes | bytearray", into: bytearray) -> None:
        with self.reader as spi:  # type: ignore[call-arg]
            spi.write_readinto(out, into)


class BusioI2c:
    """An I2C bus, for the MSL30xx, MSL3162 and TCA9548A drivers. It may have other users.

    `busio` cannot tell its rate, so `scl_hz` is what the drivers check against their limits.
    """

    def __init__(self, i2c: "I2C", scl_hz: int = 100_000) -> None:
        self._i2c = i2c
        self.scl_hz = scl_hz

    def device(self, address: int) -> "BusioTarget":
        return BusioTarget(self._i2c, address)


class BusioTarget:
    def __init__(self, i2c: "I2C", address: int) -> None:
        # No probe: the chip may be behind a mux or have EN low, and its driver reads it back.
        self._device = I2CDevice(i2c, address, probe=False)

    def write(self, data: "bytes | bytearray") -> None:
        with self._device as device:  # type: ignore[call-arg]
            device.write(data)

    def read(self, into: bytearray) -> None:
        with self._device as device:  # type: ignore[call-arg]
            device.readinto(into)

    def write_then_read(self, out: "bytes | bytearray", into: bytearray) -> None:
        with self._device as device:  # type: ignore[call-arg]
            device.write_then_readinto(out, into)
