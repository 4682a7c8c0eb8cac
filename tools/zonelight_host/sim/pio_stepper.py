"""Steps a clock program cycle by cycle in the rp2040-pio-emulator package."""

from collections import deque
from functools import cache

import pioemu

from zonelight_host.sim.clock_meter import measure


@cache
def clock_rates(
    words: tuple[int, ...],
    wrap_target: int,
    fifo: tuple[int, ...],
    bases: tuple[int, int],
    cycle_s: float,
    watched: tuple[int, int],
) -> tuple[float, float]:
    """PHI and GSC at the `watched` GPIO, from a program with one SET and one side-set pin."""
    steps = pioemu.emulate(
        list(words),
        stop_when=lambda _opcode, _state: False,
        initial_state=pioemu.State(transmit_fifo=deque(fifo)),
        set_base=bases[0],
        set_count=1,
        side_set_base=bases[1],
        side_set_count=1,
        wrap_target=wrap_target,
    )
    phi, gsc = (1 << gpio for gpio in watched)
    return measure(
        (before.clock * cycle_s, bool(after.pin_values & phi), bool(after.pin_values & gsc))
        for before, after in steps
    )
