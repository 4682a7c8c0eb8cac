"""Atmel MSL3162: 16 LED strings with 8-bit PWM and a current each, on I2C.

Written from "Atmel LED Driver-MSL3162 Datasheet Brief" (06/11). docs/assumptions.md lists what
the brief leaves out, and how to confirm each guess.
"""

from zonelight.chips import ChipError, Fault
from zonelight.chips.msl3162_settings import (
    FBO_CODES,
    HPSCR_OFFSET,
    OSCILLATOR_BASE_MHZ,
    STRINGS,
    Plan,
    Settings,
    per_string,
    within,
)
from zonelight.chips.strings import string_mask, strings_in
from zonelight.const import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable, Sequence
    from typing import Any

    from zonelight.interfaces import I2cDevice

# Assumptions.
PWM_OFFSET = const(1)  # the duty is (PWMn + this) / 256
BROADCAST_ADDRESS = const(0x00)

CONTROL = const(0x00)
PWM0 = const(0x50)
_POWERCTRL = const(0x02)
_FLTSTATUS = const(0x03)
_FBODAC1 = const(0x12)
_PWMCTRL0 = const(0x20)
_ISTR0 = const(0x30)
_FORBIDDEN = const(0x60)
_E2ADDR = const(0x90)

_SLEEP = const(0x80)
_SCDET = const(0x40)
_OCDET = const(0x20)
_FBOICAL = const(0x02)
_FLTDET = const(0x01)
_FBO_STEP_UA = const(3)

# Register, mask and value of the bits that Table 4 fixes. The factory's PWMCTRL0 breaks the rule.
_FIXED = ((_POWERCTRL, 0x08, 0x00), (_PWMCTRL0, 0x01, 0x01))
# The runs of writable registers: the strings go off first, and POWERCTRL wakes the chip last.
_BLOCKS = (
    (0x00, 0x02),
    (0x04, 0x06),
    (0x0A, 0x0E),
    (0x10, 0x12),
    (0x18, 0x19),
    (0x1A, 0x1E),
    (0x20, 0x2C),
    (0x30, 0x60),
    (0x02, 0x03),
)
_NO_ANSWER = "does not acknowledge"


def _check_span(register: int, count: int, eeprom: bool) -> None:
    end = register + count
    if eeprom and _E2ADDR <= register < end <= _E2ADDR + 2:
        return
    if not 0 <= register < end <= _FORBIDDEN:
        raise ValueError(f"{count} bytes at 0x{register:02X} do not lie within 0x00 to 0x5F")


def _check_fixed_bits(register: int, data: bytes) -> None:
    for address, mask, value in _FIXED:
        if 0 <= address - register < len(data) and data[address - register] & mask != value:
            raise ValueError(f"bit 0x{mask:02X} of 0x{address:02X} must stay {min(value, 1)}")


def _with_fixed_bits(register: int, size: int, mask: int, value: int) -> "tuple[int, int]":
    for address, fixed_mask, fixed in _FIXED:
        if 0 <= address - register < size:
            shift = 8 * (address - register)
            mask |= fixed_mask << shift
            value = value & ~(fixed_mask << shift) | fixed << shift
    return mask, value


def _send(bus: "I2cDevice", data: bytes) -> None:
    try:
        bus.write(data)
    except OSError:
        raise ChipError(_NO_ANSWER)


class MSL3162(Settings):
    """One chip. To start it: raise EN, `configure`, start any external clocks, and `enable`.

    Where chips share PHI and GSC, `blank` them all before those start.
    """

    E2ADDR = _E2ADDR

    def __init__(
        self,
        bus: "I2cDevice",
        *,
        iled_kohms: float,
        strings: "Iterable[int]" = range(STRINGS),
        pwm_offset: int = PWM_OFFSET,
        hpscr_offset: int = HPSCR_OFFSET,
        fbo_codes: "Sequence[int]" = FBO_CODES,
        oscillator_base_mhz: int = OSCILLATOR_BASE_MHZ,
    ) -> None:
        super().__init__(iled_kohms, hpscr_offset, fbo_codes, oscillator_base_mhz)
        within(pwm_offset, 0, 1)
        self._bus = bus
        self._pwm_offset = pwm_offset
        self._strings = string_mask(strings)
        self._lit = 0
        self._verified = self._enabled = False
        self._powerctrl = 0
        self._status = bytearray(8)  # POWERCTRL to SCSTAT1
        self.opens = self.shorts = self.summary = 0

    def read(self, register: int, count: int = 1) -> bytes:
        _check_span(register, count, True)
        reply = bytearray(count)
        try:
            self._bus.write_then_read(bytes((register,)), reply)
        except OSError:
            raise ChipError(_NO_ANSWER)
        return bytes(reply)

    def write(self, register: int, data: bytes) -> None:
        _check_span(register, len(data), False)
        self.write_unchecked(register, data)

    def write_unchecked(self, register: int, data: bytes) -> None:
        """A `write` that also reaches the EEPROM's control registers."""
        _check_span(register, len(data), True)
        _check_fixed_bits(register, data)
        if self._most_istr < 0x3F:
            for address, byte in enumerate(data, register):
                if _ISTR0 <= address < _ISTR0 + STRINGS and byte & 0x3F > self._most_istr:
                    raise ValueError("with this ILED resistor, ISTRn must not pass 0x1F")
        _send(self._bus, bytes((register,)) + data)
        if register <= _POWERCTRL < register + len(data):
            self._powerctrl = data[_POWERCTRL - register]

    def store_bits(self, register: int, mask: int, value: int, size: int = 1) -> None:
        mask, value = _with_fixed_bits(register, size, mask, value)
        super().store_bits(register, mask, value, size)

    def blank(self) -> None:
        """Switch all strings off until `configure` has passed again."""
        self._verified = self._enabled = False
        self.write(CONTROL, b"\0\0")

    def configure(self, current_ma: "float | Sequence[float]", **settings: "Any") -> None:
        """Leave the chip dark and awake with these properties set, or raise ChipError."""
        plan = Plan(
            self._iled_kohms, self._hpscr_offset, self._fbo_codes, self._oscillator_base_mhz
        )
        plan.fill(current_ma, **settings)
        self.load(plan.mask, plan.bits)

    def load(self, mask: int, bits: int, asleep: bool = False) -> None:
        """`configure` from a Plan's numbers: one read, the blocks that differ, and a read-back."""
        self._verified = self._enabled = False
        self._lit = 0
        sleep = _SLEEP << 8 * _POWERCTRL
        mask, bits = _with_fixed_bits(0, _FORBIDDEN, mask | sleep, bits | sleep * asleep)
        before = self.read(0, _FORBIDDEN)
        wanted = (int.from_bytes(before, "little") & ~mask | bits).to_bytes(_FORBIDDEN, "little")
        for start, end in _BLOCKS:
            if wanted[start:end] != before[start:end]:
                self.write(start, wanted[start:end])
        found = self.read(0, _FORBIDDEN)  # which also drops the faults that were latched before
        for start, end in _BLOCKS:
            if found[start:end] != wanted[start:end]:
                at = next(at for at in range(start, end) if found[at] != wanted[at])
                raise ChipError(f"register 0x{at:02X} reads {found[at]:02x}, not {wanted[at]:02x}")
        self._powerctrl = found[_POWERCTRL]
        self._verified = True

    def enable(self) -> None:
        """Let the strings light that have a duty, now or later."""
        self._require_configured()
        self._enabled = True
        self._switch_strings()

    def _require_configured(self) -> None:
        if not self._verified:
            raise ChipError("configure() must pass before the strings may light")

    def _switch_strings(self) -> None:
        if self._enabled:
            self.write(CONTROL, (self._strings & self._lit).to_bytes(2, "little"))

    @property
    def strings(self) -> "list[int]":
        """The strings that may light."""
        return strings_in(self._strings)

    @strings.setter
    def strings(self, strings: "Iterable[int]") -> None:
        self._strings = string_mask(strings)
        self._switch_strings()

    @property
    def duty(self) -> "list[float]":
        """Each string's share of the PWM period, in 256ths, and 0 for one that is off."""
        on = self.read_value(CONTROL, 2)
        codes = enumerate(self.read(PWM0, STRINGS))
        return [(on >> string & 1) * (code + self._pwm_offset) / 256 for string, code in codes]

    @duty.setter
    def duty(self, duties: "float | Sequence[float]") -> None:
        codes = bytearray(STRINGS)
        lit = 0
        for string, duty in enumerate(per_string(duties)):
            within(duty, 0, 1)
            steps = int(duty * 256 + 0.5)
            # PWM 0 still gives 1/256 (Table 5), so a dark string is switched off instead.
            if steps:
                codes[string] = min(steps - self._pwm_offset, 0xFF)
                lit |= 1 << string
        self.write(PWM0, bytes(codes))
        self._lit = lit
        self._switch_strings()

    @property
    def asleep(self) -> bool:
        return bool(self.read_value(_POWERCTRL) & _SLEEP)

    @asleep.setter
    def asleep(self, asleep: bool) -> None:
        if not asleep:
            self._require_configured()  # the factory's settings have every string on
        self.store_bits(_POWERCTRL, _SLEEP, _SLEEP if asleep else 0)

    @property
    def was_reset(self) -> bool:
        """Whether the chip shows power-up values where `configure` left others."""
        return self.read_value(_POWERCTRL) != self._powerctrl or not self.read_value(_PWMCTRL0) & 1

    def _fbodac(self, output: int) -> int:
        within(output, 1, 3)
        return self.read_value(_FBODAC1 + output - 1)

    def fbo_current_ua(self, output: int) -> int:
        """The typical current with which FBO1, FBO2 or FBO3 is lowering its supply."""
        return (self._fbodac(output) & 0x0F) * _FBO_STEP_UA

    def fbo_status(self, output: int) -> bool:
        """That output's DSTAT bit, which the brief does not explain."""
        return bool(self._fbodac(output) & 0x80)

    @property
    def calibrating(self) -> bool:
        """FBOICAL, going by its name. It is in a fault register, which the read may clear."""
        return bool(self.read_value(_FLTSTATUS) & _FBOICAL)

    def fetch_status(self) -> bool:
        """Read the faults into `opens`, `shorts` and `summary`, allocating nothing.

        Returns False if POWERCTRL is not as it was left, which is what a reset looks like.
        """
        status = self._status
        try:
            self._bus.write_then_read(b"\x02", status)
        except OSError:
            raise ChipError(_NO_ANSWER)
        self.opens = opens = status[4] | status[5] << 8
        self.shorts = shorts = status[6] | status[7] << 8
        # Only what no string accounts for is left in the summary.
        summary = status[1] & (_SCDET | _OCDET | _FLTDET)
        if opens or shorts or summary > _FLTDET:
            summary &= (0 if opens else _OCDET) | (0 if shorts else _SCDET)
        self.summary = summary
        return status[0] == self._powerctrl

    def read_faults(self) -> "tuple[Fault, ...]":
        """The faults since the last call. Reading releases FLTB. A dark string reports none."""
        self.fetch_status()
        return decode_faults(self.summary, self.opens, self.shorts)


def decode_faults(summary: int, opens: int, shorts: int) -> "tuple[Fault, ...]":
    # Overheating has no bit, and is the only other fault that the brief says is reported.
    kinds = ((_FLTDET, "overheat"), (_OCDET, "open"), (_SCDET, "short"))
    faults = [Fault(kind) for bit, kind in kinds if summary & bit]
    for mask, kind in ((opens, "open"), (shorts, "short")):
        if mask:
            faults += [Fault(kind, string) for string in strings_in(mask)]
    return tuple(faults)


class Broadcast:
    """Writes to every MSL3162 on a bus at once. `bus` is the device at BROADCAST_ADDRESS.

    The brief gives no ID byte, so there is no default. Nothing can be read back.
    """

    def __init__(self, bus: "I2cDevice", broadcast_id: int) -> None:
        within(broadcast_id, 0, 0xFF)
        self._bus = bus
        self._id = broadcast_id

    def write(self, register: int, data: bytes) -> None:
        _check_span(register, len(data), False)
        _check_fixed_bits(register, data)
        _send(self._bus, bytes((self._id, register)) + data)

    def blank(self) -> None:
        self.write(CONTROL, b"\0\0")
