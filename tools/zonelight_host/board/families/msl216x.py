"""The MSL216x entry of a board file: its keys, limits, assumptions and compiled form."""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import Field

from zonelight.chips import msl216x as driver
from zonelight_host.board.families.entry import ChipEntry
from zonelight_host.board.fields import AnyCase, BoardError, Byte, Gpio
from zonelight_host.sim.models.msl2164 import Framing, MSL2164Model

if TYPE_CHECKING:
    from zonelight_host.board.schema import BoardFile

_MAX_WRITE_HZ = 20_000_000
_MAX_READ_HZ = 5_000_000
_PHI_HZ = (40, 10_000)
_MAX_GSC_HZ = 1_500_000


class Msl216xChip(ChipEntry):
    PARTS = ("MSL2164",)
    STEM = "msl216x"

    bus: Annotated[Literal["spi0", "spi1"], AnyCase] = "spi0"
    csb: Gpio
    device: int = Field(default=0, ge=0, le=7)
    sense_ohms: float = Field(gt=0, le=10_000)
    current_ma: float = Field(gt=0)
    write_byte: Byte | None = None
    read_byte: Byte | None = None
    read_padding: int = Field(default=driver.READ_PADDING, ge=0, le=4)
    istr_steps: int = Field(default=driver.ISTR_STEPS, ge=1024, le=4096)

    @property
    def channels(self) -> int:
        return driver.STRINGS

    @property
    def select_gpio(self) -> int:
        return self.csb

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

    def string_ma(self, string: int) -> float:
        code = driver.current_code(self.current_ma, self.sense_ohms, self.istr_steps)
        return self.full_scale_ma * (code + 1) / self.istr_steps

    def push_bits(self) -> int:
        return 8 * (2 + 2 * driver.STRINGS)

    def check(self, file: "BoardFile", where: str) -> None:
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
        file.check_phi_and_gsc(self.part, _PHI_HZ, _MAX_GSC_HZ)
        if file.timing.pwm_steps > 4096:
            raise BoardError(
                f"timing.pwm_steps = {file.timing.pwm_steps}; {self.part} counts to 4096"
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

    def design(self, file: "BoardFile") -> Iterator[tuple[str, str]]:
        yield "Sense resistor", f"{self.sense_ohms:g} ohm allows {self.full_scale_ma:.1f} mA"

    @classmethod
    def assumptions(
        cls, file: "BoardFile", chips: Mapping[int, Self]
    ) -> Iterator[tuple[str, str, str]]:
        def each(values: Iterable[object]) -> str:
            return ", ".join(dict.fromkeys(map(str, values)))

        entries = chips.values()
        headers = each("{:02X}/{:02X}".format(*chip.header) for chip in entries)
        yield "SPI header (write/read)", headers, "write_byte, read_byte"
        yield "Bytes before read data", each(chip.read_padding for chip in entries), "read_padding"
        yield "SPI mode", each(bus.mode for bus in file.spi_buses.values()), "mode"
        steps = each(chip.istr_steps for chip in entries)
        yield "String current", f"full scale x (ISTR + 1) / {steps}", "istr_steps"
        yield "SPI timing", "that of the MSL2162", "write_hz, read_hz"

    def compile(self, file: "BoardFile") -> dict[str, Any]:
        keys = {"csb", "sense_ohms", "current_ma", "read_padding", "istr_steps"}
        return self.model_dump(include=keys) | {"header": self.header}

    def model(self, file: "BoardFile", name: str, connected: list[int]) -> MSL2164Model:
        return MSL2164Model(
            name,
            Framing(*self.header, self.read_padding, file.spi_buses[self.bus].mode),
            sense_ohms=self.sense_ohms,
            connected=connected,
            boot_ns=file.timing.model_boot_ns,
            istr_steps=self.istr_steps,
        )
