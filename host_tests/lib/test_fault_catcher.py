"""On I2C, a fault is decoded although a push or the main loop is at work."""

import pytest

from fault_boards import active, flat, health, near
from open_board import OpenBoard
from zonelight_host.board import load_board

LAST = 15


@pytest.fixture
def calm(start):
    running = start(load_board("tv-msl3162"), kind=OpenBoard)
    running.client.set(dither=0)
    running.rig.set_vsync(60)
    running.show(flat(running, 0.25), 0.35)
    return running


def before_each_start(running, action):
    """Call `action(chip, read)` whenever a model is addressed."""
    for index, chip in enumerate(running.rig.chips):

        def start(now_ns, address, read, scl_hz, index=index, start=chip.i2c_start):
            if answered := start(now_ns, address, read, scl_hz):
                action(index, read)
            return answered

        chip.i2c_start = start


def decoded(running, chip):
    return [str(fault) for fault in running.board.controller.chipset.chips[chip].faults]


def in_a_busy_main_loop(running, *faults):
    """Inject them in a task that lasts 12 ms. Returns the last chip's faults at its end."""
    seen = []

    def task():
        if not seen:
            for fault in faults:
                running.rig.inject(*fault)
            running.board.mcu.timeline.spend(12_000_000)
            seen.append(decoded(running, -1))
        return False

    running.board.controller.tasks.append(task)
    running.board.run_for(0.04)
    return seen[0]


def test_a_push_stops_for_a_fault_and_then_sends_the_rest_of_its_frame(calm):
    frames, written = calm.board.controller.frames, []

    def note(chip, read):
        if chip == 4 and len(written) == 4:
            calm.rig.inject("overheat", LAST)
        written.append((chip, read, decoded(calm, LAST)))

    before_each_start(calm, note)
    calm.show(flat(calm, 0.5), 0.03)
    sweep = [(chip, read, []) for chip in range(16) for read in (False, True)]
    assert written[:48] == [
        *((chip, False, []) for chip in range(5)),
        *sweep,
        *((chip, False, ["overheat"]) for chip in range(5, 16)),
    ]
    assert calm.rig.level_light()[:240] == near([0.5] * 240)
    assert frames.counts()["dropped"] == 0


def test_a_fault_does_not_wait_for_the_main_loop(calm):
    assert in_a_busy_main_loop(calm, ("open", LAST, 3)) == ["string 3 open"]
    calm.board.run_for(0.3)
    assert health(calm)["counts"] == {"open": 1}


def test_a_fault_during_a_poll_is_decoded_before_the_next_task(calm):
    controller, seen = calm.board.controller, []

    def note(chip, read):
        if chip == 4 and read and not seen:
            calm.rig.inject("overheat", LAST)
            seen.append("injected")

    def task():
        if len(seen) == 1:
            seen.append(decoded(calm, LAST))
        return False

    before_each_start(calm, note)
    controller.urgent.insert(1, task)
    calm.board.run_for(0.25)
    assert seen == ["injected", ["overheat"]]


def test_a_report_that_needs_the_heap_waits_for_the_main_loop_and_is_not_lost(calm):
    def end_at_its_read(chip, read):
        if chip == LAST and read:
            for string in (3, 9):
                calm.rig.repair("open", LAST, string)

    before_each_start(calm, end_at_its_read)
    assert in_a_busy_main_loop(calm, ("open", LAST, 3), ("open", LAST, 9)) == []
    assert active(calm) == {("open", LAST, 3), ("open", LAST, 9)}


def test_a_controller_that_has_stopped_leaves_the_bus_alone(calm):
    controller, heard = calm.board.controller, []
    controller.tasks.append(lambda: controller.running and controller.faults.stop())
    calm.board.run_for(0.02)
    before_each_start(calm, lambda chip, read: heard.append(read))
    calm.rig.inject("overheat", LAST)
    calm.show(flat(calm, 0.5), 0.03)
    assert set(heard) == {False}


@pytest.fixture
def behind_a_switch(start):
    running = start(load_board("edge-msl3088"), kind=OpenBoard)
    running.show(flat(running, 0.25), 0.35)
    return running


def test_an_msl30xx_behind_a_switch_does_not_wait_for_the_main_loop(behind_a_switch):
    running = behind_a_switch
    assert in_a_busy_main_loop(running, ("open", 3, 5)) == ["string 5 open"]
    running.board.run_for(0.3)
    assert (active(running), health(running)["counts"]) == ({("open", 3, 5)}, {"open": 1})


def test_an_msl30xx_fault_of_no_string_is_left_latched_for_the_main_loop(behind_a_switch):
    assert in_a_busy_main_loop(behind_a_switch, ("fbo-open", 3)) == []
    assert active(behind_a_switch) == {("fbo-open", 3, None)}


@pytest.mark.parametrize("read", [False, True])
@pytest.mark.parametrize("during", range(3))
def test_a_sweep_within_a_push_or_a_poll_leaves_each_chip_its_own_level(
    behind_a_switch, during, read
):
    running, levels = behind_a_switch, [0.6, 0.5, 0.4, 0]
    before_each_start(
        running, lambda *start: start == (during, read) and running.rig.inject("fltb-low", 3)
    )
    running.show([round(65535 * level) for level in levels], 0.3)
    assert running.rig.level_light() == near(levels)
    assert active(running) == {("unexplained", None, None)}
