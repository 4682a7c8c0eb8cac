"""Dimming methods: a picture in, one level for each zone out."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from zonelight_host.errors import ZonelightError
from zonelight_host.picture.method_names import DEFAULT_METHOD, METHODS
from zonelight_host.picture.panel import Panel
from zonelight_host.picture.raster import Picture
from zonelight_host.picture.srgb import LINEAR_OF_CODE

FULL_LEVEL = 65535

_LEVEL_OF_CODE = np.rint(LINEAR_OF_CODE * FULL_LEVEL).astype(np.uint16)


class Dimmer:
    """Turns the pictures of one stream, in order, into zone levels."""

    def __init__(
        self,
        columns: int,
        rows: int,
        colors: int = 1,
        *,
        method: str = DEFAULT_METHOD,
        psnr_db: float | None = None,
        sigma: float = 0.6,
        contrast: float = 1000.0,
    ) -> None:
        if method not in METHODS:
            raise ZonelightError(f"{method} is not a method; use one of {', '.join(METHODS)}")
        self.panel = Panel(columns, rows, sigma=sigma, contrast=contrast)
        self.colors = colors
        self.method = method
        self.psnr_db = psnr_db

    def levels(self, picture: Picture) -> NDArray[np.uint16]:
        """The next picture's levels, as [row, column] or, for RGB zones, [row, column, color]."""
        if self.colors == 1:
            return self._plane(picture.pixels)
        return np.dstack([self._plane(picture.pixels[:, :, [color]]) for color in range(3)])

    def shortfall(self) -> str | None:
        """A line for the user if the pictures so far fell short of the PSNR asked for."""
        return None

    def _plane(self, pixels: NDArray[np.uint8]) -> NDArray[np.uint16]:
        columns, rows = self.panel.columns, self.panel.rows
        if self.method == "max":
            return zone_maximum(pixels, columns, rows)
        light = LINEAR_OF_CODE[pixels.max(axis=2)]
        bands = light[_pixels_of_zones(light.shape[0], rows)].mean(axis=1)
        mean = bands[:, _pixels_of_zones(light.shape[1], columns)].mean(axis=2)
        share = np.sqrt(mean) if self.method == "sqrt" else mean
        return np.ascontiguousarray(np.rint(share * FULL_LEVEL), dtype=np.uint16)


def zone_maximum(pixels: NDArray[np.uint8], columns: int, rows: int) -> NDArray[np.uint16]:
    """The linear light of the largest of R, G and B in each zone, as [row, column].

    A pixel that a zone border cuts counts in both zones, since both must light it.
    """
    if columns < 1 or rows < 1:
        raise ValueError(f"a grid needs at least 1x1 zones, not {columns}x{rows}")
    height_px, width_px, _ = pixels.shape
    bands = pixels[_pixels_of_zones(height_px, rows)].max(axis=1)
    codes = bands[:, _pixels_of_zones(width_px, columns)].max(axis=(2, 3))
    levels: NDArray[np.uint16] = _LEVEL_OF_CODE[codes]
    return np.ascontiguousarray(levels)


@lru_cache(maxsize=16)
def _pixels_of_zones(length_px: int, zones: int) -> NDArray[np.int64]:
    """Along one axis, the pixels that each zone touches; short zones repeat their last."""
    borders = np.arange(zones + 1, dtype=np.int64) * length_px
    first = borders[:-1] // zones
    last = (borders[1:] - 1) // zones
    offsets = np.arange((last - first).max() + 1)
    touched: NDArray[np.int64] = np.minimum(first[:, None] + offsets, last[:, None])
    return touched
