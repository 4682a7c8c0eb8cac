"""The link's packet format, for both ends. docs/protocol.md is the specification."""

import struct
from binascii import crc32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

VERSION = 1

FRAME = 1
COMMAND = 2
REPLY = 3

START = 0x02
BLOCK_BYTES = 62
HEADER = "<BBHH"  # version, kind, tag, payload length
HEADER_BYTES = 6
CRC_BYTES = 4
MAX_COMMAND_BYTES = 1024
SILENCE_US = 100_000

ADALIGHT_HEADER_BYTES = 6
ADALIGHT_MOST_STATED = 1024
ADALIGHT_GREETING = b"Ada\n"

# The CRC-32 of any message followed by its own CRC. Being below 2**30, it costs no heap.
CRC_RESIDUE = 0x2144DF1C


def encode(kind: int, tag: int, payload: bytes, version: int = VERSION) -> "Iterator[int]":
    """Yield a packet's wire bytes one by one, so that a sender can pause at any of them."""
    head = struct.pack(HEADER, version, kind, tag, len(payload))
    tail = struct.pack("<I", crc32(payload, crc32(head)))
    yield START
    # The three are never joined, as a board may have no room for a second copy of a long reply.
    for start in range(-HEADER_BYTES, len(payload) + CRC_BYTES, BLOCK_BYTES):
        end = start + BLOCK_BYTES
        block = head + payload[:end] if start < 0 else payload[start:end]
        if end > len(payload):
            block += tail[max(start - len(payload), 0) : end - len(payload)]
        # 62 bytes rule out at most 62 of the 63 keys, so one is always left that keeps
        # the whole block clear of 0x00-0x03.
        taken = {byte & 0xFC for byte in block}
        key = 0xFC
        while key in taken:
            key -= 4
        yield key
        for byte in block:
            yield byte ^ key


def begins_adalight(data: bytearray, at: int, count: int) -> bool:
    """Whether the `count` bytes from `at`, one or more, agree with a header of Ada, Awa or AwA.

    The limit on the LEDs leaves a byte below 4 in every header, so no packet can hold one.
    """
    return (
        data[at] == 0x41
        and (count < 2 or data[at + 1] == 0x64 or data[at + 1] == 0x77)
        and (count < 3 or data[at + 2] == 0x61 or data[at + 1] << 8 | data[at + 2] == 0x7741)
        and (count < 4 or data[at + 3] << 8 <= ADALIGHT_MOST_STATED)
        and (count < 5 or data[at + 3] << 8 | data[at + 4] <= ADALIGHT_MOST_STATED)
        and (count < 6 or data[at + 3] ^ data[at + 4] ^ data[at + 5] == 0x55)
    )
