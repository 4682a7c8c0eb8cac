"""Plays pictures on a board at their own pace."""

from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import NDArray

from zonelight_host.client import Client
from zonelight_host.picture.dimming import zone_maximum
from zonelight_host.picture.media import Picture


def levels_for(client: Client, picture: Picture) -> NDArray[np.uint16]:
    if client.colors == 1:
        return zone_maximum(picture.pixels, client.columns, client.rows)
    planes = (picture.pixels[:, :, [color] * 3] for color in range(3))
    return np.dstack([zone_maximum(plane, client.columns, client.rows) for plane in planes])


def play(
    client: Client,
    pictures: Iterable[Picture],
    when_shown: Callable[[Picture], None] = lambda _: None,
) -> int:
    """Send a frame for each picture, and return how many. `when_shown` ends each one's time."""
    wire = client.wire
    sent = 0
    due_s = None
    for picture in pictures:
        client.send_frame(levels_for(client, picture))
        sent += 1
        due_s = (wire.clock_s() if due_s is None else due_s) + picture.duration_s
        wire.wait(max(due_s - wire.clock_s(), 0))
        when_shown(picture)
    return sent


def counts_since(before: dict[str, int], after: dict[str, int]) -> dict[str, int]:
    """The difference of two readings of a board's frame counters, which wrap at 2**30."""
    return {name: (count - before[name]) % 2**30 for name, count in after.items()}
