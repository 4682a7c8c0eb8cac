"""Keeps the light of small bright things, which count for little in a PSNR."""

import numpy as np

from zonelight_host.picture.cells import Cells
from zonelight_host.picture.raster import HEIGHT_PX, WIDTH_PX, Picture
from zonelight_host.picture.spread import Floats, Spread
from zonelight_host.picture.srgb import LINEAR_OF_CODE, brightest_colour

# A pixel becomes a highlight by degrees, so that noise never switches a zone: as its code rises
# above the grain of a black scene, and as its light rises above the mean light around it. The edge
# of a large area has twice the light around it. Only what is near counts, or a bright window would
# hide the stars beside it.
_CODES = (16, 32)
_STANDS_OUT = (2.0, 3.0)
_AROUND_PX = 3
_MOST_STEPS = 40
_TOLERANCE = 0.01

_LIGHT_OF_CODE = LINEAR_OF_CODE.astype(np.float32)
_VISIBLE_OF_CODE = np.interp(np.arange(256), _CODES, (0, 1)).astype(np.float32)


class Highlights:
    """Finds a picture's highlights, and raises levels until each has `kept` of the full light."""

    def __init__(self, spread: Spread, kept: float) -> None:
        self._cells = Cells(spread, most_change=0.07)
        self._kept = kept
        self._down, self._across = map(_Blur, self._cells.shape, (HEIGHT_PX, WIDTH_PX))

    def wanted(self, picture: Picture) -> Floats:
        """The least light for each cell."""
        codes = self._cells.split(brightest_colour(picture.pixels))
        around = self._down.of(self._across.of(_LIGHT_OF_CODE.take(codes).mean(axis=0).T).T)
        peaks = codes.max(axis=0)
        if picture.peaks is not None:
            peaks = np.maximum(peaks, self._cells.split(picture.peaks).max(axis=0))
        low, high = _STANDS_OUT
        times = _LIGHT_OF_CODE.take(peaks) / (around + 1e-9)
        stands_out = np.clip((times - low) / (high - low), 0, 1)
        wanted: Floats = self._kept * stands_out * _VISIBLE_OF_CODE.take(peaks)
        return wanted

    def raised(self, levels: Floats, wanted: Floats, ceiling: Floats) -> Floats:
        """Each zone rises by its share of the missing light, which makes the smallest halo.

        So the light at a moving highlight stays the same, wherever it is among the zones.
        """
        spread = self._cells.spread
        if not ceiling.all():
            wanted = np.minimum(wanted, spread.backlight(ceiling) - 2 * _TOLERANCE)
        for _ in range(_MOST_STEPS):
            missing = np.maximum(wanted - spread.backlight(levels), 0)
            if missing.max() < _TOLERANCE:
                break
            can_rise = levels < ceiling
            # Highlights that lie close together share their zones, and so each asks for less.
            response = spread.backlight(spread.gather(missing) * can_rise)
            rise = spread.gather(missing * missing / (response + 1e-12))
            levels = np.minimum(levels + rise, ceiling)
        return levels


class _Blur:
    """A Gaussian blur along the first axis. Going by way of a few points makes it cheap."""

    def __init__(self, cells: int, length_px: int) -> None:
        cells_px = (np.arange(cells) + 0.5) * length_px / cells
        points_px = np.linspace(0, length_px, length_px // _AROUND_PX + 1)
        apart = np.abs(points_px[:, None] - cells_px) / _AROUND_PX
        weights = (np.exp(-0.5 * apart**2) * (apart < 3)).astype(np.float32)
        self._to_points = weights / weights.sum(axis=1, keepdims=True)
        self._to_cells = (weights / weights.sum(axis=0)).T

    def of(self, light: Floats) -> Floats:
        blurred: Floats = self._to_cells @ (self._to_points @ light)
        return blurred
