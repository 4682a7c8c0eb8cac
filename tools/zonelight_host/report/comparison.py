"""Runs every method on the pictures that the board is shown, and measures their exact levels."""

from array import array
from bisect import bisect_left
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from zonelight_host.picture.dimming import FULL_LEVEL, Dimmer
from zonelight_host.picture.method_names import DEFAULT_PSNR_DB, METHODS
from zonelight_host.picture.raster import Picture
from zonelight_host.report.figures import Figures

_CURVE_DB = (35.0, 45.0, 55.0)
# Each point is a further run of the solver, so only a few pictures get these too, and video
# is sampled for all of them.
_FINE_CURVE_DB = (30.0, 40.0, 50.0, 60.0)
_MOST_FINE_PICTURES = 12
_CURVE_STEP_S = 0.1
_OF_A_FRAME = ("power", "psnr_compensated_db", "psnr_uncompensated_db")
_OF_A_POINT = ("mean_power", "psnr_compensated_db", "psnr_uncompensated_db")


class _Run:
    """One method at one setting. The board's own dimmer has seen each picture already."""

    def __init__(self, played: Dimmer, method: str, psnr_db: float | None = None) -> None:
        self._is_played = (method, psnr_db) == (played.method, played.psnr_db)
        self._dimmer = played if self._is_played else played.afresh(method, psnr_db)
        self.name = {"method": method, "psnr_asked_db": psnr_db}
        self.figures = Figures(played.panel)

    def add(self, picture: Picture) -> NDArray[np.float64]:
        levels = self._dimmer.latest if self._is_played else self._dimmer.levels(picture)
        if levels is None:
            raise ValueError("the board's dimmer must see a picture before the report does")
        light = levels / FULL_LEVEL
        self.figures.add(picture.pixels, light, picture.duration_s)
        return light


class Comparison:
    """The four methods, and `optimal` at further settings for a curve of power and quality."""

    def __init__(self, played: Dimmer) -> None:
        self._asked_db = played.psnr_db or DEFAULT_PSNR_DB
        self._methods = {
            method: _Run(played, method, self._asked_db if method == "optimal" else None)
            for method in METHODS
        }
        settings = {*_CURVE_DB, *_FINE_CURVE_DB} - {self._asked_db}
        self._settings = {psnr_db: _Run(played, "optimal", psnr_db) for psnr_db in settings}
        self._indexes = array("L")
        self._covered_s = 0.0

    def add(self, picture: Picture, index: int) -> dict[str, NDArray[np.float64]]:
        """Take the run's frame of this index, and return each method's light for it."""
        self._indexes.append(index)
        if len(self._indexes) > _MOST_FINE_PICTURES:
            for psnr_db in _FINE_CURVE_DB:
                self._settings.pop(psnr_db, None)
        if self._covered_s < picture.duration_s / 2:
            sample = Picture(picture.pixels, max(picture.duration_s, _CURVE_STEP_S))
            self._covered_s += sample.duration_s
            for run in self._settings.values():
                run.add(sample)
        self._covered_s -= picture.duration_s
        return {method: run.add(picture) for method, run in self._methods.items()}

    def methods(self, full_current_ma: float) -> list[dict[str, object]]:
        runs = self._methods.values() if self._indexes else ()
        return [{**run.name, **run.figures.summary(full_current_ma)} for run in runs]

    def curve(self) -> list[dict[str, object]]:
        runs = {**self._settings, self._asked_db: self._methods["optimal"]} if self._indexes else {}
        summaries = [(run.name, run.figures.summary(0)) for _, run in sorted(runs.items())]
        return [{**name, **{key: whole[key] for key in _OF_A_POINT}} for name, whole in summaries]

    def frames(self, indexes: Sequence[int]) -> dict[str, dict[int, dict[str, float]]]:
        """By method and index, the figures of those of these frames that were compared."""
        places = {
            index: bisect_left(self._indexes, index) for index in {*indexes} & {*self._indexes}
        }
        figures = {}
        for method, run in self._methods.items():
            series = run.figures.series()
            figures[method] = {
                index: {key: series[key][place] for key in _OF_A_FRAME}
                for index, place in places.items()
            }
        return figures
