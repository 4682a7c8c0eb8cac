"""The MSL216x chips on one SPI bus, as an output of the controller."""

from array import array

from zonelight.chips import ChipError
from zonelight.chips.msl216x import MSL2164, STRINGS, decode_faults

TYPE_CHECKING = False
if TYPE_CHECKING:
    from zonelight.chips import Fault
    from zonelight.interfaces import Config, Port, Push, Words

_WORDS_PER_CHIP = 1 + STRINGS  # the header, then the on-times


class Msl216xOutput:
    """Keeps two frames exactly as they go on the wire, so that a push only has to send one."""

    fault_steps = 1
    fault_step_us = 300
    polled = False

    def __init__(self, port: "Port", config: "Config") -> None:
        self._bus_name = config["bus"]["name"]
        self._bus = port.spi(config["bus"])
        self._pack16 = port.kernels.pack16
        self._steps = config["steps"]
        self._verified: list[int] = []
        self._chips = config["chips"]
        self.drivers = [
            MSL2164(
                self._bus.device(chip["csb"]),
                sense_ohms=chip["sense_ohms"],
                strings=[string for string, zone in enumerate(chip["levels"]) if zone >= 0],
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
        self._verified = [index for index, error in enumerate(errors) if error is None]
        self._plan_frames()
        self._plan_fault_reads()
        return errors

    def _plan_frames(self) -> None:
        frame = bytearray()
        self._zones: Words = array("H")
        self._words: Words = array("H")
        for index in self._verified:
            first_word = len(frame) // 2 + 1
            frame += self.drivers[index].frame_header() + bytes(2 * STRINGS)
            for string, zone in enumerate(self._chips[index]["levels"]):
                if zone >= 0:
                    self._zones.append(zone)
                    self._words.append(first_word + string)
        self._channels = len(self._zones)
        self._frames = (frame, bytearray(frame))

    def _plan_fault_reads(self) -> None:
        requests = [self.drivers[index].fault_request() for index in self._verified]
        self._request = b"".join(requests)
        self._reply = bytearray(len(self._request))
        self._decoded = bytearray(len(self._request))
        self._faults: list[tuple[Fault, ...]] = [()] * len(self.drivers)
        self._replies = []
        transactions = []
        end = 0
        for index, request in zip(self._verified, requests):
            start, end = end, end + len(request)
            transactions.append((self._chips[index]["csb"], len(request)))
            views = [memoryview(whole)[start:end] for whole in (self._reply, self._decoded)]
            self._replies.append((index, views[0], views[1]))
        self._exchange = self._bus.burst_exchange(transactions)

    def enable(self) -> None:
        for index in self._verified:
            self.drivers[index].enable()

    def render(self, levels: "Words", slot: int) -> None:
        self._pack16(
            self._channels, self._zones, self._words, levels, self._frames[slot], self._steps
        )

    def push_of(self, slot: int) -> "Push":
        writes = [(self._chips[index]["csb"], 2 * _WORDS_PER_CHIP) for index in self._verified]
        return self._bus.burst(writes, self._frames[slot])

    def fetch_faults(self, step: int) -> bool:
        self._exchange(self._request, self._reply)
        return self._reply != self._decoded

    def decode_faults(self) -> "list[tuple[Fault, ...]]":
        for index, reply, decoded in self._replies:
            if reply != decoded:
                decoded[:] = reply
                self._faults[index] = decode_faults(reply)
        return self._faults

    def sleep(self, asleep: bool) -> None:
        for index in self._verified:
            self.drivers[index].store_bits(0x02, 0x80, 0x80 * asleep)

    def describe(self) -> "Config":
        bus = self._bus
        return {"name": self._bus_name, "write_hz": bus.write_hz, "read_hz": bus.read_hz}


open_output = Msl216xOutput
