"""`limits.outline`: a polygon, convex or not, that the elements' centres stay inside."""

from collections.abc import Iterator, Sequence

import numpy as np

from conicarray.geometry.boundaries import Boundary, Clearance
from conicarray.support.arrays import Complexes, Floats, Ints
from conicarray.support.errors import InputError

MAX_CORNERS = 1000
# A point is held by this many of its nearest edges, so that it cannot slip out through a corner.
_EDGES = 3
_ON_EDGE = 1e-10
# Points times edges held at once.
_CHUNK = 1 << 20


class PolygonOutline(Boundary):
    """The distance from an edge is convex, so its tangent is a safe bound. Corners are in wavelengths."""

    name = "limits.outline"

    def __init__(self, corners: Sequence[tuple[float, float]]):
        points = np.array([complex(*corner) for corner in corners])
        points = points[points != np.roll(points, -1)]  # Such as the first corner, repeated to close the polygon.
        if not 3 <= len(points) <= MAX_CORNERS:
            raise InputError(f"{self.name}: has {len(points):,} different corners; it needs 3 to {MAX_CORNERS:,}")
        self._starts, self._edges = points, np.roll(points, -1) - points
        area = _cross(points - points[0], self._edges).sum() / 2
        self._refuse_crossings()
        if abs(area) < 1e-12 * np.abs(self._edges).sum() ** 2:
            raise InputError(f"{self.name}: encloses no area; for a line, use box = [width, 0]")
        self._inwards = 1j * np.sign(area) * self._edges / np.abs(self._edges)
        self.bounds = points.real.min(), points.real.max(), points.imag.min(), points.imag.max()
        self.most_give = 1.5 * max(np.ptp(points.real), np.ptp(points.imag))

    def clearances(self, points: Complexes, kinds: Ints) -> Iterator[Clearance]:
        chunks = np.array_split(points, 1 + len(points) * len(self._edges) // _CHUNK)
        gaps, normals = map(np.concatenate, zip(*map(self._nearest_edges, chunks), strict=True))
        return map(Clearance, gaps.T, normals.T)

    def _nearest_edges(self, points: Complexes) -> tuple[Floats, Complexes]:
        """(N, 3) gaps and normals. A point outside is held by its nearest edge alone."""
        offsets, edges = points[:, None] - self._starts, self._edges
        away = offsets - edges * np.clip((offsets / edges).real, 0, 1)
        nearest = np.argsort(np.abs(away), axis=1)[:, :_EDGES]
        away = np.take_along_axis(away, nearest, axis=1)
        # Inside, a ray towards +x crosses an odd number of edges.
        beside = (offsets.imag < 0) != (np.roll(offsets.imag, -1, axis=1) < 0)
        crossings = (beside & (_cross(edges, offsets) * edges.imag > 0)).sum(axis=1, keepdims=True)
        distances, on_edge = np.abs(away), np.abs(away) < _ON_EDGE
        signs = np.where((crossings % 2 == 1) | on_edge[:, :1], 1.0, -1.0)
        normals = np.where(on_edge, self._inwards[nearest], signs * away / np.maximum(distances, _ON_EDGE))
        return np.where((signs > 0) | (np.arange(_EDGES) == 0), signs * distances, np.inf), normals

    def _refuse_crossings(self) -> None:
        sides = _cross(self._edges[:, None], self._starts - self._starts[:, None])
        straddles = sides * np.roll(sides, -1, axis=1) < 0
        for first, second in np.argwhere(straddles & straddles.T):
            raise InputError(f"{self.name}: crosses itself, in the edges from its corners {first} and {second}")


def _cross(first: Complexes, second: Complexes) -> Floats:
    return (first.conj() * second).imag
