"""The sections of a board file. docs/board-file.md explains each key."""

from typing import Annotated, Literal

from pydantic import Field

from zonelight_host.board.fields import AnyCase, Gpio, Hertz, Section, Share
from zonelight_host.board.msl216x import Msl216xChip

FORMAT = 1
MAX_ZONES = 1024
SYSTEM_HZ = 120_000_000  # divides evenly to 20 MHz SCK


class Zones(Section):
    columns: int = Field(ge=1, le=256)
    rows: int = Field(ge=1, le=256)
    order: Annotated[
        Literal["rows", "serpentine", "columns", "column-serpentine", "explicit"], AnyCase
    ] = "rows"
    start: Annotated[Literal["top-left", "top-right", "bottom-left", "bottom-right"], AnyCase] = (
        "top-left"
    )
    map: list[list[str]] | None = None
    gains: list[list[Share]] | None = None

    @property
    def count(self) -> int:
        return self.columns * self.rows


class Pins(Section):
    phi: Gpio
    gsc: Gpio
    en: Gpio | None = None
    fltb: Gpio | None = None
    vsync: Gpio | None = None
    hsync: Gpio | None = None


class Spi(Section):
    sck: Gpio
    mosi: Gpio
    miso: Gpio
    mode: int = Field(default=1, ge=0, le=3)
    write_hz: Hertz = Field(default=20_000_000, ge=250_000)
    read_hz: Hertz = Field(default=5_000_000, ge=250_000)


class Timing(Section):
    refresh_hz: float = Field(default=60, ge=20, le=480)
    vsync_edge: Annotated[Literal["falling", "rising"], AnyCase] = "falling"
    pwm_hz: float = Field(default=240, gt=0, le=1e6)
    pwm_steps: int = Field(default=4095, ge=32, le=4095)
    startup_ms: int = Field(default=20, ge=0, le=2000)


class Light(Section):
    brightness: Share = 1
    power_limit: Share = 1
    rise: float = Field(default=1, ge=0.001, le=1)
    fall: float = Field(default=1, ge=0.001, le=1)


class PanelModel(Section):
    sigma: float = Field(default=0.6, ge=0.05, le=10)
    contrast: float = Field(default=1000, gt=1, le=1e7)


class BoardFile(Section):
    format: int = Field(default=FORMAT, ge=1)
    name: str | None = Field(default=None, min_length=1, max_length=64)
    description: str = ""
    zones: Zones
    pins: Pins
    spi0: Spi | None = None
    spi1: Spi | None = None
    timing: Timing = Timing()
    light: Light = Light()
    panel: PanelModel = PanelModel()
    every_chip: dict[str, object] = Field(default_factory=dict)  # copied in by the loader
    chips: list[Msl216xChip] = Field(min_length=1, max_length=64)

    @property
    def spi_buses(self) -> dict[str, Spi]:
        return {name: bus for name, bus in (("spi0", self.spi0), ("spi1", self.spi1)) if bus}
