"""The loop for unwired zones in plain Python. `viper_unwired` gives identical results."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from zonelight.interfaces import Words


def share_out(
    count: int, sources: "Words", sides: bytearray, levels: "Words", table: "Words"
) -> int:
    """Add a share of each source level to those that the low four bits of its `sides` name.

    `table` has the distances in a frame across and down, and then the share of 1024 for each value
    of the bits. Returns the sum of what was added, which stops at full scale.
    """
    total = 0
    for index in range(count):
        source = sources[index]
        bits = sides[source] & 15
        share = levels[source] * table[2 + bits] >> 10
        for side in range(4):
            if bits >> side & 1:
                helper = source + (1 if side & 1 else -1) * table[side >> 1]
                added = min(share, 0xFFFF - levels[helper])
                levels[helper] += added
                total += added
    return total
