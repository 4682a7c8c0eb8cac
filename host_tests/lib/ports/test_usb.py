import pytest

from open_board import OpenBoard
from rigs import random_levels
from zonelight_host.board import load_board

USB_INTE = 0x50110090


def enables(running):
    return running.board.mcu._plain_registers[USB_INTE]


@pytest.mark.parametrize(("name", "held_back"), [("monitor-msl2162", True), ("tv-msl3162", False)])
def test_usb_waits_for_an_urgent_read_only_on_spi(start, name, held_back):
    board = load_board(name)
    running = start(board, kind=OpenBoard)
    running.show(random_levels(1, board.file.zones.count), 0.2)
    before, during = enables(running), []
    running.board.controller.faults.on_urgent_end.insert(0, lambda: during.append(enables(running)))
    running.rig.inject("open", 1, 0)
    running.board.run_for(0.1)
    assert during[0] == (0 if held_back else before)
    assert enables(running) == before != 0


@pytest.mark.parametrize("after_ns", [0, 5030, 5100, 5200, 400_000])
def test_a_pause_at_any_point_of_a_read_loses_no_enable(start, after_ns):
    running = start(load_board("panel-msl3086"), kind=OpenBoard)
    mcu, usb = running.board.mcu, running.board.controller.usb
    before = enables(running)
    mcu.from_host += b"x"
    mcu.call_at(mcu.now_ns + after_ns, usb.pause)
    assert usb.read(bytearray(64), 64) == 1
    assert enables(running) == 0
    usb.resume()
    assert enables(running) == before
