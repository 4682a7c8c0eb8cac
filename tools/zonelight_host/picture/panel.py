"""The panel model: how zone light spreads, and what the LCD in front of it can show."""

import math

import numpy as np
from numpy.typing import NDArray

from zonelight_host.picture import srgb
from zonelight_host.picture.raster import HEIGHT_PX, WIDTH_PX

_VALUE_OF_CODE = (np.arange(256) / 255).astype(np.float32)


class Panel:
    """A grid of zones behind an LCD.

    Each zone spreads a Gaussian of `sigma` zone pitches, normalised so that all zones at full
    give 1 everywhere. The LCD passes between 1/`contrast` and all of the light behind it.
    """

    def __init__(
        self, columns: int, rows: int, *, sigma: float = 0.6, contrast: float = 1000.0
    ) -> None:
        if columns < 1 or rows < 1:
            raise ValueError(f"a panel needs at least 1x1 zones, not {columns}x{rows}")
        if not 0 < sigma < math.inf:
            raise ValueError(f"sigma must be above 0 and finite, not {sigma}")
        if not 1 <= contrast < math.inf:
            raise ValueError(f"contrast must be 1 or more and finite, not {contrast}")
        self.columns = columns
        self.rows = rows
        self.sigma = sigma
        self.contrast = contrast
        # A Gaussian and its normalisation both separate, so two small matrices do for all zones.
        self.spread_across = _spread(WIDTH_PX, columns, sigma)
        self.spread_down = _spread(HEIGHT_PX, rows, sigma)
        self._passed_of_code = np.maximum(srgb.LINEAR_OF_CODE, 1 / contrast).astype(np.float32)

    def backlight(self, light: NDArray[np.float64]) -> NDArray[np.float32]:
        """The linear light behind each pixel, [y, x], from zone light [row, column] of 0 to 1.

        RGB zones add a last axis of three colours to both.
        """
        if light.shape == (self.rows, self.columns, 3):
            return np.stack([self.backlight(light[..., colour]) for colour in range(3)], axis=-1)
        if light.shape != (self.rows, self.columns):
            raise ValueError(f"light has shape {light.shape}, not {(self.rows, self.columns)}")
        return (self.spread_down @ light @ self.spread_across.T).astype(np.float32)

    def seen(
        self, pixels: NDArray[np.uint8], backlight: NDArray[np.float32], *, compensated: bool
    ) -> NDArray[np.float32]:
        """What the viewer sees, as sRGB values from 0 to 1, [y, x, colour].

        Compensated pixels open further where the backlight is dim, as far as the LCD can.
        Uncompensated pixels pass what they would pass of a full backlight.
        """
        if not compensated:
            return srgb.encode(self._passed_of_code.take(pixels) * _per_colour(backlight))
        # The transfer function is monotonic, so it is enough to encode the two limits.
        darkest = _per_colour(srgb.encode(backlight / np.float32(self.contrast)))
        brightest = _per_colour(srgb.encode(backlight))
        return np.minimum(np.maximum(_VALUE_OF_CODE.take(pixels), darkest), brightest)

    def psnr_db(
        self, pixels: NDArray[np.uint8], light: NDArray[np.float64], *, compensated: bool = True
    ) -> float:
        """The PSNR of one picture over the given zone light."""
        seen = self.seen(pixels, self.backlight(light), compensated=compensated)
        return psnr_db_of_error(mean_squared_error(pixels, seen))


def mean_squared_error(pixels: NDArray[np.uint8], seen: NDArray[np.float32]) -> float:
    """Between a picture and what is seen of it, on sRGB values from 0 to 1."""
    error = _VALUE_OF_CODE.take(pixels)
    error -= seen
    error *= error
    return float(error.mean())


def psnr_db_of_error(squared_error: float) -> float:
    """The PSNR for a mean squared error; infinite where there is no error."""
    return -10 * math.log10(squared_error) if squared_error > 0 else math.inf


def _spread(length_px: int, zones: int, sigma: float) -> NDArray[np.float64]:
    """Along one axis, each zone's share of the light at each pixel, as [pixel, zone]."""
    position = (np.arange(length_px) + 0.5) * zones / length_px
    exponent = -0.5 * ((position[:, None] - (np.arange(zones) + 0.5)) / sigma) ** 2
    # Taken relative to the nearest zone, or a narrow spread would underflow to 0/0.
    weights = np.exp(exponent - exponent.max(axis=1, keepdims=True))
    shares: NDArray[np.float64] = weights / weights.sum(axis=1, keepdims=True)
    # Far tails would become denormal numbers, which are slow to multiply.
    shares[shares < 1e-12] = 0
    return shares


def _per_colour(plane: NDArray[np.float32]) -> NDArray[np.float32]:
    if plane.ndim == 3:
        return plane
    # Broadcasting over a last axis of three is several times slower than this copy.
    return np.stack((plane, plane, plane), axis=-1)
