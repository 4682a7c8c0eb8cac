"""The `play` command."""

import math
import sys
from argparse import Namespace
from contextlib import closing
from functools import partial
from typing import Any

from zonelight_host.board import load_board
from zonelight_host.cli.arguments.media import STILL_S
from zonelight_host.client import Client, connect
from zonelight_host.errors import ZonelightError
from zonelight_host.picture.dimming import Dimmer
from zonelight_host.picture.levels import holds_levels
from zonelight_host.picture.media import open_media
from zonelight_host.picture.pace import Pace
from zonelight_host.playback import counts_since, play
from zonelight_host.progress import Progress
from zonelight_host.status_text import (
    chip_problems,
    describe_counts,
    describe_fault,
)
from zonelight_host.table import printable


def run_play(options: Namespace) -> int:
    pace = None if options.every_frame else Pace()
    file = load_board(options.board).file if options.board else None
    panel = file.panel.model_dump() if file else {}
    open_all = partial(
        open_media,
        still_s=options.seconds or STILL_S,
        pan=options.pan,
        rate_hz=options.fps,
        screen_s=options.seconds or math.inf,
        pace=pace,
    )
    # A bad file is named before any port is touched, but levels can be read only for a board.
    media = open_all([path for path in options.media if not holds_levels(path)])
    with connect(options.port) as client:
        zones = client.columns, client.rows, client.colors
        if file and (file.zones.columns, file.zones.rows) != zones[:2]:
            raise ZonelightError(
                f"{options.board} has {file.zones.columns}x{file.zones.rows} zones, "
                f"but the board on the port has {client.columns}x{client.rows}"
            )
        if any(map(holds_levels, options.media)):
            media = open_all(options.media, zones=zones)
        dimmer = Dimmer(*zones, method=options.method, psnr_db=options.psnr, **panel)
        before = client.status()
        if len(chip_problems(before)) == len(before["chips"]):
            raise ZonelightError("no chip passed its read-back; see `zonelight status`")
        code = 0
        with closing(media), closing(Progress(sys.stderr, media.duration_s, pace)) as progress:
            try:
                play(
                    client,
                    media,
                    progress.count,
                    dimmer=dimmer,
                    pace=pace,
                    when_waiting=progress.at,
                )
            except KeyboardInterrupt:
                code = 130
        after = _settled_status(client)
    counts = counts_since(before["frames"], after["frames"])
    # Ctrl-C comes within a frame's time, before that frame is counted.
    sent = max(progress.sent, counts["received"]) if code else progress.sent
    print(describe_counts(counts | {"sent": sent}))
    if pace and pace.dropped:
        print(f"{pace.dropped} pictures were skipped to keep the pace")
    if shortfall := dimmer.shortfall():
        print(shortfall)
    for line in (*chip_problems(after), *map(describe_fault, after["faults"])):
        print(printable(line))
    return code


def _settled_status(client: Client) -> dict[str, Any]:
    """A slow board may only now have taken the last frame: give it the time to show it."""
    for _ in range(11):
        status = client.status()
        frames = status["frames"]
        if (frames["received"] - frames["shown"] - frames["dropped"]) % 2**30 == 0:
            break
    return status
