"""[module]: the RP2040 board that runs the firmware, and which of its GPIO are free."""

import re
from collections.abc import Container, Iterator
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

from pydantic import AfterValidator, Field, PlainValidator, model_validator

from zonelight_host.board.features.sync_summary import pio_use
from zonelight_host.board.fields import BoardError, Section
from zonelight_host.text.table import number_list

if TYPE_CHECKING:
    from zonelight_host.board.schema import BoardFile

_ALL_GPIOS = range(30)


class Header(NamedTuple):
    """The pins of an RP2040 module, from pin 1: down its left side and up its right, USB on top."""

    module: str
    names: tuple[str, ...]

    def numbers(self, name: str) -> list[int]:
        return [number for number, each in enumerate(self.names, 1) if each == name]


_PICO_NAMES = """
    GP0  GP1  GND  GP2  GP3      GP4  GP5    GND GP6  GP7
    GP8  GP9  GND  GP10 GP11     GP12 GP13   GND GP14 GP15
    GP16 GP17 GND  GP18 GP19     GP20 GP21   GND GP22 RUN
    GP26 GP27 AGND GP28 ADC_VREF 3V3  3V3_EN GND VSYS VBUS
"""
PICO = Header("Pico", tuple(_PICO_NAMES.split()))
PICO_W = Header("Pico W", PICO.names)
UNKNOWN_HEADER = Header("RP2040 board", ())

# The known modules, each with what it uses the GPIO for that are not on its header.
_OWN_GPIOS = {
    PICO: {23: "regulator's mode", 24: "VBUS sense", 25: "LED", 29: "VSYS sense"},
    PICO_W: {23: "radio's power", 24: "radio's data", 25: "radio's select", 29: "radio's clock"},
}

# The Pico SDK's cyw43_spi_init claims these when the radio starts. It tries PIO1 first, and takes
# the lowest free state machine.
_RADIO_NEEDS = "1 state machine, 6 instruction words and 2 DMA channels"
_MOST_WORDS_BESIDE_RADIO = 32 - 6


def _usual_name(name: str) -> str:
    """A known module's name in its usual spelling. Pins for a header (H) make no difference."""
    letters = re.sub(r"[\W_]", "", name.lower())
    if re.search(r"rp235|235[04]|pico(plus|lipo)?2(?!0|mb)", letters):
        raise ValueError("has an RP2350; Zonelight needs an RP2040")
    if match := re.fullmatch(r"(?:raspberry(?:pi)?|rpi|pi)?pico(w?)h?", letters):
        return (PICO_W if match[1] else PICO).module
    if not letters:
        raise ValueError('names no module; write "Pico", "Pico W" or the name of another')
    return name.strip()


def _gpio_set(value: Any) -> frozenset[int]:
    """From a list such as [0, "GP5", "8-15"], or the same as one text."""
    parts = ",".join(map(str, value if isinstance(value, list) else [value])).split(",")
    gpios: set[int] = set()
    for part in filter(None, map(str.strip, parts)):
        gpio = r"(?:gp(?:io)?)?([12]?[0-9])"
        match = re.fullmatch(rf"(?i){gpio}(?:\s*(?:-|\N{{EN DASH}}|to)\s*{gpio})?", part)
        run = range(int(match[1]), int(match[2] or match[1]) + 1) if match else ()
        if not run:
            raise ValueError(
                f'has "{part[:20]}", which is no GPIO or rising range of them; '
                'the RP2040 has 0 to 29, written as in "0-15, 26"'
            )
        gpios.update(run)
    return frozenset(gpios)


_Gpios = Annotated[frozenset[int] | None, PlainValidator(_gpio_set)]


class Module(Section):
    """Without a name, it is drawn as a Pico, and every GPIO is allowed."""

    name: Annotated[str, Field(max_length=64), AfterValidator(_usual_name)] | None = None
    gpios: _Gpios = None
    taken: _Gpios = None

    @model_validator(mode="before")
    @classmethod
    def _refuse_a_bare_name(cls, data: Any) -> Any:
        if isinstance(data, str):
            raise ValueError("must be a section; write [module], and this as its name")
        return data

    @property
    def header(self) -> Header:
        if self.name is None:
            return PICO
        return next((each for each in _OWN_GPIOS if each.module == self.name), UNKNOWN_HEADER)

    def place(self, gpio: int) -> str:
        """Where a GPIO is on the header, if that is known."""
        module, names = self.header
        if numbers := self.header.numbers(f"GP{gpio}"):
            return f"{module} pin {numbers[0]}"
        return f"not on a {module}'s header" if names else ""

    def check(self, users: dict[int, str]) -> None:
        """`users` has the key that names each GPIO in use."""
        self._check_keys()
        for gpio, key in users.items():
            if hindrance := self._hindrance(gpio):
                raise BoardError(f"{key} = {gpio} {hindrance}; {self._unused(users)}")

    def _check_keys(self) -> None:
        if self.name is None:
            self.refuse_given(("gpios", "taken"), "module.name is missing; it goes with module.{}")
        elif self.header != UNKNOWN_HEADER:
            known = (
                f"module.{{}} is for other boards; list what a {self.name} lacks in module.taken"
            )
            self.refuse_given(("gpios",), known)
        elif self.gpios is None and self.taken is None:
            raise BoardError(
                f'module.name = "{self.name}" is not "Pico" or "Pico W"; for another RP2040 '
                'board, add the GPIO that it has, as in gpios = "0-15, 26-29", or taken'
            )

    def _hindrance(self, gpio: int) -> str:
        """Why a GPIO cannot be used, or nothing if it can."""
        if self.name and (use := _OWN_GPIOS.get(self.header, {}).get(gpio)):
            return f"is the {self.name}'s {use}, and not on its header"
        if self.gpios is not None and gpio not in self.gpios:
            return "is not in module.gpios"
        return "is in module.taken" if gpio in (self.taken or ()) else ""

    def _unused(self, used: Container[int]) -> str:
        free = [gpio for gpio in _ALL_GPIOS if gpio not in used and not self._hindrance(gpio)]
        return f"GPIO still free: {number_list(free) or 'none'}"

    def describe(self, file: "BoardFile", used: Container[int]) -> Iterator[tuple[str, ...]]:
        """What `check` prints about a module that is named."""
        yield str(self.name), self._unused(used)
        if self.header == PICO_W:
            yield from _radio_rows(file)


def _radio_rows(file: "BoardFile") -> Iterator[tuple[str, ...]]:
    yield "Radio", f"takes {_RADIO_NEEDS} once it is started, or the LED is used"
    yield "", "MicroPython and Zonelight leave it off; CircuitPython starts it at every reset"
    if file.family_buses:
        name = next(iter(file.family_buses))
        yield "WARNING", f"no code of yours may start it, as [{name}] needs the same state machine"
    if all(words > _MOST_WORDS_BESIDE_RADIO for _, _, words, _ in pio_use(file).values()):
        yield "WARNING", "this board cannot run on CircuitPython, as no PIO block has room for it"
