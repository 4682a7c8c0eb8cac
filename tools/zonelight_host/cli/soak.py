"""The `soak` command."""

import json
import time
from argparse import Namespace
from collections.abc import Iterator

from zonelight_host.soak.run import SHARES, Result, soak

_RUN_FRAMES = 25_000


def _runs(frames: int, first_seed: int, only: str | None) -> Iterator[tuple[str, int, int]]:
    """Each run's family, seed and frames. The families take turns."""
    left = {only: frames} if only else {name: int(frames * part) for name, part in SHARES.items()}
    left[next(iter(left))] += frames - sum(left.values())
    seed = first_seed
    while any(left.values()):
        for family in left:
            if count := min(left[family], _RUN_FRAMES):
                left[family] -= count
                yield family, seed, count
        seed += 1


def _describe(result: Result) -> str:
    return (
        f"{result.family:8} seed {result.seed}: {result.frames} frames, {result.damaged} damaged, "
        f"{result.faults.total()} faults of {len(result.faults)} kinds in {result.seconds:.0f} s: "
        + ("\n  ".join([f"FAILED {result.failure}", *result.story]) if result.failure else "passed")
    )


def run_soak(options: Namespace) -> int:
    began_s = time.process_time()
    results = []
    for family, seed, frames in _runs(options.frames, options.seed, options.family):
        results.append(result := soak(family, seed, frames))
        if not options.json:
            print(_describe(result), flush=True)
            if result.failure:
                print(f"  repeat: zonelight soak --family {family} --seed {seed} --frames {frames}")
    failed = sum(bool(result.failure) for result in results)
    if options.json:
        print(json.dumps({"format": 1, "runs": [vars(result) for result in results]}, indent=2))
    else:
        frames, whole, partly, excess = (
            sum(getattr(result, name) for result in results)
            for name in ("frames", "whole", "partly", "unruly_excess")
        )
        rate = frames / (time.process_time() - began_s)
        print(
            f"{frames} frames at {rate:.0f} a second of CPU; {failed} of {len(results)} runs failed"
        )
        print(
            f"The light was judged {whole + partly} times, {partly} with a chip out of control; "
            f"{excess} times such a chip took the panel over its budget"
        )
    return 1 if failed else 0
