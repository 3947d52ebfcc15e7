"""How far a step may move."""

import numpy as np

from conicarray.assembly.step import Trust
from conicarray.support.arrays import Floats
from conicarray.synthesis.working_set import T

T.setdefault("flip", 0.6); T.setdefault("grow", 1.5); T.setdefault("rej", 0.4); T.setdefault("max", 0.16); T.setdefault("good", 0.5);T.setdefault("bad", 0.2)
# In wavelengths.
FIRST_RADIUS = 0.08
_LEAST_RADIUS = 1e-6


class TrustRegion:
    """A limit per move. One that reverses between steps is overshooting a valley, so its own limit shrinks."""

    def __init__(self, count: int, radius: float, scale: float):
        """`scale` stretches the limits where the mask is so near its beams that phases change slowly."""
        self._scale = scale
        self._limits = np.full(count, radius * scale)
        self._previous = np.zeros(count)
        self._weights = radius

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
        factors = np.where(reversed_, T["flip"], np.where(pressing & (quality > T["good"]), T["grow"], 1.0))
        self._limits = np.minimum(self._limits * factors * (0.6 if quality < T["bad"] else 1.0), T["max"] * self._scale)
        self._limits = np.maximum(self._limits, self._limits.max() / T.get("spread", 100))
        self._previous = moves

    def rejected(self) -> None:
        self._limits = self._limits * T["rej"]
