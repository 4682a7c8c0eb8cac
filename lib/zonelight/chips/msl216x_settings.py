"""The kinds of MSL216x setting. Each is read from the chip, and read back when it is written."""

from zonelight.chips.msl216x import STRINGS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    from zonelight.chips.msl216x import MSL216x


def check_range(name: str, value: float, least: float, most: float) -> None:
    if not least <= value <= most:
        raise ValueError(f"{name} = {value} is not from {least:.7g} to {most:.7g}")


def index_of(name: str, value: object, choices: "Sequence[object]") -> int:
    if value not in choices:
        raise ValueError(f"{name} = {value} is not one of {', '.join(map(str, choices))}")
    return choices.index(value)


class Settings:
    """A group of one chip's settings. It holds no values, so any number of them may exist."""

    def __init__(self, chip: "MSL216x") -> None:
        self.chip = chip

    def load(self, register: int, shift: int, width: int = 1) -> int:
        return self.chip.read_value(register, (shift + width + 7) // 8) >> shift & (1 << width) - 1

    def save(self, register: int, shift: int, width: int, value: int) -> None:
        mask = (1 << width) - 1 << shift
        self.chip.store_bits(register, mask, value << shift, (shift + width + 7) // 8)

    def load_each(self, register: int, shift: int, width: int) -> "list[int]":
        """A field of each of the 16 words that begin at `register`."""
        words = self.chip.read_value(register, 2 * STRINGS)
        return [words >> 16 * string + shift & (1 << width) - 1 for string in range(STRINGS)]

    def save_each(self, register: int, shift: int, width: int, values: "Sequence[int]") -> None:
        if len(values) != STRINGS:
            raise ValueError(f"give a value for each of the 16 strings, not {len(values)}")
        mask = words = 0
        for string, value in enumerate(values):
            mask |= (1 << width) - 1 << 16 * string + shift
            words |= value << 16 * string + shift
        self.chip.store_bits(register, mask, words, 2 * STRINGS)


class Number:
    """A field that holds a whole number less `least`."""

    def __init__(self, name: str, register: int, shift: int, width: int, least: int = 0) -> None:
        self._name = name
        self._place = (register, shift, width)
        self._least = least

    def __get__(self, settings: Settings, _: object = None) -> int:
        return settings.load(*self._place) + self._least

    def __set__(self, settings: Settings, value: int) -> None:
        register, shift, width = self._place
        check_range(self._name, value, self._least, self._least + (1 << width) - 1)
        settings.save(register, shift, width, value - self._least)


class Bit:
    """A bit, and what its 0 and its 1 stand for."""

    def __init__(
        self, name: str, register: int, bit: int, meanings: "Sequence[object]" = (False, True)
    ) -> None:
        self._name = name
        self._register = register
        self._bit = bit
        self._meanings = meanings

    def __get__(self, settings: Settings, _: object = None) -> "Any":
        return self._meanings[settings.load(self._register, self._bit)]

    def __set__(self, settings: Settings, value: object) -> None:
        settings.save(self._register, self._bit, 1, index_of(self._name, value, self._meanings))
