"""The kernels in plain Python: the definition of what the viper ones must do."""

from zonelight import kernels as k
from zonelight.protocol import BLOCK_BYTES, CRC_BYTES, HEADER_BYTES, START

TYPE_CHECKING = False
if TYPE_CHECKING:
    from zonelight.interfaces import Words


def decode(chunk: bytearray, packet: bytearray, state: "Words") -> int:
    """Unmask wire bytes into `packet` until it is complete, proves damaged, or the chunk ends."""
    while state[k.POSITION] < state[k.END]:
        byte = chunk[state[k.POSITION]]
        state[k.POSITION] += 1
        event = _decode_byte(byte, packet, state)
        if event != k.MORE:
            return event
    return k.MORE


def _decode_byte(byte: int, packet: bytearray, state: "Words") -> int:
    fill = state[k.FILL]
    if byte == START:
        state[k.FILL] = state[k.BLOCK_LEFT] = 0
        state[k.TOTAL] = HEADER_BYTES
        return k.DAMAGE if fill >= 0 else k.MORE
    if fill == k.SKIPPING:
        return k.MORE
    if fill == k.BETWEEN or byte < 4:
        state[k.FILL] = k.SKIPPING
        return k.DAMAGE
    if not state[k.BLOCK_LEFT]:
        state[k.KEY] = byte
        state[k.BLOCK_LEFT] = BLOCK_BYTES
        return k.MORE
    packet[fill] = byte ^ state[k.KEY]
    state[k.BLOCK_LEFT] -= 1
    state[k.FILL] = fill = fill + 1
    if fill == HEADER_BYTES:
        state[k.TOTAL] += packet[4] + 256 * packet[5] + CRC_BYTES
        if state[k.TOTAL] > state[k.CAPACITY]:
            state[k.FILL] = k.SKIPPING
            return k.DAMAGE
    elif fill == state[k.TOTAL]:
        state[k.FILL] = k.BETWEEN
        return k.PACKET
    return k.MORE


def copy_levels(packet: bytearray, start: int, levels: "Words", count: int) -> None:
    """Read little-endian levels from an even offset."""
    for index in range(count):
        levels[index] = packet[start + 2 * index] + 256 * packet[start + 2 * index + 1]


def shade(
    target: "Words", shown: "Words", eased: "Words", gains: "Words", out: "Words", args: "Words"
) -> int:
    """Step `shown` towards `target` into `eased`, scale that into `out`, and return its sum."""
    total = moving = 0
    for zone in range(args[k.COUNT]):
        gap = target[zone] - shown[zone]
        # Steps round away from zero, so that every level arrives.
        step = (abs(gap) * args[k.RISE if gap > 0 else k.FALL] + k.ONE - 1) // k.ONE
        eased[zone] = level = shown[zone] + (step if gap > 0 else -step)
        moving |= level ^ target[zone]
        level = (level * args[k.BRIGHTNESS] + k.ONE // 2) // k.ONE
        out[zone] = (level * gains[zone] + k.ONE // 2) // k.ONE
        total += out[zone]
    args[k.MOVING] = moving
    return total


def attenuate(levels: "Words", count: int, factor: int) -> None:
    """Scale in place. It rounds down, as a limit must."""
    for zone in range(count):
        levels[zone] = levels[zone] * factor // k.ONE


def pack16(levels: "Words", route: "Words", out: bytearray, full_scale: int) -> None:
    """Scale levels to counts, and store each as a little-endian word.

    `route` is a count of pairs, then for each the zone and the word of `out` that it goes to.
    """
    for pair in range(route[0]):
        zone, word = route[1 + 2 * pair], route[2 + 2 * pair]
        counts = (levels[zone] * full_scale + 0x8000) >> 16
        out[2 * word] = counts & 0xFF
        out[2 * word + 1] = counts >> 8
