"""The benchmark's rows for `seen`, beside no dimming, a general solver and `optimal`."""

import time
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from zonelight_host.bench.general_solver import best_as_seen, least_power
from zonelight_host.bench.results import Row
from zonelight_host.picture.dimming import FULL_LEVEL, Dimmer
from zonelight_host.picture.highlights import Highlights
from zonelight_host.picture.panel import Panel, psnr_db_of_error
from zonelight_host.picture.raster import Picture
from zonelight_host.picture.scene import built_in_scene
from zonelight_host.picture.seen import HIGHLIGHT_FOR_A_PSNR

LEAST_FPS = {(16, 8): 240, (32, 32): 60, (64, 36): 30}

_LEAST_GAIN_DB = {"astronaut": 3.0}
_MOST_LOSS_DB = 0.1
_ASKED_DB = 40.0
_MOST_POWER = 1.05  # times that of the general solver
_OPTIMAL_FRAMES = 12  # as it takes up to a second for each

_Lights = Sequence[NDArray[np.float64]]


def still_rows(panel: Panel, name: str, picture: Picture) -> Iterator[Row]:
    general = [best_as_seen(panel, picture.pixels)]
    yield _gain_row(panel, name, [picture], _gain_db(panel, [picture], general))
    (light,) = _lights(panel, [picture], psnr_db=_ASKED_DB)
    floor = Highlights(panel.spread, HIGHLIGHT_FOR_A_PSNR).wanted(picture).astype(float)
    cheapest = least_power(panel, picture.pixels, _ASKED_DB, compensated=False, floor=floor)
    work = f"Power of seen at {_ASKED_DB:g} dB, {name}"
    least = 100 * float(cheapest.mean())
    powers = 100 * float(light.mean()), least * _MOST_POWER, least
    yield Row(f"seen_power_{name.lower()}", work, "%", *powers, "SLSQP, with the same highlights")


def video_rows(panel: Panel, name: str, pictures: Sequence[Picture]) -> Iterator[Row]:
    scene = list(built_in_scene())
    yield _gain_row(panel, name, pictures)
    yield _gain_row(panel, "scene", scene)
    for (columns, rows), least_fps in LEAST_FPS.items():
        zones = Panel(columns, rows)
        yield Row(
            f"seen_speed_{columns * rows}",
            f"Speed of seen on one core, {columns * rows} zones, the slower of {name} and scene",
            "fps",
            min(_fps(zones, video, "seen") for video in (pictures, scene)),
            least_fps,
            _fps(zones, pictures[:_OPTIMAL_FRAMES], "optimal"),
            f"optimal, {_OPTIMAL_FRAMES} frames of {name}",
            at_least=True,
        )


def _gain_row(
    panel: Panel, name: str, pictures: Sequence[Picture], general_db: float | None = None
) -> Row:
    undimmed_db = _psnr_db(panel, pictures, _full(panel, pictures))
    return Row(
        f"seen_gain_{name.lower()}",
        f"Gain of seen over no dimming's {undimmed_db:.1f} dB, {name}",
        "dB",
        _gain_db(panel, pictures, _lights(panel, pictures)),
        _LEAST_GAIN_DB.get(name, -_MOST_LOSS_DB),
        general_db,
        "" if general_db is None else "L-BFGS-B, keeping no highlights",
        at_least=True,
    )


def _gain_db(panel: Panel, pictures: Sequence[Picture], lights: _Lights) -> float:
    return _psnr_db(panel, pictures, lights) - _psnr_db(panel, pictures, _full(panel, pictures))


def _full(panel: Panel, pictures: Sequence[Picture]) -> _Lights:
    return [np.ones((panel.rows, panel.columns))] * len(pictures)


def _psnr_db(panel: Panel, pictures: Sequence[Picture], lights: _Lights) -> float:
    pairs = zip(pictures, lights, strict=True)
    errors = [panel.error(picture.pixels, light, compensated=False) for picture, light in pairs]
    durations_s = [picture.duration_s for picture in pictures]
    return psnr_db_of_error(float(np.average(errors, weights=durations_s)))


def _fps(panel: Panel, pictures: Sequence[Picture], method: str) -> float:
    start_s = time.process_time()
    _lights(panel, pictures, method)
    return len(pictures) / (time.process_time() - start_s)


def _lights(
    panel: Panel, pictures: Sequence[Picture], method: str = "seen", psnr_db: float | None = None
) -> _Lights:
    dimmer = Dimmer(panel.columns, panel.rows, method=method, psnr_db=psnr_db, panel=panel)
    return [dimmer.levels(picture) / FULL_LEVEL for picture in pictures]
