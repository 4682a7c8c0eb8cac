"""Drives the benchmark's on-board part through the raw REPL."""

import ast
import random
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from zonelight import protocol
from zonelight_host.board import Board, load_board
from zonelight_host.board.schema import Light
from zonelight_host.build import (
    ENTRY_POINT,
    LIBRARY_DIR,
    LIBRARY_ON_BOARD,
    compiled_files,
    cross_compile,
)
from zonelight_host.sim.emulator import EmulatedPico

_STOP_GPIO = 21
_LAST_PUSH_S = 0.01
_HEAP_COUNT_S = 0.01  # gc.mem_alloc walks the whole heap


def with_every_stage(name: str, start_level: float = 0) -> Board:
    """A shipped board with every stage of the pipeline at work."""
    board = load_board(name)
    zones = board.file.zones
    changes = {
        "light": Light(
            start_level=start_level, brightness=0.9, power_limit=0.3, rise=0.8, fall=0.3
        ),
        "zones": zones.model_copy(update={"gains": [[0.95] * zones.columns] * zones.rows}),
    }
    return replace(board, file=board.file.model_copy(update=changes))


def prepared_pico(board: Board) -> EmulatedPico:
    files = compiled_files(board)
    del files[ENTRY_POINT]  # on_board starts the controller, in order to reach into it
    for path, source in (
        ("on_board.mpy", Path(__file__).with_name("on_board.py")),
        (f"{LIBRARY_ON_BOARD}/kernels/portable.mpy", LIBRARY_DIR / "kernels" / "portable.py"),
    ):
        files[path] = cross_compile(path, source.read_bytes())
    return EmulatedPico(board, files=files)


class Session:
    """A started controller: the shipped one, or with `plain` the baseline."""

    def __init__(self, pico: EmulatedPico, plain: bool) -> None:
        self._pico = pico
        self._random = random.Random(2164)
        zones = pico.rig.board.file.zones
        self._levels = zones.count * zones.levels_per_zone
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

    def stream(self, frames: int, rate_hz: float, collect: bool = False) -> int:
        """Send bright random frames, and return the bytes that the board allocated meanwhile."""

        def send() -> None:
            for _ in range(frames):
                self._pico.send(self.frame())
                self._pico.run_for(1 / rate_hz)
            self._pico.run_for(_LAST_PUSH_S)

        return self._run_loop(send, collect)

    def flood(self, frames: int) -> int:
        """Send frames back to back, and return when that began. The board marks the end."""
        start_ns = 0

        def send() -> None:
            nonlocal start_ns
            start_ns = self._pico.now_ns
            self._pico.send(b"".join(self.frame() for _ in range(frames)))

        self._run_loop(send, collect=False)
        return start_ns

    def _run_loop(self, send: Callable[[], None], collect: bool) -> int:
        pico = self._pico

        def send_and_stop() -> None:
            pico.run_for(_HEAP_COUNT_S)
            send()
            while pico.unread:
                pico.run_for(0.001)
            pico.rig.socket.drive(_STOP_GPIO, True)

        allocated: int = self.feed(f"stream(controller, {collect})", send_and_stop)
        pico.rig.socket.drive(_STOP_GPIO, False)
        return allocated

    def frame(self) -> bytes:
        levels = (self._random.randrange(30000, 65536) for _ in range(self._levels))
        payload = b"".join(level.to_bytes(2, "little") for level in levels)
        return bytes(protocol.encode(protocol.FRAME, 0, payload))
