"""The fault policies on the real MicroPython image, whose I2C block and pins they depend on."""

import pytest

from fault_boards import active, flat, health, near, small_board
from rigs import Running
from zonelight_host.build import compiled_files
from zonelight_host.sim.emulator import EmulatedPico
from zonelight_host.sim.rig import models_for

pytestmark = pytest.mark.emulator


def test_a_stuck_bus_is_freed_at_the_start_and_later_and_a_short_is_made_up_for():
    board = small_board("msl3162", poll_ms=50)
    chips = models_for(board)
    chips[0].inject(0, "stuck-sda", 9)
    running = Running(EmulatedPico(board, chips, files=compiled_files(board)))
    running.show(flat(running, 0.25), 0.05)
    assert running.rig.level_light() == near([0.25] * 12)

    running.rig.inject("stuck-sda", 1, 5)
    running.show(flat(running, 0.5), 0.3)
    assert running.rig.level_light() == near([0.5] * 12)

    running.rig.inject("short", 0, 0)
    running.board.run_for(0.15)
    assert running.rig.level_light()[:5] == near([0, 0.75, 0.5, 0.5, 0.75])
    assert active(running) == {("short", 0, 0)}
    assert {"freed", "short"} <= health(running)["counts"].keys()
    assert running.client.command("levels")["levels"][:8] == "008000c0"
