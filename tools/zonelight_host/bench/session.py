"""Drives the benchmark's on-board part through the raw REPL."""

import ast
import random
from collections.abc import Callable
from typing import Any

from zonelight import protocol
from zonelight_host.sim.emulator import EmulatedPico

_UNKNOWN_KIND = 0xFF  # the link rejects it, which ends a stream


class Session:
    """A started controller: the shipped one, or with `plain` the baseline."""

    def __init__(self, pico: EmulatedPico, plain: bool) -> None:
        self._pico = pico
        self._random = random.Random(2164)
        self._zones = pico.rig.board.file.zones.count
        pico.rig.set_vsync(0)
        pico.reset()
        pico.enter_raw_repl()
        pico.execute(f"from on_board import *\ncontroller = start({plain})")

    def evaluate(self, expression: str) -> Any:
        return ast.literal_eval(self._pico.execute(f"print({expression})").strip())

    def feed(self, expression: str, send: Callable[[], None]) -> Any:
        """Evaluate an expression that says "ready" and then reads what `send` sends."""
        self._pico.begin(f"print({expression})")
        self._pico.wait_for(b"ready\r\n")
        send()
        return ast.literal_eval(self._pico.finish().strip())

    def stream(
        self,
        frames: int,
        rate_hz: float,
        *,
        collect: bool = False,
        before_frame: Callable[[int], None] = lambda _: None,
    ) -> int:
        """Send bright random frames, and return the bytes that the board allocated meanwhile."""

        def send() -> None:
            self._pico.run_for(0.02)
            for number in range(frames):
                before_frame(number)
                self._pico.send(self.frame())
                self._pico.run_for(1 / rate_hz)
            self._pico.run_for(0.03)
            self._pico.send(bytes(protocol.encode(_UNKNOWN_KIND, 0, b"")))

        allocated: int = self.feed(f"stream(controller, {collect})", send)
        return allocated

    def frame(self) -> bytes:
        levels = (self._random.randrange(30000, 65536) for _ in range(self._zones))
        payload = b"".join(level.to_bytes(2, "little") for level in levels)
        return bytes(protocol.encode(protocol.FRAME, 0, payload))
