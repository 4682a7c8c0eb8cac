"""The MSL216x entry of a board file: its keys, limits, assumptions and compiled form."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from zonelight import rates
from zonelight.chips import msl216x as driver
from zonelight_host.board.fields import AnyCase, BoardError, Byte, Gpio, Section

if TYPE_CHECKING:
    from zonelight_host.board.schema import BoardFile

FRAME_BYTES = 2 + 2 * driver.STRINGS
_MAX_WRITE_HZ = 20_000_000
_MAX_READ_HZ = 5_000_000
_PHI_HZ = (40, 10_000)
_MAX_GSC_HZ = 1_500_000


def _upper(value: Any) -> Any:
    return value.strip().upper() if isinstance(value, str) else value


def _count_or_list(value: Any) -> Any:
    if type(value) is not int:
        return value
    if not 1 <= value <= driver.STRINGS:
        raise ValueError("must be from 1 to 16, or a list of string numbers")
    return list(range(value))


class Msl216xChip(Section):
    part: Annotated[Literal["MSL2164"], BeforeValidator(_upper)]
    name: str | None = Field(default=None, min_length=1, max_length=32)
    bus: Annotated[Literal["spi0", "spi1"], AnyCase] = "spi0"
    csb: Gpio
    device: int = Field(default=0, ge=0, le=7)
    sense_ohms: float = Field(gt=0, le=10_000)
    current_ma: float = Field(gt=0)
    strings: Annotated[
        list[Annotated[int, Field(ge=0, le=15)]], BeforeValidator(_count_or_list)
    ] = Field(default=list(range(driver.STRINGS)), min_length=1)
    write_byte: Byte | None = None
    read_byte: Byte | None = None
    read_padding: int = Field(default=driver.READ_PADDING, ge=0, le=4)
    istr_steps: int = Field(default=driver.ISTR_STEPS, ge=1024, le=4096)

    @property
    def channels(self) -> int:
        return driver.STRINGS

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
    def achieved_ma(self) -> float:
        code = driver.current_code(self.current_ma, self.sense_ohms, self.istr_steps)
        return self.full_scale_ma * (code + 1) / self.istr_steps

    def compile(self) -> dict[str, object]:
        keys = {"csb", "sense_ohms", "current_ma", "read_padding", "istr_steps"}
        return self.model_dump(include=keys) | {"header": self.header}


def check(file: "BoardFile", system_hz: int) -> None:
    headers: dict[tuple[int, int], int] = {}
    for index, chip in enumerate(file.chips):
        _check_chip(f"chips[{index}]", chip)
        if chip.bus not in file.spi_buses:
            raise BoardError(f"chips[{index}] is on {chip.bus}, but there is no [{chip.bus}]")
        for byte in chip.header:
            if (other := headers.setdefault((chip.csb, byte), index)) != index:
                raise BoardError(
                    f"chips[{other}] and chips[{index}] both answer to 0x{byte:02X} on csb "
                    f"{chip.csb}; give each its own device (0 to 7), header or csb"
                )
    _check_buses(file, system_hz)
    _check_clocks(file, system_hz)


def _check_chip(where: str, chip: Msl216xChip) -> None:
    # The resistor alone must be safe: until it is set up, a chip runs on its EEPROM's ISTR.
    if chip.full_scale_ma > driver.MAX_CURRENT_MA:
        least_ohms = math.ceil(100 * driver.SENSE_MV / driver.MAX_CURRENT_MA) / 100
        raise BoardError(
            f"{where}.sense_ohms = {chip.sense_ohms:g} gives {chip.full_scale_ma:.0f} mA; "
            f"{chip.part} allows {driver.MAX_CURRENT_MA} mA ({least_ohms} ohm or more)"
        )
    try:
        driver.current_code(chip.current_ma, chip.sense_ohms, chip.istr_steps)
    except ValueError as error:
        raise BoardError(
            f"{where}.current_ma: {error}, which is what sense_ohms = {chip.sense_ohms:g} can give"
        ) from None
    if len(set(chip.strings)) < len(chip.strings):
        raise BoardError(f"{where}.strings names a string twice")
    if chip.header[0] == chip.header[1]:
        raise BoardError(f"{where}: write_byte and read_byte are both 0x{chip.header[0]:02X}")


def _check_buses(file: "BoardFile", system_hz: int) -> None:
    push_s = 0.0
    for name, bus in file.spi_buses.items():
        for key, most_hz, why in (
            ("write_hz", _MAX_WRITE_HZ, ""),
            ("read_hz", _MAX_READ_HZ, ", as MISO can take 80 ns"),
        ):
            if (asked_hz := getattr(bus, key)) > most_hz:
                raise BoardError(f"{name}.{key} = {asked_hz}; MSL2164 allows {most_hz}{why}")
        bits = 8 * FRAME_BYTES * sum(chip.bus == name for chip in file.chips)
        push_s += bits / rates.spi_hz(system_hz, bus.write_hz)
    if push_s * file.timing.refresh_hz > 0.5:
        raise BoardError(
            f"a frame takes {push_s * 1e3:.1f} ms on the wire, over half of a refresh; "
            f"raise write_hz, or lower timing.refresh_hz to {int(0.5 / push_s)}"
        )


def _check_clocks(file: "BoardFile", system_hz: int) -> None:
    pwm_hz, steps = file.timing.pwm_hz, file.timing.pwm_steps
    if not _PHI_HZ[0] <= pwm_hz <= _PHI_HZ[1]:
        raise BoardError(f"timing.pwm_hz = {pwm_hz:g}; MSL2164 allows {_PHI_HZ[0]} to {_PHI_HZ[1]}")
    asked_hz = rates.gsc_machine_hz(pwm_hz, steps)
    gsc_hz = asked_hz / 2 if asked_hz > system_hz else rates.pio_hz(system_hz, asked_hz) / 2
    if gsc_hz > _MAX_GSC_HZ:
        raise BoardError(
            f"timing.pwm_hz = {pwm_hz:g} with pwm_steps = {steps} needs GSC at "
            f"{gsc_hz / 1e6:.3g} MHz; MSL2164 allows 1.5 MHz (pwm_steps = "
            f"{int(_MAX_GSC_HZ / pwm_hz)}, or pwm_hz = {_MAX_GSC_HZ // steps})"
        )


def assumptions(file: "BoardFile") -> Iterator[tuple[str, str, str]]:
    """What the datasheet leaves out: the subject, the value in force, and the keys that set it."""

    def each(values: Iterator[object]) -> str:
        return ", ".join(dict.fromkeys(map(str, values)))

    chips = file.chips
    headers = each("{:02X}/{:02X}".format(*chip.header) for chip in chips)
    yield "SPI header (write/read)", headers, "write_byte, read_byte"
    yield "Bytes before read data", each(chip.read_padding for chip in chips), "read_padding"
    yield "SPI mode", each(bus.mode for bus in file.spi_buses.values()), "mode"
    yield "Start-up after EN", f"{file.timing.startup_ms} ms at most", "startup_ms"
    steps = each(chip.istr_steps for chip in chips)
    yield "String current", f"full scale x (ISTR + 1) / {steps}", "istr_steps"
    yield "SPI timing", "that of the MSL2162", "write_hz, read_hz"
