"""Runs the shipped firmware, or its baseline, on the emulated Pico, and drives it over the link."""

import random
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from zonelight import protocol
from zonelight.supervisor import PROGRAM_FILE
from zonelight_host.bench.boards import KNOB_AND_NTC_CHANNELS, with_every_stage
from zonelight_host.board import Board
from zonelight_host.deploy import build
from zonelight_host.deploy.stripping import as_bytecode
from zonelight_host.errors import ZonelightError
from zonelight_host.sim.emulator import EmulatedPico

__all__ = ["Session", "prepared_pico", "with_every_stage"]

_TRIGGER_GPIO = 21
_HALF_SCALE = 2048
_HEAP_COUNT_S = 0.06  # a collection, and gc.mem_alloc, which walks the whole heap
_LAST_PUSH_S = 0.04
_REPLY_S = 0.05
_GIVE_UP_NS = 3_000_000_000
_BUFFERED_BYTES = 900  # more than the board takes in before it has read any


def _compiled(name: str) -> bytes:
    return build.cross_compile(name, Path(__file__).with_name(name).read_bytes())


def _plain_files(board: Board) -> dict[str, bytes]:
    """The same firmware with no machine code but the ports' viper, on the baseline's port."""
    files = build.source_files(board)
    for kernel in build.LIBRARY_DIR.glob("kernels/portable*.py"):
        files[f"{build.LIBRARY_ON_BOARD}/kernels/{kernel.name}"] = kernel.read_bytes()
    for path in [path for path in files if path.startswith(build.LIBRARY_ON_BOARD)]:
        source = as_bytecode(files.pop(path))
        files[path.removesuffix(".py") + ".mpy"] = build.cross_compile("plain", source)
    shipped, plain = b"zonelight.ports.micropython import ", b"on_board_plain import PlainPort as "
    if shipped not in files[build.ENTRY_POINT]:
        raise RuntimeError(f"{build.ENTRY_POINT} no longer has `from {shipped.decode()}`")
    files[build.ENTRY_POINT] = files[build.ENTRY_POINT].replace(shipped, plain)
    return files | {"on_board_plain.mpy": _compiled("on_board_plain.py")}


def prepared_pico(board: Board, plain: bool = False, program: bytes = b"") -> EmulatedPico:
    """At its reset, with the shipped firmware or with `plain` the baseline."""
    files = _plain_files(board) if plain else build.compiled_files(board)
    if program:
        files[PROGRAM_FILE] = program
    files[f"{build.LIBRARY_ON_BOARD}/core/store.mpy"] = _compiled("on_board_eval_hook.py")
    files[f"{build.LIBRARY_ON_BOARD}/core/saved_file.mpy"] = build.cross_compile("empty.py", b"")
    files["on_board.mpy"] = _compiled("on_board.py")
    pico = EmulatedPico(board, files=files)
    for channel in KNOB_AND_NTC_CHANNELS:
        pico.mcu.adc.channel_values[channel] = _HALF_SCALE
    return pico


class Session:
    """A board that has started by itself. `lit_ms` is when it first gave light, if it was to."""

    def __init__(self, pico: EmulatedPico, plain: bool) -> None:
        self.pico = pico
        self.plain = plain
        self._random = random.Random(2164)
        file = pico.rig.board.file
        self.levels = file.zones.count * file.zones.levels_per_zone
        while file.light.start_level and not pico.rig.level_light().all():
            if pico.now_ns > _GIVE_UP_NS:
                raise RuntimeError(f"{pico.rig.board.name} gave no light")
            pico.run_for(0.001)
        self.lit_ms = pico.now_ns / 1e6
        try:
            self.client = pico.client()
        except ZonelightError:  # the longest chains take longer to start than a client waits
            self.client = pico.client()

    def free_kb(self) -> float:
        """It must be called before `evaluate`, which loads the benchmark's own code."""
        # Scanning is loaded after the light has come on, and then keeps each chip's old phases.
        scans = self.pico.rig.board.file.sync.phase != "none"
        while (reply := self.client.command("forget"))["waiting"] != 0 and scans:
            self.pico.run_for(0.1)
        free: int = reply["free"]
        return free / 1000

    def evaluate(self, expression: str) -> Any:
        """It may use `controller`, and what on_board.py defines."""
        return self.client.command("evaluate", expression=expression)["value"]

    def feed(self, expression: str, send: Callable[[], None]) -> Any:
        """Evaluate an expression that reads what `send` sends."""
        self.pico.rig.socket.call_at(self.pico.now_ns + round(1e9 * _REPLY_S), send)
        return self.evaluate(expression)

    def send(self, frames: int, rate_hz: float) -> None:
        """Send bright random frames on time, whether or not the board keeps up."""
        pico = self.pico
        for number in range(frames):
            due_ns = pico.now_ns + round(1e9 * number / rate_hz)
            pico.rig.socket.call_at(due_ns, partial(pico.send, self.frame()))
        pico.run_for(frames / rate_hz)

    def count(self, work: Callable[[], object], collector: bool = False) -> tuple[int, int]:
        """The bytes that the board allocates during `work`, and the frames that it shows.

        The bytes mean nothing if the `collector` is left on.
        """
        self.evaluate(f"begin_count(controller, {collector})")
        self.pico.run_for(_REPLY_S)
        self._trigger(True)
        work()
        self.pico.run_for(_LAST_PUSH_S)
        self._trigger(False)
        self.pico.drop_unread()
        allocated, shown = self.evaluate("end_count(controller)")
        return allocated, shown

    def stream(self, frames: int, rate_hz: float, collect: bool = False) -> int:
        """Send frames, with `collect` into collections. Returns the bytes allocated meanwhile."""
        if not collect:
            return self.count(partial(self.send, frames, rate_hz))[0]
        self.evaluate("collect_before_each_push(controller)")
        self.send(frames, rate_hz)
        self._trigger(True)
        self._trigger(False)
        return 0

    def flood(self, frames: int) -> int:
        """Send frames back to back, and return when that began. The board marks the end."""
        start_ns = self.pico.now_ns
        self._send_at_once(frames)
        self.evaluate("_mark()")
        return start_ns

    def _send_at_once(self, frames: int) -> None:
        self.pico.send(b"".join(self.frame() for _ in range(frames)))

    def ns_per_frame(self, frames: int) -> int:
        """The time that the board takes for each frame, once they come back to back."""
        pico = self.pico
        frame_bytes = len(self.frame())
        filling = -(-_BUFFERED_BYTES // frame_bytes)
        self._send_at_once(filling + frames + 1)
        times_ns = []
        for left in (frames + 1, 1):
            while pico.unread > left * frame_bytes:
                pico.run_for(0.0001)
            times_ns.append(pico.now_ns)
        self.client.command("hello")
        return (times_ns[1] - times_ns[0]) // frames

    def frame(self) -> bytes:
        levels = (self._random.randrange(30000, 65536) for _ in range(self.levels))
        payload = b"".join(level.to_bytes(2, "little") for level in levels)
        return bytes(protocol.encode(protocol.FRAME, 0, payload))

    def _trigger(self, high: bool) -> None:
        self.pico.rig.socket.drive(_TRIGGER_GPIO, high)
        self.pico.run_for(_HEAP_COUNT_S)
