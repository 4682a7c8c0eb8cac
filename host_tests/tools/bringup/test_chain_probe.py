import tomllib

import numpy as np
import pytest

from chains import chain_board, latched
from rigs import Running, needs_unix_port
from zonelight_host.sim.rig import models_for
from zonelight_host.sim.unix import UnixBoard
from zonelight_host.sim.virtual import VirtualBoard


@pytest.mark.long
@pytest.mark.parametrize("kind", [VirtualBoard, pytest.param(UnixBoard, marks=needs_unix_port)])
@pytest.mark.parametrize("bits", [16, 12])
def test_probe_confirms_a_chain_in_the_dark_and_gives_it_back(start, run, kind, bits):
    running = start(chain_board(3, bits=bits), kind=kind)
    printed = run(running, "probe")
    assert "has 3 chips, as in the board file" in printed
    assert "the echo agrees" in printed
    assert running.rig.charge_mas() == 0
    running.show(np.full(72, 0x1230), 0.4)
    assert (set(latched(running)), running.faults()) == ({0x1230}, set())


@pytest.mark.parametrize("fitted", [1, 7, 40])
def test_probe_counts_a_chain_of_another_length(run, fitted):
    with VirtualBoard(chain_board(2)) as board:
        board.rig.chain.fit([chip.model for chip in models_for(chain_board(fitted))])
        assert f"has {fitted} chips, and the board file 2" in run(Running(board), "probe")


def test_probe_says_when_nothing_comes_through(start, run):
    running = start(chain_board(2), [None, None])
    assert "no chip passes data" in run(running, "probe", code=1)


def test_probe_gives_the_keys_of_another_layout(start, run):
    real = {"dot_bits": [24, 7], "brightness_bits": [0, 8, 16], "status_dot_bits": [300, -7]}
    running = start(chain_board(2), models_for(chain_board(2, **real)))
    assert tomllib.loads(run(running, "probe"))["dm164"] == real


@pytest.mark.parametrize("keys", [{}, {"bits": 12}])
def test_open_leds_are_found_through_alarm_alone(start, run, keys):
    running = start(chain_board(3, dout=None, **keys))
    for chip, channel in ((0, 23), (2, 0), (2, 13)):
        running.rig.inject("open", chip, channel)
    assert run(running, "probe", "--open-leds").splitlines()[1:] == [
        "# dm164: chips[0] is open at channel 23.",
        "# dm164: chips[2] is open at channel 0, 13.",
    ]


def test_currents_sets_and_shows_the_codes(start, run, monkeypatch):
    running = start(chain_board(2))
    monkeypatch.setattr("zonelight_host.cli.live.connect", lambda _: running.board.client())
    run(running, "currents", "--chip", 1, "--brightness", 1, 2, 3, "--dot-correction", 9)
    assert run(running, "currents").splitlines() == [
        "chip 0: brightness 255; dot correction 127",
        "chip 1: brightness 1 2 3; dot correction 9",
    ]
    assert list(running.rig.chips[1].model.brightness) == [1, 2, 3]


@pytest.mark.parametrize("command", [["registers"], ["eeprom", "--dry-run"]])
def test_register_tools_say_that_a_dm164_has_none(start, attach, refused, command):
    attach(start(chain_board(2)))
    assert "no registers" in refused(*command)
