"""What a channel of the switch puts on the bus."""

import pytest

from zonelight.chips.tca9548a import TCA9548A


class LoggingBus:
    def __init__(self, scl_hz=400_000, absent=None):
        self.scl_hz, self.absent, self.log = scl_hz, absent, []

    def device(self, address):
        return LoggingDevice(self, address)


class LoggingDevice:
    def __init__(self, bus, address):
        self.bus, self.address = bus, address

    def write(self, data):
        if self.address == self.bus.absent:
            raise OSError(5)
        self.bus.log.append((self.address, bytes(data)))

    def read(self, into):
        into[0] = 0x5A
        self.bus.log.append((self.address, "read"))

    def write_then_read(self, out, into):
        self.write(out)
        self.read(into)


def test_each_kind_of_transaction_is_selected_for_and_then_deselected():
    bus, first, second = LoggingBus(), bytearray(1), bytearray(1)
    device = TCA9548A(bus, 0x72).channel(5).device(0x50)
    device.write(b"w")
    device.read(first)
    device.write_then_read(b"r", second)
    on, off = (0x72, b"\x20"), (0x72, b"\0")
    assert bus.log[:6] == [on, (0x50, b"w"), off, on, (0x50, "read"), off]
    assert bus.log[6:] == [on, (0x50, b"r"), (0x50, "read"), off]
    assert first == second == b"\x5a"


def test_a_switch_that_is_alone_selects_every_time_and_never_deselects():
    bus = LoggingBus()
    device = TCA9548A(bus, alone=True).channel(0).device(0x50)
    device.write(b"a")
    device.write(b"b")
    assert bus.log == [(0x70, b"\x01"), (0x50, b"a"), (0x70, b"\x01"), (0x50, b"b")]


@pytest.mark.parametrize(
    ("absent", "log"),
    [(0x50, [(0x70, b"\x80"), (0x70, b"\0")]), (0x70, [])],
    ids=["chip", "switch"],
)
def test_without_an_acknowledge_no_channel_stays_selected_and_no_other_is_written(absent, log):
    bus = LoggingBus(absent=absent)
    with pytest.raises(OSError, match="5"):
        TCA9548A(bus).channel(7).device(0x50).write(b"w")
    assert bus.log == log


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: TCA9548A(LoggingBus(), 0x78), "0x70 to 0x77"),
        (lambda: TCA9548A(LoggingBus(1_000_000)), "allows 400000"),
        (lambda: TCA9548A(LoggingBus()).channel(8), "0 to 7"),
        (lambda: TCA9548A(LoggingBus()).channel(0).device(0x70), "itself"),
    ],
)
def test_what_the_switch_cannot_do_is_refused(attempt, message):
    with pytest.raises(ValueError, match=message):
        attempt()
