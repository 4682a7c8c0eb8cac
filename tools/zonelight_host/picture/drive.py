"""What light a board really gives for the levels that it is sent."""

import copy

import numpy as np
from numpy.typing import NDArray


class Drive:
    """Arrays here are shaped as a frame: [row, column], and [color] for RGB zones."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.working = np.ones(shape, bool)
        """Which zones give light. It changes as strings fail and mend."""
        self.white = np.ones(shape)
        """The light at full level, as a share of the full current. It is never 0."""

    def light(self, levels: NDArray[np.float64], duration_s: float) -> NDArray[np.float64]:
        """The light of a stream's next levels. In both, 1 is the board's white."""
        return levels * self.working

    def power(self, light: NDArray[np.float64]) -> float:
        """The mean of that light, as a share of the full current."""
        return float((light * self.white).mean())

    def afresh(self) -> "Drive":
        """A copy that has been sent nothing, and shares `working`."""
        return copy.copy(self)
