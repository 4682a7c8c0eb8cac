"""Divides the picture into cells, within which the backlight changes little."""

import numpy as np
from numpy.typing import NDArray

from zonelight_host.picture.raster import HEIGHT_PX, WIDTH_PX
from zonelight_host.picture.spread import Floats, Spread

_SIZES_PX = (4, 2, 1)


class Cells:
    """The largest cells over which no zone's share of the light changes by over `most_change`."""

    def __init__(self, spread: Spread, most_change: float) -> None:
        self._down_px = _size_px(spread.down, most_change)
        across_px = _size_px(spread.across, most_change)
        self.shape = HEIGHT_PX // self._down_px, WIDTH_PX // across_px
        self.spread = spread.in_cells(self._down_px, across_px)

    def split(self, codes: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """Codes [y, x] or [y, x, colour], as [place in a cell, y, x]."""
        rows, columns = self.shape
        cells = codes.reshape(rows, self._down_px, columns, -1)
        return np.ascontiguousarray(cells.transpose(1, 3, 0, 2)).reshape(-1, rows, columns)


def _size_px(profiles: Floats, most_change: float) -> int:
    steepest = np.abs(np.diff(profiles.sum(axis=0), axis=0)).max()
    return next((size for size in _SIZES_PX if size * steepest <= most_change), 1)
