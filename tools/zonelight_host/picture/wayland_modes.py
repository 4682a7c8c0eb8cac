"""Asks a Wayland compositor for its monitors' sizes, in four messages of its core protocol.

A message is an object's number, then an opcode and the whole length, then words of arguments.
"""

import os
import socket
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

_DISPLAY, _REGISTRY, _CALLBACK = 1, 2, 3  # the monitors get the numbers after these
_SYNC, _GET_REGISTRY, _BIND = 0, 1, 0  # requests
_GLOBAL, _MODE = 0, 1  # events
_CURRENT = 1  # among a mode's flags
_OUTPUT = struct.pack("=I12s", 10, b"wl_output")  # a string has its length first, and is padded
_PATIENCE_S = 5


def monitor_sizes() -> list[tuple[int, int]] | None:
    """Each monitor's width and height in pixels, or None if the compositor does not answer."""
    names = os.environ.get("XDG_RUNTIME_DIR", ""), os.environ.get("WAYLAND_DISPLAY", "wayland-0")
    try:
        with socket.socket(socket.AF_UNIX) as connection, connection.makefile("rb") as events:
            connection.settimeout(_PATIENCE_S)
            connection.connect(str(Path(*names)))
            return _ask(connection, events)
    except (OSError, struct.error):
        return None


def _ask(connection: socket.socket, events: BinaryIO) -> list[tuple[int, int]]:
    def request(target: int, opcode: int, arguments: bytes) -> None:
        connection.sendall(
            struct.pack("=II", target, 8 + len(arguments) << 16 | opcode) + arguments
        )

    def answers() -> Iterator[tuple[int, int, bytes]]:
        """The events that come before the compositor says that it has handled every request."""
        request(_DISPLAY, _SYNC, struct.pack("=I", _CALLBACK))
        while True:
            source, word = struct.unpack("=II", events.read(8))
            arguments = events.read((word >> 16) - 8)
            if source == _CALLBACK:
                return
            yield source, word & 0xFFFF, arguments

    request(_DISPLAY, _GET_REGISTRY, struct.pack("=I", _REGISTRY))
    outputs = [
        arguments[:4]
        for source, opcode, arguments in answers()
        if (source, opcode) == (_REGISTRY, _GLOBAL) and arguments[4:-4] == _OUTPUT
    ]
    for number, name in enumerate(outputs, _CALLBACK + 1):
        request(_REGISTRY, _BIND, name + _OUTPUT + struct.pack("=II", 1, number))
    modes = [
        struct.unpack("=Iiii", arguments)
        for source, opcode, arguments in answers()
        if source > _CALLBACK and opcode == _MODE
    ]
    return [(width, height) for flags, width, height, _ in modes if flags & _CURRENT]
