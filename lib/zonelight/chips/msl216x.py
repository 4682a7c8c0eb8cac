"""Atmel MSL2164: 16 LED strings with 12-bit PWM, on SPI.

Written from "Atmel LED Drivers MSL2164 / MSL2166 Datasheet Brief" (2012). The brief does not
give the SPI framing: docs/assumptions.md lists each guess and how to confirm it.
"""

from zonelight.chips import ChipError, Fault
from zonelight.chips.registers import RegisterChip
from zonelight.const import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable, Sequence

    from zonelight.interfaces import SpiDevice

STRINGS = const(16)
MAX_COUNTS = const(4095)
MAX_CURRENT_MA = const(350)
SENSE_MV = const(500)

# Assumptions.
READ_PADDING = const(0)
ISTR_STEPS = const(1024)

_STRINGEN = const(0x00)
_STRFLTEN = const(0x04)
_FLTSTATUS = const(0x06)
_ISTR = const(0x34)
_PWM0 = const(0x60)
_LAST_REGISTER = const(0xBF)  # EEPROM control lies beyond
_FAULT_BYTES = const(5)  # FLTSTATUS, OCSTAT0-1, SCSTAT0-1

# Register, the bits that we rely on, and their value. The other bits keep what the EEPROM gave
# them: a salvaged chip's Efficiency Optimizer settings suit the supply that came with it.
_SETUP = (
    (0x02, 0x80, 0x00),  # CONFIG: awake
    (0x03, 0x1E, 0x06),  # FLTEN: open and short strings; no sync-loss checks
    (0x20, 0x0F, 0x00),  # GSCCTRL: the GSC pin's falling edge
    (0x23, 0x1F, 0x00),  # GSCMUL: x1
    (0x24, 0xFF, 0x00),  # GSCDIV: /1
    (0x27, 0x07, 0x00),  # PHICTRL: the PHI pin's falling edge
    (0x2A, 0x1F, 0x00),  # PHIMUL: x1
    (0x2D, 0xFF, 0xD9),  # PWMCTRL0: PWM engine on, GINT + 1, overflow, and bit 6, which must be 1
    (0x2E, 0x0F, 0x06),  # PWMCTRL1: no phase delays, no alternate set by pin
    (0x30, 0xFF, 0xFF),  # GINT: 100%
    (0x31, 0x0F, 0x0F),
    (0x3B, 0x03, 0x02),  # PWMMODE: trailing, the only code that the brief gives
)

_CHIP_FAULTS = ((0x01, "fbo-open"), (0x08, "gsc-lost"), (0x10, "phi-lost"))


def default_header(device: int) -> "tuple[int, int]":
    """The assumed first byte of a write and of a read, after the I2C parts of the family."""
    if not 0 <= device <= 7:
        raise ValueError(f"device {device} is not from 0 to 7")
    return device << 1, device << 1 | 1


def current_code(current_ma: float, sense_ohms: float, steps: int = ISTR_STEPS) -> int:
    """ISTR for the largest current that is not above `current_ma`."""
    step_ma = SENSE_MV / sense_ohms / steps
    most_ma = min(step_ma * 1024, MAX_CURRENT_MA)
    # The thousandth of a step forgives single-precision rounding.
    if not step_ma <= current_ma <= most_ma + step_ma / 1000:
        raise ValueError(f"{current_ma} mA is not from {step_ma:.3g} to {most_ma:.4g} mA")
    return int(current_ma / step_ma + 0.001) - 1


class MSL2164(RegisterChip):
    """One chip. To start it: raise EN with PHI and GSC still, `blank`, `configure`, start the
    clocks, and `enable`. Blank every chip that shares the clocks before they start.
    """

    def __init__(
        self,
        bus: "SpiDevice",
        device: int = 0,
        *,
        sense_ohms: float,
        strings: "Iterable[int]" = range(STRINGS),
        header: "Sequence[int] | None" = None,
        read_padding: int = READ_PADDING,
        istr_steps: int = ISTR_STEPS,
    ) -> None:
        if sense_ohms <= 0:
            raise ValueError("sense_ohms must be above 0")
        self._bus = bus
        self._write_byte, self._read_byte = header or default_header(device)
        self._read_start = 2 + read_padding
        self._sense_ohms = sense_ohms
        self._istr_steps = istr_steps
        mask = 0
        for string in strings:
            if not 0 <= string < STRINGS:
                raise ValueError(f"string {string} is not from 0 to 15")
            mask |= 1 << string
        self._strings = mask.to_bytes(2, "little")
        self._verified = False

    def _request(self, register: int, count: int) -> bytes:
        return bytes((self._read_byte, register)) + bytes(self._read_start - 2 + count)

    def read(self, register: int, count: int = 1) -> bytes:
        request = self._request(register, count)
        reply = bytearray(len(request))
        self._bus.exchange(request, reply)
        return bytes(reply[self._read_start :])

    def write(self, register: int, data: bytes) -> None:
        if not 0 <= register <= _LAST_REGISTER + 1 - len(data):
            raise ValueError(f"a write at 0x{register:02X} must end by 0xBF")
        self._bus.write(bytes((self._write_byte, register)) + data)

    def _signature(self) -> bytes:
        # Different for each header, to show up chips that take one another's writes.
        return bytes((self._write_byte, 0x05, self._write_byte ^ 0xFF, 0x0A))

    def blank(self) -> None:
        """Switch all strings off. It reads nothing, so it works with MISO broken."""
        self._verified = False
        self.write(_STRINGEN, b"\0\0")
        self.write(_PWM0, self._signature())

    def configure(self, current_ma: float) -> None:
        """After `blank`: write and read back all that the light depends on, or raise ChipError."""
        # No read-modify-write until reads are known to work, or it would write noise.
        self.expect(_PWM0, self._signature())
        self.expect(_STRINGEN, b"\0\0")
        self.store(_PWM0, bytes(2 * STRINGS))
        for register, mask, value in _SETUP:
            self.store_bits(register, mask, value)
        self.store(_STRFLTEN, self._strings)
        self.current_ma = current_ma
        self.read(_FLTSTATUS, _FAULT_BYTES)  # forget what was latched before
        self._verified = True

    def enable(self) -> None:
        """Switch the connected strings on."""
        if not self._verified:
            raise ChipError("configure() must pass before the strings are enabled")
        self.write(_STRINGEN, self._strings)

    @property
    def current_ma(self) -> float:
        """A string's current while it is on."""
        code = int.from_bytes(self.read(_ISTR, 2), "little") & 0x3FF
        return SENSE_MV / self._sense_ohms * (code + 1) / self._istr_steps

    @current_ma.setter
    def current_ma(self, current_ma: float) -> None:
        code = current_code(current_ma, self._sense_ohms, self._istr_steps)
        kept = self.read(_ISTR + 1)[0] & 0xFC
        self.store(_ISTR, bytes((code & 0xFF, kept | code >> 8)))

    def fault_request(self) -> bytes:
        """A transaction that reads the fault registers, for `decode_faults`."""
        return self._request(_FLTSTATUS, _FAULT_BYTES)

    def frame_header(self) -> bytes:
        """The bytes that go before 16 little-endian on-times to write them all."""
        return bytes((self._write_byte, _PWM0))

    def set_counts(self, counts: "Sequence[int]") -> None:
        """Set the 16 on-times, in GSC periods."""
        if len(counts) != STRINGS or min(counts) < 0 or max(counts) > MAX_COUNTS:
            raise ValueError("give 16 on-times, each from 0 to 4095")
        self.write(_PWM0, b"".join(count.to_bytes(2, "little") for count in counts))

    def read_faults(self) -> "tuple[Fault, ...]":
        """The faults since the last call. Reading releases FLTB."""
        return decode_faults(self.read(_FLTSTATUS, _FAULT_BYTES))


def decode_faults(reply: "bytes | memoryview") -> "tuple[Fault, ...]":
    """The faults in a reply that ends with the fault registers."""
    summary = reply[-5]
    opens = reply[-4] | reply[-3] << 8
    shorts = reply[-2] | reply[-1] << 8
    if summary == 0xFF and opens & shorts == 0xFFFF:  # MISO left to its pull-up
        return (Fault("no-answer"),)
    faults = [Fault(kind) for bit, kind in _CHIP_FAULTS if summary & bit]
    for strings, kind in ((opens, "open"), (shorts, "short")):
        string = 0
        while strings:
            if strings & 1:
                faults.append(Fault(kind, string))
            strings >>= 1
            string += 1
    return tuple(faults)
