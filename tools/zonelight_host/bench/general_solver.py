"""The yardstick for `optimal`: SLSQP from scipy on the panel model, sharing no code with it."""

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize  # type: ignore[import-untyped]

from zonelight_host.picture.dimming import FULL_LEVEL, zone_maximum
from zonelight_host.picture.panel import Panel

_Array = NDArray[np.float64]


def least_power(panel: Panel, pixels: NDArray[np.uint8], psnr_db: float) -> _Array:
    """The light of white zones, [row, column], that shows one picture at this PSNR."""
    asked = np.moveaxis(pixels, -1, 0) / 255
    down, across = panel.spread_down, panel.spread_across

    def misses(light: _Array) -> tuple[_Array, _Array]:
        """What is seen less what was asked for, and its slope against the backlight."""
        backlight = down @ light.reshape(panel.rows, panel.columns) @ across.T
        top, top_slope = _encode(backlight)
        bottom, bottom_slope = _encode(backlight / panel.contrast)
        miss = np.minimum(np.maximum(asked, bottom), top) - asked
        return miss, np.where(miss < 0, top_slope, bottom_slope / panel.contrast)

    def margin(light: _Array) -> float:
        return float(-np.log(np.mean(misses(light)[0] ** 2) + 1e-14) - psnr_db / 10 * np.log(10))

    def margin_slope(light: _Array) -> _Array:
        miss, slope = misses(light)
        by_zone = down.T @ (miss * slope).sum(axis=0) @ across
        return np.ravel(-2 * by_zone / (np.sum(miss**2) + 1e-14 * miss.size))

    start = zone_maximum(pixels, panel.columns, panel.rows) / FULL_LEVEL
    found = minimize(
        lambda light: (light.sum(), np.ones_like(light)),
        start.ravel(),
        jac=True,
        method="SLSQP",
        bounds=[(0, 1)] * start.size,
        constraints={"type": "ineq", "fun": margin, "jac": margin_slope},
        options={"maxiter": 300, "ftol": 1e-4},
    )
    return np.reshape(found.x, start.shape)


def _encode(linear: _Array) -> tuple[_Array, _Array]:
    """The sRGB value of linear light, and its derivative."""
    toe, safe = linear <= 0.0031308, np.maximum(linear, 0.003)
    curve = 1.055 * safe ** (1 / 2.4)
    return np.where(toe, 12.92 * linear, curve - 0.055), np.where(toe, 12.92, curve / (2.4 * safe))
