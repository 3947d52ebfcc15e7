"""Regions of the uv plane bounded by circles, lines and polygons, with their boundaries in closed form."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from conicarray.pattern.contour import Contour
from conicarray.support.allocation import empty
from conicarray.support.arrays import Bools, Complexes, Floats
from conicarray.support.jit import kernel

_SLACK = 1e-10
# A peak on a line of symmetry may come out just across it.
_SEAM_SLACK = 1e-3


class Circle(NamedTuple):
    """`side` 1 keeps the inside and −1 the outside."""

    center: complex
    radius: float
    side: int

    def beyond(self, point: complex) -> float:
        return self.side * (abs(point - self.center) - self.radius)


class HalfPlane(NamedTuple):
    """Keeps the points whose component along the unit `normal` is at most `limit`."""

    normal: complex
    limit: float

    def beyond(self, point: complex) -> float:
        return (point * self.normal.conjugate()).real - self.limit


class Arc(NamedTuple):
    """center + a·cos t + b·sin t. A line has a = 0, so that its samples crowd towards the horizon as angles do."""

    center: complex
    a: complex
    b: complex
    start: float
    stop: float

    @property
    def sweep(self) -> float:
        """Its length, if it is round. For a line, that of the half circle over it."""
        return abs(self.b) * (self.stop - self.start)

    def points(self, t: Floats) -> Complexes:
        return self.center + self.a * np.cos(t) + self.b * np.sin(t)

    def at(self, t: float) -> complex:
        return self.center + self.a * math.cos(t) + self.b * math.sin(t)


@kernel
def _within(sides: Floats, points: Complexes, margin: float) -> Bools:
    """A row is a circle's side, centre and radius, or 0 and a half-plane's normal and limit; then a slack."""
    inside = empty(len(points), np.bool_)
    for m in range(len(points)):
        inside[m] = True
    for k in range(len(sides)):
        side, x, y, size, slack = sides[k, 0], sides[k, 1], sides[k, 2], sides[k, 3], sides[k, 4]
        for m in range(len(points)):
            u, v = points[m].real, points[m].imag
            beyond = side * (math.sqrt((u - x) ** 2 + (v - y) ** 2) - size) if side else u * x + v * y - size
            inside[m] &= beyond <= margin + slack
    return inside


Edge = Circle | HalfPlane


class Region:
    """The points inside every edge and contour. The first edge is a circle about the origin.

    `seams` cut off a part that symmetry repeats; they are not searched as boundaries.
    """

    def __init__(self, edges: Sequence[Edge], seams: Sequence[HalfPlane] = (), contours: Sequence[Contour] = ()):
        self.edges, self.seams, self.contours = tuple(dict.fromkeys(edges)), tuple(seams), tuple(contours)
        self.arcs = self._boundary(self.edges, self.contours)
        self.has_area = any(self._borders_area(arc) for arc in self.arcs)
        outline = [arc.at(t) for arc in self.arcs + self._boundary(self.seams) for t in _turning_points(arc)] or [0j]
        self.corners = np.array(outline)
        self.low = complex(self.corners.real.min(), self.corners.imag.min())
        self.high = complex(self.corners.real.max(), self.corners.imag.max())

    @property
    def empty(self) -> bool:
        return not self.arcs

    @property
    def box_area(self) -> float:
        return (self.high - self.low).real * (self.high - self.low).imag

    @cached_property
    def half(self) -> "Region | None":
        """The part with v ≥ 0, of a whole area that holds the opposite of each of its points. Otherwise None."""
        opposites = {
            e._replace(center=-e.center) if isinstance(e, Circle) else e._replace(normal=-e.normal) for e in self.edges
        }
        if self.seams or self.contours or not self.has_area or opposites != set(self.edges):
            return None
        half = Region(self.edges, [HalfPlane(-1j, 0.0)])
        return half if half.has_area else None

    def contains(self, points: Complexes, margin: float = 0.0) -> Bools:
        points = np.asarray(points, complex)
        flat = points.flatten()
        inside = _within(self._sides, flat, float(margin))
        for contour in self.contours:
            inside[inside] = contour.beyond(flat[inside]) <= margin + _SLACK
        return inside.reshape(points.shape)

    @cached_property
    def _sides(self) -> Floats:
        """A row for each edge and seam, as `_within` reads it."""
        rows = []
        for edges, slack in (self.edges, _SLACK), (self.seams, _SEAM_SLACK):
            for edge in edges:
                side = edge.side if isinstance(edge, Circle) else 0
                rows.append((side, edge[0].real, edge[0].imag, edge[1], slack))
        return np.array(rows, float)

    def rim(self, step: float, least: int = 16) -> Complexes:
        """The corners, then points along the edges at most `step` apart, with `least` or more to a quarter circle.

        They lie at multiples of an angle that divides 90°, so that a circle's quadrants fold onto each other.
        """
        parts = [self.corners]
        for arc in self.arcs:
            angle = math.pi / 2 / max(math.ceil(math.pi / 2 * abs(arc.b) / step), least)
            t = angle * np.arange(math.floor(arc.start / angle + 1e-9) + 1, math.ceil(arc.stop / angle - 1e-9))
            parts.append(arc.points(t))
        return np.concatenate(parts)

    def _holds(self, point: complex) -> bool:
        inside = all(edge.beyond(point) <= _SLACK for edge in self.edges + self.seams)
        return inside and all(contour.beyond(np.array([point], complex))[0] <= _SLACK for contour in self.contours)

    def _borders_area(self, arc: Arc) -> bool:
        t = 0.4 * arc.start + 0.6 * arc.stop
        normal = arc.at(t) - arc.center if arc.a else 1j * arc.b
        sides = [arc.at(t) + 1e-7 * side * normal / abs(normal) for side in (1, -1)] if normal else []
        return any(self._holds(point) for point in sides)

    def _boundary(self, edges: Sequence[Edge], contours: Sequence[Contour] = ()) -> list[Arc]:
        """The parts of these edges that lie in the region, and its isolated points as arcs of no length."""
        arcs: list[Arc] = []
        points: list[complex] = []
        sides = [side for contour in contours for side in _sides_of(contour)]
        for curve in dict.fromkeys([*map(self._curve, edges), *sides]):
            cuts = {t for edge in self.edges + self.seams for t in _crossings(curve, edge)}
            cuts.update(t for contour in self.contours for t in _contour_crossings(curve, contour))
            breaks = [curve.start, *sorted(t for t in cuts if curve.start < t < curve.stop), curve.stop]
            points += [curve.at(t) for t in breaks]
            for start, stop in pairwise(breaks):
                if (stop - start) * abs(curve.b) > 1e-7 and self._holds(curve.at(0.4 * start + 0.6 * stop)):
                    arcs.append(curve._replace(start=start, stop=stop))
        ends = [arc.at(t) for arc in arcs for t in (arc.start, arc.stop)]
        known = set(ends)
        for point in filter(self._holds, [point for point in points if point not in known]):
            if all(abs(point - end) > 1e-6 for end in ends):
                arcs.append(Arc(point, 0j, 0j, 0.0, 0.0))
                ends.append(point)
        return arcs

    def _curve(self, edge: Edge) -> Arc:
        if isinstance(edge, Circle):
            return Arc(edge.center, complex(edge.radius), 1j * edge.radius, -math.pi, math.pi)
        horizon = self.edges[0]
        assert isinstance(horizon, Circle)
        along = 1j * edge.normal * math.sqrt(max(horizon.radius**2 - edge.limit**2, 0.0))
        # One direction for both sides of a line, so that a cut is searched once.
        along = along if (along.real, along.imag) > (0, 0) else -along
        return Arc(edge.normal * edge.limit, 0j, along, -math.pi / 2, math.pi / 2)


def _sides_of(contour: Contour) -> Iterator[Arc]:
    for start, end in zip(contour.corners.tolist(), contour.ends.tolist(), strict=True):
        yield Arc((start + end) / 2, 0j, (end - start) / 2, -math.pi / 2, math.pi / 2)


def _contour_crossings(curve: Arc, contour: Contour) -> Iterator[float]:
    middles, halves = (contour.corners + contour.ends) / 2, (contour.ends - contour.corners) / 2
    near = np.abs(middles - curve.center) <= abs(curve.b) + np.abs(halves) + _SLACK
    for middle, half in zip(middles[near].tolist(), halves[near].tolist(), strict=True):
        normal = 1j * half / abs(half)
        for t in _crossings(curve, HalfPlane(normal, (middle * normal.conjugate()).real)):
            # Sides that meet at a corner do not cross.
            if abs(curve.at(t) - middle) <= abs(half) + _SLACK and (curve.a or abs(math.sin(t)) < 1 - 1e-9):
                yield t


def _crossings(curve: Arc, edge: Edge) -> list[float]:
    if isinstance(edge, HalfPlane):
        turn = edge.normal.conjugate()
        return harmonic_roots((curve.a * turn).real, (curve.b * turn).real, edge.limit - (curve.center * turn).real)
    apart = curve.center - edge.center
    rest = edge.radius**2 - abs(apart) ** 2
    if curve.a:
        return harmonic_roots(2 * apart.real * curve.a.real, 2 * apart.imag * curve.a.real, rest - curve.a.real**2)
    square, linear = abs(curve.b) ** 2, (apart * curve.b.conjugate()).real
    discriminant = linear**2 + square * rest
    if square == 0 or discriminant < -1e-15:
        return []
    sines = [(-linear + sign * math.sqrt(max(discriminant, 0.0))) / square for sign in (-1, 1)]
    return [math.asin(sine) for sine in sines if abs(sine) < 1 - 1e-14]


def harmonic_roots(a: float, b: float, c: float) -> list[float]:
    """The t in [−π, π] with a·cos t + b·sin t = c."""
    size = math.hypot(a, b)
    if size < 1e-14 or abs(c) > size * (1 + 1e-12):
        return []
    middle, half = math.atan2(b, a), math.acos(max(-1.0, min(1.0, c / size)))
    return [math.remainder(middle + sign * half, math.tau) for sign in (-1, 1)]


def _turning_points(arc: Arc) -> list[float]:
    return [arc.start, arc.stop, *(t for t in (-math.pi / 2, 0.0, math.pi / 2) if arc.start < t < arc.stop)]
