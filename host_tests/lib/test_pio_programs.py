import itertools
from collections import deque

import pioemu
import pytest

from zonelight import pio_programs


@pytest.mark.parametrize("steps", [32, 1000, 4095])
def test_gsc_is_even_and_phi_comes_every_so_many_of_its_periods(steps):
    run = pioemu.emulate(
        list(pio_programs.PHI_GSC),
        stop_when=lambda _, state: state.clock > 4 * steps + 40,
        initial_state=pioemu.State(transmit_fifo=deque([steps - pio_programs.PHI_GSC_FIXED_STEPS])),
        set_base=0,
        set_count=1,
        side_set_base=1,
        side_set_count=1,
        wrap_target=pio_programs.PHI_GSC_WRAP_TARGET,
    )
    falls = {1: [], 2: []}
    for before, after in run:
        for pin, cycles in falls.items():
            if before.pin_values & ~after.pin_values & pin:
                cycles.append(after.clock)
    phi, gsc = ({b - a for a, b in itertools.pairwise(cycles)} for cycles in falls.values())
    assert (phi, gsc) == ({2 * steps}, {2})
    assert not set(falls[1]) & set(falls[2])
