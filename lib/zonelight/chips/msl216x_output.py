"""The MSL216x chips on one SPI bus, as an output of the controller."""

from array import array

from zonelight.chips import ChipError
from zonelight.chips.msl216x import MSL2164, STRINGS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from zonelight.interfaces import Config, Port, Words

_WORDS_PER_CHIP = 1 + STRINGS  # the header, then the on-times


class Msl216xOutput:
    """Keeps two frames exactly as they go on the wire, so that a push only has to send one."""

    def __init__(self, port: "Port", config: "Config") -> None:
        self._bus_name = config["bus"]["name"]
        self._bus = port.spi(config["bus"])
        self._pack16 = port.kernels.pack16
        self._steps = config["steps"]
        self._chips = config["chips"]
        self.drivers = [
            MSL2164(
                self._bus.device(chip["csb"]),
                sense_ohms=chip["sense_ohms"],
                strings=[string for string, zone in enumerate(chip["zones"]) if zone >= 0],
                header=chip["header"],
                read_padding=chip["read_padding"],
                istr_steps=chip["istr_steps"],
            )
            for chip in self._chips
        ]

    def blank(self) -> None:
        for driver in self.drivers:
            driver.blank()

    def configure(self) -> "list[str | None]":
        errors: list[str | None] = []
        for driver, chip in zip(self.drivers, self._chips):
            try:
                driver.configure(chip["current_ma"])
                errors.append(None)
            except ChipError as error:
                errors.append(error.args[0])
        self._plan_frames([index for index, error in enumerate(errors) if error is None])
        return errors

    def _plan_frames(self, verified: "list[int]") -> None:
        self._verified = verified
        frame = bytearray()
        route = [0]
        for index in verified:
            first_word = len(frame) // 2 + 1
            frame += self.drivers[index].frame_header() + bytes(2 * STRINGS)
            for string, zone in enumerate(self._chips[index]["zones"]):
                if zone >= 0:
                    route += (zone, first_word + string)
        route[0] = len(route) // 2
        self._route: Words = array("H", route)
        self._frames = (frame, bytearray(frame))
        self._send = self._bus.burst(
            [(self._chips[index]["csb"], 2 * _WORDS_PER_CHIP) for index in verified]
        )

    def enable(self) -> None:
        for index in self._verified:
            self.drivers[index].enable()

    def render(self, levels: "Words", slot: int) -> None:
        self._pack16(levels, self._route, self._frames[slot], self._steps)

    def push(self, slot: int) -> None:
        self._send(self._frames[slot])

    def describe(self) -> "Config":
        bus = self._bus
        return {"name": self._bus_name, "write_hz": bus.write_hz, "read_hz": bus.read_hz}


open_output = Msl216xOutput
