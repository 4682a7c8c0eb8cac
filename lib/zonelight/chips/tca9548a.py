"""TCA9548A: an I2C switch, whose one register has a bit for each of its eight channels."""

from zonelight.const import const, micropython

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Protocol

    from zonelight.interfaces import I2cDevice

    class Bus(Protocol):
        """What a driver needs of an I2C bus, and so what a channel offers."""

        @property
        def scl_hz(self) -> int: ...
        def device(self, address: int) -> I2cDevice: ...


FIRST_ADDRESS = const(0x70)
LAST_ADDRESS = const(0x77)
CHANNELS = const(8)
NO_CHANNEL = b"\0"

_MOST_HZ = const(400_000)


class TCA9548A:
    """Every transaction selects its channel anew, as an interrupt may have moved the switch.

    It deselects afterwards, or its chip would also answer when one at the same address behind
    another switch is meant. If this is the only switch on the bus, `alone` saves that write.
    """

    def __init__(self, bus: "Bus", address: int = FIRST_ADDRESS, *, alone: bool = False) -> None:
        if not FIRST_ADDRESS <= address <= LAST_ADDRESS:
            raise ValueError(f"address 0x{address:02X} is not from 0x70 to 0x77")
        if bus.scl_hz > _MOST_HZ:
            raise ValueError(f"the bus runs at {bus.scl_hz} Hz; a TCA9548A allows {_MOST_HZ}")
        self.bus = bus
        self.address = address
        self.alone = alone
        self.control = bus.device(address)

    def channel(self, number: int) -> "Channel":
        """The bus behind a channel, to give to a driver."""
        if not 0 <= number < CHANNELS:
            raise ValueError(f"channel {number} is not from 0 to 7")
        return Channel(self, number)

    def deselect(self) -> None:
        """Open every channel's switch. The TCA9548A keeps its selection when the RP2040 resets."""
        self.control.write(NO_CHANNEL)


class Channel:
    def __init__(self, mux: TCA9548A, number: int) -> None:
        self.mux = mux
        self.scl_hz = mux.bus.scl_hz
        self.selection = bytes((1 << number,))

    def device(self, address: int) -> "I2cDevice":
        if address == self.mux.address:
            raise ValueError(f"0x{address:02X} is the address of the TCA9548A itself")
        return _RoutedDevice(self, self.mux.bus.device(address))


class _RoutedDevice:
    def __init__(self, channel: Channel, device: "I2cDevice") -> None:
        self._mux = channel.mux
        self._selection = channel.selection
        self._device = device

    def write(self, data: "bytes | bytearray") -> None:
        self._mux.control.write(self._selection)
        try:
            self._device.write(data)
        finally:
            self._leave()

    def read(self, into: bytearray) -> None:
        self._mux.control.write(self._selection)
        try:
            self._device.read(into)
        finally:
            self._leave()

    @micropython.native  # as bytecode, its call frame would come from the heap
    def write_then_read(self, out: "bytes | bytearray", into: bytearray) -> None:
        self._mux.control.write(self._selection)
        try:
            self._device.write_then_read(out, into)
        finally:
            self._leave()

    def _leave(self) -> None:
        if not self._mux.alone:
            self._mux.deselect()
