"""The Python client: frames and commands to a running board.

with connect() as board:
    board.send_frame(levels)  # [row, column], 0 to 65535
    print(board.status()["faults"])
"""

import json
import random
import struct
from array import array
from binascii import crc32
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, Protocol, Self

import numpy as np
from numpy.typing import ArrayLike

from zonelight import kernels, protocol
from zonelight.kernels.portable import decode
from zonelight_host.errors import ZonelightError
from zonelight_host.transport.serial_wire import BAUD, LinkError, SerialWire
from zonelight_host.transport.served_wire import find_served

_HELLO_TRIES = 3
_MOST_DESCRIPTION_BYTES = 1 << 20
_REPL_SIGN = b"\r\n>>> "


def _as_sent(value: float | str) -> float | str:
    """The link has a switch's value as 0 or 1."""
    if isinstance(value, bool | np.bool_) or value in ("on", "off"):
        return int(value in (True, "on"))
    return value


class Wire(Protocol):
    """A connection to a board, and the board's clock, which is virtual for a simulated board."""

    name: str
    patience_s: float

    def write(self, data: bytes) -> None: ...
    def read(self) -> bytes:
        """What has arrived, after a short wait."""

    def clock_s(self) -> float: ...
    def wait(self, seconds: float) -> None: ...
    def close(self) -> None: ...


class AtReplError(LinkError):
    """MicroPython answered, but not the firmware."""


class UnknownCommandError(ZonelightError):
    """The firmware lacks a command, as an earlier version may."""


class PacketReader:
    """Finds the whole packets in a byte stream."""

    def __init__(self) -> None:
        self._packet = bytearray(protocol.HEADER_BYTES + 0xFFFF + protocol.CRC_BYTES)
        self._state = array("i", [0] * kernels.DECODE_FIELDS)
        self._state[kernels.FILL] = kernels.BETWEEN
        self._state[kernels.CAPACITY] = len(self._packet)

    def feed(self, data: bytes) -> Iterator[tuple[int, int, bytes]]:
        """Yields the kind, tag and payload of each."""
        state, chunk = self._state, bytearray(data)
        state[kernels.POSITION], state[kernels.END] = 0, len(chunk)
        while state[kernels.POSITION] < len(chunk):
            if decode(state[kernels.POSITION], chunk, self._packet, state) == kernels.PACKET:
                packet = bytes(self._packet[: state[kernels.TOTAL]])
                if crc32(packet) == protocol.CRC_RESIDUE:
                    _, kind, tag, _ = struct.unpack_from(protocol.HEADER, packet)
                    yield kind, tag, packet[protocol.HEADER_BYTES : -protocol.CRC_BYTES]


class Client:
    """Sends `hello`, and learns the board's `name`, `columns`, `rows` and `colors` (1 or 3)."""

    def __init__(self, wire: Wire) -> None:
        self.wire = wire
        self._reader = PacketReader()
        # A reply that an earlier client left unread must not be mistaken for one of ours.
        self._tag = random.randrange(0x10000)
        try:
            hello = self._hello()
        except BaseException:
            wire.close()
            raise
        self.name: str = hello["name"]
        self.columns: int = hello["columns"]
        self.rows: int = hello["rows"]
        self.colors: int = hello["colors"]

    def send_frame(self, levels: ArrayLike) -> None:
        """Send whole numbers from 0 to 65535, as [row, column] or as one list, row by row.

        An RGB board takes [row, column, color], with the colours in the order R, G, B.
        """
        self.send_packet(protocol.FRAME, self.frame_bytes(levels))

    def frame_bytes(self, levels: ArrayLike, name: str = "a frame") -> bytes:
        """What `send_frame` sends. A ValueError calls the frame by `name`."""
        grid = np.asarray(levels)
        shape = (self.rows, self.columns) if self.colors == 1 else (self.rows, self.columns, 3)
        if grid.shape not in (shape, (self.rows * self.columns * self.colors,)):
            raise ValueError(f"{name} has shape {grid.shape}, but the levels need {shape}")
        if grid.dtype.kind not in "iu" or grid.min() < 0 or grid.max() > 0xFFFF:
            raise ValueError(f"{name}'s levels must be whole numbers from 0 to 65535")
        return grid.astype("<u2").tobytes()

    def send_packet(self, kind: int, payload: bytes) -> None:
        """Send a packet that has no reply."""
        if not 0 <= kind <= 0xFF or len(payload) > 0xFFFF:
            raise ValueError("a packet has a kind from 0 to 255, and 65535 bytes at most")
        self.wire.write(bytes(protocol.encode(kind, 0, payload)))

    def status(self) -> dict[str, Any]:
        """The reply to `status`, with each fault's `chip_name`, `row` and `column` added."""
        return locate_faults(self.command("status"))

    def description(self) -> str:
        """The JSON text that describes the board's panel. Empty if the board has none."""
        text = ""
        with suppress(UnknownCommandError):
            while len(text) < _MOST_DESCRIPTION_BYTES and (
                piece := self.command("panel", offset=len(text))["text"]
            ):
                text += piece
        return text

    def set(self, /, **settings: float | str) -> dict[str, Any]:
        """Change all of these settings or none. Returns every setting's value."""
        return self.command("set", **{name: _as_sent(settings[name]) for name in settings})

    def command(self, name: str, /, **arguments: object) -> dict[str, Any]:
        if "command" in arguments:
            raise ZonelightError(f"{name} has no setting command")
        reply = self._ask(arguments | {"command": name}, self.wire.patience_s)
        if reply is None:
            raise LinkError(f"{self.wire.name}: the board stopped answering")
        return reply

    def close(self) -> None:
        self.wire.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _hello(self) -> dict[str, Any]:
        # Retry, because a board that is starting up may miss the first request.
        for _ in range(_HELLO_TRIES):
            if hello := self._ask({"command": "hello"}, self.wire.patience_s / 6, same_tag=True):
                return hello
        raise ZonelightError(
            f"{self.wire.name}: Zonelight does not answer; install it with `zonelight flash`"
        )

    def _ask(
        self, request: dict[str, object], timeout_s: float, same_tag: bool = False
    ) -> dict[str, Any] | None:
        payload = json.dumps(request, default=_to_json).encode()
        if len(payload) > protocol.MAX_COMMAND_BYTES:
            raise ZonelightError(f"a command may have {protocol.MAX_COMMAND_BYTES} bytes at most")
        if not same_tag:
            self._tag = (self._tag + 1) & 0xFFFF
        packet = bytes(protocol.encode(protocol.COMMAND, self._tag, payload))
        self.wire.write(packet)
        deadline_s = self.wire.clock_s() + timeout_s
        received = b""
        while self.wire.clock_s() < deadline_s:
            data = self.wire.read()
            for kind, tag, body in list(self._reader.feed(data)):
                if (kind, tag) == (protocol.REPLY, self._tag):
                    reply: dict[str, Any] = json.loads(body)
                    if "error" in reply:
                        is_unknown = reply["error"].startswith("no such command")
                        raise (UnknownCommandError if is_unknown else ZonelightError)(
                            reply["error"]
                        )
                    return reply
            # A packet begins with Ctrl-B, to which the REPL answers with its prompt.
            received = received[-len(_REPL_SIGN) :] + data
            if same_tag and protocol.ADALIGHT_GREETING in received:
                self.wire.write(packet)  # The board has only now started, and may have missed it.
                received = b""
            if _REPL_SIGN in received:
                self.wire.write(b"\x03")  # clears what the packet typed
                raise AtReplError(
                    f"{self.wire.name}: the board is at the MicroPython prompt; "
                    "start Zonelight with `mpremote reset`, or install it with `zonelight flash`"
                )
        return None


def locate_faults(status: dict[str, Any]) -> dict[str, Any]:
    for fault in status["faults"]:
        chip, zone = fault["chip"], fault["zone"]
        fault["chip_name"] = None if chip is None else status["chips"][chip]["name"]
        place = (None, None) if zone is None else divmod(zone, status["columns"])
        fault["row"], fault["column"] = place
    return status


def _to_json(value: object) -> object:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    raise TypeError(f"a command cannot carry a {type(value).__name__}")


def connect(port: str | None = None, baud: int = BAUD) -> Client:
    """Connect to a serial device or a pyserial URL, or to the one board that is plugged in.

    A board that `zonelight serve` holds is reached through it.
    """
    return Client(find_served(port) or SerialWire(port, baud))
