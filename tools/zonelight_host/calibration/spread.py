"""What a meter at each zone's centre reads with all zones lit, and the way back from that."""

import numpy as np
from numpy.typing import NDArray

# Holds a pattern that spreading all but hides, and so the meter's noise, from growing without end.
_DAMPING = 0.02
_IMPOSSIBLE_SHARE = 0.3
_MOST_MISTYPED = 16


def spread_matrix(columns: int, rows: int, sigma: float) -> NDArray[np.float64]:
    """Each zone's share of each reading, as [reading, zone], by the panel model."""

    def along(count: int) -> NDArray[np.float64]:
        weights = np.exp(-0.5 * ((np.arange(count)[:, None] - np.arange(count)) / sigma) ** 2)
        shares: NDArray[np.float64] = weights / weights.sum(axis=1, keepdims=True)
        shares[shares < 1e-12] = 0
        return shares

    return np.kron(along(rows), along(columns)).astype(np.float64)


def own_light(readings: NDArray[np.float64], spread: NDArray[np.float64]) -> NDArray[np.float64]:
    """The light of each zone that best explains the readings; NaN where there is none to trust.

    A mistyped reading would spoil the zones around it. It shows by needing negative light.
    """
    known = ~np.isnan(readings)
    typical = np.median(readings[known])
    for tries_left in range(min(_MOST_MISTYPED, int(known.sum()) // 4), -1, -1):
        seen = spread[known]
        normal = seen.T @ seen + _DAMPING**2 * np.eye(len(readings))
        light = typical + np.linalg.solve(normal, seen.T @ (readings[known] - typical))
        if light.min() >= -_IMPOSSIBLE_SHARE * typical or not tries_left:
            break
        known[np.argmax(np.abs(light - typical) * known)] = False
    return np.where(known, np.maximum(light, 0), np.nan)
