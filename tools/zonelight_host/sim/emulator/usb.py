"""The PC's end of the emulated USB serial port."""

from rp2040py.peripherals.usb import RPUSBController
from rp2040py.usb.cdc import USBCDC

_PACKET_US = 53  # full speed carries at most 19 bulk packets a millisecond
_IN_BUFFER_CONTROLS = range(0x88, 0x100, 8)  # of endpoints 1 to 15, in the controller's RAM


class UsbHost:
    """Holds each read until there is data, as a real host does.

    rp2040py's own host answers at once with an empty packet, and the interrupts that follow
    double every timing.
    """

    def __init__(self, controller: RPUSBController) -> None:
        self.to_board = bytearray()
        self.from_board = bytearray()
        self._controller = controller
        self._cdc = USBCDC(controller)
        self._cdc.on_serial_data = self.from_board.extend
        self._cdc.on_device_connected = self._on_connected
        self._answer_control_read = controller.on_endpoint_read
        controller.on_endpoint_read = self._on_read
        self._on_ram_write = controller.dpram_updated
        controller.dpram_updated = self._hold_writes  # type: ignore[method-assign]
        self._reading = True
        self.unplug()

    def unplug(self) -> None:
        self.connected = False
        self._held_read: tuple[int, int] | None = None
        self._held_writes: dict[int, int] = {}
        self.to_board.clear()

    def set_reading(self, reading: bool) -> None:
        """A host that does not read leaves the board's next packet waiting in the controller."""
        self._reading = reading
        while reading and self._held_writes:
            self._on_ram_write(*self._held_writes.popitem())

    def _hold_writes(self, offset: int, value: int) -> None:
        if self._reading or offset not in _IN_BUFFER_CONTROLS:
            self._on_ram_write(offset, value)
        else:
            self._held_writes[offset] = value

    def send(self, data: bytes) -> None:
        self.to_board += data
        self._deliver()

    def _on_connected(self) -> None:
        self.connected = True
        self._deliver()

    def _on_read(self, endpoint: int, size: int) -> None:
        if endpoint:
            self._held_read = (endpoint, size)
            self._deliver()
        elif self._answer_control_read:
            self._answer_control_read(endpoint, size)

    def _deliver(self) -> None:
        if self.connected and self._held_read and self.to_board:
            (endpoint, size), self._held_read = self._held_read, None
            packet = self.to_board[:size]
            del self.to_board[:size]
            self._controller.endpoint_read_done(endpoint, packet, _PACKET_US)
