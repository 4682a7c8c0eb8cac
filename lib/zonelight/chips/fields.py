"""Settings that live in a few bits of a register, declared as attributes of a driver."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

OFF_ON = (False, True)


class Field:
    """The bits of `register` from bit `shift` up. Every access goes to the chip.

    `values` is what each code stands for, from code 0 on. Its length is a power of two, and
    gives the width: `("falling", "rising")` is one bit, and `range(1, 33)` is five bits that hold
    a number less 1. A field that passes bit 7 goes on in the next register.

    The class that has the field provides `read_value` and `store_bits`, as `RegisterChip` does,
    and `choose(name, value, values)`, which returns a value's code or raises ValueError in that
    driver's words. If only some parts have the field, `needs` names the feature, and
    `require(needs, name)` is called before each access.
    """

    def __init__(
        self,
        name: str,
        register: int,
        shift: int,
        values: "Sequence[Any]" = OFF_ON,
        needs: str = "",
    ) -> None:
        self._name = name
        self._register = register
        self._shift = shift
        self._values = values
        self._needs = needs
        self._size = 1
        while len(values) << shift > 1 << 8 * self._size:
            self._size += 1

    def __get__(self, chip: "Any", owner: object = None) -> "Any":
        if chip is None:
            return self
        if self._needs:
            chip.require(self._needs, self._name)
        bits = chip.read_value(self._register, self._size) >> self._shift
        return self._values[bits & len(self._values) - 1]

    def __set__(self, chip: "Any", value: "Any") -> None:
        if self._needs:
            chip.require(self._needs, self._name)
        code = chip.choose(self._name, value, self._values)
        mask = len(self._values) - 1
        chip.store_bits(self._register, mask << self._shift, code << self._shift, self._size)
