"""Commands for a running board: play, status, set and currents."""

import json
import math
import re
from argparse import Namespace

from zonelight_host.client import connect
from zonelight_host.errors import ZonelightError
from zonelight_host.status_text import (
    chip_problems,
    describe_counts,
    describe_fault,
    describe_settings,
    describe_status,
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


def run_status(options: Namespace) -> int:
    with connect(options.port) as client:
        status = client.status()
    print(json.dumps(status, indent=2, sort_keys=True) if options.json else describe_status(status))
    return 0


def run_set(options: Namespace) -> int:
    changes = parse_settings(options.settings)
    with connect(options.port) as client:
        print(describe_settings(client.command("set", **changes)))
    return 0


def parse_settings(words: list[str]) -> dict[str, float]:
    """Takes `name=0.5`, `name 0.5` and `name=50%`."""
    parts = re.findall(r"[^\s=]+", " ".join(words))
    if len(parts) % 2:
        raise ZonelightError(f"{parts[-1]} has no value; write NAME=VALUE, as in brightness=0.5")
    changes = {}
    for name, text in zip(parts[::2], parts[1::2], strict=True):
        try:
            value = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise ZonelightError(f"{name} = {text} is not a number, such as 0.5 or 50%")
        changes[name.lower().replace("-", "_")] = value
    return changes


def run_currents(options: Namespace) -> int:
    request = {} if options.chip is None else {"chip": options.chip}
    for key in ("brightness", "dot_correction"):
        if codes := getattr(options, key):
            request[key] = codes[0] if len(codes) == 1 else codes
    with connect(options.port) as client:
        if not any(chip["part"] == "DM164" for chip in client.status()["chips"]):
            raise ZonelightError("this board has no DM164")
        reply = client.command("currents", **request)
    for chip, codes in enumerate(zip(reply["brightness"], reply["dot_correction"], strict=True)):
        if options.chip in (None, chip):
            colors, dots = (" ".join(map(str, c if len(set(c)) > 1 else c[:1])) for c in codes)
            print(f"chip {chip}: brightness {colors}; dot correction {dots}")
    return 0
