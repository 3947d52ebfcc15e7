"""Boundaries: limits on where one element's centre may lie. Points are x + jy, in wavelengths."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from conicarray.model.properties import Property
from conicarray.support.allocation import empty
from conicarray.support.arrays import Complexes, Floats, Ints
from conicarray.support.errors import InputError
from conicarray.support.jit import kernel

# The first entry of a wall's row. The rest are (nx, ny, offset, 0, 0) for the points with n·p ≥ offset, and
# (x, y, half width, half height, corner radius) for those inside or outside a rounded rectangle.
HALF_PLANE, INSIDE, OUTSIDE = 0.0, -1.0, 1.0
WALL_SIZE = 6
_DIFFERENCE = 1e-6


class Clearance(NamedTuple):
    """Per element, how far it is inside one wall, and the unit direction in which that grows. Both are (N,).

    A `curved` wall is a circle about the origin that holds the elements in, so its tangent is not a safe bound.
    """

    gaps: Floats
    normals: Complexes
    curved: bool = False


class Boundary:
    """A limit on where elements stand. A subclass gives `clearance`, and every optimiser then holds it.

    `name` is its key in a result's `violations`. `bounds` is a rectangle (x low, x high, y low, y high) that holds
    all the allowed points; it only guides the choice of starts.
    """

    name = "limits.boundaries"
    bounds = (-math.inf, math.inf, -math.inf, math.inf)
    # How far outwards it is worth moving, to see whether that alone lets a spec be met.
    most_give = 0.0
    # It binds only what moves, and the placement answers for that.
    properties = Property.ALL
    # Rows for `wall_gap`, where the boundary consists of those. The smooth model then stays in one kernel.
    walls: Floats | None = None

    def clearance(self, x: Floats, y: Floats) -> Floats:
        """The (N,) distances of N points from the boundary, in wavelengths: positive where an element may stand."""
        raise NotImplementedError

    def clearances(self, points: Complexes, kinds: Ints) -> Iterator[Clearance]:
        """One for each smooth part of the boundary, at (N,) points that hold elements of these (N,) types."""
        nudged = (points + _DIFFERENCE * np.array([[0], [1], [-1], [1j], [-1j]])).ravel()
        gaps = np.asarray(self.clearance(nudged.real.copy(), nudged.imag.copy()))
        if gaps.shape != nudged.shape or gaps.dtype.kind not in "iuf" or not np.isfinite(gaps).all():
            raise InputError(f"{self.name}: clearance(x, y) must return one finite real number for each point")
        gaps, right, left, up, down = gaps.reshape(5, -1).astype(float)
        slopes = (right - left + 1j * (up - down)) / (2 * _DIFFERENCE)
        # At the very middle of a symmetric keep-out, every way out is as good.
        yield Clearance(gaps, np.where(np.abs(slopes) > 1e-6, slopes, 1.0))


class Walls(Boundary):
    """Straight and round walls, all of which hold."""

    walls: Floats

    def __init__(
        self, name: str, walls: list[tuple[float, ...]], most_give: float, bounds: tuple[float, ...] = Boundary.bounds
    ):
        self.name, self.walls = name, np.array(walls, float).reshape(-1, WALL_SIZE)
        self.bounds, self.most_give = bounds, most_give  # type: ignore[assignment]

    def clearances(self, points: Complexes, kinds: Ints) -> Iterator[Clearance]:
        for k, wall in enumerate(self.walls):
            yield Clearance(*_wall_gaps(np.ascontiguousarray(points, complex), self.walls, k), wall[0] == INSIDE)


class TypeZones(Boundary):
    """Elements of one type lie in one of several zones. Each keeps to the zone that it is deepest in."""

    def __init__(self, name: str, kind: int, zones: list[Walls]):
        self.name, self._kind, self.zones = name, kind, zones

    def clearances(self, points: Complexes, kinds: Ints) -> Iterator[Clearance]:
        zones = [list(zone.clearances(points, kinds)) for zone in self.zones]
        own = np.argmax([np.min([wall.gaps for wall in zone], axis=0) for zone in zones], axis=0)
        for number, zone in enumerate(zones):
            bound = (kinds == self._kind) & (own == number)
            yield from (wall._replace(gaps=np.where(bound, wall.gaps, np.inf)) for wall in zone)


def zone(name: str, radius: tuple[float, float], x: tuple[float, float], y: tuple[float, float]) -> Walls:
    """The plane, cut down by a range of radius, of x and of y. An end may be infinite."""
    walls = [(OUTSIDE, 0, 0, 0, 0, radius[0])] * (radius[0] > 0)
    walls += [(INSIDE, 0, 0, 0, 0, radius[1])] * (radius[1] < math.inf)
    sides = (1, 0, x[0]), (-1, 0, -x[1]), (0, 1, y[0]), (0, -1, -y[1])
    walls += [(HALF_PLANE, *side, 0, 0) for side in sides if side[2] > -math.inf]  # type: ignore[misc]
    size = max((abs(end) for end in (*radius, *x, *y) if abs(end) < math.inf), default=0.0)
    return Walls(name, list(walls), 3 * size, (*x, *y))


def keep_out(name: str, center: tuple[float, float], radius: float, box: tuple[float, float]) -> Walls:
    """The distance from a convex area is convex, so its tangent is a safe bound."""
    return Walls(name, [(OUTSIDE, *center, box[0] / 2, box[1] / 2, radius)], 0.999 * (radius or min(box) / 2))


@kernel
def wall_gap(x: float, y: float, walls: Floats, k: int) -> tuple[float, float, float]:
    """How far a point is inside wall k, and the direction in which that grows."""
    side, a, b = walls[k, 0], walls[k, 1], walls[k, 2]
    if side == HALF_PLANE:
        return a * x + b * y - walls[k, 3], a, b
    sign_x, sign_y = (side if x >= a else -side), (side if y >= b else -side)
    dx, dy, radius = abs(x - a) - walls[k, 3], abs(y - b) - walls[k, 4], walls[k, 5]
    if dx > 0 and dy > 0:
        distance = np.sqrt(dx * dx + dy * dy)
        return side * (distance - radius), sign_x * dx / distance, sign_y * dy / distance
    return (side * (dx - radius), sign_x, 0.0) if dx >= dy else (side * (dy - radius), 0.0, sign_y)


@kernel
def _wall_gaps(points: Complexes, walls: Floats, k: int) -> tuple[Floats, Complexes]:
    gaps, normals = empty(len(points)), empty(len(points), np.complex128)
    for i in range(len(points)):
        gaps[i], x, y = wall_gap(points[i].real, points[i].imag, walls, k)
        normals[i] = complex(x, y)
    return gaps, normals
