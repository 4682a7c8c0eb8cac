"""Board files: read, checked on the host, and compiled for the firmware."""

from zonelight_host.board.compiler import compile_board
from zonelight_host.board.loader import Board, load_board, shipped_boards

__all__ = ["Board", "compile_board", "load_board", "shipped_boards"]
