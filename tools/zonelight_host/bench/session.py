"""Drives the benchmark's on-board part through the raw REPL."""

import ast
import random
from collections.abc import Callable
from typing import Any

from zonelight import protocol
from zonelight_host.sim.emulator import EmulatedPico

_STOP_GPIO = 21
_LAST_PUSH_S = 0.01
_HEAP_COUNT_S = 0.01  # gc.mem_alloc walks the whole heap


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
            self._pico.run_for(_HEAP_COUNT_S)
            for number in range(frames):
                before_frame(number)
                self._pico.send(self.frame())
                self._pico.run_for(1 / rate_hz)
            while self._pico.unread:
                self._pico.run_for(0.001)
            self._pico.run_for(_LAST_PUSH_S)
            self._pico.rig.socket.drive(_STOP_GPIO, True)

        allocated: int = self.feed(f"stream(controller, {collect})", send)
        self._pico.rig.socket.drive(_STOP_GPIO, False)
        return allocated

    def frame(self) -> bytes:
        levels = (self._random.randrange(30000, 65536) for _ in range(self._zones))
        payload = b"".join(level.to_bytes(2, "little") for level in levels)
        return bytes(protocol.encode(protocol.FRAME, 0, payload))
