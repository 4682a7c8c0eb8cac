"""Models of the MSL216x family: the light that the strings give, and the faults reported.

Written from "Atmel LED Drivers MSL2164 / MSL2166 Datasheet Brief". It works on clock rates and mean
currents, not on edges. The brief leaves much open, so these are assumptions, not facts:

Bus
- The timing limits are the MSL2162's, and the header is whatever `Framing` says.
- A transaction in another SPI mode, or begun within `boot_ns` of EN rising, is ignored.
- MISO is driven during read data only. The bus works while the chip is asleep or overheated.

Registers
- Where the bits and the hex of a default differ, the stated value wins, and failing that the hex.
  So reserved bits are set from the factory in FLTEN (0x27) and in the high byte of PHIMAX (0x10).
- Status registers are read-only. The oscillator runs at 16 + OSCFREQ MHz.
- PWM values, GINT and ALTEN are taken at the start of each PWM period, even in mid-transaction.
  All other controls act when CSB rises.

Light
- Strings light from the first PWM period after EN rises, though the bus is still deaf.
- PHI needs no time to lock. A clock that is held still gives no light.
- The on-time is PWM * GINT / 4096, rounded down and clipped to the whole GSC cycles of a period.
  GINT+1EN adds one to GINT. ALTEN selects ALTPWM and ALTGINT.
- PWMEN = 0 is dark. The PWM pin is low, so PWMDIRECT and PWMGLBLEN are dark too.
- The current is 0.5 V / `sense_ohms` * (ISTR + 1) / `istr_steps`.

Faults
- String and FBO faults are found at the start of a PWM period; a string's only if it is enabled,
  fault-enabled and has an on-time. A string with shorted LEDs stays lit; an open one hides a short.
- A read clears only the register that was read, and FLTB stays low until all of 0x06-0x0A are
  clear. FBOSTAT latches likewise but does not hold FLTB. FLTBDRV reads 1 while FLTB is low.
- Overheating darkens the strings while it lasts, and holds FLTB until FLTSTATUS is read after it.

Stored but without effect: phase delays, PWMMODE, the overflow bits, clock polarities, EXTALTEN,
foldback, loss-of-sync detection and the efficiency optimizer. The counters and FBODACs read 0.
"""

from collections.abc import Collection, Mapping
from typing import ClassVar

from zonelight_host.sim.models import msl216x_registers as chip
from zonelight_host.sim.models.msl216x_spi import Framing, SpiPort

__all__ = ["Framing", "MSL216xModel", "MSL2162Model", "MSL2164Model", "MSL2166Model"]

_STRINGS = range(chip.STRINGS)
# Keeps a whole GSC/PHI ratio whole when the rates carry rounding error.
_RATIO_SLACK = 1e-6


class MSL216xModel(SpiPort):
    """One chip and its LED strings. Times are in nanoseconds and never decrease.

    `connected` names the strings that have LEDs; the others are open. `eeprom` holds the bytes
    that differ from the factory's, as they may on a salvaged chip.
    """

    part: ClassVar[chip.Part]

    def __init__(
        self,
        name: str,
        framing: Framing,
        *,
        sense_ohms: float = 5.0,
        connected: Collection[int] = range(16),
        eeprom: Mapping[int, int] | None = None,
        boot_ns: int = 2_000_000,
        istr_steps: int | None = None,
    ) -> None:
        super().__init__(name, framing)
        if istr_steps is None:
            istr_steps = 1 << self.part.istr_bits
        if sense_ohms <= 0 or istr_steps <= 0:
            raise ValueError(f"{name}: sense_ohms and istr_steps must be above 0")
        for string in connected:
            if string not in _STRINGS:
                raise ValueError(f"{name}: connected names string {string}; there are 0 to 15")
        self._step_ma = chip.SENSE_MV / sense_ohms / istr_steps
        self._unconnected = sum(1 << string for string in _STRINGS if string not in connected)
        self._boot_ns = boot_ns
        self._power_up_values = self._program_eeprom(eeprom or {})

        self._enabled = False
        self._ready_ns = 0
        self._values = bytearray(self._power_up_values)
        self._controls = chip.decode_controls(self.part, self._values)
        self._controls_written = False

        self._pin_phi_hz = 0.0
        self._pin_gsc_hz = 0.0
        self._pin_phi_origin_ns = 0
        self._internal_phi_origin_ns = 0
        self._pwm_hz = 0.0
        self._gsc_hz = 0.0
        # Only the first PWM period after a change differs from the one before, so only its
        # start is ever scheduled.
        self._period_due_ns: int | None = None

        self._fault_sites = {
            "open": _STRINGS,
            "short": _STRINGS,
            "fbo-open": self.part.outputs,
            "overheat": None,
        }
        self._injected = dict.fromkeys(self._fault_sites, 0)
        self._overheat_latched = False

        self._on_times = [0] * chip.STRINGS
        self._lit_counts = [0] * chip.STRINGS
        self._ma_per_count = 0.0
        self._charge_mas = [0.0] * chip.STRINGS
        self._charged_until_ns = 0

    def set_enable(self, now_ns: int, high: bool) -> None:
        """Drive EN. A rising edge loads the EEPROM; low is dark and deaf, and releases FLTB."""
        self._advance(now_ns)
        if high == self._enabled:
            return
        self._enabled = high
        self.listening = False
        self._ready_ns = now_ns + self._boot_ns
        self._values[:] = self._power_up_values
        self._controls = chip.decode_controls(self.part, self._values)
        self._controls_written = False
        self._overheat_latched = high and bool(self._injected["overheat"])
        self._on_times = [0] * chip.STRINGS
        self._internal_phi_origin_ns = now_ns
        self._retime(now_ns, phi_edge=self._controls.internal_phi_hz is not None)

    def set_clocks(self, now_ns: int, phi_hz: float, gsc_hz: float) -> None:
        """Set the rates at the PHI and GSC pins, with a PHI edge now. 0 is a pin held still."""
        self._advance(now_ns)
        if phi_hz and not chip.PHI_MIN_HZ <= phi_hz <= chip.PHI_MAX_HZ:
            raise self._breach(
                f"PHI is {phi_hz:.10g} Hz; it must be {chip.PHI_MIN_HZ} to {chip.PHI_MAX_HZ} Hz"
            )
        if gsc_hz and not phi_hz <= gsc_hz <= self.part.gsc_max_hz:
            raise self._breach(
                f"GSC is {gsc_hz:.10g} Hz; it must be between PHI ({phi_hz:.10g} Hz) "
                f"and {self.part.gsc_max_hz} Hz"
            )
        self._pin_phi_hz = phi_hz
        self._pin_gsc_hz = gsc_hz
        self._pin_phi_origin_ns = now_ns
        self._retime(now_ns, phi_edge=self._controls.internal_phi_hz is None)

    def fltb_low(self, now_ns: int) -> bool:
        """Whether the chip pulls FLTB low."""
        self._advance(now_ns)
        return self._pulls_fltb()

    def next_change_ns(self) -> int | None:
        """The earliest time at which FLTB may change of its own accord, if there is one."""
        if any(self._watched_faults()) and not self._pulls_fltb():
            return self._period_due_ns
        return None

    def on_counts(self, now_ns: int) -> list[int]:
        """Per string, the processed GSC cycles of each PWM period for which it gives light."""
        self._advance(now_ns)
        return list(self._lit_counts)

    def duty(self, now_ns: int) -> list[float]:
        """Per string, the share of the PWM period for which it gives light."""
        self._advance(now_ns)
        share = self._duty_per_count()
        return [min(count * share, 1.0) for count in self._lit_counts]

    def current_ma(self, now_ns: int) -> float:
        """The current to which a string is regulated while it is on."""
        self._advance(now_ns)
        return self._regulated_ma()

    def currents_ma(self, now_ns: int) -> list[float]:
        """Per string, the current to which it is regulated while it is on."""
        return [self.current_ma(now_ns)] * chip.STRINGS

    def charge_mas(self, now_ns: int) -> list[float]:
        """Per string, the mean LED current integrated since construction, in mA*s."""
        self._advance(now_ns)
        self._integrate(now_ns)
        return list(self._charge_mas)

    def inject(self, now_ns: int, kind: str, string: int | None = None) -> None:
        """Begin a fault: "open" or "short" on a string, "fbo-open" on an output, or "overheat"."""
        site = self._fault_site(kind, string)
        self._advance(now_ns)
        self._injected[kind] |= site
        if kind == "overheat" and self._enabled:
            self._overheat_latched = True
        self._schedule_period(now_ns)
        self._relight(now_ns)

    def repair(self, now_ns: int, kind: str, string: int | None = None) -> None:
        """End a fault. What the chip has latched stays until it is read."""
        site = self._fault_site(kind, string)
        self._advance(now_ns)
        self._injected[kind] &= ~site
        self._schedule_period(now_ns)
        self._relight(now_ns)

    def register(self, address: int) -> int:
        """A register as of the last call, with no side effect. Unused addresses show 0."""
        if not 0 <= address < chip.SIZE:
            raise ValueError(f"{self.name}: there is no register {address:#04x}")
        if address == chip.FLTSTATUS and self._pulls_fltb():
            return self._values[address] | chip.FLTBDRV
        return self._values[address]

    # Registers

    def _program_eeprom(self, changes: Mapping[int, int]) -> bytes:
        values = bytearray(chip.SIZE)
        for address, register in self.part.registers.items():
            values[address] = register.default
        for address, value in changes.items():
            stored = self.part.registers.get(address)
            if stored is None or stored.read_only or address >= chip.E2ADDR:
                raise ValueError(f"{self.name}: the EEPROM holds no register {address:#04x}")
            if not 0 <= value <= 0xFF:
                raise ValueError(f"{self.name}: EEPROM value {value} for {stored.name} is no byte")
            values[address] = value
        return bytes(values)

    def _hears_bus(self, now_ns: int) -> bool:
        return self._enabled and now_ns >= self._ready_ns

    def _read(self, now_ns: int, address: int) -> int:
        if address not in self.part.registers:
            raise self._breach(f"read of 0x{address:02X}: {_why_unmapped(address)}")
        value = self.register(address)
        if self.part.registers[address].read_only and value:
            self._values[address] = 0
            if address == chip.FLTSTATUS:
                self._overheat_latched = bool(self._injected["overheat"])
            self._schedule_period(now_ns)
        return value

    def _write(self, now_ns: int, address: int, value: int) -> None:
        register = self.part.registers.get(address)
        if register is None:
            raise self._breach(f"write to 0x{address:02X}: {_why_unmapped(address)}")
        present = self._values[address]
        if register.read_only:
            objection = "it is read-only"
        elif (value ^ present) & register.reserved:
            objection = (
                f"reserved bits 0x{register.reserved:02X} must keep "
                f"their value 0x{present & register.reserved:02X}"
            )
        elif ~value & register.ones:
            objection = f"bits 0x{register.ones:02X} must be 1"
        elif value & register.zeros:
            objection = f"bits 0x{register.zeros:02X} must be 0"
        elif address == chip.E2CTRLSTA and value & chip.RWCTRL:
            objection = "EEPROM commands are not modelled"
        else:
            self._values[address] = value
            if address < chip.STRSET:
                self._controls_written = True
            if self._period_due_ns is None:
                self._schedule_period(now_ns)
            return
        raise self._breach(
            f"write of 0x{value:02X} to {register.name} (0x{address:02X}): {objection}"
        )

    def _end_transaction(self, now_ns: int) -> None:
        if not self._controls_written:
            return
        self._controls_written = False
        former_phi_hz = self._controls.internal_phi_hz
        self._controls = chip.decode_controls(self.part, self._values)
        restarted = self._controls.internal_phi_hz not in (None, former_phi_hz)
        if restarted:
            self._internal_phi_origin_ns = now_ns
        self._retime(now_ns, phi_edge=restarted)

    # Time

    def _retime(self, now_ns: int, *, phi_edge: bool) -> None:
        """Take up new clocks or controls. With `phi_edge`, a PWM period starts now."""
        controls = self._controls
        phi_hz = (controls.internal_phi_hz or self._pin_phi_hz) if self._enabled else 0.0
        self._pwm_hz = phi_hz * controls.phi_factor
        self._gsc_hz = (controls.internal_gsc_hz or self._pin_gsc_hz) * controls.gsc_factor
        if phi_edge and self._pwm_hz:
            self._start_period(now_ns)
        else:
            self._schedule_period(now_ns)
            self._relight(now_ns)

    def _schedule_period(self, now_ns: int) -> None:
        """Mark the first PWM period that starts after `now_ns` as due."""
        if not self._pwm_hz:
            self._period_due_ns = None
            return
        internal = self._controls.internal_phi_hz is not None
        origin_ns = self._internal_phi_origin_ns if internal else self._pin_phi_origin_ns
        period_ns = 1e9 / self._pwm_hz
        # Starts fall on the nearest nanosecond, so one up to half of that ahead has passed.
        begun = (now_ns - origin_ns + 0.5) // period_ns + 1
        self._period_due_ns = max(origin_ns + round(begun * period_ns), now_ns + 1)

    def _advance(self, now_ns: int) -> None:
        due_ns = self._period_due_ns
        if due_ns is not None and due_ns <= now_ns:
            self._start_period(due_ns)

    def _start_period(self, now_ns: int) -> None:
        self._period_due_ns = None
        self._on_times = chip.decode_on_times(self.part, self._values)
        self._latch_faults()
        self._relight(now_ns)

    # Light

    def _regulated_ma(self) -> float:
        return self._step_ma * (self._controls.istr + 1)

    def _duty_per_count(self) -> float:
        return self._pwm_hz / self._gsc_hz if self._gsc_hz else 0.0

    def _gate_counts(self, strings: int) -> list[int]:
        """The cycles for which each gate is driven, with 0 for those outside the mask."""
        if not self._pwm_hz or self._injected["overheat"]:
            return [0] * chip.STRINGS
        period = int(self._gsc_hz / self._pwm_hz + _RATIO_SLACK)
        return [
            min(on_time, period) if strings >> string & 1 else 0
            for string, on_time in enumerate(self._on_times)
        ]

    def _integrate(self, now_ns: int) -> None:
        mas_per_count = self._ma_per_count * (now_ns - self._charged_until_ns) * 1e-9
        self._charged_until_ns = now_ns
        if mas_per_count:
            self._charge_mas = [
                charge + count * mas_per_count
                for charge, count in zip(self._charge_mas, self._lit_counts, strict=True)
            ]

    def _relight(self, now_ns: int) -> None:
        """Close the account of the light so far, and work out the light from now on."""
        self._integrate(now_ns)
        self._lit_counts = self._gate_counts(self._controls.driven & ~self._open_strings())
        current_ma = self._regulated_ma()
        self._ma_per_count = current_ma * self._duty_per_count()
        if round(current_ma, 6) > chip.STRING_MAX_MA and any(self._lit_counts):
            string = next(string for string in _STRINGS if self._lit_counts[string])
            raise self._breach(
                f"ISTR (0x{self.part.istr:02X}) = {self._controls.istr} lights string {string} "
                f"with {current_ma:.1f} mA; the limit is {chip.STRING_MAX_MA} mA"
            )

    # Faults

    def _fault_site(self, kind: str, string: int | None) -> int:
        """The fault's bit in the mask for its kind."""
        if kind not in self._fault_sites:
            kinds = ", ".join(self._fault_sites)
            raise ValueError(f"{self.name}: no fault {kind!r}; there are {kinds}")
        sites = self._fault_sites[kind]
        if sites is None:
            if string is not None:
                raise ValueError(f"{self.name}: {kind!r} affects the whole chip; give no string")
            return 1
        if string is None or string not in sites:
            site = "an output" if sites is self.part.outputs else "a string"
            raise ValueError(
                f"{self.name}: {kind!r} needs {site} from {sites[0]} to {sites[-1]}, not {string}"
            )
        return 1 << string

    def _open_strings(self) -> int:
        return self._unconnected | self._injected["open"]

    def _watched_faults(self) -> tuple[int, int, int]:
        """The open strings, shorted strings and open outputs whose detection is enabled."""
        controls = self._controls
        opens = self._open_strings()
        return (
            opens & controls.watched_for_open,
            self._injected["short"] & ~opens & controls.watched_for_short,
            self._injected["fbo-open"] & controls.watched_outputs,
        )

    def _latch_faults(self) -> None:
        opens, shorts, outputs = self._watched_faults()
        if opens:
            self._latch_strings(opens, chip.OCSTAT, chip.STROCFLT)
        if shorts:
            self._latch_strings(shorts, chip.SCSTAT, chip.STRSCFLT)
        if outputs:
            self._values[chip.FBOSTAT] |= outputs << chip.FBOSTAT_OC_SHIFT
            self._values[chip.FLTSTATUS] |= chip.FBOOCFLT

    def _latch_strings(self, faulty: int, status: int, summary: int) -> None:
        for string, count in enumerate(self._gate_counts(faulty)):
            if count:
                self._values[status + string // 8] |= 1 << string % 8
                self._values[chip.FLTSTATUS] |= summary

    def _pulls_fltb(self) -> bool:
        return self._overheat_latched or any(self._values[chip.FAULT_REGISTERS])


class MSL2162Model(MSL216xModel):
    """An MSL2162: two FBO outputs, 8-bit GINT and ISTR, and forward PWM only."""

    part = chip.MSL2162


class MSL2164Model(MSL216xModel):
    """An MSL2164: three FBO outputs, 12-bit GINT, 10-bit ISTR and four PWM modes."""

    part = chip.MSL2164


class MSL2166Model(MSL216xModel):
    """An MSL2166: an MSL2164 with an FBI input in place of the third FBO output."""

    part = chip.MSL2166


def _why_unmapped(address: int) -> str:
    if address < chip.SIZE:
        return "the address is unused"
    return f"the registers end at 0x{chip.SIZE - 1:02X}"
