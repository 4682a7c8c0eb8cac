"""The dither's loops in plain Python. `viper_dither` gives identical results."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from zonelight.interfaces import Words


def dither(
    count: int, levels: "Words", out: "Words", places: bytes, turn: int, fine: int, coarse: int
) -> int:
    """Round levels to whole 256ths, up in as large a share of the turns as their fraction is.

    A fraction is first rounded to a multiple of `fine`, or of `coarse` for levels below 4/256:
    powers of two up to 256. It rounds up if it reaches 256 with its place XOR `turn` added.
    A level whose place is odd is only copied.

    Returns twice the sum of `out`, plus 1 if another turn could give something else.
    """
    total = moving = 0
    for zone in range(count):
        level = levels[zone]
        if not places[zone] & 1:
            grain = fine if level >> 10 else coarse
            level = (level + grain // 2) & -grain
            moving |= level & 0xFF
            level = min((level + (places[zone] ^ turn)) & -256, 0xFFFF)
        out[zone] = level
        total += level
    return 2 * total + (moving > 0)


def trim(count: int, levels: "Words", out: "Words", excess: int, least: int) -> int:
    """Round down instead of up, from `least` upwards, until `excess` is gone. Returns the rest."""
    for zone in range(count - 1, -1, -1):
        level = levels[zone]
        if excess > 0 and out[zone] > level >= least:
            excess -= out[zone] - (level & 0xFF00)
            out[zone] = level & 0xFF00
    return excess
