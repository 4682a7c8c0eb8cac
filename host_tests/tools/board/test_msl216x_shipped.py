import pytest

from rigs import needs_unix_port, random_levels
from zonelight_host.board import load_board
from zonelight_host.sim.unix import UnixBoard
from zonelight_host.sim.virtual import VirtualBoard


@pytest.mark.parametrize("kind", [VirtualBoard, pytest.param(UnixBoard, marks=needs_unix_port)])
@pytest.mark.parametrize(("name", "zones"), [("tv-msl2166", 64), ("monitor-msl2162", 32)])
def test_a_shipped_board_starts_dark_and_shows_a_frame(start, name, zones, kind):
    running = start(load_board(name), kind=kind)
    assert running.rig.charge_mas() == 0
    levels = random_levels(1, zones)
    running.show(levels)
    assert running.rig.zone_light().ravel() == pytest.approx(levels / 65535, abs=3e-4)
