"""The MSL216x chips on one SPI bus, as an output of the controller."""

from array import array

from zonelight.chips import ChipError, Fault
from zonelight.chips.msl216x.driver import PARTS, STRINGS, decode_faults
from zonelight.chips.output import Output
from zonelight.const import const, micropython

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from zonelight.chips.msl216x.driver import MSL216x
    from zonelight.interfaces import Config, Port, Push, Words


# Estimates for the fault read, beside its time on the wire.
_LEAST_FAULT_STEP_US = const(220)
_READ_OVERHEAD_US = const(100)
_BYTE_OVERHEAD_US = const(1)
_CLEAR_US = const(200)  # for each chip whose faults are cleared by a write

# A chip gives no sign that it has been reset. So a marker that no EEPROM would hold is written to
# a counter that its settings leave idle, GSCMAX, GSCCNTR or PHICNTR, and each poll reads it back.
# The chips share these pairs, as one for each, made among the set-up's garbage, fragments the heap.
_MARKS = ((0x25, b"\x5a\xa5"), (0x21, b"\x5a\xa5"), (0x28, b"\x5a\xa5"))
_NOTHING = b"\xff\xff"  # MISO left to its pull-up
_NO_ANSWER = (Fault("no-answer"),)
_KEPT = ("broadcasts", "csb", "current_ma", "full_scale", "sets", "setup")


class Msl216xOutput(Output):
    """Keeps two frames exactly as they go on the wire, so that a push only has to send one."""

    drivers: "list[MSL216x]"
    PROBE = "zonelight.chips.msl216x.probe"
    check_steps = 1
    can_switch_off = True

    def __init__(self, port: "Port", config: "Config") -> None:
        super().__init__(config)
        self._bus = port.spi(config["bus"])
        self._pack16 = port.kernels.pack16
        self._verified: list[int] = []
        self._share = 1.0
        chips = config["chips"]
        self._levels = [chip["levels"] for chip in chips]
        # The whole entries would keep 4 kB of heap for eight chips. Those that are alike share one.
        self._chips: list[Config] = []
        for chip in chips:
            kept = {key: chip[key] for key in _KEPT}
            self._chips.append(self._chips[-1] if self._chips[-1:] == [kept] else kept)
        self.polled = any(chip["polled"] for chip in chips)
        self._clears = any("fault_clear_byte" in chip["driver"] for chip in chips)
        self.fault_step_us = _LEAST_FAULT_STEP_US
        selects = {chip["csb"]: self._bus.device(chip["csb"]) for chip in chips}
        self.drivers = [
            PARTS[chip["part"]](
                selects[chip["csb"]],
                strings=[string for string, zone in enumerate(chip["levels"]) if zone >= 0],
                **chip["driver"],
            )
            for chip in chips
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
        count = len(self.drivers)
        self._asleep = False
        self._marks = [(0, b"")] * count
        self._health: list[tuple[Fault, ...]] = [()] * count
        self._faults = [()] * count
        self._unsure: set[int] = set()  # the chips that may have missed a write
        for driver in self.drivers:
            driver.switch_off(0, False)
        self._errors = [self._set_up(index) for index in range(count)]
        self._plan()
        return self._errors

    def _set_up(self, index: int) -> "str | None":
        driver, chip = self.drivers[index], self._chips[index]
        try:
            driver.configure(chip["current_ma"], chip["setup"])
            for mark in _MARKS:
                if not any(row[0] - 2 < mark[0] < row[0] + row[3] for row in chip["setup"]):
                    driver.store(*mark)
                    self._marks[index] = mark
                    break
            else:
                self._marks[index] = driver.ISTR, driver.read(driver.ISTR, 1)
        except ChipError as error:
            return str(error.args[0])
        return None

    def _restore(self, index: int) -> "str | None":
        """Set up a chip that has been blanked, while the others run."""
        error = self._set_up(index)
        if error is None:
            try:
                self.drivers[index].asleep = self._asleep
                self.drivers[index].enable()
            except ChipError as failure:
                return str(failure.args[0])
        return error

    def admit(self, position: int) -> "str | None":
        driver = self.drivers[position]
        # While the header may be wrong, nothing is written to a chip that does not answer.
        if driver.read(_MARKS[0][0], 2) != _NOTHING:
            driver.blank()
            self._errors[position] = self._restore(position)
            if self._errors[position] is None:
                self._plan()
        return self._errors[position]

    def _plan(self) -> None:
        self._verified = [index for index, error in enumerate(self._errors) if error is None]
        self._plan_frames()
        self._plan_fault_reads()
        self._plan_checks()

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
                write = self.drivers[index].frame_header(name == "alternate") + bytes(2 * STRINGS)
                frame += write
                self._writes.append((chip["csb"], len(write)))
                for string, zone in enumerate(self._levels[index]):
                    if zone >= 0:
                        zones.append(zone)
                        words.append(first_word + string)
        self._by_full_scale = groups
        self.rescale(self._share)
        self._frames = (frame, bytearray(frame))

    def rescale(self, share: float) -> None:
        self._share = share
        self._groups = [
            (len(zones), zones, words, round(steps * share))
            for steps, (zones, words) in self._by_full_scale.items()
        ]
        if self.on_rescale:
            self.on_rescale(share)

    def _plan_fault_reads(self) -> None:
        requests = [self.drivers[index].fault_request() for index in self._verified]
        self._request = b"".join(requests)
        self._reply = bytearray(len(self._request))
        self._decoded = bytearray(len(self._request))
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
        if self._clears:
            self.fault_step_us += _CLEAR_US * len(requests)

    def _plan_checks(self) -> None:
        requests = []
        for index in self._verified:
            register, mark = self._marks[index]
            requests.append(self.drivers[index].read_request(register, len(mark)))
        self._mark_request = b"".join(requests)
        self._mark_reply = bytearray(len(self._mark_request))
        self._mark_checked = b""
        self._mark_reads = [
            (self._chips[index]["csb"], len(request))
            for index, request in zip(self._verified, requests)
        ]
        self._exchange_marks = self._bus.burst_exchange(self._mark_reads)

    def enable(self) -> None:
        for index in self._verified:
            self.drivers[index].enable()
        self.fetch_faults(
            1
        )  # the first check is slow and allocates, so it is done before any frame

    @micropython.native
    def render(self, levels: "Words", slot: int) -> None:
        """Chips whose PWM periods differ in counts are in different groups."""
        for channels, zones, words, steps in self._groups:
            self._pack16(channels, zones, words, levels, self._frames[slot], steps)

    def push_of(self, slot: int) -> "Push":
        return self._bus.burst(self._writes, self._frames[slot])

    @micropython.native
    def fetch_faults(self, step: int) -> bool:
        if step:
            self._exchange_marks(self._mark_request, self._mark_reply)
            return self._mark_reply != self._mark_checked and self._check_marks()
        self._exchange(self._request, self._reply)
        if self._clears:
            self._clear_faults()
        return self._reply != self._decoded

    def _clear_faults(self) -> None:
        for index in self._verified:
            self.drivers[index].clear_faults()

    def _check_marks(self) -> bool:
        """Find the chips that are silent or were reset, and set up again those that answer."""
        self._mark_checked = marks = bytes(self._mark_reply)
        health = list(self._health)
        to_restore = []
        end = 0
        for index, (_, length) in zip(self._verified, self._mark_reads):
            register, mark = self._marks[index]
            end += length
            found = marks[end - len(mark) : end]
            if found != mark:  # one garbled read must not darken a chip
                found = self.drivers[index].read(register, len(mark))
                if found == mark:
                    self._mark_checked = b""
            health[index] = ()
            if found != mark and found in _NOTHING:
                health[index] = _NO_ANSWER
                self._unsure.add(index)
            elif found != mark or index in self._unsure:
                # Its EEPROM may have every string on, so all are blanked before any is set up.
                self.drivers[index].blank()
                to_restore.append(index)
                if found != mark:
                    health[index] = (Fault("reset"),)
                elif self._health[index] is not _NO_ANSWER:
                    health[index] = _NO_ANSWER  # as it ends, the features rewrite their registers
        for index in to_restore:
            self._mark_checked = b""
            self._unsure.discard(index)
            if self._restore(index):
                health[index] = _NO_ANSWER
                self._unsure.add(index)
        changed = bool(to_restore)
        for index, reply, decoded in self._replies:
            if health[index] is not self._health[index]:
                self._faults[index] = self._health[index] = health[index]
                reply[:] = decoded[:] = bytes(len(reply))
                changed = True
        return changed

    def _set_up_later(self, index: int) -> None:
        """The next check sets the chip up again."""
        self._unsure.add(index)
        self._mark_checked = b""

    @micropython.native
    def switch_off(self, position: int, mask: int) -> None:
        try:
            self.drivers[position].switch_off(mask, position not in self._unsure)
        except ChipError:
            self._set_up_later(position)

    @micropython.native
    def decode_faults(self) -> "list[tuple[Fault, ...]]":
        for index, reply, decoded in self._replies:
            if reply != decoded:
                for at in range(len(reply)):  # a slice would allocate
                    decoded[at] = reply[at]
                self._faults[index] = self._health[index] or decode_faults(reply)
        return self._faults

    def sleep(self, asleep: bool) -> None:
        self._asleep = asleep
        for index in self._verified:
            try:
                self.drivers[index].asleep = asleep
            except ChipError:
                self._set_up_later(index)

    def describe(self) -> "Config":
        bus = self._bus
        return {"name": self._bus_name, "write_hz": bus.write_hz, "read_hz": bus.read_hz}


open_output = Msl216xOutput
MixedScaleOutput = Msl216xOutput  # the first release had a class for several groups
