"""The metal of one element: a simple polygon with a gap port at the origin. Lengths are in wavelengths."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from conicarray.support.arrays import Bools, Floats
from conicarray.support.errors import InputError

MAX_VERTICES = 200
MIN_FEATURE = 1e-4
_LONGEST_GAP = 0.03


@dataclass(frozen=True, eq=False)
class Outline:
    """Vertices in the array's own x and y, and the axis along which the port drives current."""

    vertices: Floats
    axis: str

    @classmethod
    def polygon(cls, vertices: ArrayLike, axis: str = "x") -> "Outline":
        """Any simple polygon with the origin inside it. The first vertex may be repeated at the end."""
        if axis not in ("x", "y"):
            raise InputError(f'axis: a printed element lies along "x" or "y", not {axis!r}')
        points = _as_points(vertices)
        _check_simple(points)
        origin = np.zeros((1, 2))
        if not contains(points, origin)[0] or distances(origin, sides(points)).min() < MIN_FEATURE:
            raise InputError("vertices: the port is at the origin, which must lie inside the outline")
        points.setflags(write=False)
        return cls(points, axis)

    @classmethod
    def strip(cls, length: float, width: float, axis: str = "x") -> "Outline":
        """A flat dipole, fed at its centre."""
        _check_sizes(length=length, width=width)
        return cls._mirrored([(length / 2, width / 2)], axis)

    @classmethod
    def bowtie(cls, length: float, width: float, feed_width: float, axis: str = "x") -> "Outline":
        """Two wings that flare from a square neck of side `feed_width` to `width` at the ends."""
        _check_sizes(length=length, width=width, feed_width=feed_width)
        if feed_width > min(length, width) - 2 * MIN_FEATURE:
            raise InputError(f"feed_width: {feed_width:g} must be less than the bowtie's length and width")
        return cls._mirrored([(length / 2, width / 2), (feed_width / 2, feed_width / 2)], axis)

    @classmethod
    def _mirrored(cls, quadrant: list[tuple[float, float]], axis: str) -> "Outline":
        upper = np.vstack([quadrant, np.array(quadrant)[::-1] * (-1, 1)])
        points = np.vstack([upper, -upper])
        return cls.polygon(points if axis == "x" else points[:, ::-1], axis)

    @property
    def footprint(self) -> tuple[float, float]:
        width, height = np.ptp(self.vertices, axis=0)
        return float(width), float(height)

    @property
    def centre(self) -> Floats:
        """Of the footprint."""
        return (self.vertices.min(axis=0) + self.vertices.max(axis=0)) / 2

    @property
    def along_x(self) -> Floats:
        """The vertices, anticlockwise, with the coordinates swapped if that puts the axis along x."""
        points = self.vertices if self.axis == "x" else self.vertices[:, ::-1]
        return points if cross(points, np.roll(points, -1, axis=0)).sum() > 0 else points[::-1]

    @property
    def gap(self) -> float:
        """The length over which the port's voltage drops: the neck's width, if that is small and fits the metal.

        A gap of no length would have a capacitance that grows without bound as the mesh is refined.
        """
        walls = sides(self.along_x)
        right, left, up, down = ray_lengths(np.zeros((4, 2)), np.array([(1, 0), (-1, 0), (0, 1), (0, -1)]), walls)
        return float(min(up + down, _LONGEST_GAP, right, left))


def cross(a: Floats, b: Floats) -> Floats:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def sides(vertices: Floats) -> Floats:
    """Segments, shaped (S, 2 ends, 2)."""
    return np.stack([vertices, np.roll(vertices, -1, axis=0)], axis=1)


def distances(points: Floats, segments: Floats) -> Floats:
    """From each point to each segment, shaped (P, S)."""
    along, relative = segments[:, 1] - segments[:, 0], points[:, None] - segments[:, 0]
    fraction = np.clip((relative * along).sum(-1) / (along**2).sum(-1), 0, 1)
    return np.linalg.norm(relative - fraction[..., None] * along, axis=-1)


def contains(vertices: Floats, points: Floats) -> Bools:
    start = vertices - points[:, None]
    end = np.roll(start, -1, axis=1)
    return abs(np.arctan2(cross(start, end), (start * end).sum(-1)).sum(axis=1)) > np.pi


def ray_lengths(origins: Floats, directions: Floats, segments: Floats) -> Floats:
    """How far each ray goes before it meets a segment, other than one it starts on."""
    along, relative = segments[:, 1] - segments[:, 0], segments[:, 0] - origins[:, None]
    with np.errstate(divide="ignore", invalid="ignore"):
        slant = cross(directions[:, None], along)
        length, fraction = cross(relative, along) / slant, cross(relative, directions[:, None]) / slant
    return np.where((length > 1e-9) & (abs(fraction - 0.5) < 0.5 + 1e-9), length, np.inf).min(axis=1)


def _check_sizes(**sizes: float) -> None:
    for name, size in sizes.items():
        if not 2 * MIN_FEATURE < size < math.inf:
            raise InputError(f"{name}: must be finite and above {2 * MIN_FEATURE:g} wavelengths, not {size}")


def _as_points(vertices: ArrayLike) -> Floats:
    try:
        points = np.array(vertices, dtype=float)
    except (TypeError, ValueError):
        points = np.empty(0)
    if points.ndim != 2 or points.shape[1] != 2 or not (abs(points) < 1e6).all():
        raise InputError("vertices: expected a list of finite [x, y] pairs, in wavelengths")
    if len(points) > 1 and (points[0] == points[-1]).all():
        points = points[:-1]
    if not 3 <= len(points) <= MAX_VERTICES:
        raise InputError(f"vertices: an outline has 3 to {MAX_VERTICES} vertices, not {len(points)}")
    return points


def _check_simple(points: Floats) -> None:
    count, walls = len(points), sides(points)
    along = walls[:, 1] - walls[:, 0]
    for side in np.flatnonzero(np.linalg.norm(along, axis=1) < MIN_FEATURE):
        raise InputError(f"vertices: vertices {side} and {(side + 1) % count} coincide")
    turn = cross(along, points[:, None] - points)  # Of vertex i about side j.
    straddles = turn * np.roll(turn, -1, axis=0) < -1e-20
    for first, second in np.argwhere(straddles & straddles.T):
        raise InputError(
            f"vertices: the outline crosses itself, where the side from vertex {first} "
            f"meets the side from vertex {second}"
        )
    own_sides = np.eye(count, dtype=bool) | np.roll(np.eye(count, dtype=bool), -1, axis=1)
    for vertex, side in np.argwhere((distances(points, walls) < MIN_FEATURE) & ~own_sides):
        raise InputError(
            f"vertices: the outline touches itself, where vertex {vertex} meets the side from vertex {side}"
        )
