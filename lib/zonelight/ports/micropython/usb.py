"""USB serial that never waits, made from a stdin and a stdout that do."""

import io
import select
import sys
from array import array
from os import dupterm, dupterm_notify

import micropython
from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from zonelight.viper_types import ptr8, ptr32

_USB_INTE = 0x50110090
_ATOMIC_SET = 0x2000
_PACKET_BYTES = const(64)
_MOST_BYTES = 768

# Fields of `inte`, an array. A read and a pause each keep the enables that they took, as
# either may find the other at work.
_REGISTER = const(0)
_SET_ALIAS = const(1)
_TAKEN_BY_READ = const(2)
_TAKEN_BY_PAUSE = const(3)
_PAUSED = const(4)


@micropython.viper
def _mask_usb(inte: ptr32, keeper: int) -> object:
    register = ptr32(inte[_REGISTER])
    inte[keeper] = register[0]
    register[0] = 0
    return None


@micropython.viper
def _unmask_usb(inte: ptr32, keeper: int) -> object:
    if inte[_PAUSED] and keeper == _TAKEN_BY_READ:
        inte[_TAKEN_BY_PAUSE] = inte[_TAKEN_BY_PAUSE] | inte[keeper]
    else:
        ptr32(inte[_SET_ALIAS])[0] = inte[keeper]
    return None


@micropython.viper
def _drop_zeros(data: ptr8, count: int, zeros: int) -> object:
    kept = 0
    at = 0
    while at < count:
        byte = data[at]
        at += 1
        if byte or not zeros:
            data[kept] = byte
            kept += 1
        else:
            zeros -= 1
    return None


class _Typed(io.IOBase):
    """A terminal on which some keys have been pressed."""

    def __init__(self, keys: bytes) -> None:
        self._keys = list(keys)

    def readinto(self, into: bytearray) -> "int | None":
        if not self._keys:
            return None
        into[0] = self._keys.pop(0)
        return 1


class UsbSerial:
    """stdin can say that a byte is there, but not how many, and a read waits for all it asked.

    Polling for each byte is too slow for video. But where stdin would wait, it first tries the
    dupterm stream. So a read is backed by a stream of filler, whose position then tells how
    many bytes were not real. The USB interrupt is masked meanwhile, so that no real byte can
    follow a filler byte; the host's next packet waits in the controller.

    A read of more than one USB packet must let the next ones in, so there the filler is taken out
    afterwards. It is zeros, which no packet of the link contains.
    """

    def __init__(self) -> None:
        stdin: Any = sys.stdin
        stdout: Any = sys.stdout
        readable = select.poll()
        readable.register(stdin, select.POLLIN)
        self._writable = select.poll()
        self._writable.register(stdout, select.POLLOUT)
        self._stdout = stdout.buffer
        self._byte = bytearray(1)
        self._inte = array("I", (_USB_INTE, _USB_INTE + _ATOMIC_SET, 0, 0, 0))
        self._filler = io.BytesIO(bytes(_MOST_BYTES))
        # Looked up once: `read` runs five times a frame.
        self._poll_stdin = readable.ipoll
        self._read_stdin = stdin.buffer.readinto
        self._filler_used = self._filler.tell

    def read(self, into: bytearray, most: int) -> int:
        """`most` may be 768 at most."""
        if next(self._poll_stdin(0), None) is None:
            return 0
        terminal = dupterm(self._filler)
        if most > _PACKET_BYTES:
            count: int = self._read_stdin(into, most)
        else:
            _mask_usb(self._inte, _TAKEN_BY_READ)
            count = self._read_stdin(into, most)
            _unmask_usb(self._inte, _TAKEN_BY_READ)
        dupterm(terminal)
        filled: int = self._filler_used()
        if filled:
            self._filler.seek(0)
            if most > _PACKET_BYTES:
                _drop_zeros(into, count, filled)
        return count - filled

    def pause(self) -> None:
        """Leave the host's next packets waiting until `resume`. An interrupt may call it.

        MicroPython moves packets into stdin's buffer for as long as they come, at a cost of
        milliseconds, and nothing else runs meanwhile. This ends that after the packet in hand.
        """
        inte = self._inte
        if not inte[_PAUSED]:
            _mask_usb(inte, _TAKEN_BY_PAUSE)
            inte[_PAUSED] = 1

    def resume(self) -> None:
        inte = self._inte
        if inte[_PAUSED]:
            _unmask_usb(inte, _TAKEN_BY_PAUSE)
            inte[_PAUSED] = 0

    def write_byte(self, byte: int) -> bool:
        """One byte, as that is all the room that a poll vouches for; more could wait 500 ms."""
        if next(self._writable.ipoll(0), None) is None:
            return False
        self._byte[0] = byte
        self._stdout.write(self._byte)
        return True

    def hand_to_repl(self, typed: bytes) -> None:
        terminal = dupterm(_Typed(typed))
        dupterm_notify(None)  # moves the keys into stdin's own buffer
        dupterm(terminal)
