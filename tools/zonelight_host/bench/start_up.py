"""The time from reset to light."""

from collections.abc import Callable

from zonelight_host.bench.results import Row
from zonelight_host.bench.session import with_every_stage
from zonelight_host.build import compiled_files
from zonelight_host.sim.emulator import EmulatedPico

_GIVE_UP_NS = 3_000_000_000


def _to_light_ms(name: str) -> Row:
    board = with_every_stage(name, start_level=0.5)
    pico = EmulatedPico(board, files=compiled_files(board))
    while not pico.rig.level_light().all() and pico.now_ns < _GIVE_UP_NS:
        pico.run_for(0.005)
    limit_ms = 1000 + board.file.timing.startup_ms
    return Row(
        f"{name}_start_ms", f"Reset to light, {name}", "ms", pico.now_ns / 1e6, limit_ms, None, ""
    )


def measure(say: Callable[[str], None]) -> list[Row]:
    say("Measuring start-up")
    return [_to_light_ms(name) for name in ("tv-msl2164", "tv-msl3162", "rgb-dm164")]
