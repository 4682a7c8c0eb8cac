"""The one form in which every source hands over its pictures."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

WIDTH_PX = 320
HEIGHT_PX = 180


@dataclass(frozen=True)
class Picture:
    """sRGB pixels, 180 x 320 x 3, and how long they stay on the screen."""

    pixels: NDArray[np.uint8]
    duration_s: float
