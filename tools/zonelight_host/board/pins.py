"""Which GPIO carries which signal, and whether the RP2040 can do that."""

from collections.abc import Iterator

from zonelight_host.board.fields import BoardError
from zonelight_host.board.schema import BoardFile

_SPI_ROLES = {"miso": 0, "sck": 2, "mosi": 3}

PICO_HEADER_PINS = dict(
    zip(
        (*range(23), 26, 27, 28),
        (pin for pin in range(1, 35) if pin % 5 != 3 and pin != 30),
        strict=True,
    )
)
"""GPIO to pin number on a Pico, where every fifth pin is ground and 30 is RUN."""


def spi_choices(block: int, role: str) -> list[int]:
    """The roles repeat every four GPIO, and the two blocks take turns of eight."""
    return [gpio for gpio in range(30) if gpio % 4 == _SPI_ROLES[role] and gpio // 8 % 2 == block]


def signals(file: BoardFile) -> Iterator[tuple[str, int]]:
    """Each wire once: the key that names it, and its GPIO."""
    for name, bus in file.spi_buses.items():
        for role in ("sck", "mosi", "miso"):
            yield f"{name}.{role}", getattr(bus, role)
    selects = set()
    for index, chip in enumerate(file.chips):
        if (chip.bus, chip.csb) not in selects:
            selects.add((chip.bus, chip.csb))
            yield f"chips[{index}].csb", chip.csb
    for name, gpio in file.pins.model_dump(exclude_none=True).items():
        yield f"pins.{name}", gpio


def check(file: BoardFile) -> None:
    for name, bus in file.spi_buses.items():
        for role in _SPI_ROLES:
            choices = spi_choices(int(name[-1]), role)
            if getattr(bus, role) not in choices:
                raise BoardError(
                    f"{name}.{role} = {getattr(bus, role)} cannot be {name.upper()}'s "
                    f"{role.upper()}; the RP2040 offers it on {', '.join(map(str, choices))}"
                )
    users: dict[int, str] = {}
    for key, gpio in signals(file):
        if users.setdefault(gpio, key) != key:
            raise BoardError(f"{users[gpio]} and {key} are both GPIO {gpio}; each needs its own")
