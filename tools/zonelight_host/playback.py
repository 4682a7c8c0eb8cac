"""Plays pictures on a board at their own pace."""

from collections.abc import Callable, Iterable

from zonelight_host.client import Client
from zonelight_host.picture.dimming import zone_maximum
from zonelight_host.picture.media import Picture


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
        client.send_frame(zone_maximum(picture.pixels, client.columns, client.rows))
        sent += 1
        due_s = (wire.clock_s() if due_s is None else due_s) + picture.duration_s
        wire.wait(max(due_s - wire.clock_s(), 0))
        when_shown(picture)
    return sent


def counts_since(before: dict[str, int], after: dict[str, int]) -> dict[str, int]:
    """The difference of two readings of a board's frame counters, which wrap at 2**30."""
    return {name: (count - before[name]) % 2**30 for name, count in after.items()}
