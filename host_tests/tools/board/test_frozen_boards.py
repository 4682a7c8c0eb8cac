"""Board files of format 1, as they were released. They are never edited."""

import pytest

from panels import FROZEN
from zonelight_host.board import compile_board, load_board
from zonelight_host.board.summary import summarise

SHAPES = {
    "edge-msl3088": (4, 1, 1),
    "mixed": (17, 2, 1),
    "monitor-msl2162": (8, 4, 1),
    "panel-msl3086": (1, 1, 1),
    "rgb-dm164": (16, 8, 3),
    "tv-msl2164": (16, 8, 1),
    "tv-msl2166": (8, 8, 1),
    "tv-msl3162": (16, 16, 1),
}


@pytest.mark.parametrize("name", SHAPES)
def test_a_released_board_file_keeps_loading(name):
    board = load_board(FROZEN / "boards-1" / f"{name}.toml")
    compiled = compile_board(board)
    assert (compiled["columns"], compiled["rows"], compiled["colors"]) == SHAPES[name]
    assert compiled["start_level"] == (32768 if name == "panel-msl3086" else 0)
    assert "the board file is valid" in summarise(board)
