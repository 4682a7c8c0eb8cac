"""`machine.UART`. Where the real one would wait, this one refuses."""

from typing import TYPE_CHECKING

from zonelight_host.board.features.inputs import uart_choices
from zonelight_host.sim.virtual_mcu import VirtualMcu
from zonelight_host.sim.virtual_uart import VirtualUart

if TYPE_CHECKING:
    from zonelight_host.sim.stubs.machine import Pin

mcu: VirtualMcu

_MOST_RXBUF = 32766


class UART:
    def __init__(self, block: int, baudrate: int, *, tx: "Pin", rx: "Pin", rxbuf: int) -> None:
        if block not in (0, 1):
            raise ValueError(f"UART({block}) doesn't exist")
        for role, pin in (("tx", tx), ("rx", rx)):
            if pin.gpio not in uart_choices(block, role):
                raise ValueError(f"bad {role.upper()} pin")
        if rxbuf > _MOST_RXBUF:
            raise ValueError("rxbuf too large")
        self._uart = mcu.part(VirtualUart)
        self._uart.open(tx.gpio, rx.gpio, baudrate, rxbuf)

    def any(self) -> int:
        mcu.spend_call()
        return len(self._uart.received)

    def readinto(self, into: bytearray, count: int) -> int:
        received = self._uart.received
        if not 0 < count <= min(len(received), len(into)):
            raise NotImplementedError("this read would wait")
        into[:count] = received[:count]
        del received[:count]
        mcu.spend_call()
        return count

    def ready(self) -> bool:
        return self._uart.has_room()

    def write(self, data: bytes) -> int:
        for byte in data:
            if not self.ready():
                raise NotImplementedError("this write would wait")
            self._uart.transmit(byte)
        return len(data)

    def deinit(self) -> None:
        self._uart.reset()
