"""Times events on the emulated Pico's pins, so that measuring costs the firmware nothing."""

from dataclasses import dataclass

from rp2040py.gpio_pin import GPIOPinState

from zonelight_host.sim.emulator import EmulatedPico
from zonelight_host.sim.probe import Probe

MARKER_GPIO = 22


@dataclass
class Push:
    vsync_ns: int
    first_bit_ns: int
    last_bit_ns: int = 0
    bytes_sent: int = 0


class Scope(Probe):
    """Groups SPI bytes into pushes of `push_bytes`. It skips reads, which are slower."""

    def __init__(self, pico: EmulatedPico, push_bytes: int, write_byte_ns: int) -> None:
        self.pushes: list[Push] = []
        self.marks_ns: list[int] = []
        self.fltb_falls_ns: list[int] = []
        self._pins = pico.rig.board.file.pins
        self._push_bytes = push_bytes
        self._write_byte_ns = write_byte_ns
        self._vsync_ns = 0
        pico.rig.probes.append(self)

        def on_marker(state: GPIOPinState, _: GPIOPinState) -> None:
            if state == GPIOPinState.HIGH:
                self.marks_ns.append(pico.now_ns)

        pico.mcu.gpio[MARKER_GPIO].add_listener(on_marker)

    def clear(self) -> None:
        self.pushes, self.marks_ns, self.fltb_falls_ns = [], [], []

    def whole_pushes(self) -> list[Push]:
        pushes = [push for push in self.pushes if push.bytes_sent == self._push_bytes]
        if not pushes:
            raise RuntimeError("the firmware pushed no frame")
        return pushes

    def level(self, time_ns: int, gpio: int, high: bool) -> None:
        if gpio == self._pins.vsync and not high:
            self._vsync_ns = time_ns
        elif gpio == self._pins.fltb and not high:
            self.fltb_falls_ns.append(time_ns)

    def spi_byte(
        self, bus: str, start_ns: int, end_ns: int, mosi: int, miso: int, mode: int
    ) -> None:
        if end_ns - start_ns > self._write_byte_ns:
            return
        if not self.pushes or self.pushes[-1].bytes_sent == self._push_bytes:
            self.pushes.append(Push(self._vsync_ns, start_ns))
        self.pushes[-1].last_bit_ns = end_ns
        self.pushes[-1].bytes_sent += 1
