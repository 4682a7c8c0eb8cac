"""The part of a compiled board that the bring-up tools read."""

from zonelight.core import read_board

TYPE_CHECKING = False
if TYPE_CHECKING:
    from zonelight.interfaces import Config

_KEYS = ("columns", "rows", "colors", "en", "clocks", "used_gpios")


def read_wiring(path: str) -> "Config":
    """The grid, the pins and the buses. Of the chips it keeps only their selects.

    The whole of a long chain's board would leave the tools no heap.
    """
    board = read_board(path, unpacked=False)
    wiring = {key: board[key] for key in _KEYS if key in board}
    wiring["features"] = [
        {"module": feature["module"], "bus": feature["bus"]}
        for feature in board.get("features", ())
        if "bus" in feature
    ]
    wiring["outputs"] = [
        {
            "bus": output["bus"],
            "chips": [{"csb": chip["csb"]} for chip in output["chips"] if "csb" in chip],
        }
        for output in board["outputs"]
    ]
    return wiring
