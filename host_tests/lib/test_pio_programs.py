import inspect
import itertools
import re
from collections import deque

import adafruit_pioasm
import pioemu
import pytest

from zonelight import pio_programs

PROGRAMS = dict(re.findall(r"(?ms)^(\w+) = \($(.*?)^\)", inspect.getsource(pio_programs)))


@pytest.mark.parametrize("name", PROGRAMS)
def test_the_words_are_what_their_comments_assemble_to(name):
    source = "\n".join([".side_set 1", *re.findall(r"0x\w{4},  # (.*)", PROGRAMS[name])])
    assert tuple(adafruit_pioasm.assemble(source)) == getattr(pio_programs, name)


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
