"""Sends a frame for each eye to a board whose `stereo` setting is on.

with connect() as board:
    board.set(stereo=1)
    send_pair(board, left, right)
"""

import numpy as np
from numpy.typing import ArrayLike

from zonelight.sync.abilities import PAIR
from zonelight_host.client import Client


def send_pair(client: Client, left: ArrayLike, right: ArrayLike) -> None:
    """Each eye is as `Client.send_frame` takes it. The board shows both from the same VSYNC."""
    shape = (client.rows, client.columns, client.colors)[: 2 if client.colors == 1 else 3]
    payload = b""
    for eye, levels in (("left", np.asarray(left)), ("right", np.asarray(right))):
        if levels.shape not in (shape, (np.prod(shape),)):
            raise ValueError(f"the {eye} eye has shape {levels.shape}, not {shape}")
        if levels.dtype.kind not in "iu" or not np.array_equal(levels, levels.astype("<u2")):
            raise ValueError(f"the {eye} eye's levels must be whole numbers from 0 to 65535")
        payload += levels.astype("<u2").tobytes()
    client.send_packet(PAIR, payload)
