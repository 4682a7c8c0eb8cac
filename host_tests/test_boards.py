"""The shared suite, on every shipped board and on one that mixes the families."""

import pytest

import board_suite as suite
from board_suite import BOARDS
from rigs import KINDS, needs_unix_port
from zonelight_host.sim.rig import models_for
from zonelight_host.sim.unix import UnixBoard


def last_of_each_part(board):
    return {chip.part: index for index, chip in enumerate(board.file.chips)}.values()


CHIPS = [(name, index) for name, board in BOARDS.items() for index in last_of_each_part(board)]
FAULTS = [
    (name, index, *fault)
    for name, index in CHIPS
    for fault in suite.FAULTS[BOARDS[name].file.chips[index].STEM]
    if (BOARDS[name].file.chips[index].part, fault[0]) != ("MSL3087", "boost-overvoltage")
]


@pytest.mark.long
@pytest.mark.parametrize("name", BOARDS)
@pytest.mark.parametrize(
    "check", [suite.check_start, suite.check_frames_black_and_full, suite.check_sleep_and_wake]
)
def test_on_the_virtual_board(start, name, check):
    check(start(BOARDS[name]))


@pytest.mark.long
@needs_unix_port
@pytest.mark.parametrize("name", BOARDS)
def test_on_the_unix_port(start, name):
    running = start(BOARDS[name], kind=UnixBoard)
    suite.check_start(running)
    suite.check_frames_black_and_full(running)
    suite.check_sleep_and_wake(running)


@pytest.mark.long
@pytest.mark.parametrize(("name", "chip", "kind", "place", "reported"), FAULTS)
def test_a_fault_is_reported_and_the_light_is_right_after_it(
    start, name, chip, kind, place, reported
):
    board = BOARDS[name]
    running = start(suite.quick_to_cool(board))
    levels = suite.random_frame(board, 1)
    running.show(levels, 0.1)
    running.rig.inject(kind, chip, place)
    running.board.run_for(0.7)
    (fault,) = running.client.status()["faults"]
    assert (fault["kind"], fault["active"]) == (reported, True)
    assert fault["chip"] == (None if reported == "unexplained" else chip)
    if kind in ("open", "short"):
        zone = board.zone_map[chip][place] // board.file.zones.levels_per_zone
        assert (fault["string"], fault["zone"]) == (place, zone)
    running.rig.repair(kind, chip, place)
    suite.check_recovery(running, levels)


@pytest.mark.long
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    # A gap in a DM164 chain cuts every chip off from DOUT; that family's tests cover it.
    ("name", "absent"),
    [(name, n) for name, n in CHIPS if BOARDS[name].file.chips[n].bus != "dm164"],
)
def test_an_absent_chip_is_named_while_the_others_run(start, name, absent, kind):
    board = BOARDS[name]
    chips = models_for(board)
    chips[absent] = None
    running = start(board, chips, kind)
    levels = suite.random_frame(board, 2)
    running.show(levels, 0.3)
    failed = [chip["name"] for chip in running.client.status()["chips"] if chip["error"]]
    assert failed == [board.chip_name(absent)]
    levels[[level for level in board.zone_map[absent] if level >= 0]] = 0
    suite.assert_lit(running, levels)


@pytest.mark.parametrize(
    ("name", "gone"), [(name, n) for name, n in CHIPS if BOARDS[name].file.chips[n].i2c_route]
)
def test_a_chip_that_stops_acknowledging_is_named_and_later_restored(start, name, gone):
    board = BOARDS[name]
    running = start(board)
    levels = suite.random_frame(board, 3)
    running.rig.chips[gone].set_enable(running.board.now_ns, False)
    running.show(levels, 0.6)
    faults = running.client.status()["faults"]
    assert [(fault["kind"], fault["chip_name"]) for fault in faults] == [
        ("no-answer", board.chip_name(gone))
    ]
    others = levels.copy()
    others[[level for level in board.zone_map[gone] if level >= 0]] = 0
    suite.assert_lit(running, others)
    running.rig.chips[gone].set_enable(running.board.now_ns, True)
    running.board.run_for(0.6)
    suite.assert_lit(running, levels)


@pytest.mark.parametrize("name", ["tv-msl3162", "edge-msl3088"])
def test_a_write_that_was_not_acknowledged_is_repeated_under_a_still_picture(start, name):
    running = start(BOARDS[name])
    running.board.run_for(0.1)
    chip = running.rig.chips[1]

    def miss_one(*_):
        del chip.i2c_start
        return False

    hears = chip.i2c_start
    chip.i2c_start = lambda ns, address, *rest: (miss_one if address == chip.address else hears)(
        ns, address, *rest
    )
    levels = suite.random_frame(BOARDS[name], 4)
    running.show(levels, 0.03)
    with pytest.raises(AssertionError):
        suite.assert_lit(running, levels)
    running.board.run_for(0.3)
    suite.assert_lit(running, levels)
    assert running.faults() == set()
