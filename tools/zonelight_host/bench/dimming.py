"""`seen` and `optimal` beside their baselines, on this computer. It needs no emulator."""

import importlib.util
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits  # type: ignore[import-untyped]

from zonelight_host.bench import results
from zonelight_host.bench.results import Row
from zonelight_host.errors import ZonelightError
from zonelight_host.picture.dimming import FULL_LEVEL, Dimmer
from zonelight_host.picture.media import Picture, open_media
from zonelight_host.picture.panel import Panel
from zonelight_host.report.figures import Figures

CONDITIONS = (
    "Dimming: 16x8 zones on the panel model, unless a row says otherwise. For seen, pictures are "
    "fitted with bars and judged as seen. For optimal, they are stretched and compensated, and it "
    "is asked for the PSNR that max reaches. Speeds are in this computer's CPU time, over all "
    "threads."
)

_COLUMNS, _ROWS = 16, 8
_SOLVED_EVERY = 12  # frames of video, as the general solver takes about a second for each
_Lights = Sequence[NDArray[np.float64]]


def measure(say: Callable[[str], None]) -> list[Row]:
    bunny = _sample("skvideo", "datasets/data/bigbuckbunny.mp4")
    media = {
        "bunny": bunny,
        "rocket": _sample("skimage", "data/rocket.jpg"),
        "Hubble": _sample("skimage", "data/hubble_deep_field.jpg"),
    }
    rows: list[Row] = []
    with threadpool_limits(1):
        rows += _seen(say, media | {"astronaut": _sample("skimage", "data/astronaut.png")})
        for name, path in media.items():
            say(f"Dimming {path.name}")
            pictures = list(open_media([path], stretch=True))
            plain = _figures(pictures, _lights(pictures, "max"))
            psnr_db = plain["psnr_compensated_db"]
            solved = _figures(pictures, _lights(pictures, "optimal", psnr_db))
            rows += _quality(name, pictures, plain, solved)
            if path == bunny:
                flickers = 100 * solved["flicker_per_s"], 100 * plain["flicker_per_s"]
                work = f"Flicker of optimal, {name}"
                rows.append(Row("dim_flicker", work, "%/s", *flickers, flickers[1], "max"))
                rows += _speeds(path, pictures, psnr_db)
    return rows


def as_json(rows: Sequence[Row]) -> dict[str, Any]:
    return results.as_json(rows) | {"conditions": CONDITIONS}


def as_text(rows: Sequence[Row]) -> str:
    return results.as_text(rows).replace(results.CONDITIONS, CONDITIONS)


def _seen(say: Callable[[str], None], media: dict[str, Path]) -> Iterator[Row]:
    from zonelight_host.bench import seen

    panel = Panel(_COLUMNS, _ROWS)
    for name, path in media.items():
        say(f"Dimming {path.name} as seen")
        pictures = list(open_media([path]))
        if name == "bunny":
            yield from seen.video_rows(panel, name, pictures)
        else:
            yield from seen.still_rows(panel, name, pictures[0])


def _quality(
    name: str, pictures: Sequence[Picture], plain: dict[str, float], solved: dict[str, float]
) -> Iterator[Row]:
    from zonelight_host.bench.general_solver import least_power

    psnr_db, some = plain["psnr_compensated_db"], pictures[::_SOLVED_EVERY]
    panel = Panel(_COLUMNS, _ROWS)
    general = np.mean([least_power(panel, picture.pixels, psnr_db) for picture in some])
    which = f", every {_SOLVED_EVERY}th frame alone" if len(pictures) > 1 else ""
    yield Row(
        f"dim_saving_{name.lower()}",
        f"Power that optimal saves of max's {plain['mean_power']:.3f}, {name}",
        "%",
        100 * (1 - solved["mean_power"] / plain["mean_power"]),
        10,
        100 * float(1 - general / np.mean(_lights(some, "max"))),
        f"scipy's SLSQP{which}",
        at_least=True,
    )
    yield Row(
        f"dim_psnr_{name.lower()}",
        f"PSNR of optimal, {name}",
        "dB",
        solved["psnr_compensated_db"],
        psnr_db - 0.3,
        psnr_db,
        "max",
        at_least=True,
    )


def _speeds(path: Path, pictures: Sequence[Picture], psnr_db: float) -> Iterator[Row]:
    def fps(colors: int, decoding: bool, method: str, psnr_db: float | None = None) -> float:
        start_s = time.process_time()
        count = len(_lights(open_media([path]) if decoding else pictures, method, psnr_db, colors))
        return count / (time.process_time() - start_s)

    for name, work, colors, decoding in (
        ("dim_speed", "Speed of optimal on one core", 1, False),
        ("dim_speed_decoding", "The same with decoding 1280x720", 1, True),
        ("dim_speed_rgb", "Speed of optimal for RGB zones", 3, False),
    ):
        measured = fps(colors, decoding, "optimal", psnr_db)
        yield Row(name, work, "fps", measured, 60, fps(colors, decoding, "max"), "max", True)


def _lights(
    pictures: Iterable[Picture], method: str, psnr_db: float | None = None, colors: int = 1
) -> _Lights:
    dimmer = Dimmer(_COLUMNS, _ROWS, colors, method=method, psnr_db=psnr_db)
    return [dimmer.levels(picture) / FULL_LEVEL for picture in pictures]


def _figures(pictures: Sequence[Picture], lights: _Lights) -> dict[str, float]:
    figures = Figures(Panel(_COLUMNS, _ROWS))
    for picture, light in zip(pictures, lights, strict=True):
        figures.add(picture.pixels, light, picture.duration_s)
    return {name: value for name, value in figures.summary(0).items() if value is not None}


def _sample(package: str, name: str) -> Path:
    found = importlib.util.find_spec(package)
    if found is None or found.origin is None:
        raise ZonelightError(
            "the dimming benchmark takes its media from scikit-image and scikit-video: "
            "pip install scikit-image scikit-video"
        )
    return Path(found.origin).parent / name
