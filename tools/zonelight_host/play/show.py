"""Sends each frame's levels when mpv shows that frame."""

import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import closing
from itertools import accumulate

from zonelight_host.play.lookahead import Cue, Lookahead, Place
from zonelight_host.play.mpv import Mpv
from zonelight_host.play.playlist import Entry
from zonelight_host.playback import Sender

# How soon levels that were not ready in time are noticed.
_POLL_S = 0.005
# Two readers may round one time stamp differently.
_ROUNDING_S = 0.002


def show(
    sender: Sender,
    entries: Sequence[Entry],
    lookahead: Lookahead,
    *,
    mpv_options: Sequence[str] = (),
    delay_s: float = 0.0,
    when_waiting: Callable[[float], None] = lambda _: None,
) -> None:
    """Play the entries in mpv until it quits. The light follows `delay_s` after the picture.

    `when_waiting` gets mpv's place in seconds, counted over all the entries.
    """
    while not lookahead.cue():
        time.sleep(_POLL_S)
    before_s = [0.0, *accumulate(entry.duration_s or 0.0 for entry in entries)]
    delayed: deque[tuple[float, Cue]] = deque()
    queued: Cue | None = None
    shown_at_s: float | None = None
    played_s: float | None = None
    seeks = 0
    with closing(Mpv([entry.path for entry in entries], mpv_options)) as mpv:
        while mpv.is_running or delayed:
            wait_s = min(max(delayed[0][0] - time.monotonic(), 0), _POLL_S) if delayed else _POLL_S
            if not mpv.is_running:
                time.sleep(wait_s)
            elif positions := mpv.positions(wait_s):
                now = positions[-1]
                time_s = max(now.time_s - entries[now.file].first_stamp_s, 0) + _ROUNDING_S
                lookahead.move_to(Place(now.file, time_s), by_seek=now.seeks != seeks)
                seeks, played_s = now.seeks, before_s[now.file] + time_s
                shown_at_s = time.monotonic() if now.is_shown else None
            if shown_at_s is not None and (cue := lookahead.cue()) and cue is not queued:
                queued = cue
                delayed.append((shown_at_s + delay_s, cue))
            if due := _last_due(delayed):
                sender.send(due.levels)
            sender.hold()
            if played_s is not None:
                when_waiting(played_s)


def _last_due(delayed: deque[tuple[float, Cue]]) -> Cue | None:
    cue = None
    while delayed and delayed[0][0] <= time.monotonic():
        _, cue = delayed.popleft()
    return cue
