"""The MSL216x entry of a board file: its limits, assumptions and compiled form."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from typing import TYPE_CHECKING, Any, ClassVar, Self

from zonelight.chips.msl216x import driver
from zonelight.chips.msl216x.clocks import PHI_HZ
from zonelight_host.board.families import entry
from zonelight_host.board.families.msl216x import pinout
from zonelight_host.board.families.msl216x.keys import SPREAD, Msl216xKeys, pin_rates
from zonelight_host.board.families.msl216x.setup import Memory, setup_rows
from zonelight_host.board.families.pinout import Pinout
from zonelight_host.board.fields import BoardError
from zonelight_host.models.msl216x import chip as models

if TYPE_CHECKING:
    from zonelight_host.board.schema import BoardFile

_MAX_WRITE_HZ = 20_000_000
_MAX_READ_HZ = 5_000_000
_MOST_ON_A_SELECT = 8
_STARTER_SELECTS = (5, 10, 11, 12, 13, 16, 17, 18)
_STARTER_SPI = "[spi0]\nsck = 2\nmosi = 3\nmiso = 4\n"
_LEAST_COUNTS = 16
_MOST_COUNTS = driver.MAX_COUNTS + 1

_MODELS = {
    "MSL2162": models.MSL2162Model,
    "MSL2164": models.MSL2164Model,
    "MSL2166": models.MSL2166Model,
}

_set_up_drivers: dict[tuple[str, ...], driver.MSL216x] = {}  # by a chip's keys and [timing]

_ALTERNATE_KEYS = ("alternate_intensity", "alternate_phase", "alternate_level")
_SYNC_LOSS_KEYS = ("gsc_timeout_us", "phi_limit_counts", "phi_check_select", "gsc_check_select")
_ENGINE_KEYS = (
    "intensity",
    "pwm_mode",
    "alternate",
    "sync_loss",
    "phi_source",
    "gsc_source",
    "phi_multiplier",
    "gsc_multiplier",
    "gsc_divider",
)


@cache  # a simulation asks for each string of each frame
def _given_ma(part: str, sense_ohms: float, istr_steps: int | None, asked_ma: float) -> float:
    chip = driver.PARTS[part](Memory(), sense_ohms=sense_ohms, istr_steps=istr_steps)
    chip.current_ma = asked_ma
    return chip.current_ma


class Msl216xChip(Msl216xKeys):
    PARTS = tuple(driver.PARTS)
    STEM = "msl216x"
    channels: ClassVar[int] = driver.STRINGS
    HAS_EEPROM = True
    HEAT_FAULTS = ("unexplained",)  # when hot, it pulls FLTB low and names no cause
    # The MSL2164/MSL2166 brief has no equations, so those of the MSL2162 stand in.
    SUPPLY = entry.SupplyFigures(
        255, 3.5, headroom_v=0.5, short_v=8, assumed_for=("MSL2164", "MSL2166")
    )
    ASSIGNMENT_KEY = "optimizer_assignment"
    STARTER = entry.Starter(
        driver.STRINGS,
        8 * len(_STARTER_SELECTS),
        lambda *_: f"[pins]\n{entry.EN_AND_FLTB}{entry.CLOCKS_AND_VIDEO}\n{_STARTER_SPI}",
        f"sense_ohms = 5.0  # as fitted: full scale is 500 mV across it\n{entry.CURRENT}",
        lambda chip, _: f"csb = {_STARTER_SELECTS[chip // 8]}\ndevice = {chip % 8}\n",
    )

    @property
    def select_gpio(self) -> int:
        return self.csb

    @property
    def pin_dimming_key(self) -> str | None:
        if self.pwm_pin == "direct":
            return "pwm_pin"
        return "alternate_level" if self.alternate_level else None

    @property
    def full_duty_key(self) -> str | None:
        if self.optimizer_enabled is False:
            return None
        if not self.optimizer_calibrate_with_pwm:
            return "optimizer_calibrate_with_pwm"
        if not self.optimizer_recalibrate_with_pwm and self.optimizer_recalibrated != []:
            return "optimizer_recalibrate_with_pwm"
        return None

    @property
    def fbo_outputs(self) -> int:
        return driver.PARTS[self.part].FBO_OUTPUTS

    @property
    def fbi_inputs(self) -> int:
        return 0 if self.part == "MSL2164" else 1

    @property
    def assigned_outputs(self) -> list[int] | None:
        if self.optimizer_enabled is False:
            return [0] * driver.STRINGS
        return self.optimizer_assignment

    @property
    def pwm_multiplier(self) -> int:
        return self.phi_multiplier

    @property
    def header(self) -> tuple[int, int]:
        write, read = driver.default_header(self.device)
        return (
            write if self.write_byte is None else self.write_byte,
            read if self.read_byte is None else self.read_byte,
        )

    @property
    def full_scale_ma(self) -> float:
        return driver.SENSE_MV / self.sense_ohms

    @property
    def _istr_steps(self) -> int | None:
        """None for the MSL2162, whose datasheet gives the figure."""
        return None if self.part == "MSL2162" else self.istr_steps

    @property
    def _frame_sets(self) -> list[str]:
        """The register sets that each frame is written to."""
        if self.pwm_pin == "direct":
            return []
        if self.alternate == "register":
            return ["alternate"]
        follows = self.alternate == "pin" and self.alternate_level is None
        return ["main", "alternate"] if follows else ["main"]

    def _driver_options(self) -> dict[str, Any]:
        keys = {"sense_ohms", "oscillator_base_mhz", "pwm_mode_codes", "fbo_codes"}
        options = self.model_dump(include=keys | {"fault_clear_byte"}, exclude_none=True)
        return options | {"istr_steps": self._istr_steps}

    def _configured(self, memory: Memory) -> driver.MSL216x:
        chip = driver.PARTS[self.part](memory, **self._driver_options())
        chip.blank()
        chip.configure(self.current_ma)
        return chip

    def _set_up(self, memory: Memory, file: "BoardFile") -> driver.MSL216x:
        chip = self._configured(memory)
        self.apply(chip, file.timing)
        return chip

    def _as_set_up(self, file: "BoardFile") -> driver.MSL216x:
        """A driver to read settings from. It is kept, as many checks ask and a set-up is slow."""
        keys = tuple(each.model_dump_json(exclude_unset=True) for each in (self, file.timing))
        if keys not in _set_up_drivers:
            _set_up_drivers[keys] = self._set_up(Memory(), file)
        return _set_up_drivers[keys]

    def period_counts(self, file: "BoardFile") -> int:
        return self._as_set_up(file).clocks.period_counts(*pin_rates(file.timing))

    def string_ma(self, string: int) -> float:
        return _given_ma(self.part, self.sense_ohms, self._istr_steps, self.current_ma)

    def fault_cases(self) -> list[entry.FaultCase]:
        return [
            *entry.OPEN_AND_SHORT,
            entry.FaultCase("fbo-open", 1, "fbo-open"),
            entry.FaultCase("overheat", None, "unexplained"),
        ]

    def fault_handling(self, file: "BoardFile") -> dict[str, str | None]:
        has_fltb = file.pins.fltb is not None  # heat shows nowhere else
        found = {"open": self.detect_open, "short": self.detect_short, "heat": has_fltb}
        return {kind: None for kind, is_found in found.items() if is_found}

    def _full_scale_counts(self, file: "BoardFile") -> int:
        # A period may have 4096 counts, which an on-time of 12 bits would wrap to 0.
        return min(self.period_counts(file), driver.MAX_COUNTS)

    def least_duty(self, file: "BoardFile") -> float:
        return 1 / max(self._full_scale_counts(file), 1)

    def counting(self, file: "BoardFile") -> entry.Counting:
        counts = self._full_scale_counts(file)
        intensity = self._as_set_up(file).pwm.intensity
        full_duty = int(counts * intensity) / max(self.period_counts(file), 1)
        return entry.Counting(counts, 0, counts, full_duty / max(counts, 1))

    def push_bits(self) -> int:
        return 8 * (2 + 2 * driver.STRINGS) * len(self._frame_sets)

    def stereo_push_bits(self) -> int:
        """In 3D a frame has both register sets, and the register that selects one."""
        return 8 * (2 * (2 + 2 * driver.STRINGS) + 3) if self._frame_sets else 0

    def check(self, file: "BoardFile", where: str) -> None:
        self._check_current(where)
        self._check_bus(file, where)
        self._check_combinations(where)
        self._check_clock_pins(file, where)
        try:
            counts = self.period_counts(file)
        except BoardError as error:
            raise BoardError(f"{where}.{error}") from None
        if self.pwm_pin != "direct":
            self._check_period(file, where, counts)

    def _check_current(self, where: str) -> None:
        # The resistor alone must be safe: until it is set up, a chip runs on its EEPROM's ISTR.
        if self.full_scale_ma > driver.MAX_CURRENT_MA:
            least_ohms = math.ceil(100 * driver.SENSE_MV / driver.MAX_CURRENT_MA) / 100
            raise BoardError(
                f"{where}.sense_ohms = {self.sense_ohms:g} gives {self.full_scale_ma:.0f} mA; "
                f"{self.part} allows {driver.MAX_CURRENT_MA} mA ({least_ohms} ohm or more)"
            )
        try:
            self.string_ma(0)
        except ValueError as error:
            raise BoardError(
                f"{where}.current_ma: {error}, "
                f"which is what sense_ohms = {self.sense_ohms:g} can give"
            ) from None

    def _check_bus(self, file: "BoardFile", where: str) -> None:
        if self.header[0] == self.header[1]:
            raise BoardError(f"{where}: write_byte and read_byte are both 0x{self.header[0]:02X}")
        for key, most_hz, why in (
            ("write_hz", _MAX_WRITE_HZ, ""),
            ("read_hz", _MAX_READ_HZ, ", as MISO can take 80 ns"),
        ):
            if (asked_hz := getattr(file.spi_buses[self.bus], key)) > most_hz:
                raise BoardError(
                    f"{self.bus}.{key} = {asked_hz}; {self.part} allows {most_hz}{why}"
                )

    def _refuse(self, keys: Iterable[str], where: str, why: str) -> None:
        for key in keys:
            if getattr(self, key) != type(self).model_fields[key].default:
                raise BoardError(f"{where}.{key} {why}")

    def _check_combinations(self, where: str) -> None:
        if self.part == "MSL2162":
            self._refuse(("istr_steps", "pwm_mode_codes"), where, "is for MSL2164 and MSL2166 only")
        if self.pwm_pin == "direct":
            self._refuse(_ENGINE_KEYS, where, 'has no effect with pwm_pin = "direct"; remove it')
            if self.phase not in (None, SPREAD):
                raise BoardError(f'{where}.phase can only be "spread" with pwm_pin = "direct"')
        if self.alternate == "off":
            self._refuse(_ALTERNATE_KEYS, where, 'needs alternate = "pin" or "register"')
        elif self.alternate == "register":
            self._refuse(
                ("alternate_level",), where, 'would hide every frame; use alternate = "pin"'
            )
        else:
            self._refuse(("pwm_pin",), where, 'and alternate = "pin" both need the PWM pin')
        if not self.sync_loss:
            self._refuse(_SYNC_LOSS_KEYS, where, "needs sync_loss = true")

    def _check_clock_pins(self, file: "BoardFile", where: str) -> None:
        internal, driven = self.internal_clocks, file.pins.phi is not None
        if driven or (self.pwm_pin != "direct" and len(internal) < 2):
            file.check_phi_and_gsc(self.part, PHI_HZ, driver.PARTS[self.part].MAX_GSC_HZ)
        if driven and internal and not self.clock_pins_isolated:
            clock = internal[0]
            raise BoardError(
                f'{where}.{clock}_source = "internal" may make the chip drive {clock.upper()} '
                f"against pins.{clock}; remove pins.phi and pins.gsc, or disconnect the chip's "
                f"{' and '.join(map(str.upper, internal))} "
                "and set clock_pins_isolated = true"
            )

    def _check_period(self, file: "BoardFile", where: str, counts: int) -> None:
        steps = file.timing.pwm_steps
        if counts == steps > _MOST_COUNTS:
            raise BoardError(f"timing.pwm_steps = {steps}; {self.part} counts to {_MOST_COUNTS}")
        if not _LEAST_COUNTS <= counts <= _MOST_COUNTS:
            raise BoardError(
                f"{where}: timing.pwm_steps = {steps} x gsc_multiplier / gsc_divider / "
                f"phi_multiplier gives {counts} counts in a PWM period; "
                f"make that {_LEAST_COUNTS} to {_MOST_COUNTS}"
            )

    @classmethod
    def check_together(cls, file: "BoardFile", chips: Mapping[int, Self]) -> None:
        headers: dict[tuple[int, int], int] = {}
        for index, chip in chips.items():
            for byte in chip.header:
                if (other := headers.setdefault((chip.csb, byte), index)) != index:
                    raise BoardError(
                        f"chips[{other}] and chips[{index}] both answer to 0x{byte:02X} on csb "
                        f"{chip.csb}; give each its own device (0 to 7), header or csb"
                    )
        for csb, count in Counter(chip.csb for chip in chips.values()).items():
            if count > _MOST_ON_A_SELECT:
                raise BoardError(
                    f"csb = {csb} is given to {count} chips; a chip select takes "
                    f"{_MOST_ON_A_SELECT}, so give the others another GPIO"
                )
        broadcast_bytes: dict[int, tuple[int, int]] = {}
        for index, chip in chips.items():
            if (given := chip.broadcast_byte) is None:
                continue
            if (chip.csb, given) in headers:
                raise BoardError(
                    f"chips[{index}].broadcast_byte = 0x{given:02X} is a header of "
                    f"chips[{headers[chip.csb, given]}]; a broadcast needs its own"
                )
            first, shared = broadcast_bytes.setdefault(chip.csb, (index, given))
            if shared != given:
                raise BoardError(
                    f"chips[{first}] and chips[{index}] share csb {chip.csb}, "
                    "so they need the same broadcast_byte"
                )

    def design(self, file: "BoardFile") -> Iterator[tuple[str, str]]:
        best_ohms = driver.SENSE_MV / self.current_ma
        best = f"{best_ohms:.3g} ohm would make {self.current_ma:g} mA full scale"
        yield (
            "Sense resistor",
            f"{self.sense_ohms:g} ohm allows {self.full_scale_ma:.1f} mA; {best}",
        )
        if self.pwm_pin == "direct":
            yield "WARNING", "the PWM pin alone sets the light; frames and limits have no effect"
            return
        clocks = self._as_set_up(file).clocks
        phi_hz, gsc_hz = clocks.processed_hz(*pin_rates(file.timing))
        yield "PWM period", f"{round(gsc_hz / phi_hz)} counts at {phi_hz:.2f} Hz"
        if self.gsc_multiplier > 1 and gsc_hz > (most_hz := file.sync.most_multiplied_gsc_hz):
            yield (
                "WARNING",
                f"gsc_multiplier gives {gsc_hz / 1e6:.3g} MHz; the chip is assumed to count up to "
                f"{most_hz / 1e6:g} MHz (most_multiplied_gsc_hz)",
            )
        if self.alternate_level:
            yield "WARNING", "frames and limits have no effect on alternate_level"
        others = len(file.chips_of(Msl216xChip)) > 1
        if self.internal_clocks and others and not self.clock_pins_isolated:
            yield "WARNING", "on internal clocks a chip may drive PHI and GSC; do not join them"

    def pinout(self, file: "BoardFile") -> Pinout:
        return pinout.describe(self, file)

    def assumed(self, file: "BoardFile") -> Iterator[tuple[str, str, str]]:
        """Only the assumptions that this chip's light or faults depend on are listed."""
        header = "{:02X}/{:02X}".format(*self.header)
        yield "SPI header (write/read)", header, "write_byte, read_byte"
        broadcast = "not used" if self.broadcast_byte is None else f"{self.broadcast_byte:02X}"
        yield "SPI broadcast header", broadcast, "broadcast_byte"
        yield "Bytes before read data", str(self.read_padding), "read_padding"
        yield "SPI mode", str(file.spi_buses[self.bus].mode), "mode"
        if self._istr_steps:
            yield "String current", f"full scale x (ISTR + 1) / {self._istr_steps}", "istr_steps"
            yield "SPI timing", "that of the MSL2162", "write_hz, read_hz"
        clear = self.fault_clear_byte
        by = "a read" if clear is None else f"writing {clear:02X}"
        yield "Fault bits are cleared by", by, "fault_clear_byte"
        if self.pwm_mode or (self._istr_steps and (self.phase or self.alternate_phase)):
            subject = "PWMMODE: forward, center, reverse, inverse"
            yield subject, str(self.pwm_mode_codes), "pwm_mode_codes"
        if self.optimizer_assignment:
            yield "FBOSET: none, FBO1, FBO2, FBO3", str(self.fbo_codes), "fbo_codes"
        if self.uses_oscillator:
            yield "Oscillator", f"{self.oscillator_base_mhz} + OSCFREQ MHz", "oscillator_base_mhz"
        if self.internal_clocks:
            yield "PHI and GSC on internal clocks", "outputs", "clock_pins_isolated"
        if self.sync_loss:
            clocks = self._as_set_up(file).clocks
            yield "GSC is lost after", f"{clocks.gsc_timeout_us:.4g} us", "gsc_timeout_us"
            yield "PHI is lost below", f"{clocks.phi_limit_counts} counts", "phi_limit_counts"

    def compile(self, file: "BoardFile") -> dict[str, Any]:
        # A broadcast reaches every chip on the select, so only the first with the header sends it.
        able_to_broadcast = (
            chip
            for chip in file.chips_of(Msl216xChip).values()
            if chip.csb == self.csb and chip.broadcast_byte is not None
        )
        framing = self.model_dump(include={"read_padding", "broadcast_byte"})
        options = self._driver_options() | framing | {"header": self.header}
        for key in ("pwm_mode_codes", "fbo_codes"):  # each chip's copy would stay in the heap
            if options[key] == type(self).model_fields[key].default:
                del options[key]
        return {
            "csb": self.csb,
            "driver": options,
            "broadcasts": next(able_to_broadcast, None) is self,
            "current_ma": self.current_ma,
            "setup": setup_rows(self._configured, lambda memory: self._set_up(memory, file)),
            "full_scale": self._full_scale_counts(file),
            "sets": self._frame_sets,
            "polled": self.poll_faults,
        }

    def model(self, file: "BoardFile", name: str, connected: list[int]) -> models.MSL216xModel:
        mode = file.spi_buses[self.bus].mode
        return _MODELS[self.part](
            name,
            models.Framing(*self.header, self.read_padding, mode, self.broadcast_byte),
            connected=connected,
            boot_ns=file.timing.model_boot_ns,
            **self._driver_options(),
        )

    def clock_limits(self, file: "BoardFile") -> entry.ClockLimits | None:
        internal = self.internal_clocks
        if self.pwm_pin == "direct" or len(internal) == 2:
            return None
        # These keys are written once, as counts of a period.
        counted = self.phase or self.alternate_phase or self.alternate_level or self.sync_loss
        return entry.ClockLimits(
            "phi",
            *entry.phi_range(PHI_HZ, file.timing.pwm_hz if internal else None),
            driver.PARTS[self.part].MAX_GSC_HZ,
            rising=self.phi_edge == "rising",
            rescalable=not (internal or counted),
            multiplies_gsc=self.gsc_multiplier > 1,
        )

    def dimming_steps(self, file: "BoardFile", pulses: float) -> int:
        counts = round(self.period_counts(file) * pulses / file.timing.pwm_steps)
        return min(counts, driver.MAX_COUNTS)

    @property
    def _forward_code(self) -> int | None:
        """The PWMMODE that the modes write, if the file leaves it to the EEPROM."""
        return self.pwm_mode_codes[0] if self.part != "MSL2162" and not self.pwm_mode else None

    def mode_traits(self, file: "BoardFile") -> dict[str, Any]:
        overflows = self.overflow and self.overflow_frame_zero
        phase_overflows = self.phase_overflow and self.phase_overflow_frame_zero
        hindrances = {
            "direct": self.pwm_pin == "direct",
            "overflow": not (overflows and phase_overflows),
            "own clock": bool(self.internal_clocks),
        }
        alternate: str = "register" if self.alternate_level is not None else self.alternate
        if alternate == "off" and file.sync.is_too_early_for_stereo(file):
            alternate = "late"
        return {
            "hindrance": next((name for name, holds in hindrances.items() if holds), None),
            "multiplier": self.phi_multiplier,
            "counts": self.period_counts(file),
            "csb": self.csb,
            "alternate": alternate,
            "mode": self.pwm_mode,
        } | ({} if self._forward_code is None else {"forward_code": self._forward_code})

    @classmethod
    def mode_assumptions(cls, chips: Mapping[int, Self]) -> Iterator[tuple[str, str, str]]:
        codes = {str(c._forward_code) for c in chips.values() if c._forward_code is not None}
        if shown := ", ".join(sorted(codes)):
            yield "PWMMODE for the modes", f"{shown} is forward", "(pwm_mode_codes)"

    def planning(self, file: "BoardFile") -> entry.Planning:
        keys = "phi_multiplier", "gsc_multiplier", "gsc_divider"
        has_own_clock = bool(self.internal_clocks) or self.pwm_pin == "direct"
        return entry.Planning(keys, has_own_clock, most_multiplier=32, most_gsc_multiplier=32)

    def planned_keys(self, file: "BoardFile", phi: int, gsc: int, own_hz: int) -> dict[str, int]:
        return {"phi_multiplier": phi, "gsc_multiplier": gsc}

    def describe_plan(self, file: "BoardFile") -> str:
        return f"PHI x {self.phi_multiplier}, GSC x {self.gsc_multiplier} / {self.gsc_divider}"

    def lowered(self, shares: Mapping[int, float]) -> dict[str, object]:
        """One current serves all the strings, so the string that needs most decides."""
        current_ma = self.least_current_ma(0, self.current_ma, max(shares.values()))
        return {"current_ma": current_ma} if current_ma != self.current_ma else {}
