"""Dimming methods: a picture in, one level for each zone out."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from zonelight_host.picture.srgb import LINEAR_OF_CODE

FULL_LEVEL = 65535

_LEVEL_OF_CODE = np.rint(LINEAR_OF_CODE * FULL_LEVEL).astype(np.uint16)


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
