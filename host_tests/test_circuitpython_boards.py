"""The shared suite on the CircuitPython port, for every shipped board and one that mixes them."""

import dataclasses
from pathlib import Path

import pytest

import board_suite as suite
from zonelight_host.board import load_board
from zonelight_host.board.features.faults import Faults
from zonelight_host.sim.circuitpython.board import CircuitPythonBoard

MIXED = Path(__file__).with_name("mixed.toml")
BOARDS = {board.name: board for board in map(load_board, [*suite.SHIPPED, MIXED])}


@pytest.mark.parametrize("name", BOARDS)
def test_the_shared_suite_passes(start, name):
    running = start(BOARDS[name], kind=CircuitPythonBoard)
    suite.check_start(running)
    suite.check_frames_black_and_full(running)
    suite.check_sleep_and_wake(running)
    assert running.client.status()["runtime"] == "circuitpython"


@pytest.mark.parametrize("name", suite.SHIPPED)
def test_an_open_string_is_reported_and_the_light_is_right_after_it(start, name):
    board = BOARDS[name]
    file = board.file.model_copy(update={"faults": Faults(cool_s=0)})
    running = start(dataclasses.replace(board, file=file), kind=CircuitPythonBoard)
    levels, chip = suite.random_frame(board, 1), len(board.file.chips) - 1
    running.show(levels, 0.15)
    running.rig.inject("open", chip, 1)
    running.board.run_for(0.3)
    (fault,) = running.client.status()["faults"]
    assert [fault[key] for key in ("kind", "chip", "string", "active")] == ["open", chip, 1, True]
    running.rig.repair("open", chip, 1)
    running.board.run_for(2)  # a string's fault stands until it is tried again
    assert not any(fault["active"] for fault in running.client.status()["faults"])
    suite.assert_lit(running, levels)
