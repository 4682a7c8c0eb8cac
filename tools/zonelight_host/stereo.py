"""Sends a frame for each eye to a board whose `stereo` setting is on.

with connect() as board:
    board.set(stereo=1)
    send_pair(board, left, right)
"""

from numpy.typing import ArrayLike

from zonelight.sync.abilities import PAIR
from zonelight_host.client import Client


def send_pair(client: Client, left: ArrayLike, right: ArrayLike) -> None:
    """Each eye is as `Client.send_frame` takes it. The board shows both from the same VSYNC."""
    payload = client.frame_bytes(left, "the left eye") + client.frame_bytes(right, "the right eye")
    client.send_packet(PAIR, payload)
