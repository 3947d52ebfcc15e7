"""How far a step may move."""

import numpy as np

from conicarray.optimizers.step import Trust
from conicarray.support.arrays import Floats

# In wavelengths.
FIRST_RADIUS = 0.08
_LEAST_RADIUS, _LARGEST_RADIUS = 1e-6, 0.16
_GROW, _AFTER_REVERSAL, _AFTER_POOR_STEP, _AFTER_REJECTION = 1.5, 0.6, 0.6, 0.4
# Actual over predicted gain.
_GOOD, _POOR = 0.5, 0.2
# The largest limit over the smallest.
_SPREAD = 100


class TrustRegion:
    """A limit per move. One that reverses between steps is overshooting a valley, so its own limit shrinks."""

    def __init__(self, count: int, radius: float, scale: float):
        """`scale` stretches the limits where the mask is so near its beams that phases change slowly."""
        self._scale = scale
        self._limits = np.full(count, radius * scale)
        self._previous = np.zeros(count)

    @property
    def exhausted(self) -> bool:
        return bool(self._limits.max() < _LEAST_RADIUS)

    def trust(self) -> Trust:
        """A weight may change by as much as a move at the limit changes its element's field."""
        return Trust(self._limits, 2 * np.pi * max(self._limits.mean() / self._scale, 0))

    def accepted(self, moves: Floats, quality: float) -> None:
        """`quality` is the actual gain over the predicted gain."""
        reversed_ = moves * self._previous < 0
        pressing = (np.abs(moves) > 0.9 * self._limits) & ~reversed_
        factors = np.where(reversed_, _AFTER_REVERSAL, np.where(pressing & (quality > _GOOD), _GROW, 1.0))
        self._limits = np.minimum(
            self._limits * factors * (_AFTER_POOR_STEP if quality < _POOR else 1.0), _LARGEST_RADIUS * self._scale
        )
        self._limits = np.maximum(self._limits, self._limits.max() / _SPREAD)
        self._previous = moves

    def rejected(self) -> None:
        self._limits = self._limits * _AFTER_REJECTION
