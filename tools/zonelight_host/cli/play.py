"""The `play` command."""

from argparse import Namespace

from zonelight_host.client import connect
from zonelight_host.errors import ZonelightError
from zonelight_host.status_text import (
    chip_problems,
    describe_counts,
    describe_fault,
)
from zonelight_host.table import printable


def run_play(options: Namespace) -> int:
    from zonelight_host.picture.media import open_media
    from zonelight_host.playback import counts_since, play

    pictures = open_media(options.media, still_s=options.seconds, pan=options.pan)
    with connect(options.port) as client:
        before = client.status()
        if len(chip_problems(before)) == len(before["chips"]):
            raise ZonelightError("no chip passed its read-back; see `zonelight status`")
        sent = play(client, pictures)
        after = client.status()
        # A slow board may only now have taken the last frame: give it the time to show it.
        for _ in range(10):
            frames = after["frames"]
            if (frames["received"] - frames["shown"] - frames["dropped"]) % 2**30 == 0:
                break
            after = client.status()
    print(describe_counts(counts_since(before["frames"], after["frames"]) | {"sent": sent}))
    for line in (*chip_problems(after), *map(describe_fault, after["faults"])):
        print(printable(line))
    return 0
