"""The MSL2164's register map and limits, and what the registers' values mean.

From "Atmel LED Drivers MSL2164 / MSL2166 Datasheet Brief". Where it is silent or contradicts
itself, the choice made is listed in the docstring of the msl2164 module.
"""

import struct
from dataclasses import dataclass

STRINGS = 16
FBO_OUTPUTS = range(1, 4)
SENSE_MV = 500
STRING_MAX_MA = 350
PHI_MIN_HZ = 40
PHI_MAX_HZ = 10_000
GSC_MAX_HZ = 1_500_000

STRINGEN = 0x00
CONFIG = 0x02
FLTEN = 0x03
STRFLTEN = 0x04
FLTSTATUS = 0x06
OCSTAT = 0x07
SCSTAT = 0x09
OSCFREQ = 0x0F
FBOCTRL2 = 0x12
FBOSTAT = 0x16
GSCCTRL = 0x20
GSCCNTR = 0x21
GSCMUL = 0x23
GSCDIV = 0x24
PHICTRL = 0x27
PHICNTR = 0x28
PHIMUL = 0x2A
PWMCTRL0 = 0x2D
GINT = 0x30
ALTGINT = 0x32
ISTR = 0x34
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
# E2CTRLSTA. The MSL2164 brief's row is incomplete; this is the MSL2162's field.
RWCTRL = 0x07

_SLEEP = 0x80
_FBOEN = 0x01
_FBO_OCEN = 0x0E
_GSCINTEN = 0x01
_PHIINTEN = 0x01
_GINT_PLUS_1_EN = 0x80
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


REGISTERS: dict[int, Register] = {
    STRINGEN: Register("STRINGEN0", 0xFF),
    STRINGEN + 1: Register("STRINGEN1", 0xFF),
    CONFIG: Register("CONFIG", 0x05, reserved=0x70),
    FLTEN: Register("FLTEN", 0x27, reserved=0xE0),
    STRFLTEN: Register("STRFLTEN0", 0xFF),
    STRFLTEN + 1: Register("STRFLTEN1", 0xFF),
    **_status(FLTSTATUS, "FLTSTATUS", "OCSTAT0", "OCSTAT1", "SCSTAT0", "SCSTAT1"),
    OSCFREQ: Register("OSCFREQ", 0x04, reserved=0xF8),
    0x10: Register("FBOCTRL0", 0x49),
    0x11: Register("FBOCTRL1", 0x18, reserved=0x02),
    FBOCTRL2: Register("FBOCTRL2", 0x7F, reserved=0x80),
    **_status(0x13, "FBODAC0", "FBODAC1", "FBODAC2", "FBOSTAT"),
    GSCCTRL: Register("GSCCTRL", reserved=0x70),
    **_pair(GSCCNTR, "GSCCNTR", 80),
    GSCMUL: Register("GSCMUL", reserved=0xE0),
    GSCDIV: Register("GSCDIV"),
    **_pair(0x25, "GSCMAX", 174),
    PHICTRL: Register("PHICTRL", reserved=0x78),
    **_pair(PHICNTR, "PHICNTR", 10416),
    PHIMUL: Register("PHIMUL", reserved=0xE0),
    **_pair(0x2B, "PHIMAX", 0x1034, reserved=0xF000),
    PWMCTRL0: Register("PWMCTRL0", 0xD9, ones=0x40),
    0x2E: Register("PWMCTRL1", 0x07, reserved=0xF0),
    **_pair(GINT, "GINT", 4095, reserved=0xF000),
    **_pair(ALTGINT, "ALTGINT", 2047, reserved=0xF000),
    **_pair(ISTR, "ISTR", 0x1FF, reserved=0xFC00),
    **_status(0x36, "PWMSTATUS", "PHIPCNTR", "GSCPCNTR low", "GSCPCNTR high"),
    0x3A: Register("RESERVED", zeros=0xFF),
    0x3B: Register("PWMMODE", 0x02, reserved=0xFC),
    **_per_string(STRSET, "STR{}SET", 0x4000, reserved=0x3000),
    **_per_string(PWM, "PWM{}", 512, reserved=0xF000),
    **_per_string(ALTSTRSET, "ALTSTR{}SET", 0, reserved=0xF000),
    **_per_string(ALTPWM, "ALTPWM{}", 256, reserved=0xF000),
    E2ADDR: Register("E2ADDR", reserved=0x80),
    E2CTRLSTA: Register("E2CTRLSTA", reserved=0xF8),
}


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


def decode_controls(values: bytearray) -> Controls:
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
        istr=_word(values, ISTR) & 0x3FF,
    )


def decode_on_times(values: bytearray) -> list[int]:
    """Each string's on-time in processed GSC cycles, after global intensity."""
    bank, intensity = (ALTPWM, ALTGINT) if values[PWMCTRL0] & _ALTEN else (PWM, GINT)
    scale = (_word(values, intensity) & 0xFFF) + bool(values[PWMCTRL0] & _GINT_PLUS_1_EN)
    return [(pwm & 0xFFF) * scale >> 12 for pwm in struct.unpack_from("<16H", values, bank)]
