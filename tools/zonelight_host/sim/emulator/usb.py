"""The PC's end of the emulated USB serial port."""

from rp2040py.peripherals.usb import RPUSBController
from rp2040py.usb.cdc import USBCDC

_PACKET_US = 53  # full speed carries at most 19 bulk packets a millisecond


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
        self.unplug()

    def unplug(self) -> None:
        self.connected = False
        self._held_read: tuple[int, int] | None = None
        self.to_board.clear()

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
