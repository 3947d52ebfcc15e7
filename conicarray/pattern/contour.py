"""A polygon in the uv plane, as the edge of a region."""

import math
from typing import NamedTuple

import numpy as np

from conicarray.support.allocation import empty
from conicarray.support.arrays import Complexes, Floats
from conicarray.support.jit import kernel


class Contour(NamedTuple):
    """`side` 1 keeps the inside and −1 the outside."""

    corners: Complexes
    side: int

    @property
    def ends(self) -> Complexes:
        """Where the side from each corner ends."""
        return np.roll(self.corners, -1)

    def beyond(self, points: Complexes) -> Floats:
        return -self.side * _depths(self.corners, points)


@kernel
def _depths(corners: Complexes, points: Complexes) -> Floats:
    """The distance from the nearest side: positive inside, where a ray towards +u crosses an odd number of sides."""
    depths = empty(len(points))
    for m in range(len(points)):
        u, v, least, inside, start = points[m].real, points[m].imag, np.inf, False, corners[-1]
        for end in corners:
            x, y, dx, dy = u - start.real, v - start.imag, end.real - start.real, end.imag - start.imag
            share = min(max((x * dx + y * dy) / (dx * dx + dy * dy), 0.0), 1.0)
            least = min(least, (x - share * dx) ** 2 + (y - share * dy) ** 2)
            inside ^= (start.imag > v) != (end.imag > v) and (dx * y - dy * x) * dy > 0
            start = end
        depths[m] = math.sqrt(least) if inside else -math.sqrt(least)
    return depths
