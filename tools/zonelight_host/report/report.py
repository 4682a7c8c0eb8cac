"""Collects a run frame by frame, and writes report.json and report.html."""

import base64
import json
import math
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from zonelight_host.errors import ZonelightError
from zonelight_host.picture.dimming import Dimmer
from zonelight_host.picture.panel import Panel
from zonelight_host.picture.raster import Picture
from zonelight_host.report.comparison import Comparison
from zonelight_host.report.figures import DARK_CODE, PSNR_CEILING_DB, Figures
from zonelight_host.report.filmstrip import Filmstrip
from zonelight_host.report.page import render_page

_FORMAT = 1
_PLOT_SPANS = 1200


class Report:
    """What a board made of some media. `media` holds display names; none means the test scene.

    `dimmer` is the one that feeds the board. With `compare`, the other methods run beside it.
    """

    def __init__(
        self,
        *,
        board: str,
        description: str,
        media: Sequence[str],
        panel: Panel,
        dimmer: Dimmer | None = None,
        compare: bool = False,
    ) -> None:
        self._dimmer = dimmer
        self._comparison = Comparison(dimmer) if dimmer and compare else None
        self._colors = 1
        self._ready_pictures = 0
        self._board = board
        self._description = description
        self._media = list(media)
        self._panel = panel
        self._figures = Figures(panel)
        self._filmstrip = Filmstrip()

    def add(self, picture: Picture, light: NDArray[np.float64]) -> None:
        """Record a picture and the light, [row, column] from 0 to 1, given while it showed.

        RGB zones add an axis of three colours.
        """
        if not np.isfinite(light).all():
            raise ValueError("light must be finite")
        if not 0 < picture.duration_s < math.inf:
            raise ValueError(f"a picture must last a finite time, not {picture.duration_s} s")
        light = np.clip(light, 0, 1)
        self._figures.add(picture.pixels, light, picture.duration_s)
        self._colors = 3 if light.ndim == 3 else 1
        methods = None
        if picture.levels is not None:
            self._ready_pictures += 1
        elif self._comparison:
            methods = self._comparison.add(picture, len(self._figures) - 1)
        self._filmstrip.add(picture, light, methods)

    def write(
        self,
        folder: Path,
        *,
        frames: Mapping[str, int],
        faults: Sequence[Mapping[str, object]],
        full_current_ma: float,
        sections: Sequence[str] = (),
    ) -> Path:
        """Write both files into `folder`, which is made if need be, and return the page's path.

        `full_current_ma` is the sum of all string currents with every zone at full. `sections`
        are further parts of the page as markup, in which the caller has escaped any name.
        """
        run = {
            "format": _FORMAT,
            "board": self._board,
            "description": self._description,
            "media": self._media,
            "grid": {"columns": self._panel.columns, "rows": self._panel.rows},
            "colors": self._colors,
            "panel": {"sigma": self._panel.sigma, "contrast": self._panel.contrast},
            "frames": dict(frames),
            "faults": [dict(fault) for fault in faults],
            "summary": self._figures.summary(full_current_ma),
            "dimming": self._dimming(),
            "methods": self._comparison.methods(full_current_ma) if self._comparison else [],
            "curve": self._comparison.curve() if self._comparison else [],
        }
        series = self._figures.series()
        figures_text = json.dumps({**run, "series": series}, allow_nan=False, indent=2) + "\n"
        page_text = render_page({**run, **self._playback(series)}, sections)
        page_path = folder / "report.html"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            (folder / "report.json").write_text(figures_text, encoding="utf-8")
            page_path.write_text(page_text, encoding="utf-8")
        except OSError as error:
            cause = "it is not a folder" if isinstance(error, FileExistsError) else error.strerror
            raise ZonelightError(
                f"{error.filename or folder}: cannot write the report: {cause}"
            ) from None
        return page_path

    def _dimming(self) -> dict[str, object]:
        dimmer = self._dimmer
        return {
            "method": dimmer and dimmer.method,
            "psnr_asked_db": dimmer and dimmer.psnr_db,
            "shortfall": dimmer and dimmer.shortfall(),
            "ready_pictures": self._ready_pictures,
        }

    def _playback(self, series: Mapping[str, Sequence[float]]) -> dict[str, object]:
        """What the page needs beyond the figures of the whole run."""
        compared = (
            self._comparison.frames([shot.index for shot in self._filmstrip.shots])
            if self._comparison
            else {}
        )
        return {
            "psnr_ceiling_db": PSNR_CEILING_DB,
            "dark_code": DARK_CODE,
            "power_outline": self._figures.power_outline(_PLOT_SPANS),
            "shots": [
                {
                    "index": shot.index,
                    "jpeg": base64.b64encode(shot.jpeg).decode(),
                    "light": base64.b64encode(shot.light).decode(),
                    **{name: values[shot.index] for name, values in series.items()},
                    "methods": {
                        name: {
                            "light": base64.b64encode(light).decode(),
                            **compared[name][shot.index],
                        }
                        for name, light in shot.methods.items()
                    },
                }
                for shot in self._filmstrip.shots
            ],
        }
