"""The driver alone, as in a user's own program."""

import pytest

from zonelight.chips import ChipError
from zonelight.chips.msl216x import MSL2164
from zonelight_host.sim.models.msl2164 import Framing, MSL2164Model


class Bus:
    def __init__(self, *models):
        self.models, self.now_ns = models, 10_000_000
        self.stuck = {}  # register: what a write to it really stores
        for model in models:
            model.set_enable(0, True)

    def later(self, ns=1000):
        self.now_ns += ns
        return self.now_ns

    def write(self, data):
        if data[1] in self.stuck:
            data = data[:2] + self.stuck[data[1]]
        self.exchange(data, bytearray(len(data)))

    def exchange(self, out, into):
        into[:] = b"\xff" * len(out)
        for model in self.models:
            model.select(self.later())
            for index, byte in enumerate(out):
                answer = model.exchange(self.later(), self.later(1600), byte, 5e6, 1)
                into[index] &= 0xFF if answer is None else answer
            model.deselect(self.later())


@pytest.fixture
def model():
    return MSL2164Model("chip", Framing.default(3), sense_ohms=2.5)


@pytest.fixture
def bus(model):
    return Bus(model)


@pytest.fixture
def chip(bus):
    return MSL2164(bus, 3, sense_ohms=2.5)


def light_up(chip, bus, model):
    chip.blank()
    chip.configure(current_ma=100)
    model.set_clocks(bus.later(), 240, 240 * 4095)
    chip.enable()


def test_on_times_reach_their_strings(chip, bus, model):
    light_up(chip, bus, model)
    chip.set_counts(range(0, 4096, 256))
    assert model.on_counts(bus.later(5_000_000)) == list(range(0, 4096, 256))


@pytest.mark.parametrize("asked_ma", [0.2, 33.3, 100, 200])
def test_the_current_is_the_nearest_step_not_above_that_asked(chip, bus, model, asked_ma):
    chip.current_ma = asked_ma
    assert asked_ma - 200 / 1024 < model.current_ma(bus.later()) <= asked_ma
    assert chip.current_ma == pytest.approx(model.current_ma(bus.later()))


def test_faults_read_as_words(chip, bus, model):
    light_up(chip, bus, model)
    chip.set_counts([100] * 16)
    model.inject(bus.later(), "open", 3)
    model.inject(bus.later(), "short", 12)
    bus.later(5_000_000)
    assert list(map(str, chip.read_faults())) == ["string 3 open", "string 12 short"]
    assert not model.fltb_low(bus.later())


def test_a_register_that_does_not_hold_its_value_keeps_the_chip_dark(chip, bus):
    bus.stuck[0x34] = b"\xff\x03"
    chip.blank()
    with pytest.raises(ChipError, match="0x34 reads ff03, not ff01"):
        chip.configure(100)
    with pytest.raises(ChipError, match="must pass"):
        chip.enable()


def test_a_chip_that_takes_anothers_writes_fails_its_read_back():
    bus = Bus(MSL2164Model("chip", Framing(2, 1)))
    first, second = (MSL2164(bus, device, sense_ohms=5) for device in (0, 1))
    first.blank()
    second.blank()
    with pytest.raises(ChipError):
        first.configure(50)


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        (lambda chip: chip.set_counts([4096] * 16), "0 to 4095"),
        (lambda chip: chip.set_counts([1] * 15), "16 on-times"),
        (lambda chip: chip.write(0xBF, b"\0\0\3"), "end by 0xBF"),
        (lambda chip: setattr(chip, "current_ma", 201), "to 200 mA"),
        (lambda _: setattr(MSL2164(None, sense_ohms=1), "current_ma", 351), "to 350 mA"),
        (lambda _: MSL2164(None, 8, sense_ohms=5), "0 to 7"),
        (lambda _: MSL2164(None, sense_ohms=5, strings=[16]), "0 to 15"),
    ],
)
def test_values_out_of_range_are_refused(chip, misuse, message):
    with pytest.raises(ValueError, match=message):
        misuse(chip)
