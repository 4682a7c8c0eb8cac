import pytest

from fault_boards import FAMILIES, small_board
from zonelight_host.sim.console import obey
from zonelight_host.sim.virtual import VirtualBoard

OF_ANY_ATMEL_CHIP = {"open", "short", "overheat", "reset", "power-loss", "off-bus", "fltb-low"}
ON_I2C = {"stuck-sda", "shorted-sda"}
KINDS = {
    "msl216x": {*OF_ANY_ATMEL_CHIP, "fbo-open"},
    "msl3162": {*OF_ANY_ATMEL_CHIP, *ON_I2C},
    "msl30xx": {*OF_ANY_ATMEL_CHIP, *ON_I2C, "fbo-open", "boost-overvoltage"},
    "dm164": {"open", "overheat", "shutdown", "reset"},
}


@pytest.mark.parametrize("family", FAMILIES)
def test_an_unknown_fault_is_answered_with_every_kind_that_the_chip_has(family):
    with VirtualBoard(small_board(family)) as board:
        _, listed = obey(board, "inject smoke:0").split("; there are ")
    assert set(listed.split(", ")) == KINDS[family]


@pytest.mark.parametrize("family", FAMILIES)
def test_a_reset_of_one_string_is_refused_as_one_of_the_whole_chip(family):
    with VirtualBoard(small_board(family)) as board:
        assert "'reset' affects the whole chip" in obey(board, "inject reset:0:3")
