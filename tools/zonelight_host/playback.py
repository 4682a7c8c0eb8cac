"""Plays pictures on a board at their own pace."""

from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import NDArray

from zonelight_host.client import Client
from zonelight_host.picture.dimming import Dimmer, zone_maximum
from zonelight_host.picture.media import Picture
from zonelight_host.picture.pace import Pace

_LONGEST_WAIT_S = 1.0


def levels_for(
    client: Client, picture: Picture, dimmer: Dimmer | None = None
) -> NDArray[np.uint16]:
    if (ready := picture.ready_levels(client.columns, client.rows, client.colors)) is not None:
        return ready
    if dimmer:
        return dimmer.levels(picture)
    if client.colors == 1:
        return zone_maximum(picture.pixels, client.columns, client.rows)
    planes = (picture.pixels[:, :, [color] * 3] for color in range(3))
    return np.dstack([zone_maximum(plane, client.columns, client.rows) for plane in planes])


def play(
    client: Client,
    pictures: Iterable[Picture],
    when_shown: Callable[[Picture], None] = lambda _: None,
    *,
    dimmer: Dimmer | None = None,
    pace: Pace | None = None,
    when_waiting: Callable[[float], None] = lambda _: None,
) -> int:
    """Send a frame for each picture, and return how many. `when_shown` ends each one's time.

    Without a `dimmer`, a zone takes its brightest pixel. With a `pace`, a picture whose time has
    passed is dropped, unless it is the last. `when_waiting` gets the seconds played so far, after
    each frame and at least once a second.
    """
    wire, clock = client.wire, pace or Pace()
    sent = 0

    def show(picture: Picture, duration_s: float) -> None:
        nonlocal sent
        client.send_frame(levels_for(client, picture, dimmer))
        sent += 1
        clock.shown(wire.clock_s, duration_s, picture.live)
        while (left_s := max(-clock.lag_s, 0)) > _LONGEST_WAIT_S:
            when_waiting(clock.position_s - left_s)
            wire.wait(_LONGEST_WAIT_S)
        wire.wait(left_s)
        when_waiting(clock.position_s)
        when_shown(picture)

    dropped = None
    for picture in pictures:
        if pace and not picture.live and pace.drops(picture.duration_s):
            dropped = picture
        else:
            dropped = None
            show(picture, picture.duration_s)
    if dropped:
        clock.dropped -= 1
        show(dropped, 0)
    return sent


def counts_since(before: dict[str, int], after: dict[str, int]) -> dict[str, int]:
    """The difference of two readings of a board's frame counters, which wrap at 2**30."""
    return {name: (count - before[name]) % 2**30 for name, count in after.items()}
