"""How much a spot looks like the markers that have been found so far."""

import numpy as np

from tdcr_kinetostatics._arrays import Floats
from tdcr_kinetostatics.vision.spots import Spots

_SIZE_SCATTER = 0.08  # between markers, in the logarithm of the radius
_STATED_SIZE_ERROR = 0.1
_NO_OUTLINE = 16.0  # the cost of lacking all of it
_LEARNING_RATE = 0.3


class Appearance:
    """Blur, compression and a roughly stated diameter change every marker alike, so it learns."""

    def __init__(self) -> None:
        self._log_radius, self._outline = 0.0, 1.0
        self._size_doubt = _STATED_SIZE_ERROR

    def costs(self, spots: Spots) -> Floats:
        """Negative log odds, one for each spot."""
        variance = _SIZE_SCATTER**2 + self._size_doubt**2
        size_costs = (np.log(spots.radii) - self._log_radius) ** 2 / (2 * variance)
        return size_costs + _NO_OUTLINE * np.maximum(self._outline - spots.outlines, 0)

    def learn(self, spots: Spots, markers: np.ndarray) -> None:
        """`markers` are the indices of the spots that turned out to be markers."""
        self._log_radius += _LEARNING_RATE * (
            np.log(spots.radii[markers]).mean() - self._log_radius
        )
        self._outline += _LEARNING_RATE * (spots.outlines[markers].mean() - self._outline)
        self._size_doubt *= 1 - _LEARNING_RATE
