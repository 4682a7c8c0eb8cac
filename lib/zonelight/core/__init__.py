"""The parts that every board has, and the reading of the compiled board."""

import json

TYPE_CHECKING = False
if TYPE_CHECKING:
    from zonelight.interfaces import Config

BOARD_FORMAT = 1
_PACKED_FORMAT = 2


def read_board(path: str, unpacked: bool = True) -> "Config":
    """Read the compiled board file that `zonelight build` wrote.

    Unless `unpacked`, a chip may lack the keys in which it is like the chip before.
    """
    with open(path) as file:
        try:
            board: Config = json.loads(file.read())
        except MemoryError:
            file.seek(0)
            board = json.load(file)  # slowly, as it asks the file for each byte
    if board["format"] not in (BOARD_FORMAT, _PACKED_FORMAT):
        raise ValueError(path + " is from another version of Zonelight; flash again")
    if board["format"] == _PACKED_FORMAT and unpacked:
        from zonelight.core.packed_board import unpack

        unpack(board)
    board["path"] = path
    return board
