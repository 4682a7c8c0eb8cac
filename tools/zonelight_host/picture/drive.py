"""What light a board really gives for the levels that it is sent."""

import numpy as np
from numpy.typing import NDArray


class Drive:
    """Arrays here are shaped as a frame: [row, column], and [color] for RGB zones."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.working = np.ones(shape, bool)
        """Which zones give light. It changes as strings fail and mend."""

    def light(self, levels: NDArray[np.float64], duration_s: float) -> NDArray[np.float64]:
        """The light of a stream's next levels. In both, 1 is the board's white."""
        return levels * self.working
