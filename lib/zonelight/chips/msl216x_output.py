"""The MSL216x chips on one SPI bus, as an output of the controller."""

from array import array

from zonelight.chips import ChipError
from zonelight.chips.msl216x import PARTS, STRINGS, decode_faults

TYPE_CHECKING = False
if TYPE_CHECKING:
    from zonelight.chips import Fault
    from zonelight.interfaces import Config, Port, Push, Words

_WORDS_PER_CHIP = 1 + STRINGS  # the header, then the on-times

# Estimates for the fault read, beside its time on the wire.
_LEAST_FAULT_STEP_US = 220
_READ_OVERHEAD_US = 100
_BYTE_OVERHEAD_US = 1


class Msl216xOutput:
    """Keeps two frames exactly as they go on the wire, so that a push only has to send one."""

    fault_steps = 1

    def __init__(self, port: "Port", config: "Config") -> None:
        self._bus_name = config["bus"]["name"]
        self._bus = port.spi(config["bus"])
        self._pack16 = port.kernels.pack16
        self._verified: list[int] = []
        self._share = 1.0
        self._chips = config["chips"]
        self.polled = any(chip["polled"] for chip in self._chips)
        self.fault_step_us = _LEAST_FAULT_STEP_US
        self.drivers = [
            PARTS[chip["part"]](
                self._bus.device(chip["csb"]),
                strings=[string for string, zone in enumerate(chip["levels"]) if zone >= 0],
                **chip["driver"],
            )
            for chip in self._chips
        ]

    def blank(self) -> None:
        # A broadcast also reaches the chips whose own header is wrong or is not listed.
        for index, chip in enumerate(self._chips):
            if chip["broadcasts"]:
                driver = self.drivers[index]
                driver.broadcasting = True
                driver.blank()
                driver.broadcasting = False
        for driver in self.drivers:
            driver.blank()

    def configure(self) -> "list[str | None]":
        errors: list[str | None] = []
        for driver, chip in zip(self.drivers, self._chips):
            try:
                driver.configure(chip["current_ma"], chip["setup"])
                errors.append(None)
            except ChipError as error:
                errors.append(error.args[0])
        self._verified = [index for index, error in enumerate(errors) if error is None]
        self._plan_frames()
        self._plan_fault_reads()
        return errors

    def _plan_frames(self) -> None:
        frame = bytearray()
        self._writes: list[tuple[int, int]] = []
        groups: dict[int, tuple[Words, Words]] = {
            chip["full_scale"]: (array("H"), array("H")) for chip in self._chips
        }
        for index in self._verified:
            chip = self._chips[index]
            zones, words = groups[chip["full_scale"]]
            for name in chip["sets"]:
                first_word = len(frame) // 2 + 1
                frame += self.drivers[index].frame_header(name == "alternate") + bytes(2 * STRINGS)
                self._writes.append((chip["csb"], 2 * _WORDS_PER_CHIP))
                for string, zone in enumerate(chip["levels"]):
                    if zone >= 0:
                        zones.append(zone)
                        words.append(first_word + string)
        self._by_full_scale = groups
        self.rescale(self._share)
        self._frames = (frame, bytearray(frame))

    def rescale(self, share: float) -> None:
        """A PHI period now has this share of the GSC pulses that the board file gives it."""
        self._share = share
        self._groups = [
            (len(zones), zones, words, round(steps * share))
            for steps, (zones, words) in self._by_full_scale.items()
        ]
        self._channels, self._zones, self._words, self._steps = self._groups[0]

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
        byte_us = 1 + 8_000_000 // self._bus.read_hz + _BYTE_OVERHEAD_US
        self.fault_step_us = max(_LEAST_FAULT_STEP_US, _READ_OVERHEAD_US + end * byte_us)

    def enable(self) -> None:
        for index in self._verified:
            self.drivers[index].enable()

    def render(self, levels: "Words", slot: int) -> None:
        self._pack16(
            self._channels, self._zones, self._words, levels, self._frames[slot], self._steps
        )

    def push_of(self, slot: int) -> "Push":
        return self._bus.burst(self._writes, self._frames[slot])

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
            try:
                self.drivers[index].asleep = asleep
            except ChipError:
                pass  # the next fault read reports it, and the other chips must follow now

    def describe(self) -> "Config":
        bus = self._bus
        return {"name": self._bus_name, "write_hz": bus.write_hz, "read_hz": bus.read_hz}


class MixedScaleOutput(Msl216xOutput):
    """For chips whose PWM periods differ in counts. The loop would slow a uniform board."""

    def render(self, levels: "Words", slot: int) -> None:
        for channels, zones, words, steps in self._groups:
            self._pack16(channels, zones, words, levels, self._frames[slot], steps)


def open_output(port: "Port", config: "Config") -> Msl216xOutput:
    uniform = len({chip["full_scale"] for chip in config["chips"]}) == 1
    return (Msl216xOutput if uniform else MixedScaleOutput)(port, config)
