"""The board's end of the link: packets in, replies out, and never a wait."""

from array import array
from binascii import crc32

from micropython import const

from zonelight import protocol
from zonelight.frames import WRAP
from zonelight.kernels import (
    BETWEEN,
    CAPACITY,
    DECODE_FIELDS,
    END,
    FILL,
    PACKET,
    POSITION,
    SKIPPING,
    TOTAL,
)
from zonelight.knock import Knock

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

    from zonelight.interfaces import Port, Stream, Words

_CHUNK_BYTES = const(64)  # one USB packet, and about half a millisecond of reading
_LONG_CHUNK_BYTES = const(768)
_SEND_BYTES = const(8)
_SILENCE_US = const(100_000)
_HEADER_BYTES = protocol.HEADER_BYTES
_OVERHEAD = _HEADER_BYTES + protocol.CRC_BYTES
_WRONG_VERSION = b'{"error":"this board speaks version 1 of the link protocol"}'


class Link:
    """Calls `on_frame` with a checked packet, and sends back what `on_command` returns.

    While `give_way[0]` is true it reads only one chunk a turn, as something more urgent waits.
    `long_reads` takes large frames faster, in chunks of several milliseconds.
    """

    def __init__(
        self,
        port: "Port",
        stream: "Stream",
        levels: int,
        on_frame: "Callable[[bytearray], None]",
        on_command: "Callable[[bytes], bytes]",
        give_way: "list[bool]",
        long_reads: bool = False,
    ) -> None:
        self.damaged = 0
        self.rejected = 0
        self.repl_input: bytes | None = None
        self.busy = False
        self._read = stream.read
        self._write_byte = stream.write_byte
        self._give_way = give_way
        self._on_frame = on_frame
        self._on_command = on_command
        self._decode = port.kernels.decode
        self._ticks_us = port.ticks_us
        self._ticks_diff = port.ticks_diff
        self._longest = _LONG_CHUNK_BYTES if long_reads else _CHUNK_BYTES
        self._chunk = bytearray(self._longest)
        self._packet = bytearray(max(2 * levels, protocol.MAX_COMMAND_BYTES) + _OVERHEAD)
        self._frame = memoryview(self._packet)[: 2 * levels + _OVERHEAD]
        self._kinds: dict[int, tuple[memoryview, Callable[[bytearray], None]]] = {}
        self._state: Words = array("i", [0] * DECODE_FIELDS)
        self._state[FILL] = BETWEEN
        self._state[CAPACITY] = len(self._packet)
        self._knock = Knock()
        self._quiet_since_us = -1
        self._reply: Iterator[int] | None = None
        self._unsent = -1

    def accept_kind(self, kind: int, length: int, handler: "Callable[[bytearray], None]") -> None:
        """Give `handler` each checked packet of `kind` whose payload has `length` bytes.

        The payload begins at HEADER_BYTES, and the buffer is reused once `handler` returns.
        """
        lacking = length + _OVERHEAD - len(self._packet)
        if lacking > 0:
            self._packet = self._packet + bytes(lacking)
            self._state[CAPACITY] = len(self._packet)
        view = memoryview(self._packet)
        self._frame = view[: len(self._frame)]
        self._kinds = {key: (view[: len(old)], take) for key, (old, take) in self._kinds.items()}
        self._kinds[kind] = view[: length + _OVERHEAD], handler

    def receive(self) -> bool:
        """Task: take in what has arrived, up to the end of a packet or until told to give way."""
        state, chunk, packet = self._state, self._chunk, self._packet
        read, decode, give_way = self._read, self._decode, self._give_way
        fill, longest = state[FILL], self._longest
        took = False
        while True:
            # Asking a stream for more than it has costs time. Any 62 bytes bring one key.
            most = state[TOTAL] - fill + 1 if fill > _HEADER_BYTES else _CHUNK_BYTES
            if most > _CHUNK_BYTES:
                most += (most >> 6) - 1
                if most > longest:
                    most = longest
            count = read(chunk, most)
            if not count:
                break
            state[POSITION] = 0
            state[END] = count
            took = goes_on = True
            while event := decode(state[POSITION], chunk, packet, state):
                goes_on = False
                if event != PACKET or not self._accept(state[TOTAL]):
                    self.damaged = (self.damaged + 1) & WRAP
                packet = self._packet  # a command may have grown it
            fill = state[FILL]
            if fill == SKIPPING:
                self._knock.hear(chunk, count)
                break
            if give_way[0] or not goes_on:
                break
        if took:
            self.busy = True
            if fill != SKIPPING:
                self._knock.after_packet = True
        elif self.busy or self._quiet_since_us >= 0:
            self._time_silence()
        return took

    def _time_silence(self) -> None:
        if self.busy:
            self.busy = False
            self._quiet_since_us = self._ticks_us()
        elif self._ticks_diff(self._ticks_us(), self._quiet_since_us) >= _SILENCE_US:
            self._quiet_since_us = -1
            if self._state[FILL] >= 0:
                self.damaged = (self.damaged + 1) & WRAP
            self._state[FILL] = BETWEEN
            self.repl_input = self._knock.at_silence()

    def _accept(self, length: int) -> bool:
        """Act on a complete packet. False if its CRC is wrong."""
        packet = self._packet
        whole, handler = self._frame, self._on_frame
        expected = packet[1] == protocol.FRAME
        if not expected and packet[1] in self._kinds:
            whole, handler = self._kinds[packet[1]]
            expected = True
        if length != len(whole):
            whole, expected = memoryview(packet)[:length], False
        if crc32(whole) != protocol.CRC_RESIDUE:
            self._state[FILL] = SKIPPING  # what is left of it is not new damage
            return False
        if expected and packet[0] == protocol.VERSION:
            handler(packet)
        elif packet[1] == protocol.COMMAND:
            self._answer(whole)
        else:
            self.rejected = (self.rejected + 1) & WRAP
        return True

    def _answer(self, packet: memoryview) -> None:
        reply = _WRONG_VERSION
        if packet[0] == protocol.VERSION:
            reply = self._on_command(bytes(packet[_HEADER_BYTES : -protocol.CRC_BYTES]))
        # A reply still being sent is cut short: its asker has moved on.
        self._reply = protocol.encode(protocol.REPLY, packet[2] | packet[3] << 8, reply)
        self._unsent = next(self._reply)

    def send(self) -> bool:
        """Task: send a few bytes of the reply, if the host is taking them."""
        if self._reply is None:
            return False
        for _ in range(_SEND_BYTES):
            if not self._write_byte(self._unsent):
                return False
            try:
                self._unsent = next(self._reply)
            except StopIteration:
                self._reply = None
                break
        return True
