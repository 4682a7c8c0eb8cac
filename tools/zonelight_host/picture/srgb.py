"""The sRGB transfer function of IEC 61966-2-1."""

import numpy as np
from numpy.typing import NDArray

_VALUES = np.arange(256) / 255

LINEAR_OF_CODE: NDArray[np.float64] = np.where(
    _VALUES <= 0.04045, _VALUES / 12.92, ((_VALUES + 0.055) / 1.055) ** 2.4
)


def encode(linear: NDArray[np.float32]) -> NDArray[np.float32]:
    """Linear light to sRGB values, both from 0 to 1."""
    # The floor is never selected; it keeps black off the slow path of pow().
    values: NDArray[np.float32] = np.power(np.maximum(linear, 0.003), 1 / 2.4, dtype=np.float32)
    values *= 1.055
    values -= 0.055
    np.copyto(values, linear * 12.92, where=linear <= 0.0031308)
    return values


def slope(linear: NDArray[np.float32], values: NDArray[np.float32]) -> NDArray[np.float32]:
    """The derivative of `encode` at `linear`, given the `values` that it returned there."""
    slopes: NDArray[np.float32] = (values + 0.055) / (2.4 * np.maximum(linear, 0.003))
    np.copyto(slopes, 12.92, where=linear <= 0.0031308)
    return slopes


def brightest_colour(codes: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """The highest of R, G and B at each pixel. It is much faster than max() over that axis."""
    brightest: NDArray[np.uint8] = np.maximum(codes[..., 0], codes[..., 1])
    return np.maximum(brightest, codes[..., 2], out=brightest)
