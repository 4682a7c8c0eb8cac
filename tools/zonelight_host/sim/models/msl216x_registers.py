"""The register maps and limits of the MSL2162, MSL2164 and MSL2166.

From the datasheet briefs "Atmel LED Driver-MSL2162" and "Atmel LED Drivers MSL2164 / MSL2166".
Where they are silent or contradict themselves, these are assumptions, not facts:

- Where the bits and the hex of a default differ, the stated value wins, and failing that the hex.
  So the MSL2162's FBOCTRL1 is 0x4A, and the other two have reserved bits set from the factory in
  FLTEN (0x27) and in the high byte of PHIMAX (0x10).
- The MSL2162's PHICTRL, which has no default, is 0 as on the other two.
- Status registers and counters are read-only.
- The MSL2166 has no FBO3, so FBO3OCEN and ACALEN3 must be 0.
- E2CTRLSTA has the MSL2162's fields on all three parts.
"""

import struct
from collections.abc import Mapping
from dataclasses import dataclass, replace

STRINGS = 16
SENSE_MV = 500
STRING_MAX_MA = 350
PHI_MIN_HZ = 40
PHI_MAX_HZ = 10_000

STRINGEN = 0x00
CONFIG = 0x02
FLTEN = 0x03
STRFLTEN = 0x04
FLTSTATUS = 0x06
OCSTAT = 0x07
SCSTAT = 0x09
OSCFREQ = 0x0F
FBOCTRL2 = 0x12
FBODAC = 0x13
FBOSTAT = 0x16
GSCCTRL = 0x20
GSCCNTR = 0x21
GSCMUL = 0x23
GSCDIV = 0x24
GSCMAX = 0x25
PHICTRL = 0x27
PHICNTR = 0x28
PHIMUL = 0x2A
PHIMAX = 0x2B
PWMCTRL0 = 0x2D
PWMCTRL1 = 0x2E
STRSET = 0x40
PWM = 0x60
ALTSTRSET = 0x80
ALTPWM = 0xA0
E2ADDR = 0xC0
E2CTRLSTA = 0xC1
SIZE = 0xC2

FAULT_REGISTERS = slice(FLTSTATUS, SCSTAT + 2)

# FLTSTATUS. FLTEN has the enable for each of the three faults in the same position.
FLTBDRV = 0x80
STRSCFLT = 0x04
STROCFLT = 0x02
FBOOCFLT = 0x01
# FBOnOC is bit n + 4 of FBOSTAT.
FBOSTAT_OC_SHIFT = 4
# E2CTRLSTA
RWCTRL = 0x07

_SLEEP = 0x80
_FBOEN = 0x01
_FBO_OCEN = 0x0E
_GSCINTEN = 0x01
_PHIINTEN = 0x01
_GINT_PLUS_1_EN = 0x80
_GINTEN = 0x40
_ALTEN = 0x20
_PWMGLBLEN = 0x04
_PWMDIRECT = 0x02
_PWMEN = 0x01


@dataclass(frozen=True)
class Register:
    """One byte of the map. `reserved` bits keep their value; `ones` and `zeros` are prescribed."""

    name: str
    default: int = 0
    reserved: int = 0
    ones: int = 0
    zeros: int = 0
    read_only: bool = False


def _pair(address: int, name: str, default: int = 0, reserved: int = 0) -> dict[int, Register]:
    """A value that spans two registers, low byte first."""
    return {
        address: Register(f"{name} low", default & 0xFF, reserved & 0xFF),
        address + 1: Register(f"{name} high", default >> 8, reserved >> 8),
    }


def _per_string(base: int, name: str, default: int, reserved: int) -> dict[int, Register]:
    bank: dict[int, Register] = {}
    for string in range(STRINGS):
        bank |= _pair(base + 2 * string, name.format(string), default, reserved)
    return bank


def _status(base: int, *names: str) -> dict[int, Register]:
    return {base + offset: Register(name, read_only=True) for offset, name in enumerate(names)}


_SHARED: dict[int, Register] = {
    STRINGEN: Register("STRINGEN0", 0xFF),
    STRINGEN + 1: Register("STRINGEN1", 0xFF),
    STRFLTEN: Register("STRFLTEN0", 0xFF),
    STRFLTEN + 1: Register("STRFLTEN1", 0xFF),
    **_status(FLTSTATUS, "FLTSTATUS", "OCSTAT0", "OCSTAT1", "SCSTAT0", "SCSTAT1"),
    OSCFREQ: Register("OSCFREQ", 0x04, reserved=0xF8),
    0x10: Register("FBOCTRL0", 0x49),
    **_status(FBODAC, "FBODAC0", "FBODAC1", "FBODAC2", "FBOSTAT"),
    GSCCTRL: Register("GSCCTRL", reserved=0x70),
    GSCDIV: Register("GSCDIV"),
    PHICTRL: Register("PHICTRL", reserved=0x78),
    **_pair(PHICNTR, "PHICNTR", 10416),
    PHIMUL: Register("PHIMUL", reserved=0xE0),
    **_per_string(STRSET, "STR{}SET", 0x4000, reserved=0x3000),
    **_per_string(PWM, "PWM{}", 512, reserved=0xF000),
    **_per_string(ALTSTRSET, "ALTSTR{}SET", 0, reserved=0xF000),
    E2ADDR: Register("E2ADDR", reserved=0x80),
    E2CTRLSTA: Register("E2CTRLSTA", reserved=0x18),
}
_COUNTERS = ("PWMSTATUS", "PHIPCNTR", "GSCPCNTR low", "GSCPCNTR high")


@dataclass(frozen=True)
class Part:
    """What sets one part apart: its map, the addresses that move, its widths and its limits."""

    name: str
    registers: Mapping[int, Register]
    gint: int
    altgint: int
    gint_bits: int
    istr: int
    istr_bits: int
    pwmstatus: int
    pwmmode: int | None
    outputs: range
    gsc_max_hz: int


MSL2162 = Part(
    name="MSL2162",
    registers={
        **_SHARED,
        CONFIG: Register("CONFIG", reserved=0x70),
        FLTEN: Register("FLTEN", 0x07, reserved=0xC0),
        0x11: Register("FBOCTRL1", 0x4A),
        FBOCTRL2: Register("FBOCTRL2", 0x07, reserved=0xF8),
        **_pair(GSCCNTR, "GSCCNTR", 19),
        GSCMUL: Register("GSCMUL", 0x03, reserved=0xE0),
        **_pair(GSCMAX, "GSCMAX", 19),
        **_pair(PHIMAX, "PHIMAX", reserved=0xF000),
        PWMCTRL0: Register("PWMCTRL0", 0x89),
        PWMCTRL1: Register("PWMCTRL1", 0x01, reserved=0xF0),
        0x2F: Register("GINT", 0x7F),
        0x30: Register("ALTGINT", 0x7F),
        0x31: Register("ISTR", 0x7F),
        **_status(0x32, *_COUNTERS),
        **_per_string(ALTPWM, "ALTPWM{}", 512, reserved=0xF000),
    },
    gint=0x2F,
    altgint=0x30,
    gint_bits=8,
    istr=0x31,
    istr_bits=8,
    pwmstatus=0x32,
    pwmmode=None,
    outputs=range(1, 3),
    gsc_max_hz=10_000_000,
)

MSL2164 = Part(
    name="MSL2164",
    registers={
        **_SHARED,
        CONFIG: Register("CONFIG", 0x05, reserved=0x70),
        FLTEN: Register("FLTEN", 0x27, reserved=0xE0),
        0x11: Register("FBOCTRL1", 0x18, reserved=0x02),
        FBOCTRL2: Register("FBOCTRL2", 0x7F, reserved=0x80),
        **_pair(GSCCNTR, "GSCCNTR", 80),
        GSCMUL: Register("GSCMUL", reserved=0xE0),
        **_pair(GSCMAX, "GSCMAX", 174),
        **_pair(PHIMAX, "PHIMAX", 0x1034, reserved=0xF000),
        PWMCTRL0: Register("PWMCTRL0", 0xD9, ones=0x40),
        PWMCTRL1: Register("PWMCTRL1", 0x07, reserved=0xF0),
        **_pair(0x30, "GINT", 4095, reserved=0xF000),
        **_pair(0x32, "ALTGINT", 2047, reserved=0xF000),
        **_pair(0x34, "ISTR", 0x1FF, reserved=0xFC00),
        **_status(0x36, *_COUNTERS),
        0x3A: Register("RESERVED", zeros=0xFF),
        0x3B: Register("PWMMODE", 0x02, reserved=0xFC),
        **_per_string(ALTPWM, "ALTPWM{}", 256, reserved=0xF000),
    },
    gint=0x30,
    altgint=0x32,
    gint_bits=12,
    istr=0x34,
    istr_bits=10,
    pwmstatus=0x36,
    pwmmode=0x3B,
    outputs=range(1, 4),
    gsc_max_hz=1_500_000,
)

MSL2166 = replace(
    MSL2164,
    name="MSL2166",
    registers={
        **MSL2164.registers,
        FBOCTRL2: Register("FBOCTRL2", 0x37, reserved=0x80, zeros=0x48),
    },
    outputs=range(1, 3),
)


@dataclass(frozen=True)
class Controls:
    """The control registers, decoded. Sets of strings and of FBO outputs are bit masks."""

    driven: int
    watched_for_open: int
    watched_for_short: int
    watched_outputs: int
    internal_phi_hz: float | None
    internal_gsc_hz: float | None
    phi_factor: int
    gsc_factor: float
    istr: int


def _word(values: bytearray, address: int) -> int:
    return values[address] | values[address + 1] << 8


def decode_controls(part: Part, values: bytearray) -> Controls:
    """Decode the registers that act at once, as opposed to at the next PWM period."""
    awake = not values[CONFIG] & _SLEEP
    engine_drives = values[PWMCTRL0] & (_PWMEN | _PWMDIRECT | _PWMGLBLEN) == _PWMEN
    driven = _word(values, STRINGEN) if awake and engine_drives else 0
    watched = driven & _word(values, STRFLTEN)
    outputs_watched = awake and values[FLTEN] & FBOOCFLT and values[FBOCTRL2] & _FBOEN
    oscillator_hz = (16 + (values[OSCFREQ] & 0x07)) * 1e6
    phi_hz = oscillator_hz / (8 * (_word(values, PHICNTR) + 1))
    gsc_hz = oscillator_hz / (_word(values, GSCCNTR) + 1)
    return Controls(
        driven=driven,
        watched_for_open=watched if values[FLTEN] & STROCFLT else 0,
        watched_for_short=watched if values[FLTEN] & STRSCFLT else 0,
        watched_outputs=values[FBOCTRL2] & _FBO_OCEN if outputs_watched else 0,
        internal_phi_hz=phi_hz if values[PHICTRL] & _PHIINTEN else None,
        internal_gsc_hz=gsc_hz if values[GSCCTRL] & _GSCINTEN else None,
        phi_factor=(values[PHIMUL] & 0x1F) + 1,
        gsc_factor=((values[GSCMUL] & 0x1F) + 1) / (values[GSCDIV] + 1),
        istr=_word(values, part.istr) % (1 << part.istr_bits),
    )


def decode_on_times(part: Part, values: bytearray) -> list[int]:
    """Each string's on-time in processed GSC cycles, after global intensity."""
    control = values[PWMCTRL0]
    bank, intensity = (ALTPWM, part.altgint) if control & _ALTEN else (PWM, part.gint)
    bits = part.gint_bits
    scale = 1 << bits
    if control & _GINTEN:
        scale = _word(values, intensity) % scale + bool(control & _GINT_PLUS_1_EN)
    return [(pwm & 0xFFF) * scale >> bits for pwm in struct.unpack_from("<16H", values, bank)]
