"""Expected values are from "Atmel LED Drivers MSL2164 / MSL2166 Datasheet Brief"."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from zonelight_host.sim.models.breach import Breach
from zonelight_host.sim.models.msl2164 import Framing, MSL2164Model

MS = 1_000_000
PHI_HZ = 250
GSC_HZ = 1_000_000
PERIOD_NS = 4 * MS
DARK = [0] * 16


class Bench:
    """An SPI master and a clock around one chip, which is device 3."""

    def __init__(self, framing=None, *, boot=True, clocks=True, **options):
        self.chip = MSL2164Model("U1", framing or Framing.default(3), **options)
        self.now = 0
        if boot:
            self.chip.set_enable(0, True)
            self.now = PERIOD_NS
            if clocks:
                self.chip.set_clocks(self.now, PHI_HZ, GSC_HZ)

    def transfer(self, data, *, sck_hz=5e6, mode=1, lead_ns=100, trail_ns=50):
        self.chip.select(self.now)
        self.now += lead_ns
        miso = []
        for byte in data:
            start_ns = self.now
            self.now += round(8e9 / sck_hz)
            miso.append(self.chip.exchange(start_ns, self.now, byte, sck_hz, mode))
        self.now += trail_ns
        self.chip.deselect(self.now)
        return miso

    def write(self, address, *data, **timing):
        self.transfer([0x06, address, *data], **timing)

    def write_word(self, address, value):
        self.write(address, value & 0xFF, value >> 8)

    def read(self, address, count=1, **timing):
        return self.transfer([0x07, address, *bytes(count)], **timing)[2:]

    def next_period(self):
        self.now += PERIOD_NS - self.now % PERIOD_NS
        return self.now

    def counts(self):
        return self.chip.on_counts(self.now)

    def fltb_low(self):
        return self.chip.fltb_low(self.now)


@pytest.fixture
def bench():
    return Bench()


# The bus


@pytest.mark.parametrize(
    ("address", "expected"),
    [
        (0x00, "FF FF 05 27 FF FF 00 00 00 00 00"),
        (0x0F, "04 49 18 7F"),
        (0x20, "00 50 00 00 00 AE 00 00 B0 28 00 34 10 D9 07"),
        (0x30, "FF 0F FF 07 FF 01"),
        (0x3A, "00 02"),
        (0x40, "0040" * 16 + "0002" * 16 + "0000" * 16 + "0001" * 16 + "0000"),
    ],
)
def test_registers_power_up_with_the_factory_defaults(bench, address, expected):
    expected = list(bytes.fromhex(expected))
    assert bench.read(address, len(expected)) == expected


def test_burst_at_20_mhz_fills_consecutive_registers(bench):
    bench.write(0x60, 0x34, 0x02, 0x78, 0x06, sck_hz=20e6)
    assert bench.read(0x60, 5) == [0x34, 0x02, 0x78, 0x06, 0x00]


def test_rising_enable_reloads_the_eeprom():
    bench = Bench(eeprom={0x24: 0x09})
    bench.write(0x24, 0x01)
    bench.chip.set_enable(bench.now, True)
    assert bench.read(0x24) == [0x01]
    bench.chip.set_enable(bench.now, False)
    bench.chip.set_enable(bench.now, True)
    bench.next_period()
    assert bench.read(0x24) == [0x09]


def test_chip_is_deaf_until_enabled_and_booted():
    bench = Bench(boot=False, boot_ns=5 * MS)
    assert bench.read(0x28) == [None]
    bench.chip.set_enable(bench.now, True)
    ready_ns = bench.now + 5 * MS
    bench.now = ready_ns - 1
    assert bench.read(0x28) == [None]
    assert bench.read(0x28) == [0xB0]


def test_chip_stops_listening_after_another_chips_header(bench):
    assert not bench.chip.listening
    bench.chip.select(bench.now)
    assert bench.chip.listening
    bench.chip.exchange(bench.now + 100, bench.now + 500, 0x04, 20e6, 1)
    assert not bench.chip.listening


@pytest.mark.parametrize(("header", "mode"), [(0x04, 1), (0x86, 1), (6, 0), (6, 2), (6, 3)])
def test_wrong_header_or_mode_does_nothing(bench, header, mode):
    bench.transfer([header, 0x24, 0x55], mode=mode)
    assert bench.chip.register(0x24) == 0
    assert bench.transfer([header | 1, 0x28, 0], mode=mode) == [None] * 3


def test_other_framing_moves_header_padding_and_mode():
    bench = Bench(Framing(write_byte=0x20, read_byte=0xA0, read_padding=1, spi_mode=0))
    bench.transfer([0x20, 0x24, 0x55], mode=0)
    assert bench.transfer([0xA0, 0x24, 0, 0], mode=0) == [None, None, None, 0x55]


def test_only_own_transactions_are_reported(bench):
    seen = []
    bench.chip.on_transaction = seen.append
    for data in ([0x06, 0x24, 0x01], [0x02, 0x24, 0x02], [], [0x07, 0x24, 0xFF]):
        bench.transfer(data)
    assert seen == [b"\x06\x24\x01", b"\x07\x24\xff"]


# Light


def test_factory_settings_light_every_string_as_soon_as_the_clocks_run(bench):
    assert bench.counts() == [512] * 16
    assert bench.chip.duty(bench.now) == pytest.approx([512 / 4000] * 16)
    assert bench.chip.current_ma(bench.now) == pytest.approx(50)


def test_enabling_under_running_clocks_flashes_before_the_bus_wakes():
    chip = Bench(boot=False).chip
    chip.set_clocks(0, 1000, GSC_HZ)
    chip.set_enable(MS // 2, True)
    assert chip.charge_mas(2 * MS)[0] == pytest.approx(50 * 0.512 * 0.001)


def test_disabling_strings_before_the_clocks_start_gives_no_flash():
    bench = Bench(clocks=False)
    bench.write(0x00, 0, 0)
    bench.chip.set_clocks(bench.now, PHI_HZ, GSC_HZ)
    assert bench.chip.charge_mas(1000 * MS) == DARK


@pytest.mark.parametrize(("phi_hz", "gsc_hz"), [(0, 0), (PHI_HZ, 0), (0, GSC_HZ)])
def test_a_clock_held_still_gives_no_light(bench, phi_hz, gsc_hz):
    bench.chip.set_clocks(bench.now, phi_hz, gsc_hz)
    assert bench.counts() == DARK
    assert bench.chip.duty(bench.now) == DARK
    assert bench.chip.charge_mas(1000 * MS) == DARK


def test_pwm_write_takes_effect_at_the_next_period(bench):
    bench.write_word(0x7E, 1000)
    assert bench.chip.on_counts(2 * PERIOD_NS - 1)[15] == 512
    assert bench.chip.on_counts(2 * PERIOD_NS)[15] == 1000


def test_period_that_starts_in_mid_burst_takes_a_torn_value(bench):
    bench.now = 2 * PERIOD_NS - 5500
    bench.write_word(0x60, 0x0134)
    assert bench.counts()[0] == 0x0234
    bench.next_period()
    assert bench.counts()[0] == 0x0134


@given(phi_hz=st.integers(40, 2000), wait_ns=st.integers(0, 10**13))
def test_write_never_waits_longer_than_one_period(phi_hz, wait_ns):
    bench = Bench()
    bench.chip.set_clocks(bench.now, phi_hz, GSC_HZ)
    bench.now += wait_ns
    bench.write_word(0x60, 7)
    assert bench.chip.on_counts(bench.now + 10**9 // phi_hz)[0] == 7


def test_on_time_is_clipped_to_the_period(bench):
    bench.write_word(0x60, 4095)
    assert bench.chip.on_counts(bench.next_period())[0] == 4000
    assert bench.chip.duty(bench.now)[0] == pytest.approx(1)


def test_phi_multiplier_shortens_the_period(bench):
    bench.write(0x2A, 3)
    bench.write_word(0x60, 250)
    assert bench.chip.duty(PERIOD_NS + MS)[0] == pytest.approx(0.25)


def test_gsc_multiplier_and_divider_scale_the_count(bench):
    bench.write(0x23, 3, 1)
    assert bench.chip.duty(bench.now)[0] == pytest.approx(512 / 8000)


def test_internal_clocks_run_at_240_hz_and_246914_hz():
    bench = Bench(clocks=False)
    bench.write(0x20, 0x01)
    bench.write(0x27, 0x01)
    assert bench.chip.duty(bench.now)[0] == pytest.approx(512 * 240 / 246_914, rel=1e-4)


def test_oscfreq_sets_the_rate_of_an_internal_clock(bench):
    bench.write(0x0F, 0)
    bench.write(0x20, 0x01, 15, 0)
    assert bench.chip.duty(bench.now)[0] == pytest.approx(512 * PHI_HZ / 1e6)


@pytest.mark.parametrize(
    ("pwmctrl0", "gint", "expected"),
    [(0xD9, 2047, 256), (0x59, 2047, 255), (0x59, 0, 0), (0xF9, 4095, 128)],
    ids=["plus one", "plain", "zero", "alternate set"],
)
def test_global_intensity_scales_the_on_time(bench, pwmctrl0, gint, expected):
    bench.write(0x2D, pwmctrl0)
    bench.write_word(0x30, gint)
    assert bench.chip.on_counts(bench.next_period()) == [expected] * 16


@pytest.mark.parametrize(
    ("address", "value"),
    [(0x02, 0x85), (0x2D, 0xD8), (0x2D, 0xDB), (0x2D, 0xDD)],
    ids=["SLEEP", "PWMEN", "PWMDIRECT", "PWMGLBLEN"],
)
def test_control_bit_darkens_all_strings_at_once(bench, address, value):
    bench.write(address, value)
    assert bench.counts() == DARK


def test_string_enables_run_from_bit_0_of_the_first_register(bench):
    bench.write(0x00, 0x01, 0x40)
    assert [string for string, count in enumerate(bench.counts()) if count] == [0, 14]


@pytest.mark.parametrize(
    ("istr_steps", "istr", "ma"), [(1024, 1023, 250), (1024, 255, 62.5), (2048, 511, 62.5)]
)
def test_current_follows_the_sense_resistor_and_istr(istr_steps, istr, ma):
    bench = Bench(sense_ohms=2, istr_steps=istr_steps)
    bench.write_word(0x34, istr)
    assert bench.chip.current_ma(bench.now) == pytest.approx(ma)


def test_charge_follows_a_change_within_an_unobserved_day(bench):
    bench.write_word(0x60, 2000)
    charge = bench.chip.charge_mas(2 * PERIOD_NS + 86_400 * 10**9)[0]
    assert charge == pytest.approx(50 * (0.128 * 0.004 + 0.5 * 86_400), rel=1e-12)


# Faults


def test_no_change_is_due_without_a_fault(bench):
    bench.write_word(0x60, 100)
    assert bench.chip.next_change_ns() is None
    assert not bench.chip.fltb_low(1000 * MS)


@pytest.mark.parametrize(
    ("kind", "string", "status", "count"),
    [("open", 9, [0x82, 0, 0x02, 0, 0], 0), ("short", 3, [0x84, 0, 0, 0x08, 0], 512)],
)
def test_string_fault_is_cleared_by_reading_and_reasserts(bench, kind, string, status, count):
    bench.chip.inject(bench.now, kind, string)
    assert bench.counts()[string] == count
    for _ in range(2):
        assert not bench.fltb_low()
        assert bench.chip.next_change_ns() == bench.next_period()
        assert bench.fltb_low()
        assert bench.chip.next_change_ns() is None
        assert bench.read(0x06, 5) == status


def test_repaired_fault_stays_latched_until_all_of_it_is_read(bench):
    bench.chip.inject(bench.now, "open", 0)
    bench.chip.repair(bench.next_period(), "open", 0)
    assert bench.counts()[0] == 512
    assert bench.chip.register(0x07) == 0x01
    bench.read(0x06)
    assert bench.fltb_low()
    assert bench.read(0x07) == [0x01]
    assert not bench.chip.fltb_low(bench.next_period())


@pytest.mark.parametrize("kind", ["open", "short"])
@pytest.mark.parametrize(
    ("address", "hiding", "showing"),
    [(0x00, 0xFE, 0xFF), (0x02, 0x85, 0x05), (0x03, 0x21, 0x27), (0x04, 0xFE, 0xFF), (0x61, 0, 2)],
    ids=["disabled", "asleep", "FLTEN", "STRFLTEN", "no on-time"],
)
def test_fault_is_seen_only_on_a_driven_and_watched_string(bench, kind, address, hiding, showing):
    bench.write(address, hiding)
    bench.chip.inject(bench.now, kind, 0)
    assert not bench.chip.fltb_low(bench.next_period())
    assert bench.chip.next_change_ns() is None
    bench.write(address, showing)
    assert bench.chip.fltb_low(bench.next_period())


def test_string_without_leds_is_dark_and_reads_as_open():
    bench = Bench(connected=range(14))
    assert bench.counts() == [512] * 14 + [0, 0]
    assert bench.read(0x07, 2) == [0x00, 0xC0]


def test_open_fbo_is_reported_only_while_its_detection_is_enabled(bench):
    bench.write(0x12, 0x7B)
    bench.chip.inject(bench.now, "fbo-open", 2)
    assert not bench.chip.fltb_low(bench.next_period())
    bench.write(0x12, 0x7F)
    assert bench.chip.fltb_low(bench.next_period())
    assert bench.read(0x06) + bench.read(0x16) == [0x81, 0x40]
    assert not bench.fltb_low()


def test_overheating_darkens_the_strings_and_holds_fltb(bench):
    bench.chip.inject(bench.now, "overheat")
    assert bench.counts() == DARK
    assert bench.read(0x06, 5) == [0x80, 0, 0, 0, 0]
    bench.chip.repair(bench.now, "overheat")
    assert bench.counts() == [512] * 16
    assert bench.fltb_low()
    bench.read(0x06)
    assert not bench.fltb_low()


def test_enable_low_is_dark_and_releases_fltb():
    bench = Bench(connected=[0])
    assert bench.fltb_low()
    bench.chip.set_enable(bench.now, False)
    bench.chip.inject(bench.now, "overheat")
    assert bench.counts() == DARK
    assert bench.chip.next_change_ns() is None
    assert not bench.chip.fltb_low(bench.next_period())


@pytest.mark.parametrize(
    ("kind", "string", "message"),
    [
        ("smoke", None, "there are open, short, fbo-open, overheat"),
        ("open", None, "a string from 0 to 15"),
        ("short", 16, "a string from 0 to 15, not 16"),
        ("fbo-open", 0, "an output from 1 to 3"),
        ("overheat", 0, "give no string"),
    ],
)
def test_impossible_fault_is_refused(bench, kind, string, message):
    for action in (bench.chip.inject, bench.chip.repair):
        with pytest.raises(ValueError, match=message):
            action(bench.now, kind, string)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sense_ohms": 0}, "above 0"),
        ({"connected": [16]}, "string 16"),
        ({"eeprom": {0x06: 1}}, "no register 0x06"),
        ({"eeprom": {0x00: 256}}, "no byte"),
    ],
)
def test_impossible_chip_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        Bench(**options)


# Breaches


@pytest.mark.parametrize("address", [0x0B, 0x0E, 0x17, 0x1F, 0x2F, 0x3C, 0x3F, 0xC2, 0xFF])
def test_unused_address_is_a_breach(bench, address):
    with pytest.raises(Breach, match=f"U1: read of 0x{address:02X}"):
        bench.read(address)
    with pytest.raises(Breach, match=f"U1: write to 0x{address:02X}"):
        bench.write(address, 0)


def test_burst_that_runs_into_a_gap_is_a_breach(bench):
    with pytest.raises(Breach, match="0x0B: the address is unused"):
        bench.read(0x06, 6)


@pytest.mark.parametrize(
    ("address", "value", "message"),
    [
        (0x06, 0x00, r"FLTSTATUS \(0x06\): it is read-only"),
        (0x16, 0x00, "FBOSTAT.*read-only"),
        (0x39, 0x00, "GSCPCNTR.*read-only"),
        (0x03, 0x07, "FLTEN.*reserved bits 0xE0 must keep their value 0x20"),
        (0x35, 0x04, "ISTR.*reserved bits 0xFC"),
        (0x5F, 0x50, "STR15SET.*reserved bits 0x30"),
        (0x61, 0x10, "PWM0.*reserved bits 0xF0"),
        (0x2D, 0x99, "PWMCTRL0.*bits 0x40 must be 1"),
        (0x3A, 0x01, "0x3A.*must be 0"),
        (0xC1, 0x03, "E2CTRLSTA.*EEPROM"),
    ],
)
def test_forbidden_write_is_a_breach(bench, address, value, message):
    with pytest.raises(Breach, match=message):
        bench.write(address, value)


def test_reserved_bits_are_judged_against_a_salvaged_chips_own_value():
    bench = Bench(eeprom={0x03: 0x47})
    bench.write(0x03, 0x40)
    with pytest.raises(Breach, match="their value 0x40"):
        bench.write(0x03, 0x27)


@pytest.mark.parametrize(
    ("timing", "message"),
    [
        ({"sck_hz": 20.1e6}, "SCK is 20.1 MHz; the limit is 20 MHz"),
        ({"lead_ns": 99}, "leads SCK by 99 ns; it needs 100 ns"),
        ({"trail_ns": 49}, "trails SCK by 49 ns; it needs 50 ns"),
    ],
)
def test_bus_timing_outside_the_limits_is_a_breach(bench, timing, message):
    with pytest.raises(Breach, match=message):
        bench.write(0x24, 0, **timing)


def test_read_with_half_a_cycle_under_80_ns_is_a_breach(bench):
    assert bench.read(0x28, sck_hz=6.25e6) == [0xB0]
    with pytest.raises(Breach, match=r"0x28 is read at 6\.3 MHz; MISO takes 80 ns"):
        bench.read(0x28, sck_hz=6.3e6)


@pytest.mark.parametrize(
    ("phi_hz", "gsc_hz", "pin"),
    [(39, 1e6, "PHI"), (10_001, 1e6, "PHI"), (240, 1_500_001, "GSC"), (240, 239, "GSC")],
)
def test_clock_outside_its_range_is_a_breach(bench, phi_hz, gsc_hz, pin):
    bench.chip.set_clocks(bench.now, 40, 1_500_000)
    bench.chip.set_clocks(bench.now, 10_000, 10_000)
    with pytest.raises(Breach, match=f"U1: {pin} is"):
        bench.chip.set_clocks(bench.now, phi_hz, gsc_hz)


def test_over_350_ma_is_a_breach_only_once_a_string_is_lit():
    bench = Bench(sense_ohms=1)
    bench.write(0x00, 0, 0)
    bench.write_word(0x34, 1023)
    with pytest.raises(Breach, match=r"string 2 with 500\.0 mA; the limit is 350 mA"):
        bench.write(0x00, 0x04)
