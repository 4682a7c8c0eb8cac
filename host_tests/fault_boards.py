"""A small board of each family, with keys for [faults], and ways to look at its light."""

import json
import tomllib
from pathlib import Path

import numpy as np
import pytest

from zonelight_host import soak
from zonelight_host.board.loader import _check

FAMILIES = ("msl216x", "msl3162", "msl30xx", "dm164")
PER_STRING = ("msl216x", "msl3162", "dm164")
WITH_REGISTERS = FAMILIES[:3]
STEP = 1 / 256


def small_board(family, *, sections=None, dither=False, **faults):
    """The soak's board, at 60 Hz and with no more in [faults] than is given."""
    raw = tomllib.loads((Path(soak.__file__).with_name("boards") / f"{family}.toml").read_text())
    raw["faults"] = faults
    raw["timing"]["refresh_hz"] = 60
    if family == "msl3162":
        raw["dither"] = {"enabled": dither}
    for name, keys in (sections or {}).items():
        merged = raw.get(name, {}) | keys
        raw[name] = {key: value for key, value in merged.items() if value is not None}
    return _check(family, json.loads(json.dumps(raw)))


def flat(running, share):
    zones = running.rig.board.file.zones
    return np.full(zones.count * zones.levels_per_zone, round(share * 65535))


def near(light):
    return pytest.approx(np.asarray(light, float).ravel(), abs=STEP)


def total_ma(running):
    return float(running.rig.level_light() @ full_ma(running.rig.board))


def full_ma(board):
    zones = board.file.zones
    each = np.zeros(zones.count * zones.levels_per_zone)
    for index, chip in enumerate(board.file.chips):
        for string in board.connected(index):
            each[board.zone_map[index][string]] += chip.string_ma(string)
    return each


def active(running):
    """The faults that are active, as (kind, chip, string)."""
    return {fault[:3] for fault in running.faults() if fault[4]}


def health(running):
    return running.client.status()["health"]


def status_reads(running):
    """A list that gains (chip, bytes read) for each read of an I2C model."""
    reads = []
    for index, chip in enumerate(running.rig.chips):

        def start(now_ns, address, read, scl_hz, index=index, start=chip.i2c_start):
            answered = start(now_ns, address, read, scl_hz)
            if answered and read:
                reads.append((index, 0))
            return answered

        def read(now_ns, index=index, read=chip.i2c_read):
            reads[-1] = (index, reads[-1][1] + 1)
            return read(now_ns)

        chip.i2c_start, chip.i2c_read = start, read
    return reads


def just_after_a_poll(running, reads):
    """So that no poll comes upon the next fault before FLTB's own read does."""
    last = len(running.rig.chips) - 1, 8
    for _ in range(150):
        running.board.run_for(0.002)
        if last in reads:
            return reads.clear()
    raise AssertionError("no poll came")
