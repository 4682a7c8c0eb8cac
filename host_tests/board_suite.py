"""What every board must do. The tests of each way to run the firmware share it."""

import dataclasses
from pathlib import Path

import numpy as np
import pytest

from zonelight_host.board import load_board, shipped_boards
from zonelight_host.board.features.faults import Faults

# The coarsest step of each family, as a share of full light.
STEPS = {"msl216x": 1 / 4095, "msl30xx": 1 / 4095, "msl3162": 1 / 256, "dm164": 1 / 65535}

# For each family: what to inject, where, and what the firmware must then report.
FAULTS = {
    "msl216x": [
        ("open", 1, "open"),
        ("short", 2, "short"),
        ("fbo-open", 1, "fbo-open"),
        ("overheat", None, "unexplained"),
    ],
    "msl3162": [("open", 1, "open"), ("short", 2, "short"), ("overheat", None, "overheat")],
    "dm164": [("open", 1, "open"), ("overheat", None, "overheat")],
    "msl30xx": [
        ("open", 1, "open"),
        ("short", 2, "short"),
        ("fbo-open", None, "fbo-open"),
        ("boost-overvoltage", None, "boost-overvoltage"),
        ("overheat", None, "no-answer"),
    ],
}

SHIPPED = shipped_boards()
MIXED = Path(__file__).with_name("mixed.toml")
BOARDS = {board.name: board for board in map(load_board, [*SHIPPED, MIXED])}


def quick_to_cool(board):
    return dataclasses.replace(
        board, file=board.file.model_copy(update={"faults": Faults(cool_s=0)})
    )


def random_frame(board, seed):
    zones = board.file.zones
    return np.random.default_rng(seed).integers(1000, 65536, zones.count * zones.levels_per_zone)


def assert_lit(running, levels):
    step = max(STEPS[chip.STEM] for chip in running.rig.board.file.chips)
    assert running.rig.level_light() == pytest.approx(levels / 65535, abs=step * 1.01)


def check_start(running):
    board = running.rig.board
    controls = board.file.controls
    running.board.run_for(0.03 + (controls.ramp_s + 0.05 if controls.model_fields_set else 0))
    status = running.client.status()
    assert [chip["error"] for chip in status["chips"]] == [None] * len(board.file.chips)
    assert status["faults"] == []
    start_level = board.file.light.start_level
    assert_lit(running, np.full_like(random_frame(board, 0), round(start_level * 65535)))
    # No flash: never more charge than the start level draws.
    most_mas = start_level * board.full_current_ma * running.board.now_ns / 1e9
    assert running.rig.charge_mas() <= most_mas


def check_frames_black_and_full(running):
    for seed in range(2):
        levels = random_frame(running.rig.board, seed)
        running.show(levels, 0.04)
        assert_lit(running, levels)
    levels[::2] = 0
    running.show(levels, 0.04)
    assert_lit(running, levels)
    assert not running.rig.level_light()[::2].any()
    running.show(levels * 0, 0.04)
    assert not running.rig.level_light().any()
    running.show(levels * 0 + 65535, 0.04)
    assert_lit(running, levels * 0 + 65535)
    assert running.frames().items() >= {"received": 5, "shown": 5, "damaged": 0}.items()


def check_sleep_and_wake(running):
    before, during = (random_frame(running.rig.board, seed) for seed in range(2))
    running.show(before, 0.04)
    running.client.set(sleep=1)
    running.show(during, 0.04)
    assert not running.rig.level_light().any()
    running.client.set(sleep=0)
    running.board.run_for(0.06)
    assert_lit(running, during)
    assert running.faults() == set()


def check_recovery(running, levels):
    running.board.run_for(2)  # a string's fault stands until it is tried again
    assert not any(fault["active"] for fault in running.client.status()["faults"])
    assert_lit(running, levels)
