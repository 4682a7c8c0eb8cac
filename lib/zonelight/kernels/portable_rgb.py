"""The kernels for Adalight's 8-bit RGB, in plain Python: what `viper_rgb` must do."""

from zonelight.protocol import ADALIGHT_HEADER_BYTES, HEADER_BYTES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from zonelight.interfaces import Words


def move(count: int, into: bytearray, source: bytearray, at: int, start: int) -> None:
    """Copy from `start` to `at`. Within one buffer, `at` must not be the later."""
    for index in range(count):
        into[at + index] = source[start + index]


def awa_sums(count: int, frame: bytearray) -> int:
    """AWA's three check bytes, first to last from the top, of `count` bytes after the header."""
    first = second = mixed = 0
    for index in range(count):
        byte = frame[ADALIGHT_HEADER_BYTES + index]
        first = (first + byte) % 255
        second = (second + first) % 255
        mixed = (mixed + (byte ^ (index & 0xFF))) % 255
    return first << 16 | second << 8 | (0xAA if mixed == 0x41 else mixed)


def expand(
    count: int, frame: bytearray, packet: bytearray, curve: "Words", levels: int, colors: int
) -> None:
    """Fill a frame packet's `levels`: the first `count` from `frame`, and the rest with dark.

    With one colour to a zone, a level comes from the largest of an LED's three values.
    """
    step = 3 // colors
    for index in range(levels):
        level = 0
        if index < count:
            at = ADALIGHT_HEADER_BYTES + step * index
            level = curve[frame[at] if step == 1 else max(frame[at], frame[at + 1], frame[at + 2])]
        packet[HEADER_BYTES + 2 * index] = level & 0xFF
        packet[HEADER_BYTES + 2 * index + 1] = level >> 8
