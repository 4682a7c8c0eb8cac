"""The panel as the page needs it, so that its scripts know nothing of the geometry."""

import base64

import numpy as np

from zonelight_host.picture.panel import Panel
from zonelight_host.picture.spread import Floats

_LEAST_SHARE = 1e-7


def optics_of(panel: Panel) -> dict[str, object]:
    """`terms` and `places` are those of `Spread`. The page works out its scale."""
    spread = panel.spread
    places = np.arange(len(panel.centres)) if spread.places is None else spread.places
    return {
        "centres": panel.centres.round(5).tolist(),
        "places": places.tolist(),
        "terms": [
            {"down": list(map(_band, down.T)), "across": list(map(_band, across.T))}
            for down, across in zip(spread.down, spread.across, strict=True)
        ],
    }


def _band(profile: Floats) -> tuple[int, str]:
    """The first pixel that a line of zones lights, and its shares from there on, as floats."""
    lit = np.flatnonzero(profile > _LEAST_SHARE)
    first, last = (int(lit[0]), int(lit[-1])) if len(lit) else (0, -1)
    return first, base64.b64encode(profile[first : last + 1].astype("<f4").tobytes()).decode()
