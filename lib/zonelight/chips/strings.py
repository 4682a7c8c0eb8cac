"""Sets of LED strings, as the bit masks that the chips' registers hold."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable


def string_mask(strings: "Iterable[int]", count: int = 16) -> int:
    mask = 0
    for string in strings:
        if not 0 <= string < count:
            raise ValueError(f"string {string} is not from 0 to {count - 1}")
        mask |= 1 << string
    return mask


def strings_in(mask: int) -> "list[int]":
    strings = []
    string = 0
    while mask:
        if mask & 1:
            strings.append(string)
        mask >>= 1
        string += 1
    return strings
