"""Nodes and weights that integrate a power pattern over a region or the sphere."""

import math
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from conicarray.pattern.region import Circle, Region
from conicarray.support.arrays import Complexes, Floats

_PANEL = 96


class Nodes(NamedTuple):
    """`heights` is cos θ, or None in the upper half space."""

    points: Complexes
    weights: Floats
    heights: Floats | None = None


@lru_cache(maxsize=256)
def _gauss(count: int) -> tuple[Floats, Floats]:
    """Gauss-Legendre on [0, 1]. Long rules are made of panels, since the nodes cost count³."""
    panels = math.ceil(count / _PANEL)
    nodes, weights = np.polynomial.legendre.leggauss(count if panels == 1 else _PANEL + 16)
    return ((np.arange(panels)[:, None] + (nodes + 1) / 2) / panels).ravel(), np.tile(weights / 2, panels) / panels


def _rule(cycles: float) -> tuple[Floats, Floats]:
    return _gauss(4 * math.ceil((math.pi / 2 * cycles + 3 * cycles ** (1 / 3) + 5) / 4))


def dimension(region: Region) -> int:
    return 2 if region.has_area else int(any(arc.stop > arc.start for arc in region.arcs))


def region_nodes(region: Region, diameter: float) -> Nodes:
    """By area in uv; by length for a cut; equally for single points."""
    parts = _area(region, diameter) if region.has_area else []
    for arc in () if region.has_area else region.arcs:
        if arc.stop > arc.start:
            nodes, weights = _rule(diameter * abs(arc.b) * (arc.stop - arc.start))
            t = arc.start + nodes * (arc.stop - arc.start)
            speed = np.abs(arc.b * np.cos(t) - arc.a * np.sin(t)) * (arc.stop - arc.start)
            parts.append((arc.points(t), weights * speed))
        elif dimension(region) == 0:
            parts.append((np.array([arc.center]), np.ones(1)))
    return Nodes(*map(np.concatenate, zip(*parts, strict=True)))


def _area(region: Region, diameter: float) -> list[tuple[Complexes, Floats]]:
    """Between two corners' heights, the region is a fixed set of strips between known edges."""
    parts = []
    for bottom, top in pairwise(np.unique(region.corners.imag.round(12))):
        nodes, weights = _rule(math.pi / 2 * diameter * (top - bottom))
        # The substitution removes the square-root ends that circles give.
        v = bottom + (top - bottom) * (1 - np.cos(np.pi * nodes)) / 2
        heights = weights * (top - bottom) * np.pi / 2 * np.sin(np.pi * nodes)
        middle = len(v) // 2
        crossings = sorted(_edge_crossings(region, v), key=lambda u: u[middle])
        for left, right in pairwise(crossings):
            probe = np.array([(left[middle] + right[middle]) / 2 + 1j * v[middle]])
            if right[middle] - left[middle] > 1e-12 and region.contains(probe)[0]:
                across, shares = _rule(diameter * (right - left).max())
                points = (left + 1j * v)[:, None] + (right - left)[:, None] * across
                parts.append((points.ravel(), np.outer(heights * np.abs(right - left), shares).ravel()))
    return parts


def _edge_crossings(region: Region, v: Floats) -> list[Floats]:
    crossings = []
    for edge in region.edges + region.seams:
        if isinstance(edge, Circle):
            squared = edge.radius**2 - (v - edge.center.imag) ** 2
            if squared[len(v) // 2] > 0:
                crossings += [edge.center.real + sign * np.sqrt(np.maximum(squared, 0)) for sign in (-1, 1)]
        elif abs(edge.normal.real) > 1e-12:
            crossings.append((edge.limit - edge.normal.imag * v) / edge.normal.real)
    return crossings


def hemisphere_nodes(extents: tuple[float, float], diameter: float) -> Nodes:
    """The upper half space, with weights that sum to ½: solid angle over 4π.

    The polar axis lies along the array's longer side, so that a line needs few nodes around it.
    """
    along, along_weights = _rule(math.pi * diameter)
    around, around_weights = _rule(math.pi * min(extents))
    axial, radial = np.cos(np.pi * along)[:, None], np.sin(np.pi * along)[:, None]
    points = (axial + 1j * radial * np.cos(np.pi * around)) * (1 if extents[0] >= extents[1] else 1j)
    weights = along_weights[:, None] * radial * around_weights * np.pi / 4
    return Nodes(points.ravel(), weights.ravel(), (radial * np.sin(np.pi * around)).ravel())
